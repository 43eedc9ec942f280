// What a change of definitions would do, and the dialog that asks before it is made.

import { useState } from "react";
import { ADMIN, send, useAction, useQuery } from "../api.js";
import { Badge, count, Dialog, Lines, Loaded, Problem } from "../parts.js";

export interface Change {
  path: string;
  message: string;
  severity: "SAFE" | "BREAKING" | "DATA_LOSS";
  affectedRecords: number;
}

/** A role, form, webhook or part of a definition that refers to what changes. */
interface Dependant {
  kind: string;
  name: string;
  message: string;
  blocks: boolean;
}

export interface Outcome {
  revision: number;
  changes: Change[];
  warnings: string[];
  dependants: Dependant[];
}

export const CHANGES = "changes { path message severity affectedRecords }";
export const OUTCOME = `revision warnings ${CHANGES} dependants { kind name message blocks }`;

const SEVERITIES = {
  DATA_LOSS: { rank: 0, badge: <Badge tone="bad">Loses data</Badge> },
  BREAKING: { rank: 1, badge: <Badge tone="warn">Breaking</Badge> },
  SAFE: { rank: 2, badge: <Badge tone="good">Safe</Badge> },
};

export function Changes({ changes, warnings = [], dependants = [] }: Pick<Outcome, "changes"> & Partial<Outcome>) {
  const blockingFirst = dependants.toSorted((a, b) => Number(b.blocks) - Number(a.blocks));
  const worstFirst = changes.toSorted((a, b) => SEVERITIES[a.severity].rank - SEVERITIES[b.severity].rank);
  return (
    <div className="changes">
      {changes.length === 0 && <p className="soft">The API and the records stay as they are.</p>}
      {worstFirst.map(({ path, message, severity, affectedRecords }) => (
        <p key={path + message}>
          {SEVERITIES[severity].badge} <code>{path}</code> {message}
          {affectedRecords > 0 && <strong> ({count(affectedRecords, "record")})</strong>}
        </p>
      ))}
      {blockingFirst.map(({ kind, name, message, blocks }) => (
        <p key={kind + name + message}>
          {blocks ? <Badge tone="bad">Blocks</Badge> : <Badge>Follows</Badge>} The{" "}
          {kind.toLowerCase().replace("_", " ")} <code>{name}</code> {message}
        </p>
      ))}
      {warnings.length > 0 && <Lines lines={warnings} />}
    </div>
  );
}

interface Props {
  title: string;
  /** A mutation whose one field has the alias `outcome`, and that takes `$dryRun`, `$allowDataLoss` and `$expected`. */
  mutation: string;
  variables: object;
  onDone(): void;
  onClose(): void;
}

export function Review({ title, mutation, variables, onDone, onClose }: Props) {
  const once = { revalidateOnFocus: false, revalidateOnReconnect: false };
  // With the data loss allowed, so that it also shows the roles which that would loosen.
  const tried = { ...variables, dryRun: true, allowDataLoss: true };
  const trial = useQuery<{ outcome: Outcome }>(ADMIN, mutation, tried, once);
  const [allowDataLoss, setAllowDataLoss] = useState(false);
  const { run, isBusy, error } = useAction();
  const outcome = trial.isValidating || trial.error ? undefined : trial.data?.outcome;
  const losesData = outcome?.changes.some(({ severity }) => severity === "DATA_LOSS");
  const isBlocked = outcome?.dependants.some(({ blocks }) => blocks);
  // The revision that was reviewed: if another has come since, the server refuses.
  const apply = () => send(ADMIN, mutation, { expected: outcome?.revision, ...variables, allowDataLoss }).then(onDone);
  return (
    <Dialog title={title} onClose={onClose}>
      <Loaded of={{ data: outcome, error: trial.error }}>{(outcome) => <Changes {...outcome} />}</Loaded>
      {losesData && (
        <label className="check">
          <input type="checkbox" checked={allowDataLoss} onChange={(event) => setAllowDataLoss(event.target.checked)} />
          Delete the data that no longer fits
        </label>
      )}
      <Problem error={error} />
      <div className="actions">
        <button type="button" onClick={onClose}>
          Cancel
        </button>
        <button
          type="button"
          className="primary"
          disabled={!outcome || isBusy || isBlocked || (losesData && !allowDataLoss)}
          onClick={() => run(apply)}
        >
          Apply
        </button>
      </div>
    </Dialog>
  );
}

/** For the mutations that take `options`. */
export function withOptions(parameter: string, call: string): string {
  return `mutation(${parameter}, $dryRun: Boolean, $allowDataLoss: Boolean, $expected: Int) {
    outcome: ${call}, options: { dryRun: $dryRun, allowDataLoss: $allowDataLoss, expectedRevision: $expected }) {
      ${OUTCOME} } }`;
}
