//! Takes each of the `rows` as every caller who must get nothing, and then as one who must get through.

use std::collections::{BTreeSet, HashMap};
use std::sync::LazyLock;

use serde_json::{Value, json};

use super::rows::{self, Needs};
use super::socket::Socket;
use super::{
    MARKER, allow, code_of, deny, holder, in_role, issue, new_org, note, opened, page, revoke, serve, sign, status,
    with_flags,
};
use crate::support::documents::put;
use crate::support::fixtures::definition;
use crate::support::{Client, TestApp, eventually, leaves};

const TABLE: [(&str, &str, &[rows::Field]); 4] = [
    ("/graphql", "query", rows::QUERIES),
    ("/admin/graphql", "query", rows::MANAGEMENT_QUERIES),
    ("/graphql", "mutation", rows::MUTATIONS),
    ("/admin/graphql", "mutation", rows::MANAGEMENT_MUTATIONS),
];

struct Request {
    needs: Needs,
    method: &'static str,
    path: String,
    body: String,
}

impl Request {
    async fn send(&self, caller: &Client) -> (u16, Option<String>, String) {
        let is_form = self.body.starts_with("--part");
        let media_type = if is_form { "multipart/form-data; boundary=part" } else { "application/json" };
        let request = caller.request(self.method.parse().unwrap(), &self.path).header("Content-Type", media_type);
        let response = request.body(self.body.clone()).send().await.unwrap();
        let (status, text) = (response.status().as_u16(), response.text().await.unwrap());
        (
            status,
            code_of(&serde_json::from_str(&text).unwrap_or_default()),
            format!("{} {} gave {text}", self.path, self.body),
        )
    }

    async fn gives_nothing(&self, caller: &Client, code: Option<&str>) {
        let (status, found, text) = self.send(caller).await;
        assert!(status < 500 && !text.contains(MARKER) && found.as_deref() != Some("INTERNAL"), "{text}");
        assert!(code.is_none() || found.as_deref() == code, "wanted {code:?}, but {text}");
    }
}

fn name(field: &str) -> &str {
    field.split([' ', '(']).next().unwrap()
}

/// The router has no list of its routes, so they are read from its source.
fn routes() -> &'static BTreeSet<String> {
    static ROUTES: LazyLock<BTreeSet<String>> = LazyLock::new(|| {
        let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http")).unwrap();
        let source: String = files.filter_map(|file| std::fs::read_to_string(file.unwrap().path()).ok()).collect();
        let paths = source.split(".route(").skip(1).map(|call| call.split('"').nth(1).unwrap());
        paths.chain(["/"]).map(str::to_owned).collect()
    });
    &ROUTES
}

async fn assert_complete(app: &TestApp) {
    let admin = app.admin();
    let roots: [(&Client, _, _); 6] = [
        (app, "queryType", rows::QUERIES),
        (app, "mutationType", rows::MUTATIONS),
        (app, "subscriptionType", rows::SUBSCRIPTIONS),
        (&admin, "queryType", rows::MANAGEMENT_QUERIES),
        (&admin, "mutationType", rows::MANAGEMENT_MUTATIONS),
        (&admin, "subscriptionType", &[]),
    ];
    for (client, root, rows) in roots {
        let served = client
            .values(&format!("{{ __schema {{ {root} {{ fields(includeDeprecated: true) {{ name }} }} }} }}"))
            .await;
        let served: BTreeSet<&str> = served.as_array().unwrap().iter().filter_map(Value::as_str).collect();
        let listed = rows.iter().map(|(_, field)| name(field)).filter(|name| !name.starts_with("__")).collect();
        assert_eq!(served, listed, "every field of {root} needs a row");
    }
    for route in routes() {
        assert!(rows::ROUTES.iter().any(|row| row.0 == route), "{route} needs a row");
    }
    let metrics = page(app, "/metrics").await;
    let kinds: BTreeSet<&str> = metrics
        .lines()
        .filter(|line| line.starts_with("schemagate_jobs_open{"))
        .filter_map(|line| line.split('"').nth(1))
        .collect();
    assert_eq!(kinds, rows::JOBS.iter().map(|(kind, _)| *kind).collect(), "every kind of job needs a row");
    let fields = TABLE.iter().flat_map(|(.., rows)| rows.iter().map(|(_, field)| name(field)));
    let known: BTreeSet<&str> = fields.chain(routes().iter().map(String::as_str)).collect();
    assert!(rows::JOBS.iter().flat_map(|(_, doors)| *doors).all(|door| known.contains(door)));
}

/// Submits a job, and gives it when it has ended.
async fn batch(caller: &Client, query: &str) -> Value {
    let request =
        caller.request(reqwest::Method::POST, "/batch/jobs").json(&json!({ "operations": [{ "query": query }] }));
    let job: Value = request.send().await.unwrap().json().await.unwrap();
    let path = format!("/batch/jobs/{}", job["id"].as_str().unwrap());
    let ended = async || {
        serde_json::from_str::<Value>(&page(caller, &path).await).ok().filter(|job| job["status"] == "finished")
    };
    eventually("the batch", ended).await
}

/// Puts the marker in everything that an organisation can have, and gives what the words of the rows stand for.
async fn furnish(app: &TestApp, owner: &Client) -> Vec<(&'static str, String)> {
    let receiver = serve(axum::Router::new().fallback(async || "")).await;
    let settings = format!(
        r#"mutation {{
            putRole(name: "spare", grants: [{{ action: "entity:view", resource: "{MARKER}:*" }}]) {{ name }}
            putVariable(key: "word", type: String, value: "{MARKER}") {{ key }}
            putWebhook(input: {{ id: "hook", url: "{receiver}", metadata: {{ word: "{MARKER}" }} }}) {{ id }}
            putForm(input: {{
                id: "form", title: "{MARKER}", definition: "Note", steps: [{{ attributes: ["code"] }}], origins: ["*"]
            }}) {{ id }}
        }}"#
    );
    app.admin().data(&settings).await;
    let token = issue(app, json!({ "roles": [], "user": MARKER })).await;
    let note = put(app, "Note", json!({ "code": "n", "text": format!("{MARKER} stripes") })).await;
    let delivered =
        async || app.admin().values("{ webhooks { deliveries { cursor } } }").await[0].as_str().map(str::to_owned);
    let cursor = eventually("a delivery", delivered).await;
    let upload = app.request(reqwest::Method::POST, "/files?filename=f.txt").body(MARKER);
    let file: Value = upload.send().await.unwrap().json().await.unwrap();
    let large: String = (0..200).map(|n| format!("a{n}: text ")).collect();
    let large = app.post(&json!({ "query": format!("{{ notes {{ nodes {{ {large} }} }} }}") }));
    let answer: Value =
        large.header("Accept", "application/large-response.vnd+json").send().await.unwrap().json().await.unwrap();
    let path = |url: &Value| url.as_str().unwrap().strip_prefix(app.url()).unwrap().to_owned();
    vec![
        ("$NOTE", note),
        ("$TOKEN", opened(&token)[1]["token_id"].as_str().unwrap().to_owned()),
        ("$CURSOR", cursor),
        ("$RECEIVER", receiver),
        ("$FILE", path(&file["url"])),
        ("$ANSWER", path(&answer["$payload_ref"])),
        ("$BATCH", batch(owner, "{ notes { nodes { text } } }").await["id"].as_str().unwrap().to_owned()),
    ]
}

fn requests(words: &[(&str, String)]) -> Vec<Request> {
    let fill = |text: &str| words.iter().fold(text.to_owned(), |text, (word, value)| text.replace(word, value));
    let served = rows::ROUTES.iter().filter(|row| routes().contains(row.0));
    let mut all: Vec<_> = served
        .map(|&(_, needs, method, path, body)| Request { needs, method, path: fill(path), body: body.to_owned() })
        .collect();
    for (path, kind, rows) in TABLE {
        for &(needs, field) in rows {
            let body = json!({ "query": format!("{kind} {{ {} }}", fill(field)) }).to_string();
            all.push(Request { needs, method: "POST", path: path.to_owned(), body });
        }
    }
    all
}

async fn state(app: &TestApp) -> [Value; 2] {
    let settings =
        "{ blueprint revision orgs { id } variables { key value } forms { id title } tokens { id revokedAt } }";
    let records =
        r#"{ activityFeed(types: ["Note", "file"]) { totalCount } notes(deleted: INCLUDE) { nodes { _version } } }"#;
    [app.admin().data(settings).await, app.data(records).await]
}

async fn nobody_gets_anything_without_the_right_token_and_grant(app: TestApp) {
    let other = new_org(&app, "other").await;
    let mut described = note();
    app.apply(&[definition("Note", json!({}))]).await;
    other.apply(&[described.clone()]).await;
    assert_complete(&app).await;
    described["schema"]["description"] = MARKER.into();
    for (org, note) in [(&*app, described), (&other, note())] {
        org.apply(&[note, json!({ "slug": "file", "attributes": [] })]).await;
    }

    let (owner, foreign) = (in_role(&app, "owner").await, in_role(&other, "owner").await);
    let (revoked, expired) =
        (in_role(&app, "owner").await, issue(&app, json!({ "roles": ["owner"], "expiresIn": 1 })).await);
    assert_eq!(status(&revoked).await, 200);
    revoke(&app, &revoked).await;
    let [header, claims] = opened(&owner);
    let forged = sign(0, header["kid"].as_str(), &claims);
    let unknown = [None, Some(revoked.token()), Some(expired.token()), Some(&forged)];
    let (powerless, public) =
        (holder(&app, &[]).await, issue(&app, json!({ "roles": [], "kind": "PUBLISHABLE" })).await);
    let requests = requests(&furnish(&app, &owner).await);
    let mut all_but = HashMap::new();
    for request in &requests {
        if let Needs::Grant(actions) = request.needs
            && !all_but.contains_key(actions)
        {
            let grants: Vec<_> = actions.iter().map(|action| deny(action, "*")).chain([allow("*", "*")]).collect();
            all_but.insert(actions, holder(&app, &grants).await);
        }
    }
    let blind = &all_but[&["entity:view"][..]];
    eventually("the token to expire", async || (status(&expired).await == 401).then_some(())).await;

    let before = state(&app).await;
    for request in &requests {
        match request.needs {
            Needs::Nothing => request.gives_nothing(&app.anonymous(), None).await,
            Needs::FormToken => {
                let known = [&foreign, &powerless, &public].map(|caller| (caller.token(), "FORBIDDEN"));
                for (token, code) in
                    unknown.map(|token| (token.unwrap_or_default(), "UNAUTHENTICATED")).into_iter().chain(known)
                {
                    let request = Request { path: format!("{}{token}", request.path), body: String::new(), ..*request };
                    request.gives_nothing(&app.anonymous(), Some(code)).await;
                }
            }
            Needs::Signature => {
                let (bare, query) = request.path.split_once('?').unwrap();
                for path in [bare.to_owned(), format!("{bare}?{}", query.replace("expires=", "expires=1"))] {
                    let request = Request { path, body: String::new(), ..*request };
                    for caller in [&app.anonymous(), &foreign, &powerless] {
                        request.gives_nothing(caller, Some("FORBIDDEN")).await;
                    }
                }
            }
            needs => {
                for token in unknown {
                    let caller = token.map_or_else(|| app.anonymous(), |token| app.with_token(token));
                    request.gives_nothing(&caller, Some("UNAUTHENTICATED")).await;
                }
                request.gives_nothing(&foreign.with_header("X-Org", "default"), Some("FORBIDDEN")).await;
                request.gives_nothing(&foreign, None).await;
                let (nearest, code) = match needs {
                    Needs::Grant(actions) => (&all_but[actions], Some("FORBIDDEN")),
                    Needs::Admin => (&owner, Some("FORBIDDEN")),
                    _ => (blind, None),
                };
                for caller in [nearest, &powerless] {
                    request.gives_nothing(caller, code).await;
                }
                request
                    .gives_nothing(&public, code.or(request.path.starts_with("/admin").then_some("FORBIDDEN")))
                    .await;
            }
        }
    }
    assert_eq!(state(&app).await, before);

    for token in unknown {
        assert!(Socket::open(&app, token).await.is_none());
    }
    subscriptions_give_nothing(&app, &other).await;
    jobs_have_only_their_callers_rights(&app, blind).await;

    for request in requests.iter().filter(|request| !matches!(request.needs, Needs::FormToken | Needs::Nothing)) {
        let (status, code, text) = request.send(if request.needs == Needs::Admin { &app } else { &owner }).await;
        assert!(status < 300 && code.is_none(), "{text}");
        let is_quiet =
            matches!(request.needs, Needs::Sight | Needs::Signature) || request.path.starts_with("/batch/jobs/");
        assert!(!is_quiet || text.contains(MARKER), "the row would not show a leak: {text}");
    }
}
with_flags!(
    nobody_gets_anything_without_the_right_token_and_grant,
    &["--federation", "--outbound-allow", "127.0.0.1", "--large-response-bytes", "2000"]
);

async fn subscriptions_give_nothing(app: &TestApp, other: &Client) {
    for (at, &(needs, field)) in rows::SUBSCRIPTIONS.iter().enumerate() {
        let query = format!("subscription {{ {field} }}");
        let (powerless, foreign) = (holder(app, &[]).await, in_role(other, "owner").await);
        let mut sockets = [Socket::of(app).await, Socket::of(&powerless).await, Socket::of(&foreign).await];
        assert_eq!(sockets[0].subscribe("1", &query).await, None);
        let refusal = sockets[1].subscribe("1", &query).await;
        assert_eq!(refusal.is_some_and(|error| error["extensions"]["code"] == "FORBIDDEN"), needs == rows::VIEW);
        sockets[2].subscribe("1", &query).await;
        put(app, "Note", json!({ "code": format!("live{at}"), "text": MARKER })).await;
        assert!(sockets[0].next().await.unwrap().to_string().contains(MARKER));
        revoke(app, &powerless).await;
        revoke(other, &foreign).await;
        for socket in &mut sockets[1..] {
            assert_eq!(socket.next().await, None, "{query}");
        }
    }
}

async fn jobs_have_only_their_callers_rights(app: &TestApp, blind: &Client) {
    let job = batch(blind, "{ notes { nodes { text } } }").await;
    assert_eq!(code_of(&job["tasks"][0]["response"]).unwrap(), "FORBIDDEN");

    let hook = leaves(&app.admin().data(r#"{ webhook(id: "hook") { url deliveries(first: 1) { cursor } } }"#).await);
    let create = format!(r#"mutation {{ putWebhook(input: {{ id: "own", url: {} }}) {{ id }} }}"#, hook[0]);
    let again = format!(r#"mutation {{ redeliver(webhook: "own", cursor: {}) {{ delivered }} }}"#, hook[1]);
    blind.admin().data(&create).await;
    app.admin().refuses(&again, "NOT_FOUND").await;
    let editor = in_role(app, "owner").await;
    editor.admin().data(&create).await;
    assert_eq!(app.admin().values(&again).await, json!([true]));
    revoke(app, &editor).await;
    app.admin().refuses(&again, "UNAUTHENTICATED").await;
}
