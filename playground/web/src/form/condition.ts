// `render_condition`: comparisons such as `plan = "large"`, joined all by AND or all by OR.

import { asText, type Json, member } from "../wire/json.js";

export type Operator = "=" | "!=" | ">=" | "<=" | ">" | "<";

export interface Comparison {
  path: string;
  operator: Operator;
  value: string;
}

export interface Condition {
  join: "and" | "or";
  comparisons: Comparison[];
}

const COMPARISON = /\s*([^\s=!<>&|"()]+)\s*(==?|!=|>=|<=|>|<)\s*(?:"((?:[^"\\]|\\.)*)"|([^\s=!<>&|"()]+))\s*/sy;
const JOIN = /(&&?|AND(?=\s))|\|\|?|OR(?=\s)/iy;
const NUMBER = /^-?\d+(\.\d+)?$/;

/** Undefined for text that is no condition. */
export function parseCondition(text: string): Condition | undefined {
  const comparisons: Comparison[] = [];
  let join: Condition["join"] | undefined;
  COMPARISON.lastIndex = 0;
  for (;;) {
    const [, path, operator, quoted, bare] = COMPARISON.exec(text) ?? [];
    if (path === undefined) return undefined;
    const value = bare ?? quoted?.replace(/\\(.)/gs, "$1") ?? "";
    comparisons.push({ path, operator: operator === "==" ? "=" : (operator as Operator), value });
    if (COMPARISON.lastIndex === text.length) return { join: join ?? "and", comparisons };

    JOIN.lastIndex = COMPARISON.lastIndex;
    const joiner = JOIN.exec(text);
    const next = joiner?.[1] ? "and" : "or";
    if (!joiner || (join && join !== next)) return undefined;
    join = next;
    COMPARISON.lastIndex = JOIN.lastIndex;
  }
}

/** What has no condition, or one that cannot be read, is shown: hiding it could make a form impossible to fill. */
export function holds(text: string | null | undefined, document: Json): boolean {
  const condition = text ? parseCondition(text) : undefined;
  const test = (comparison: Comparison) => compare(valueAt(document, comparison.path), comparison);
  return (
    !condition || (condition.join === "and" ? condition.comparisons.every(test) : condition.comparisons.some(test))
  );
}

function valueAt(document: Json, path: string): Json | undefined {
  const step = (value: Json | undefined, key: string) => {
    if (key === "length" && (Array.isArray(value) || typeof value === "string")) return value.length;
    if (key === "length" && (value === undefined || value === null)) return 0;
    return Array.isArray(value) && /^\d+$/.test(key) ? value[Number(key)] : member(value, key);
  };
  return member(document, path) ?? path.split(".").reduce(step, document);
}

function compare(found: Json | undefined, { operator, value }: Comparison): boolean {
  const text = asText(found);
  const [left, right] = NUMBER.test(text) && NUMBER.test(value) ? [Number(text), Number(value)] : [text, value];
  // A box that nobody has touched is unset, and looks false.
  const isEqual = left === right || (text === "" && value === "false");
  if (operator === "=" || operator === "!=") return isEqual === (operator === "=");
  return text !== "" && { ">": left > right, ">=": left >= right, "<": left < right, "<=": left <= right }[operator];
}
