// Usage: node schema.mjs BASE_URL TOKEN [PATH]

import {
  buildClientSchema,
  buildSchema,
  getIntrospectionQuery,
  lexicographicSortSchema,
  printSchema,
  validateSchema,
} from "graphql";
import { readArguments, report } from "./cli.mjs";

const [baseUrl, token, path = "/graphql"] = readArguments("BASE_URL TOKEN [PATH]");
const errors = [];

async function request(route, init = {}) {
  const headers = { ...init.headers, Authorization: `Bearer ${token}` };
  const response = await fetch(new URL(route, baseUrl), { ...init, headers });
  const text = await response.text();
  if (!response.ok) throw new Error(`HTTP ${response.status}: ${text}`);
  return text;
}

async function introspect() {
  const query = getIntrospectionQuery({
    descriptions: true,
    specifiedByUrl: true,
    directiveIsRepeatable: true,
    schemaDescription: true,
    inputValueDeprecation: true,
    oneOf: true,
  });
  const headers = { "Content-Type": "application/json" };
  const body = JSON.parse(await request(path, { method: "POST", headers, body: JSON.stringify({ query }) }));
  if (body.errors) throw new Error(JSON.stringify(body.errors));
  return buildClientSchema(body.data);
}

async function validated(source, load) {
  try {
    const schema = await load();
    errors.push(...validateSchema(schema).map((error) => `${source}: ${error.message}`));
    return schema;
  } catch (error) {
    errors.push(`${source}: ${error.message} ${error.cause ?? ""}`.trim());
  }
}

/** Whole definitions are compared, so that one difference does not shift every line after it. */
function compare(introspected, declared) {
  const definitions = (schema) => new Set(printSchema(lexicographicSortSchema(schema)).split(/\n\n(?=\S)/));
  const [left, right] = [definitions(introspected), definitions(declared)];
  for (const text of left) if (!right.has(text)) errors.push(`only in introspection: ${text}`);
  for (const text of right) if (!left.has(text)) errors.push(`only in /schema.graphql: ${text}`);
}

const introspected = await validated("introspection", introspect);
if (path === "/graphql") {
  const declared = await validated("/schema.graphql", async () => buildSchema(await request("/schema.graphql")));
  if (introspected && declared) compare(introspected, declared);
}
report({ errors, types: Object.keys(introspected?.getTypeMap() ?? {}).length });
