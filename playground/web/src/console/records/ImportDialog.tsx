// A file is tried first, and imported only when its outcome has been seen.

import { useEffect, useState } from "react";
import { BASE_URL, fetchWithToken } from "../../shell.js";
import { type ApiError, answerOf, type Invalid, toApiError } from "../../wire/errors.js";
import { useAction } from "../api.js";
import { Dialog, Lines, Loaded, Problem } from "../parts.js";

interface Imported {
  created: number;
  updated: number;
  unchanged: number;
  skipped: number;
  warnings: string[];
  skippedRows: { line: number; problems: Invalid[] }[];
}

const FORMATS = ["csv", "tsv", "json", "jsonl"];
const MOST_LINES = 100;
const CHOICES = {
  dateOrder: ["Dates", { dmy: "Day first", mdy: "Month first" }],
  decimal: ["Decimals", { point: "1.5", comma: "1,5" }],
  percent: ["12.5% is", { number: "12.5", fraction: "0.125" }],
  unknownColumns: ["Unknown columns", { ignore: "Ignore", keep: "Keep", refuse: "Refuse" }],
  skipBadRows: ["Bad rows", { true: "Skip" }],
} as const;

function upload(type: string, file: File, options: Record<string, string>, signal?: AbortSignal) {
  const format = FORMATS.find((format) => file.name.toLowerCase().endsWith(`.${format}`)) ?? "";
  const query = new URLSearchParams(Object.entries({ format, ...options }).filter(([, value]) => value));
  return answerOf<Imported>(
    fetchWithToken(`${BASE_URL}/import/${encodeURIComponent(type)}?${query}`, { method: "POST", body: file, signal }),
  );
}

const atLine = (path: string) => path.replace(/^\/(\d+)\/?/, "Line $1: ");

export function ImportDialog(props: { type: string; file?: File; onPick(file?: File): void; onClose(): void }) {
  const { type, file, onPick, onClose } = props;
  const [options, setOptions] = useState<Record<string, string>>({});
  const [trial, setTrial] = useState<{ data?: Imported; error?: ApiError; isReal?: boolean }>({});
  const { run, isBusy, error } = useAction();
  useEffect(() => {
    const stop = new AbortController();
    setTrial({});
    if (file) {
      upload(type, file, { ...options, dryRun: "true" }, stop.signal).then(
        (data) => stop.signal.aborted || setTrial({ data }),
        (error) => stop.signal.aborted || setTrial({ error: toApiError(error) }),
      );
    }
    return () => stop.abort();
  }, [type, file, options]);

  return (
    <Dialog title={`Import into ${type}`} onClose={onClose}>
      <label className="drop">
        <span>{file?.name ?? "Drop a workbook, or a CSV, TSV, JSON or JSON Lines file here, or choose one."}</span>
        <input type="file" aria-label="File" onChange={(event) => onPick(event.target.files?.[0])} />
      </label>
      <fieldset className="toolbar" disabled={trial.isReal}>
        {Object.entries(CHOICES).map(([key, [label, values]]) => (
          <label key={key} className="stacked">
            {label}
            <select
              value={options[key] ?? ""}
              onChange={(event) => setOptions({ ...options, [key]: event.target.value })}
            >
              <option value="">{key === "skipBadRows" ? "Refuse the file" : "Detect"}</option>
              {Object.entries(values).map(([value, words]) => (
                <option key={value} value={value}>
                  {words}
                </option>
              ))}
            </select>
          </label>
        ))}
      </fieldset>
      {trial.error ? (
        <Problem error={trial.error} place={atLine} />
      ) : (
        file && <Loaded of={trial}>{(data) => <Outcome {...data} isReal={trial.isReal} />}</Loaded>
      )}
      <Problem error={error} place={atLine} />
      <div className="actions">
        <button type="button" onClick={onClose}>
          {trial.isReal ? "Done" : "Cancel"}
        </button>
        {file && !trial.isReal && (
          <button
            type="button"
            className="primary"
            disabled={!trial.data || isBusy}
            onClick={() => run(async () => setTrial({ data: await upload(type, file, options), isReal: true }))}
          >
            Import
          </button>
        )}
      </div>
    </Dialog>
  );
}

function Outcome({
  created,
  updated,
  unchanged,
  skipped,
  warnings,
  skippedRows,
  isReal,
}: Imported & { isReal?: boolean }) {
  const problems = skippedRows
    .slice(0, MOST_LINES)
    .flatMap(({ line, problems }) => problems.map(({ path, reason }) => `Line ${line}: ${path.slice(1)} ${reason}`));
  return (
    <div role="status" className="changes">
      <p>
        <strong>{isReal ? "Imported:" : "Nothing is written yet. It would be:"}</strong>
        {` ${created} created, ${updated} updated, ${unchanged} unchanged, ${skipped} skipped.`}
      </p>
      {warnings.length + problems.length > 0 && <Lines lines={[...warnings, ...problems]} />}
    </div>
  );
}
