// Usage: node breaking.mjs FILE
// FILE is a JSON array of SDLs. Reports what breaks from each to the next.

import { readFileSync } from "node:fs";
import { buildSchema, findBreakingChanges } from "graphql";
import { readArguments, report } from "./cli.mjs";

const [file] = readArguments("FILE");
const schemas = JSON.parse(readFileSync(file, "utf8")).map((sdl) => buildSchema(sdl));
report(schemas.slice(1).map((schema, at) => findBreakingChanges(schemas[at], schema)));
