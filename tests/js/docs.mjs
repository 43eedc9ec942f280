// Runs the examples of the README and docs/, each page in order against a server of its own, and checks their links.
// docs/pages.mjs says how a block is read, and docs/setups.mjs has what a page takes for granted.
import { once } from "node:events";
import { createServer } from "node:http";
import { resolve } from "node:path";
import { buildSchema, isExecutableDefinitionNode, parse, validate } from "graphql";
import { readArguments, report } from "./cli.mjs";
import { brokenLinks, pages, readSteps } from "./docs/pages.mjs";
import { Sandbox } from "./docs/sandbox.mjs";
import { setups } from "./docs/setups.mjs";

const PAGES_AT_ONCE = 3;
const RUNNABLE = /^(schemagate|curl|export|mkdir|cp|mv|sqlite3) /;
const NOT_RUNNABLE = [
  [/^(\w+=\S+ )*(cargo|npm|scripts\/|bench\/)/, "builds, tests or measures the project"],
  [/^docker /, "needs Docker"],
  [/^(pg_dump|pg_restore|createdb) |postgres:\/\//, "needs the reader's PostgreSQL"],
];

const [binary] = readArguments("BINARY");
const result = { ran: 0, skipped: [], failed: [] };

/** Everything that an excerpt of SDL shows must be in the served schema. */
function checkExcerpt(text, schema) {
  const shown = buildSchema(`${text}\n${stubs(text, schema)}`, { assumeValidSDL: true });
  for (const { name } of parse(text).definitions) {
    const served = describe(schema.getType(name.value));
    const missing = describe(shown.getType(name.value)).filter((part) => !served.includes(part));
    if (missing.length > 0) throw new Error(`the served ${name.value} lacks ${missing.join(", ")}`);
  }
}

function stubs(text, schema) {
  const declared = parse(text).definitions.map(({ name }) => name.value);
  const others = Object.keys(schema.getTypeMap()).filter((name) => !declared.includes(name));
  return others.map((name) => `scalar ${name}`).join("\n");
}

function describe(type) {
  const members = [...(type?.getValues?.() ?? []), ...(type?.getTypes?.() ?? []), ...(type?.getInterfaces?.() ?? [])];
  const fields = Object.values(type?.getFields?.() ?? {}).flatMap(({ name, type, args = [] }) => [
    `${name}: ${type}`,
    ...args.map((argument) => `${name}(${argument.name}: ${argument.type})`),
  ]);
  return [...members.map(({ name }) => name), ...fields];
}

async function runGraphql(box, text) {
  const document = parse(text);
  const [first] = document.definitions;
  if (!isExecutableDefinitionNode(first)) return checkExcerpt(text, await box.schema());
  if (first.operation !== "subscription") return box.graphql(text);
  const [error] = validate(await box.schema(), document);
  if (error) throw error;
}

function runStep(box, { language, text }) {
  if (language === "graphql") return runGraphql(box, text);
  if (language !== "sh") return box.apply(text, language);
  if (!RUNNABLE.test(text)) throw new Error("docs.mjs neither runs nor skips this program");
  return box.sh(text);
}

function reasonToSkip({ skip, language, text }) {
  return skip ?? (language === "sh" ? NOT_RUNNABLE.find(([pattern]) => pattern.test(text))?.[1] : undefined);
}

/** Runs a page, and hands each step's outcome to `tally`. */
async function play(box, page, tally) {
  const steps = readSteps(page);
  const setup = setups[page] ?? {};
  for (const { file, text } of steps) if (file) box.write(file, text);
  if (setup.follows) await play(box, setup.follows, { ran: 0, skipped: [], failed: tally.failed });
  await setup.before?.(box);
  for (const step of steps.filter(({ file }) => !file)) {
    const place = `${page}:${step.line}`;
    const reason = reasonToSkip(step);
    if (reason) {
      tally.skipped.push(`${place} ${reason}`);
      continue;
    }
    try {
      if (step.stop) await box.stop();
      await runStep(box, step);
      tally.ran += 1;
    } catch (error) {
      tally.failed.push(`${place} ${error.message}`);
    }
  }
  await setup.after?.(box);
}

const mock = createServer((_, response) => response.end('{"keys":[]}')).listen(0, "127.0.0.1");
await once(mock, "listening");

const waiting = [...pages];
async function work() {
  for (let page = waiting.shift(); page; page = waiting.shift()) {
    result.failed.push(...brokenLinks(page));
    const box = new Sandbox(resolve(binary), `http://127.0.0.1:${mock.address().port}`);
    try {
      await play(box, page, result);
    } catch (error) {
      result.failed.push(`${page}:1 set-up: ${error.message}`);
    } finally {
      await box.close();
    }
  }
}
await Promise.all(Array.from({ length: PAGES_AT_ONCE }, work));
mock.close();
result.skipped.sort();
result.failed.sort();
report(result);
