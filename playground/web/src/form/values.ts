// The document that a form edits: how it starts, what of it is shown, and what is sent.

import type { Invalid } from "../wire/errors.js";
import { isObject, type Json, type JsonObject, keysOf, member, parseJson } from "../wire/json.js";
import { holds } from "./condition.js";
import { type Attribute, type Control, heldUnder, type Layout } from "./layout.js";

export function defaultsOf(attributes: Attribute[]): JsonObject {
  const start = ({ control, required, default: given }: Attribute) =>
    given ?? (required && control.kind === "scalar" && control.type === "Boolean" ? false : undefined);
  return Object.fromEntries(attributes.map((one) => [one.key, start(one)]));
}

/** Text that is no value of the control's type stays text, so that the server can say what is wrong with it. */
export function fromText(control: Control, text: string): Json | undefined {
  if (text === "") return undefined;
  if (control.kind !== "scalar" || control.asText) return text;
  if (control.type === "Boolean") return text === "true" || (text === "false" ? false : text);
  const isNumeric = ["Int", "Long", "Float", "Decimal"].includes(control.type);
  const digits = text.trim().replace(/^(-?)0+(?=\d)/, "$1");
  return isNumeric && /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i.test(digits) ? parseJson(digits) : text;
}

export function meetsConditions(layout: Layout, attribute: Attribute, document: JsonObject): boolean {
  const group = layout.groups.find(({ id }) => id === attribute.group);
  return holds(attribute.renderCondition, document) && holds(group?.renderCondition, document);
}

/** Answers to questions that are no longer asked are not sent. */
export function withoutHidden(layout: Layout, document: JsonObject, context: JsonObject = {}): JsonObject {
  const seen = { ...context, ...document };
  const hidden = layout.attributes.filter((one) => !one.required && !meetsConditions(layout, one, seen));
  const keys = hidden.flatMap(heldUnder);
  return Object.fromEntries(Object.entries(document).filter(([key]) => !keys.includes(key)));
}

export function concerns(attribute: Attribute, { path }: Invalid): boolean {
  return heldUnder(attribute).includes(keysOf(path)[0] ?? "");
}

export function withMember(object: Json | undefined, key: string, value: Json | undefined): JsonObject {
  return { ...(isObject(object) ? object : {}), [key]: value };
}

export function itemsOf(value: Json | undefined): Json[] {
  return Array.isArray(value) ? value : [];
}

/** The ids or external ids that a relation's value has, in any of its forms. */
export function linksOf(value: Json | undefined): Json[] {
  if (isObject(value)) return itemsOf(member(value, "$relation")).map((link) => member(link, "entity_id") ?? null);
  return value === undefined || value === null ? [] : Array.isArray(value) ? value : [value];
}
