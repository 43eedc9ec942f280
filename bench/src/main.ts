// Runs the parts of the benchmark, and prints a Markdown table for each.
import { cpus, totalmem } from "node:os";
import { baseline, firstRequest } from "./baseline.ts";
import { changes } from "./changes.ts";
import { growth } from "./growth.ts";
import { cleanUp, execute } from "./processes.ts";
import { reads, writes } from "./requests.ts";
import { scale } from "./scale.ts";
import { scans } from "./scans.ts";
import { storage } from "./storage.ts";
import { subscribers } from "./subscribers.ts";
import { tenants } from "./tenants.ts";

const usualParts = { reads, writes, scans, growth, storage, changes, scale, tenants, subscribers };
const parts: Record<string, () => Promise<void>> = { ...usualParts, baseline, "first-request": firstRequest };
const asked = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(usualParts);
const [postgres] = await execute(process.env.SCHEMAGATE_TEST_POSTGRES_URL ?? "", "SHOW server_version");
console.log(
  `${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB, PostgreSQL ${postgres?.server_version}`,
);
for (const name of asked) {
  const part = parts[name];
  if (!part) throw new Error(`there is no part "${name}"; there are ${Object.keys(parts).join(", ")}`);
  try {
    await part();
  } finally {
    await cleanUp();
  }
}
