// The inputs for single values.

import { useState } from "react";
import { asText, type Json, member, parseJson, printJson } from "../wire/json.js";
import type { InputProps } from "./context.js";
import type { ControlOf } from "./layout.js";
import { fromText } from "./values.js";

/** Keeps text as it was typed, such as `1.50`, for as long as it stands for the value. */
function useDraft(value: Json | undefined, print: (value: Json | undefined) => string) {
  const [draft, setDraft] = useState<{ text: string; value: Json | undefined }>();
  return [draft && (draft.value ?? null) === (value ?? null) ? draft.text : print(value), setDraft] as const;
}

function localTime(value: Json | undefined): string {
  const instant = new Date(asText(value));
  if (Number.isNaN(instant.getTime())) return "";
  return new Date(instant.getTime() - instant.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

function instantOf(local: string): string | undefined {
  const instant = new Date(local);
  return Number.isNaN(instant.getTime()) ? undefined : instant.toISOString();
}

export function ScalarInput(props: InputProps<ControlOf<"scalar">> & { multiline?: boolean }) {
  const { control, value, onChange, wiring, multiline } = props;
  const { type, format } = control;
  const [text, setDraft] = useDraft(value, type === "DateTime" ? localTime : asText);
  if (type === "Boolean") {
    // A required box may be false, which the browser's `required` would refuse.
    const box = { ...wiring, required: false, checked: value === true };
    return <input type="checkbox" {...box} onChange={(event) => onChange(event.target.checked)} />;
  }
  const change = ({ target }: { target: { value: string } }) => {
    const value = type === "DateTime" ? instantOf(target.value) : fromText(control, target.value);
    setDraft({ text: target.value, value });
    onChange(value);
  };
  // A single line would drop the line breaks of a stored text.
  if (multiline || text.includes("\n")) return <textarea rows={4} {...wiring} value={text} onChange={change} />;
  const kind = type === "Date" ? "date" : type === "DateTime" ? "datetime-local" : "text";
  return (
    <input
      {...wiring}
      type={format === "password" ? "password" : kind}
      inputMode={format === "email" ? "email" : format === "uri" ? "url" : undefined}
      autoComplete={format === "email" ? "email" : format === "password" ? "new-password" : undefined}
      placeholder={wiring.placeholder ?? (type === "Time" ? "14:30:00Z" : undefined)}
      value={text}
      onChange={change}
    />
  );
}

/** A consent that is required must be given. The server keeps its trail. */
export function ConsentInput({ value, onChange, wiring }: InputProps) {
  const change = (isGiven: boolean) => onChange({ status: isGiven ? "active" : "inactive" });
  return (
    <input
      type="checkbox"
      {...wiring}
      checked={member(value, "status") === "active"}
      onChange={(event) => change(event.target.checked)}
    />
  );
}

export function ChoiceInput({ control, value, onChange, wiring }: InputProps<ControlOf<"choice">>) {
  const chosen = asText(value);
  const isKnown = chosen === "" || control.options.some((option) => option.value === chosen);
  return (
    <select {...wiring} value={chosen} onChange={(event) => onChange(event.target.value || undefined)}>
      <option value="">{wiring.placeholder ?? "Choose…"}</option>
      {[...control.options, ...(isKnown ? [] : [{ value: chosen, label: chosen }])].map((option) => (
        <option key={option.value} value={option.value}>
          {option.label ?? option.value}
        </option>
      ))}
    </select>
  );
}

export function JsonInput({ value, onChange, wiring }: InputProps) {
  const [text, setDraft] = useDraft(value, (value) => (value === null ? "" : printJson(value, 2)));
  const change = ({ target }: { target: HTMLTextAreaElement }) => {
    try {
      const parsed = target.value.trim() === "" ? undefined : parseJson(target.value);
      target.setCustomValidity("");
      setDraft({ text: target.value, value: parsed });
      onChange(parsed);
    } catch (error) {
      target.setCustomValidity(`This is not JSON: ${(error as Error).message}`);
      setDraft({ text: target.value, value });
    }
  };
  const rows = Math.min(14, Math.max(2, text.split("\n").length));
  const placeholder = wiring.placeholder ?? "JSON";
  return (
    <textarea
      {...wiring}
      {...{ rows, placeholder }}
      className="code"
      spellCheck={false}
      value={text}
      onChange={change}
    />
  );
}
