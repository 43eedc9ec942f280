// Reads the manual. Blocks of sh and graphql are run, and those of json and yaml are applied as definitions.
// A comment on the line before a block changes that:
//   <!-- test: file NAME -->    It is a file in the page's folder. So is a block after a line "`NAME`:".
//   <!-- test: output -->       It shows what the server sends.
//   <!-- test: stop -->         The server is stopped first.
//   <!-- test: skip REASON -->
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../../..", import.meta.url));
const BLOCK = /^```(\w*)\n(.*?)^```$/gms;

const read = (page) => readFileSync(join(root, page), "utf8");
const lineAt = (text, index) => text.slice(0, index).split("\n").length;

const inDocs = readdirSync(join(root, "docs"), { recursive: true }).filter((name) => name.endsWith(".md"));
export const pages = ["README.md", ...inDocs.sort().map((name) => `docs/${name}`)];

/** A command goes on after a backslash, and while a single quote is open. */
function commands(script, firstLine) {
  const found = [];
  let open = false;
  for (const [offset, text] of script.split("\n").entries()) {
    if (open) found.at(-1).text += `\n${text}`;
    else if (/^\s*(#|$)/.test(text)) continue;
    else found.push({ line: firstLine + offset, text: text.replace(/^cargo run (--release )?-- /, "schemagate ") });
    open = text.endsWith("\\") || found.at(-1).text.split("'").length % 2 === 0;
  }
  return found;
}

export function readSteps(page) {
  const source = read(page);
  return [...source.matchAll(BLOCK)].flatMap(({ 1: language, 2: text, index }) => {
    const before = source.slice(0, index).trimEnd().split("\n").at(-1);
    const [, mark, argument] = before.match(/^<!-- test: (\w+) ?(.*) -->$/) ?? [];
    const isRead = mark === "file" || ["sh", "graphql", "json", "yaml"].includes(language);
    if (mark === "output" || !isRead) return [];
    const step = {
      language,
      text,
      line: lineAt(source, index),
      file: mark === "file" ? argument : before.match(/^`([\w/]+\.\w+)`:$/)?.[1],
      skip: mark === "skip" ? argument : undefined,
      stop: mark === "stop",
    };
    return language === "sh" ? commands(text, step.line + 1).map((command) => ({ ...step, ...command })) : [step];
  });
}

function anchors(page) {
  const headings = read(page)
    .replace(BLOCK, "")
    .matchAll(/^#+ (.*)$/gm);
  return [...headings].map(([, text]) =>
    text
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

export function brokenLinks(page) {
  const source = read(page);
  return [...source.matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)/g)].flatMap(({ 1: path, 2: anchor, index }) => {
    const target = path ? join(dirname(page), path) : page;
    const isSound = existsSync(join(root, target)) && (!anchor || anchors(target).includes(anchor));
    return isSound ? [] : [`${page}:${lineAt(source, index)} broken link to ${target}${anchor ? `#${anchor}` : ""}`];
  });
}
