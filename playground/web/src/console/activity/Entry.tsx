import { asText, isObject, type Json, member } from "../../wire/json.js";
import { Badge, count, nameOf, Time } from "../parts.js";
import { Link } from "../route.js";

interface Operation {
  kind: "CREATE" | "UPDATE" | "DELETE" | "RESTORE" | "PURGE";
  type: string;
  recordId: string;
  before: Json;
  after: Json;
}

export interface FeedEntry {
  id: string;
  cursor: string;
  timestamp: string;
  type: string;
  title: string | null;
  message: string | null;
  caller: Json;
  operationCount: number;
  operations: Operation[];
}

export const entrySelection = (operations: number) => `id cursor timestamp type title message caller operationCount
  operations(first: ${operations}) { kind type recordId before after }`;

const KINDS = {
  CREATE: <Badge tone="good">Created</Badge>,
  UPDATE: <Badge>Updated</Badge>,
  DELETE: <Badge tone="bad">Deleted</Badge>,
  RESTORE: <Badge tone="good">Restored</Badge>,
  PURGE: <Badge tone="bad">Purged</Badge>,
};

/** With `recordId`, only what happened to that record is shown, and unfolded. */
export function Entry({ entry, recordId }: { entry: FeedEntry; recordId?: string }) {
  const operations = entry.operations.filter((one) => !recordId || one.recordId === recordId);
  const rest = entry.operationCount - operations.length;
  return (
    <article className="card entry">
      <header>
        <h3>{entry.message ?? entry.title ?? entry.type}</h3>
        {entry.message && <span className="soft">{entry.title}</span>}
        <span className="soft">
          <Time at={entry.timestamp} /> by {nameOf(entry.caller)}
        </span>
      </header>

      {[...operations.entries()].map(([position, operation]) => (
        <details key={position} open={Boolean(recordId) || entry.operationCount === 1}>
          <summary>
            {KINDS[operation.kind]} {operation.type}
          </summary>
          <Difference {...operation} />
          {!recordId && (
            <Link to={{ view: "records", type: operation.type, id: operation.recordId }}>Open the record</Link>
          )}
        </details>
      ))}
      {rest > 0 && (
        <p className="soft">{count(rest, operations.length > 0 ? "other change" : "change")} in this entry</p>
      )}
    </article>
  );
}

function Difference({ before, after }: Operation) {
  const keys = new Set([before, after].flatMap((side) => (isObject(side) ? Object.keys(side) : [])));
  const rows = [...keys].map((key) => ({ key, old: asText(member(before, key)), now: asText(member(after, key)) }));
  return (
    <dl className="difference">
      {rows
        .filter(({ old, now }) => old !== now)
        .map(({ key, old, now }) => (
          <div key={key}>
            <dt>{key}</dt>
            <dd>
              {old && <del>{old}</del>} {now && <ins>{now}</ins>}
            </dd>
          </div>
        ))}
    </dl>
  );
}
