// A thousand organisations: the memory that they take, and what they cost a change of definitions.
import { changeTimes, wideGateway } from "./changes.ts";
import { wideTypes } from "./data.ts";
import { figure, median, percentile, spread, table } from "./measure.ts";
import { cleanUp, memory } from "./processes.ts";
import { ask, BACKENDS } from "./servers.ts";

const ORGS = Number(process.env.BENCH_ORGS ?? 1000);

/** Two at a time. Gives each one's time. */
async function forEachOrg(work: (org: string) => Promise<unknown>): Promise<number[]> {
  const times: number[] = [];
  const half = async (first: number): Promise<void> => {
    for (let at = first; at < ORGS; at += 2) {
      const began = performance.now();
      await work(`org${at}`);
      times.push(performance.now() - began);
    }
  };
  await Promise.all([half(0), half(1)]);
  return times;
}

export async function tenants(): Promise<void> {
  const rows: string[][] = [];
  for (const backend of BACKENDS) {
    const [gateway, types] = [await wideGateway(backend), wideTypes(20)];
    const before = memory(gateway.child);
    await forEachOrg(async (id) => {
      await gateway.manage("mutation($id: ID!) { createOrg(id: $id) { id } }", { id });
      await gateway.apply(types, id);
    });
    const queries = await forEachOrg((org) => ask(gateway, '{ thing1(externalId: "x") { field0 } }', {}, org));
    const [alone = [], among = []] = await changeTimes([await wideGateway(backend), gateway]);
    rows.push([
      backend,
      spread(alone),
      spread(among),
      `${figure(median(among) / median(alone))}×`,
      `${figure(before)} → ${figure(memory(gateway.child, "VmHWM"))}`,
      `${figure(median(queries))} / ${figure(percentile(queries, 0.99))}`,
    ]);
    await cleanUp();
  }
  const header = [
    "Database",
    "Change, alone (ms)",
    "Change, among them (ms)",
    "Ratio",
    "Resident MB, before → peak",
    "Each asked in turn, ms (p50 / p99)",
  ];
  table(`${figure(ORGS)} organisations of 20 types of 30 fields`, header, rows);
}
