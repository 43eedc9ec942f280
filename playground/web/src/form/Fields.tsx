// The form component that the console and embedded forms share.

import { useEffect, useRef } from "react";
import type { JsonObject } from "../wire/json.js";
import { FormContext, type FormSetting } from "./context.js";
import { Member } from "./Field.js";
import { type Attribute, inOrder } from "./layout.js";
import { concerns, meetsConditions } from "./values.js";

interface Props extends FormSetting {
  /** By default all of the layout's, in their `order`. */
  attributes?: Attribute[];
  value: JsonObject;
  onChange(value: JsonObject): void;
  /** Values that conditions may name, beside the document's. */
  context?: JsonObject;
}

export function Fields({ attributes, value, onChange, context, ...setting }: Props) {
  const { layout, invalids } = setting;
  const root = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (invalids.length > 0)
      root.current?.querySelector<HTMLElement>("[aria-invalid=true], [data-invalid=true]")?.focus();
  }, [invalids]);

  // What the server refuses is shown in any case, or nobody could mend it.
  const isShown = (one: Attribute) =>
    invalids.some((invalid) => concerns(one, invalid)) ||
    (!one.hidden && one.stored !== false && meetsConditions(layout, one, { ...context, ...value }));
  const shown = (attributes ?? inOrder(layout.attributes)).filter(isShown);
  const members = (group: string | null) =>
    shown
      .filter((one) => (one.group ?? null) === group)
      .map((one) => <Member key={one.key} attribute={one} path="" value={value} onChange={onChange} />);
  return (
    <FormContext value={setting}>
      <div className="fields" ref={root}>
        {members(null)}
        {inOrder(layout.groups)
          .filter(({ id }) => shown.some((one) => one.group === id))
          .map(({ id, label }) => (
            <fieldset key={id} className="group">
              <legend>{label}</legend>
              <div className="fields">{members(id)}</div>
            </fieldset>
          ))}
      </div>
    </FormContext>
  );
}
