// The settings are edited with the same form component as records, from layouts that are written out here.

import { type SubmitEvent, useState } from "react";
import { Fields } from "../../form/Fields.js";
import type { Attribute, Control } from "../../form/layout.js";
import type { Invalid } from "../../wire/errors.js";
import type { JsonObject } from "../../wire/json.js";
import { useAction } from "../api.js";
import { Dialog, Problem } from "../parts.js";

export const TEXT: Control = { kind: "scalar", type: "String" };
export const FLAG: Control = { kind: "scalar", type: "Boolean" };
export const NUMBER: Control = { kind: "scalar", type: "Int" };
export const JSON_VALUE: Control = { kind: "json" };
export const oneOf = (values: string[]): Control => ({ kind: "choice", options: values.map((value) => ({ value })) });
export const listOf = (item: Control): Control => ({ kind: "list", item });

const NONE: Invalid[] = [];

interface Props {
  /** The dialog's title, and the label of a button that creates. */
  title: string;
  attributes: Attribute[];
  shapes?(value: JsonObject): Attribute[][];
  /** What is being edited. Its first attribute is its key, which stays: saving under another would make a copy. */
  existing?: JsonObject;
  initial?: JsonObject;
  /** The keys that are in use, because the API's `put` would replace what has one. */
  taken?: string[];
  save(value: JsonObject): Promise<unknown>;
}

export function EditButton(props: Props) {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button type="button" className={props.existing ? "quiet" : "primary"} onClick={() => setOpen(true)}>
        {props.existing ? "Edit" : props.title}
      </button>
      {isOpen && <EditDialog {...props} onClose={() => setOpen(false)} />}
    </>
  );
}

function EditDialog({
  title,
  attributes,
  shapes,
  existing,
  initial,
  taken,
  save,
  onClose,
}: Props & { onClose(): void }) {
  const [value, setValue] = useState(existing ?? initial ?? {});
  const { run, isBusy, error } = useAction();
  const key = attributes[0]?.key ?? "";
  async function submit(event: SubmitEvent) {
    event.preventDefault();
    const isSaved = await run(async () => {
      if (taken?.includes(String(value[key])))
        throw new Error(`“${value[key]}” exists already. Edit it, or choose another ${key}.`);
      await save(value);
    });
    if (isSaved) onClose();
  }
  return (
    <Dialog title={title} onClose={onClose}>
      <form onSubmit={submit}>
        <Fields
          layout={{ attributes, shapes: shapes?.(value) ?? [], groups: [] }}
          invalids={error?.invalids ?? NONE}
          disabled={existing && [key]}
          value={value}
          onChange={setValue}
        />
        <Problem error={error} />
        <div className="actions">
          <button type="button" onClick={onClose}>
            Cancel
          </button>
          <button type="submit" className="primary" disabled={isBusy}>
            Save
          </button>
        </div>
      </form>
    </Dialog>
  );
}
