// Usage: node audit.mjs URL TOKEN

import { serverAudits } from "graphql-http";
import { readArguments, report } from "./cli.mjs";

const [url, token] = readArguments("URL TOKEN");

function fetchFn(input, init) {
  // Through a Request, so that the headers are exactly those that the audit would have sent.
  const request = new Request(input, init);
  request.headers.set("Authorization", `Bearer ${token}`);
  return fetch(request);
}

const audits = serverAudits({ url, fetchFn });
const failed = [];
for (const { id, name, fn } of audits) {
  // An audit throws when the server drops the connection, which is the server's failure and not this script's.
  const result = await fn().catch((error) => ({ reason: `${error} ${error.cause ?? ""}`.trim() }));
  if (result.status !== "ok") failed.push({ id, name, reason: result.reason });
}
report({ total: audits.length, failed });
