//! Every root field, route and kind of job, and what it takes. `guard` runs the rows, in this order.

use Needs::{Admin, FormToken, Grant, Nothing, Sight, Signature, Token};

#[derive(Clone, Copy, PartialEq)]
pub enum Needs {
    /// One of these actions. Without any, the answer is `FORBIDDEN`.
    Grant(&'static [&'static str]),
    /// `entity:view`. Without it, the answer has no records.
    Sight,
    Admin,
    /// Any token, because it only ever gives what is the caller's own.
    Token,
    /// A signed URL, whoever brings it.
    Signature,
    /// The form's own token, at the end of the URL.
    FormToken,
    /// It has nothing of any organisation.
    Nothing,
}

pub const VIEW: Needs = Grant(&["entity:view"]);
const CREATE: Needs = Grant(&["entity:create"]);
const EDIT: Needs = Grant(&["entity:edit"]);
const WRITE: Needs = Grant(&["entity:create", "entity:edit"]);
const DELETE: Needs = Grant(&["entity:delete"]);
const SCHEMA: Needs = Grant(&["schema:view"]);
const CHANGE: Needs = Grant(&["schema:edit"]);
const WEBHOOKS: Needs = Grant(&["webhook:edit"]);

/// A word after `$` stands for something that the test has made.
pub type Field = (Needs, &'static str);

pub const QUERIES: &[Field] = &[
    (VIEW, r#"note(id: "$NOTE") { text }"#),
    (VIEW, "notes { nodes { text } }"),
    (VIEW, "noteGroups(by: [text]) { key { text } }"),
    (Sight, r#"searchRecords(query: "stripes") { nodes { _data } }"#),
    (Sight, r#"anyRecord(id: "$NOTE") { _data }"#),
    (Sight, "activityFeed { nodes { operations { after } } }"),
    (Sight, r#"_entities(representations: [{ __typename: "Note", _id: "$NOTE" }]) { ... on Note { text } }"#),
    (SCHEMA, "_service { sdl }"),
    (SCHEMA, "__schema { types { name } }"),
    (SCHEMA, r#"__type(name: "Note") { description }"#),
];

pub const MUTATIONS: &[Field] = &[
    (CREATE, r#"createNote(input: { code: "a" }) { _id }"#),
    (CREATE, r#"createNotes(inputs: [{ code: "b" }]) { _id }"#),
    (CREATE, r#"duplicateNote(id: "$NOTE", input: { code: "c" }) { text }"#),
    (EDIT, r#"updateNote(id: "$NOTE", input: { owner: "x" }) { text }"#),
    (EDIT, r#"updateNotes(filter: { code: { eq: "n" } }, input: { owner: "y" }) { count }"#),
    (EDIT, r#"revertNote(id: "$NOTE", version: 1) { text }"#),
    (WRITE, r#"upsertNote(input: { code: "n", owner: "z" }) { text }"#),
    (WRITE, r#"upsertNotes(inputs: [{ code: "n", owner: "z" }]) { text }"#),
    (WRITE, r#"putRecord(type: "Note", data: { code: "d" }) { _data }"#),
    (DELETE, r#"deleteNote(id: "$NOTE") { text }"#),
    (EDIT, r#"restoreNote(id: "$NOTE") { text }"#),
    (DELETE, r#"deleteNotes(filter: { code: { eq: "n" } }) { count }"#),
    (Grant(&["activity:create"]), r#"logActivity(input: { type: "call" })"#),
];

pub const SUBSCRIPTIONS: &[Field] =
    &[(VIEW, "noteChanged { record { text } }"), (Sight, "activityFeed { operations { after } }")];

pub const MANAGEMENT_QUERIES: &[Field] = &[
    (SCHEMA, "revision"),
    (SCHEMA, "definitions { source }"),
    (SCHEMA, r#"definition(name: "Note") { source }"#),
    (SCHEMA, "schemaMappings"),
    (SCHEMA, "starterBlueprints { name }"),
    (SCHEMA, "revisions { definitions }"),
    (SCHEMA, r#"definitionVersions(name: "Note") { source }"#),
    (SCHEMA, "compareRevisions(from: 0, to: 1) { path }"),
    (SCHEMA, "changeJobs { id }"),
    (SCHEMA, "blueprint"),
    (Token, "me { org roles }"),
    (Grant(&["role:view"]), "roles { grants }"),
    (Grant(&["token:view"]), "tokens { user }"),
    (Admin, "orgs { id }"),
    (Grant(&["environments:edit"]), "variables { value }"),
    (Grant(&["webhook:view"]), "webhooks { metadata deliveries { status } }"),
    (Grant(&["webhook:view"]), r#"webhook(id: "hook") { metadata }"#),
    (Grant(&["form:view"]), "forms { title }"),
];

pub const MANAGEMENT_MUTATIONS: &[Field] = &[
    (Grant(&["role:edit"]), r#"putRole(name: "spare", grants: []) { name }"#),
    (Grant(&["role:edit"]), r#"deleteRole(name: "spare")"#),
    (Grant(&["token:create"]), r#"createToken(name: "more", roles: []) { id }"#),
    (Grant(&["token:revoke"]), r#"revokeToken(id: "$TOKEN")"#),
    (Admin, "rotateSigningKey"),
    (Admin, r#"retireSigningKey(id: "none")"#),
    (Admin, r#"createOrg(id: "third") { id }"#),
    (Admin, r#"deleteOrg(id: "other")"#),
    (Grant(&["environments:edit"]), r#"putVariable(key: "word", type: String, value: "x") { key }"#),
    (Grant(&["environments:delete"]), r#"deleteVariable(key: "word")"#),
    (WEBHOOKS, r#"redeliver(webhook: "hook", cursor: "$CURSOR") { status }"#),
    (WEBHOOKS, r#"resumeWebhook(id: "hook")"#),
    (WEBHOOKS, r#"replayWebhook(id: "hook")"#),
    (WEBHOOKS, r#"putWebhook(input: { id: "hook", url: "$RECEIVER", paused: true }) { id }"#),
    (WEBHOOKS, r#"deleteWebhook(id: "hook")"#),
    (
        Grant(&["form:edit"]),
        r#"putForm(input: { id: "form", definition: "Note", steps: [{ attributes: ["code"] }], origins: ["*"] }) { id }"#,
    ),
    (Grant(&["form:edit"]), r#"deleteForm(id: "form")"#),
    (CHANGE, r#"applyDefinitions(definitions: [{ title: "Extra", type: "object" }]) { revision }"#),
    (CHANGE, r#"addField(definition: "Extra", name: "size", field: { enum: ["s", "m"] }) { revision }"#),
    (CHANGE, r#"changeField(definition: "Extra", name: "size", patch: { title: "Size" }) { revision }"#),
    (CHANGE, r#"addOption(definition: "Extra", field: "size", option: "l") { revision }"#),
    (CHANGE, r#"changeOption(definition: "Extra", field: "size", value: "l", option: "xl") { revision }"#),
    (CHANGE, r#"removeOption(definition: "Extra", field: "size", value: "s") { revision }"#),
    (CHANGE, r#"removeField(definition: "Extra", name: "size") { revision }"#),
    (CHANGE, r#"deleteDefinition(name: "Extra") { revision }"#),
    (CHANGE, "rollbackDefinitions(revision: 2) { revision }"),
    (CHANGE, "importBlueprint(blueprint: { blueprint: 1 }) { revision }"),
];

const FORM_OF_NOTES: &str =
    "--part\r\nContent-Disposition: form-data; name=\"Note\"\r\n\r\ncode\nin a set\n\r\n--part--\r\n";

/// The route as the router spells it, then a request: its method, path and body.
pub const ROUTES: &[(&str, Needs, &str, &str, &str)] = &[
    ("/graphql", VIEW, "GET", "/graphql?query={notes{nodes{text}}}", ""),
    ("/admin/graphql", SCHEMA, "GET", "/admin/graphql?query={definitions{source}}", ""),
    ("/schema.graphql", SCHEMA, "GET", "/schema.graphql", ""),
    ("/export/{type}", VIEW, "GET", "/export/Note", ""),
    ("/export/{type}", VIEW, "POST", "/export/Note", "{}"),
    ("/import/{type}", WRITE, "POST", "/import/Note", r#"{ "code": "imported" }"#),
    ("/export", Sight, "GET", "/export", ""),
    ("/import", WRITE, "POST", "/import", FORM_OF_NOTES),
    ("/files", CREATE, "POST", "/files?filename=a.txt", "text"),
    ("/files/{org}/{id}/{name}", Signature, "GET", "$FILE", ""),
    ("/batch/jobs", Token, "POST", "/batch/jobs", r#"{ "operations": [{ "query": "{ __typename }" }] }"#),
    ("/batch/jobs/{id}", Token, "GET", "/batch/jobs/$BATCH", ""),
    ("/responses/{org}/{key}", Signature, "GET", "$ANSWER", ""),
    ("/forms/{id}", Grant(&["form:view"]), "GET", "/forms/form", ""),
    ("/forms/{id}", Grant(&["form:view"]), "POST", "/forms/form", r#"{ "code": "submitted" }"#),
    ("/forms/{id}/frame", FormToken, "GET", "/forms/form/frame?token=", ""),
    ("/embed.js", Nothing, "GET", "/embed.js", ""),
    ("/.well-known/jwks.json", Nothing, "GET", "/.well-known/jwks.json", ""),
    ("/.well-known/publishable-jwks.json", Nothing, "GET", "/.well-known/publishable-jwks.json", ""),
    ("/metrics", Nothing, "GET", "/metrics", ""),
    ("/healthz", Nothing, "GET", "/healthz", ""),
    ("/readyz", Nothing, "GET", "/readyz", ""),
    ("/", Nothing, "GET", "/", ""),
];

/// The rows above that start or show each kind of job. Tasks and deliveries also run under a caller's rights, which
/// `guard` looks at.
pub const JOBS: &[(&str, &[&str])] = &[
    ("change", &["applyDefinitions", "changeJobs"]),
    ("sweep", &["applyDefinitions"]),
    ("task", &["/batch/jobs", "/batch/jobs/{id}"]),
    ("delivery", &["putWebhook", "resumeWebhook", "replayWebhook", "redeliver", "webhooks"]),
    ("erasure", &["deleteOrg"]),
    ("upload", &["/files"]),
    // Only a migration adds it, and nothing shows it.
    ("reindex", &[]),
];
