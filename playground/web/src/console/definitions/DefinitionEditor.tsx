import { useMemo, useState } from "react";
import { asText, type Json, printJson } from "../../wire/json.js";
import { ADMIN, useQuery } from "../api.js";
import { Empty, Lines, Loaded, Page, Problem, useDebounced } from "../parts.js";
import { Link, navigate, useUnsavedWarning } from "../route.js";
import { CodeEditor } from "./CodeEditor.js";
import { Changes, OUTCOME, type Outcome, Review, withOptions } from "./Review.js";
import { locate, readSource } from "./source.js";

interface Stored {
  graphqlName: string;

  source: Json;
}

const STARTER = {
  slug: "task",
  name: "Task",
  title_template: "{{subject}}",
  attributes: [
    { name: "subject", label: "Subject", type: "string", required: true },
    { name: "status", label: "Status", type: "select", options: ["open", "done"], default_value: "open" },
  ],
};

const apply = (selection: string) => `mutation($documents: [JSON!]!,  $migrations: [JSON!],
    $dryRun: Boolean, $allowDataLoss: Boolean, $expected: Int) {
  outcome: applyDefinitions(definitions: $documents,  migrations: $migrations, dryRun: $dryRun,
    allowDataLoss: $allowDataLoss, expectedRevision: $expected) { ${OUTCOME} ${selection} } }`;

const STORED = `query($name: String!) { definition(name: $name) { graphqlName source }
  definitionVersions(name: $name) { revision source } }`;

type Versions = { revision: number; source: Json }[];

export function DefinitionEditor({ name }: { name?: string }) {
  const stored = useQuery<{ definition: Stored | null; definitionVersions: Versions }>(ADMIN, name ? STORED : null, {
    name,
  });
  if (!name) return <Workbench versions={[]} />;
  if (stored.data?.definition) {
    return <Workbench name={name} stored={stored.data.definition} versions={stored.data.definitionVersions} />;
  }
  return (
    <Page title={name}>
      <Loaded of={stored}>
        {() => (
          <Empty title="There is no such definition">
            If it was deleted, <Link to={{ view: "definitions", tab: "history" }}>the history</Link> can bring it back.
          </Empty>
        )}
      </Loaded>
    </Page>
  );
}

function Workbench({ name, stored, versions }: { name?: string; stored?: Stored; versions: Versions }) {
  const saved = printJson(stored?.source ?? STARTER, 2);
  // `base` is what the edit began from, to notice when someone else applies a change meanwhile.
  const [draft, setDraft] = useState<{ text: string; base: string }>();
  const [migrationText, setMigrationText] = useState("");
  const [dialog, setDialog] = useState<"apply" | "delete">();
  const text = draft?.text ?? saved;
  const edit = (text: string) => setDraft(text === saved ? undefined : { text, base: draft?.base ?? saved });
  useUnsavedWarning(text !== saved);

  const [checked, checkedMigrations] = [useDebounced(text, 400), useDebounced(migrationText, 400)];
  const { documents, marks: syntax } = useMemo(() => readSource(checked), [checked]);
  const migrations = readSource(checkedMigrations.trim() || "[]").documents;
  const variables = { documents, migrations };
  const trial = useQuery<{ outcome: Outcome & { sdl: string } }>(
    ADMIN,
    documents && migrations ? apply("sdl") : null,
    { ...variables, dryRun: true },
    { keepPreviousData: true, revalidateOnFocus: false },
  );
  const marks = useMemo(
    () => [...syntax, ...(trial.error?.invalids ?? []).map((invalid) => locate(checked, invalid))],
    [syntax, trial.error, checked],
  );
  const isSound = checked === text && checkedMigrations === migrationText && documents && migrations && !trial.error;
  const outcome = trial.data?.outcome;
  const typeName = stored?.graphqlName ?? asText(outcome?.changes[0]?.message.split(" ").at(-1));
  const done = () => navigate({ view: "definitions" });

  const actions = (
    <>
      {versions.length > 1 && (
        <select
          aria-label="Load a version"
          value=""
          onChange={(e) => edit(printJson(versions[Number(e.target.value)]?.source, 2))}
        >
          <option value="">Load a version…</option>
          {versions.map(({ revision }, at) => (
            <option key={revision} value={at}>{`Revision ${revision}${at === 0 ? " (current)" : ""}`}</option>
          ))}
        </select>
      )}
      {name && (
        <button type="button" className="danger" onClick={() => setDialog("delete")}>
          Delete
        </button>
      )}
      <button type="button" className="primary" disabled={!isSound} onClick={() => setDialog("apply")}>
        Review and apply
      </button>
    </>
  );
  return (
    <Page
      title={name ?? "New definition"}
      about="JSON Schema, attributes or any other format, as JSON. It is checked as you type."
      actions={actions}
    >
      {draft && draft.base !== saved && (
        <p className="problem" role="alert">
          This definition has changed since you began. Applying your text replaces that change.
        </p>
      )}
      <div className="workbench">
        <section>
          <h2>Definition</h2>
          <CodeEditor label="Definition" language="json" text={text} onChange={edit} marks={marks} />
          <details>
            <summary>Migrations</summary>
            <textarea
              className="code"
              aria-label="Migrations"
              aria-invalid={!migrations}
              rows={3}
              placeholder='[{ "type": "Task", "field": "subject", "renameTo": "title" }]'
              value={migrationText}
              onChange={(event) => setMigrationText(event.target.value)}
            />
          </details>
        </section>
        <section>
          <h2>What would change</h2>
          <div className="card verdict" aria-live="polite">
            {marks.length > 0 ? (
              <div className="error">
                <Lines
                  lines={marks.map(
                    ({ offset, message }) => `Line ${checked.slice(0, offset).split("\n").length}: ${message}`,
                  )}
                />
              </div>
            ) : trial.error ? (
              <Problem error={trial.error} />
            ) : !migrations ? (
              <p className="error">The migrations are not JSON.</p>
            ) : (
              outcome && <Changes {...outcome} />
            )}
          </div>
          <h2>{marks.length > 0 || trial.error ? "The schema of the last valid text" : "The resulting schema"}</h2>
          <CodeEditor
            label="Resulting schema"
            language="graphql"
            text={outcome?.sdl ?? ""}
            reveal={`type ${typeName} `}
          />
        </section>
      </div>
      {dialog === "apply" && (
        <Review
          title="Apply this change?"
          mutation={apply("")}
          variables={variables}
          onDone={done}
          onClose={() => setDialog(undefined)}
        />
      )}
      {dialog === "delete" && (
        <Review
          title={`Delete ${name}?`}
          mutation={withOptions("$name: String!", "deleteDefinition(name: $name")}
          variables={{ name }}
          onDone={done}
          onClose={() => setDialog(undefined)}
        />
      )}
    </Page>
  );
}
