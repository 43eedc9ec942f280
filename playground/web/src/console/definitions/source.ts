// Finds what is wrong with a definition's text, and where.

import { findNodeAtLocation, type Node, type ParseError, parseTree, printParseErrorCode } from "jsonc-parser";
import type { Invalid } from "../../wire/errors.js";
import { type Json, keysOf, parseJson } from "../../wire/json.js";

export interface Mark {
  offset: number;
  length: number;
  message: string;
}

/** The text is one definition, or an array of those that belong together. */
export function readSource(text: string): { documents?: Json[]; marks: Mark[] } {
  const errors: ParseError[] = [];
  parseTree(text, errors, { disallowComments: true });
  const words = (error: ParseError) =>
    printParseErrorCode(error.error).replace(/\B[A-Z]/g, (c) => ` ${c.toLowerCase()}`);
  if (errors.length > 0) return { marks: errors.map((error) => ({ ...error, message: words(error) })) };
  try {
    return { documents: [parseJson(text)].flat(), marks: [] };
  } catch (error) {
    // A key that stands twice.
    const { message } = error as Error;
    return { marks: [{ offset: Number(/position (\d+)/.exec(message)?.[1] ?? 0), length: 1, message }] };
  }
}

/** A path begins with the document's position. One that leads to nothing marks the nearest thing that is there. */
export function locate(text: string, { path, reason }: Invalid): Mark {
  const root = parseTree(text);
  let node: Node | undefined = root;
  const keys = keysOf(path).slice(root?.type === "array" ? 0 : 1);
  for (const key of keys) {
    const child = node && findNodeAtLocation(node, [node.type === "array" ? Number(key) : key]);
    if (!child) break;
    node = child;
  }
  const message = keys.length > 0 ? `${keys.at(-1)}: ${reason}` : reason;
  return { offset: node?.offset ?? 0, length: node?.children ? 1 : (node?.length ?? 1), message };
}
