// What the server says of a form: `Definition.layout` in the management API, and `layout` at /forms/ID.

import type { Json } from "../wire/json.js";

export type ScalarType = "String" | "Boolean" | "Int" | "Long" | "Float" | "Decimal" | "Date" | "Time" | "DateTime";

export interface Option {
  value: string;
  label?: string | null;
  graphqlName?: string;
}

export type Control =
  | { kind: "scalar"; type: ScalarType; format?: string | null; asText?: boolean }
  | { kind: "choice"; options: Option[] }
  | { kind: "object"; shape: number }
  | { kind: "list"; item: Control }
  | { kind: "money"; amount: string; currency: string; minor?: string; usual?: string; allowed?: string[] }
  | { kind: "relation"; form: "externalId" | "entities" | "id"; many: boolean; targets: string[] }
  | { kind: "consent" }
  | { kind: "json" };

export type ControlOf<Kind extends Control["kind"]> = Extract<Control, { kind: Kind }>;

export interface Attribute {
  key: string;
  control: Control;
  graphqlName?: string;
  label?: string | null;
  description?: string | null;
  placeholder?: string | null;
  multiline?: boolean;
  hidden?: boolean;
  group?: string | null;
  order?: number | null;
  renderCondition?: string | null;
  required?: boolean;
  readOnly?: boolean;
  /** False for a value that is made when it is read. */
  stored?: boolean;
  default?: Json;
}

export interface Group {
  id: string;
  label: string;
  order?: number | null;
  renderCondition?: string | null;
}

export interface Layout {
  attributes: Attribute[];
  shapes: Attribute[][];
  groups: Group[];
}

export function labelOf({ label, key }: Attribute): string {
  const words = key
    .replace(/([a-z])([A-Z])/g, (_, end: string, start: string) => `${end} ${start.toLowerCase()}`)
    .replaceAll("_", " ")
    .trim();
  return label || words.charAt(0).toUpperCase() + words.slice(1) || key;
}

/** The keys of a document that hold an attribute. */
export function heldUnder({ key, control }: Attribute): string[] {
  return control.kind === "money" ? [key, control.amount, control.currency] : [key];
}

export function inOrder<T extends { order?: number | null }>(items: T[]): T[] {
  return items.toSorted((a, b) => (a.order ?? Number.MAX_VALUE) - (b.order ?? Number.MAX_VALUE));
}
