// The small pieces that every screen is made of.

import { type ReactNode, useEffect, useId, useRef, useState } from "react";
import type { ApiError } from "../wire/errors.js";
import { asText, type Json, member } from "../wire/json.js";
import { useAction } from "./api.js";
import { Link, type Place } from "./route.js";

export function Page(props: { title: string; about?: string; actions?: ReactNode; children: ReactNode }) {
  const { title, about, actions, children } = props;
  useEffect(() => {
    document.title = `${title} · schemagate`;
  }, [title]);
  return (
    <div className="ui page">
      <header>
        <div>
          <h1>{title}</h1>
          {about && <p className="soft">{about}</p>}
        </div>
        <div className="actions">{actions}</div>
      </header>
      {children}
    </div>
  );
}

export function Tabs({ label, tabs }: { label: string; tabs: { name: string; to: Place; isCurrent: boolean }[] }) {
  return (
    <nav className="tabs" aria-label={label}>
      {tabs.map(({ name, to, isCurrent }) => (
        <Link key={name} to={to} aria-current={isCurrent ? "page" : undefined}>
          {name}
        </Link>
      ))}
    </nav>
  );
}

export function Empty({ title, children }: { title: string; children: ReactNode }) {
  return (
    <div className="card empty">
      <h2>{title}</h2>
      <p className="soft">{children}</p>
    </div>
  );
}

export function Problem({ error, place = (path) => path }: { error?: ApiError; place?(path: string): string }) {
  if (!error) return null;
  const lines = new Set(error.invalids.map(({ path, reason }) => `${place(path)} ${reason}`));
  return (
    <div className="problem" role="alert">
      {/* The message of a list of problems ends with the first of them. */}
      <p>{lines.size > 0 ? error.message.split(": ")[0] : error.message}</p>
      {lines.size > 0 && <Lines lines={[...lines]} />}
    </div>
  );
}

export function Lines({ lines }: { lines: string[] }) {
  return (
    <ul>
      {[...new Set(lines)].map((line) => (
        <li key={line}>{line}</li>
      ))}
    </ul>
  );
}

export function Loaded<T>({ of, children }: { of: { data?: T; error?: ApiError }; children(data: T): ReactNode }) {
  return (
    <>
      <Problem error={of.error} />
      {of.data !== undefined
        ? children(of.data)
        : !of.error && (
            <p role="status" className="soft">
              Loading…
            </p>
          )}
    </>
  );
}

export interface Column<Row> {
  name: string;
  cell(row: Row): ReactNode;
  heading?: ReactNode;
  sort?: "ascending" | "descending";
}

export function Table<Row>(props: { rows: Row[]; keyOf(row: Row): string; columns: Column<Row>[]; empty?: ReactNode }) {
  const { rows, keyOf, columns, empty } = props;
  if (rows.length === 0) return empty;
  return (
    <div className="card scroll">
      <table>
        <thead>
          <tr>
            {columns.map(({ name, heading, sort }) => (
              <th key={name} scope="col" aria-sort={sort} aria-label={name ? undefined : "Actions"}>
                {heading ?? name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf(row)}>
              {columns.map(({ name, cell }) => (
                <td key={name} className={name ? undefined : "controls"}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function Badge({ tone, children }: { tone?: "good" | "warn" | "bad"; children: ReactNode }) {
  return <span className={`badge ${tone ?? ""}`}>{children}</span>;
}

export function Time({ at }: { at: string }) {
  return (
    <time dateTime={at} title={at}>
      {new Date(at).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" })}
    </time>
  );
}

export function nameOf(caller: Json): string {
  return asText(member(caller, "name") ?? member(caller, "user") ?? member(caller, "kind"));
}

export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString()} ${noun}${amount === 1 ? "" : "s"}`;
}

export function Dialog({ title, onClose, children }: { title: string; onClose(): void; children: ReactNode }) {
  const [dialog, id] = [useRef<HTMLDialogElement>(null), useId()];
  useEffect(() => {
    const opener = document.activeElement;
    dialog.current?.showModal();
    // The browser gives the focus back when a dialog is closed, but not when it is removed.
    return () => void (opener instanceof HTMLElement && opener.focus());
  }, [dialog]);
  return (
    <dialog ref={dialog} className="ui dialog" aria-labelledby={id} onClose={onClose}>
      <h2 id={id}>{title}</h2>
      {children}
    </dialog>
  );
}

/** A button for what cannot be taken back. */
export function Confirm(props: { label: string; question: string; action(): Promise<unknown> }) {
  const [isOpen, setOpen] = useState(false);
  const { run, isBusy, error } = useAction();
  return (
    <>
      <button type="button" className="quiet danger" onClick={() => setOpen(true)}>
        {props.label}
      </button>
      {isOpen && (
        <Dialog title="Are you sure?" onClose={() => setOpen(false)}>
          <p>{props.question}</p>
          <Problem error={error} />
          <div className="actions">
            <button type="button" onClick={() => setOpen(false)}>
              Cancel
            </button>
            <button
              type="button"
              className="danger"
              disabled={isBusy}
              onClick={async () => setOpen(!(await run(props.action)))}
            >
              {props.label}
            </button>
          </div>
        </Dialog>
      )}
    </>
  );
}

export function CopyDialog(props: { title: string; about: string; text: string; onClose(): void }) {
  const { title, about, text, onClose } = props;
  const [isCopied, setCopied] = useState(false);
  return (
    <Dialog title={title} onClose={onClose}>
      <p className="soft">{about}</p>
      <textarea className="code" aria-label={title} rows={8} readOnly value={text} onFocus={(e) => e.target.select()} />
      <div className="actions">
        {/* Pages without HTTPS have no clipboard. */}
        {navigator.clipboard && (
          <button type="button" onClick={() => navigator.clipboard.writeText(text).then(() => setCopied(true))}>
            {isCopied ? "Copied" : "Copy"}
          </button>
        )}
        <button type="button" className="primary" onClick={onClose}>
          Done
        </button>
      </div>
    </Dialog>
  );
}

/** Pages by cursor, and remembers the way back. */
export function usePages<Cursor>() {
  const [trail, setTrail] = useState<Cursor[]>([]);
  const controls = (next: Cursor | undefined) =>
    (trail.length > 0 || next !== undefined) && (
      <nav className="actions" aria-label="Pages">
        <span className="soft">Page {trail.length + 1}</span>
        <button type="button" disabled={trail.length === 0} onClick={() => setTrail(trail.slice(0, -1))}>
          Previous
        </button>
        <button
          type="button"
          disabled={next === undefined}
          onClick={() => next !== undefined && setTrail([...trail, next])}
        >
          Next
        </button>
      </nav>
    );
  return { cursor: trail.at(-1), controls, reset: () => setTrail([]) };
}

export function useDebounced<T>(value: T, milliseconds: number): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), milliseconds);
    return () => clearTimeout(timer);
  }, [value, milliseconds]);
  return settled;
}
