// Rows of field, operator and value, and the GraphQL filter that they make.

import { ChoiceInput, ScalarInput } from "../../form/inputs.js";
import { type Attribute, labelOf } from "../../form/layout.js";
import type { Json, JsonObject } from "../../wire/json.js";

export interface Clause {
  id: number;
  key: string;
  operator: string;
  value?: Json;
}

const SET = { set: "is set", unset: "is not set" };
const EQUAL = { eq: "is", ne: "is not" };

function operatorsOf({ control }: Attribute): Record<string, string> {
  if (control.kind !== "scalar") return { ...EQUAL, ...SET };
  if (control.type === "Boolean") return { yes: "is true", no: "is false", ...SET };
  if (control.type === "String") return { icontains: "contains", startsWith: "starts with", ...EQUAL, ...SET };
  return { ...EQUAL, gt: ">", gte: "≥", lt: "<", lte: "≤", ...SET };
}

const WHOLE: Record<string, JsonObject> = {
  set: { isNull: false },
  unset: { isNull: true },
  yes: { eq: true },
  no: { eq: false },
};

export function isComparable({ control, stored }: Attribute): boolean {
  return stored !== false && (control.kind === "scalar" || control.kind === "choice");
}

export function newClause(attribute: Attribute, id: number): Clause {
  return { id, key: attribute.key, operator: Object.keys(operatorsOf(attribute))[0] ?? "eq" };
}

/** A clause that still lacks its value is no condition. */
export function filterOf(attributes: Attribute[], clauses: Clause[]): JsonObject | undefined {
  const all = clauses.flatMap(({ key, operator, value }) => {
    const { graphqlName, control } = attributes.find((one) => one.key === key) ?? {};
    const operand =
      control?.kind === "choice" ? control.options.find((one) => one.value === value)?.graphqlName : value;
    const test = WHOLE[operator] ?? (operand === undefined ? undefined : { [operator]: operand });
    return graphqlName && test ? [{ [graphqlName]: test }] : [];
  });
  return all.length > 0 ? { _and: all } : undefined;
}

export function Filters(props: { attributes: Attribute[]; clauses: Clause[]; onChange(clauses: Clause[]): void }) {
  const { attributes, clauses, onChange } = props;
  return clauses.map((clause, at) => {
    const attribute = attributes.find(({ key }) => key === clause.key);
    if (!attribute) return null;
    const { control } = attribute;
    const change = (next: Clause) => onChange(clauses.with(at, next));
    const input = {
      value: clause.value,
      onChange: (value: Json | undefined) => change({ ...clause, value }),
      wiring: {
        id: `clause${clause.id}`,
        required: false,
        "aria-label": "Value",
        "aria-invalid": false,
        "aria-describedby": "",
      },
    };
    return (
      <fieldset key={clause.id} className="toolbar" aria-label={`Filter ${at + 1}`}>
        <select
          aria-label="Field"
          value={attributes.indexOf(attribute)}
          onChange={(event) => change(newClause(attributes[Number(event.target.value)] ?? attribute, clause.id))}
        >
          {attributes.map((one, position) => (
            <option key={one.key} value={position}>
              {labelOf(one)}
            </option>
          ))}
        </select>
        <select
          aria-label="Operator"
          value={clause.operator}
          onChange={(e) => change({ ...clause, operator: e.target.value })}
        >
          {Object.entries(operatorsOf(attribute)).map(([operator, words]) => (
            <option key={operator} value={operator}>
              {words}
            </option>
          ))}
        </select>
        {!WHOLE[clause.operator] && control.kind === "choice" && <ChoiceInput control={control} {...input} />}
        {!WHOLE[clause.operator] && control.kind === "scalar" && <ScalarInput control={control} {...input} />}
        <button type="button" className="quiet" onClick={() => onChange(clauses.toSpliced(at, 1))}>
          Remove
        </button>
      </fieldset>
    );
  });
}
