// One attribute with its label, hint and errors. Objects and lists nest.

import { type ReactNode, use, useId } from "react";
import { asText, isObject, type Json, type JsonObject, keysOf, member, pointerTo } from "../wire/json.js";
import { holds } from "./condition.js";
import { FormContext, type InputProps, type Wiring } from "./context.js";
import { ChoiceInput, ConsentInput, JsonInput, ScalarInput } from "./inputs.js";
import { type Attribute, type Control, type ControlOf, heldUnder, labelOf } from "./layout.js";
import { defaultsOf, itemsOf, withMember } from "./values.js";

/** A required object opens by itself down to this depth, which a recursive shape would otherwise never leave. */
const OPEN_DEPTH = 4;

interface Props<Value> {
  attribute: Attribute;
  path: string;
  value: Value;
  onChange(value: Value): void;
}

/** `value` and `path` are those of the object that has the attribute, because money takes several of its keys. */
export function Member({ attribute, path, value, onChange }: Props<JsonObject>) {
  const { key, control } = attribute;
  if (control.kind !== "money") {
    const change = (inner: Json | undefined) => onChange(withMember(value, key, inner));
    return <Field attribute={attribute} path={pointerTo(path, key)} value={member(value, key)} onChange={change} />;
  }
  const amount: Control = { kind: "scalar", type: "Decimal", asText: Boolean(control.minor) };
  const currency = asText(member(value, control.currency)) || control.usual;
  // The server works the minor units out anew, and refuses old ones that disagree.
  const change = (patch: JsonObject) => onChange({ ...value, [key]: undefined, ...patch });
  const [sum, options] = [member(value, control.amount), control.allowed?.map((value) => ({ value })) ?? []];
  return (
    <Labelled attribute={attribute} paths={heldUnder(attribute).map((key) => pointerTo(path, key))}>
      {(wiring) => {
        const unit = {
          wiring: { ...wiring, id: `${wiring.id}unit`, placeholder: "Currency", "aria-label": "Currency" },
          value: currency,
          onChange: (code: Json | undefined) => change({ [control.amount]: sum, [control.currency]: code }),
        };
        const setSum = (sum: Json | undefined) =>
          change({ [control.amount]: sum, [control.currency]: sum === undefined ? undefined : currency });
        return (
          <div className="money">
            <ScalarInput control={amount} wiring={wiring} value={sum} onChange={setSum} />
            {options.length > 0 ? (
              <ChoiceInput control={{ kind: "choice", options }} {...unit} />
            ) : (
              <ScalarInput control={{ kind: "scalar", type: "String" }} {...unit} />
            )}
          </div>
        );
      }}
    </Labelled>
  );
}

function Field(props: Props<Json | undefined>) {
  const { RelationInput = JsonInput } = use(FormContext);
  const { attribute, path, value, onChange } = props;
  const { control } = attribute;
  if (control.kind === "object") return <ObjectField {...props} control={control} />;
  if (control.kind === "list") return <ListField {...props} control={control} />;
  return (
    <Labelled attribute={attribute} paths={[path]}>
      {(wiring) => {
        const input: Omit<InputProps, "control"> = { value, onChange, wiring };
        if (control.kind === "scalar")
          return <ScalarInput {...input} control={control} multiline={attribute.multiline} />;
        if (control.kind === "choice") return <ChoiceInput {...input} control={control} />;
        if (control.kind === "consent") return <ConsentInput {...input} control={control} />;
        if (control.kind === "relation") return <RelationInput {...input} control={control} />;
        return <JsonInput {...input} control={control} />;
      }}
    </Labelled>
  );
}

function ObjectField({
  attribute,
  control,
  path,
  value,
  onChange,
}: Props<Json | undefined> & { control: ControlOf<"object"> }) {
  const shape = use(FormContext).layout.shapes[control.shape] ?? [];
  const isOpen = isObject(value) || (attribute.required && keysOf(path).length < OPEN_DEPTH);
  const object = isObject(value) ? value : defaultsOf(shape);
  const isShown = (inner: Attribute) =>
    inner.stored !== false && !["_id", "_tags"].includes(inner.key) && holds(inner.renderCondition, object);
  return (
    <Nest attribute={attribute} path={path}>
      {isOpen &&
        shape
          .filter(isShown)
          .map((inner) => <Member key={inner.key} attribute={inner} path={path} value={object} onChange={onChange} />)}
      {!(isOpen && attribute.required) && (
        <button type="button" className="quiet" onClick={() => onChange(isOpen ? undefined : object)}>
          {isOpen ? "Remove" : "Add"} {labelOf(attribute).toLowerCase()}
        </button>
      )}
    </Nest>
  );
}

function ListField({
  attribute,
  control,
  path,
  value,
  onChange,
}: Props<Json | undefined> & { control: ControlOf<"list"> }) {
  const { item } = control;
  const items = itemsOf(value);
  const change = (items: Json[]) => onChange(items.length > 0 || attribute.required ? items : undefined);
  if (item.kind === "choice") {
    const toggle = (one: string, on: boolean) => change(on ? [...items, one] : items.filter((other) => other !== one));
    return (
      <Nest attribute={attribute} path={path} isLeaf>
        {item.options.map(({ value, label }) => (
          <label key={value} className="choice">
            <input type="checkbox" checked={items.includes(value)} onChange={(e) => toggle(value, e.target.checked)} />
            {label ?? value}
          </label>
        ))}
      </Nest>
    );
  }
  return (
    <Nest attribute={attribute} path={path}>
      {items.map((one, at) => {
        const label = `${labelOf(attribute)} #${at + 1}`;
        return (
          <div className="item" key={label}>
            <Field
              attribute={{ key: String(at), label, control: item, required: true, placeholder: attribute.placeholder }}
              path={pointerTo(path, at)}
              value={one}
              onChange={(next) => change(items.with(at, next ?? null))}
            />
            <button
              type="button"
              className="quiet"
              aria-label={`Remove ${label}`}
              onClick={() => change(items.toSpliced(at, 1))}
            >
              Remove
            </button>
          </div>
        );
      })}
      <button type="button" className="quiet" onClick={() => change([...items, null])}>
        Add to {labelOf(attribute).toLowerCase()}
      </button>
    </Nest>
  );
}

/** A leaf also shows the errors of what is inside it, which has no field of its own. */
function useNotes(attribute: Attribute, paths: string[], isLeaf: boolean) {
  const { invalids, disabled } = use(FormContext);
  const id = useId();
  const isOwn = (at: string) => paths.some((path) => at === path || (isLeaf && at.startsWith(`${path}/`)));
  const reasons = invalids
    .filter(({ path }) => isOwn(path))
    .map(({ reason }) => reason.replace(/is not a "(?:x-)?([\w-]+)"$/, "is not a valid $1"));
  return {
    id,
    isInvalid: reasons.length > 0,
    isDisabled: attribute.readOnly || disabled?.includes(keysOf(paths[0] ?? "").join(".")),
    notes: (
      <div id={`${id}notes`} className="notes">
        {attribute.description && <p>{attribute.description}</p>}
        {reasons.length > 0 && <p className="error">{reasons.join("; ")}</p>}
      </div>
    ),
  };
}

function Labelled(props: { attribute: Attribute; paths: string[]; children(wiring: Wiring): ReactNode }) {
  const { attribute, paths, children } = props;
  const { id, isInvalid, isDisabled, notes } = useNotes(attribute, paths, true);
  const [required, placeholder] = [Boolean(attribute.required), attribute.placeholder ?? undefined];
  return (
    <fieldset className="field" role="presentation" disabled={isDisabled}>
      <label htmlFor={id} className={required ? "required" : undefined}>
        {labelOf(attribute)}
      </label>
      {children({ id, required, placeholder, "aria-invalid": isInvalid, "aria-describedby": `${id}notes` })}
      {notes}
    </fieldset>
  );
}

function Nest(props: { attribute: Attribute; path: string; isLeaf?: boolean; children: ReactNode }) {
  const { attribute, path, isLeaf = false, children } = props;
  const { id, isInvalid, isDisabled, notes } = useNotes(attribute, [path], isLeaf);
  return (
    <fieldset
      className="field"
      disabled={isDisabled}
      aria-describedby={`${id}notes`}
      data-invalid={isInvalid}
      tabIndex={-1}
    >
      <legend className={attribute.required ? "required" : undefined}>{labelOf(attribute)}</legend>
      <div className={isLeaf ? "choices" : "nest"}>{children}</div>
      {notes}
    </fieldset>
  );
}
