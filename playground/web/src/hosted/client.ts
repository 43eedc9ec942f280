// A form's two requests, and the values that it starts with.

import type { Settings } from "../embed/types.js";
import type { Layout } from "../form/layout.js";
import { defaultsOf, fromText } from "../form/values.js";
import { answerOf } from "../wire/errors.js";
import { type Json, type JsonObject, member, printJson } from "../wire/json.js";

export interface Description {
  title: string | null;
  successMessage: string | null;
  steps: { title: string | null; attributes: string[] }[];
  layout: Layout;
}

function request<T>({ baseUrl, formId, token }: Settings, init: RequestInit & { headers?: Record<string, string> }) {
  const headers = { ...init.headers, Authorization: `Bearer ${token}` };
  return answerOf<T>(fetch(`${baseUrl}/forms/${encodeURIComponent(formId)}`, { ...init, headers }));
}

export function describe(settings: Settings): Promise<Description> {
  return request(settings, {});
}

/** Gives the new record's id. */
export async function submit(settings: Settings, document: JsonObject, key: string): Promise<string> {
  const headers = { "Content-Type": "application/json", "Idempotency-Key": key };
  const init = { method: "POST", headers, body: printJson(document) };
  return (await request<{ data: { record: { _id: string } } }>(settings, init)).data.record._id;
}

/** Not `crypto.randomUUID`, which pages without HTTPS lack. */
export function newKey(): string {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}

/** From the weakest: defaults, the page's query string (for hidden attributes only), context data, `initialState`. */
export function startingValues({ attributes }: Layout, { contextData, search, injection }: Settings): JsonObject {
  const state: JsonObject = Object.assign({}, ...[injection.initialState ?? []].flat());
  const [values, query] = [new Map(Object.entries(defaultsOf(attributes))), new URLSearchParams(search)];
  for (const { key, control, hidden } of attributes) {
    const given = member(state, key) ?? member(contextData, key) ?? (hidden ? query.get(key) : null);
    if (given === null) continue;
    const isText = typeof given === "string" || typeof given === "number";
    if (control.kind === "money") {
      values.delete(key);
      values.set(control.amount, fromText({ kind: "scalar", type: "Decimal", asText: !!control.minor }, String(given)));
      values.set(control.currency, member(state, control.currency) ?? control.usual);
    } else {
      values.set(key, isText && control.kind !== "json" ? fromText(control, String(given)) : (given as Json));
    }
  }
  return Object.fromEntries([...values].filter(([, value]) => value !== undefined));
}

export function disabledKeys({ injection }: Settings): string[] {
  return (injection.blocksDisplaySettings ?? []).flatMap(({ blockName, blockFields }) =>
    blockFields?.length ? blockFields.map((field) => `${blockName}.${field}`) : [blockName],
  );
}
