import { type SubmitEvent, useState } from "react";
import { Fields } from "../../form/Fields.js";
import { defaultsOf, withoutHidden } from "../../form/values.js";
import type { Invalid } from "../../wire/errors.js";
import type { JsonObject } from "../../wire/json.js";
import { RecordHistory } from "../activity/RecordHistory.js";
import { RECORDS, send, useAction, useQuery } from "../api.js";
import type { Definition } from "../catalog.js";
import { Confirm, Empty, Loaded, Page, Problem } from "../parts.js";
import { Link, navigate, useUnsavedWarning } from "../route.js";
import { RelationInput } from "./RelationInput.js";
import { createRecord, replaceRecord, STORED, type Stored, titleOf } from "./record.js";

const NONE: Invalid[] = [];

export function RecordPage({ definition, id }: { definition: Definition; id?: string }) {
  const { name: type, graphqlName, rootFields } = definition;
  const query = `query($id: ID) { record: ${rootFields.one}(id: $id) { ${STORED} } }`;
  const found = useQuery<{ record: Stored | null }>(RECORDS, id ? query : null, { id });
  const restoring = useAction();
  const record = found.data?.record;
  const act = (field: string) => () => send(RECORDS, `mutation($id: ID!) { ${field}(id: $id) { _id } }`, { id });
  const actions = (
    <>
      {record && <Confirm label="Delete" question={`Delete ${titleOf(record)}?`} action={act(rootFields.delete)} />}
      <Link to={{ view: "records", type }}>All {graphqlName} records</Link>
    </>
  );
  const absent = (
    <>
      <Empty title="This record is not there">
        If it was deleted, you can{" "}
        <button type="button" className="quiet" onClick={() => restoring.run(act(rootFields.restore))}>
          Restore it
        </button>
      </Empty>
      <Problem error={restoring.error} />
    </>
  );
  return (
    <Page title={record ? titleOf(record) : id ? graphqlName : `New ${graphqlName}`} about={id} actions={actions}>
      <div className="record">
        <section>
          {id ? (
            <Loaded of={found}>
              {({ record }) => (record ? <RecordForm definition={definition} record={record} /> : absent)}
            </Loaded>
          ) : (
            <RecordForm definition={definition} />
          )}
        </section>
        {id && <RecordHistory id={id} />}
      </div>
    </Page>
  );
}

function RecordForm({ definition, record }: { definition: Definition; record?: Stored }) {
  const { layout } = definition;
  // `base` is the version that the edit began from, which saving insists on.
  const [draft, setDraft] = useState<{ value: JsonObject; base?: Stored }>();
  const [isSaved, setSaved] = useState(false);
  const { run, isBusy, error } = useAction();
  const value = draft?.value ?? record?._data ?? defaultsOf(layout.attributes);
  useUnsavedWarning(Boolean(draft));

  async function save(event: SubmitEvent) {
    event.preventDefault();
    const create = async () =>
      navigate({
        view: "records",
        type: definition.name,
        id: await createRecord(definition, withoutHidden(layout, value)),
      });
    let saved: Stored | undefined;
    const replace = async (base: Stored) => {
      saved = await replaceRecord(definition, base, value);
    };
    if (!(await run(() => (record ? replace(draft?.base ?? record) : create())))) return;
    // What was typed in the meantime stays, as an edit of the saved version.
    setDraft((later) => (later && later !== draft ? { ...later, base: saved } : undefined));
    setSaved(true);
  }

  return (
    <form className="card sheet" onSubmit={save}>
      <Fields
        layout={layout}
        invalids={error?.invalids ?? NONE}
        RelationInput={RelationInput}
        value={value}
        onChange={(value) => setDraft({ value, base: draft?.base ?? record })}
      />
      <Problem error={error} />
      <div className="actions">
        <span className="soft" role="status">
          {isSaved && !draft && "Saved"}
        </span>
        {record && draft && (
          <button type="button" onClick={() => run(async () => setDraft(undefined))}>
            Discard changes
          </button>
        )}
        <button type="submit" className="primary" disabled={isBusy}>
          {record ? "Save" : "Create"}
        </button>
      </div>
    </form>
  );
}
