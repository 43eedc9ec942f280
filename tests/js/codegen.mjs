// Usage: node codegen.mjs BASE_URL TOKEN FOLDER, against the demo. Packages must be importable from the folder.

import { spawnSync } from "node:child_process";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { codegen } from "@graphql-codegen/core";
import * as nodes from "@graphql-codegen/typed-document-node";
import * as types from "@graphql-codegen/typescript";
import * as operations from "@graphql-codegen/typescript-operations";
import { parse } from "graphql";
import { readArguments, report } from "./cli.mjs";

const [baseUrl, token, folder] = readArguments("BASE_URL TOKEN FOLDER");
const sdl = await fetch(`${baseUrl}/schema.graphql`, { headers: { Authorization: `Bearer ${token}` } });
const schema = parse(await sdl.text());
const documents = [{ document: parse(readFileSync("codegen/operations.graphql", "utf8")) }];
const scalars = {
  Decimal: "string",
  Long: "number",
  Date: "string",
  Time: "string",
  DateTime: "string",
  JSON: "unknown",
};

for (const [filename, pluginMap] of [
  ["schema.ts", { types }],
  ["generated.ts", { operations, nodes }],
]) {
  const plugins = Object.keys(pluginMap).map((name) => ({ [name]: {} }));
  const config = { scalars, useTypeImports: true };
  writeFileSync(join(folder, filename), await codegen({ filename, schema, documents, config, plugins, pluginMap }));
}
copyFileSync("codegen/usage.ts", join(folder, "usage.ts"));
const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, module: "preserve", types: [] };
const files = ["schema.ts", "generated.ts", "usage.ts"];
writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions, files }));
const { status, stdout, stderr } = spawnSync("node_modules/.bin/tsc", ["--project", folder], { encoding: "utf8" });
report({ status, output: stdout + stderr });
