import { basename } from "node:path";

/** `usage` names the arguments in order, with the optional ones in brackets. */
export function readArguments(usage) {
  const [, script, ...given] = process.argv;
  const names = usage.split(" ");
  if (given.length < names.filter((name) => !name.startsWith("[")).length || given.length > names.length) {
    console.error(`usage: node ${basename(script)} ${usage}`);
    process.exit(2);
  }
  return given;
}

export function report(result) {
  console.log(JSON.stringify(result));
}
