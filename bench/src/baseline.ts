// This binary beside an earlier one, which BENCH_BASELINE names. BENCH_FLAGS are flags for this one alone.
import { generate, wideTypes } from "./data.ts";
import { alternate, figure, type Load, loadOf, median, spread, table, timeInTurns } from "./measure.ts";
import { cleanUp } from "./processes.ts";
import { ask, BACKENDS, type Backend, Gateway } from "./servers.ts";
import { bodiesOf, CREATE, READS, TRACKS } from "./works.ts";

const ORGS = 40;

function row(work: string, backend: string, [before = [], now = []]: number[][]): string[] {
  return [work, backend, spread(before), spread(now), `${figure(median(now) / median(before))}×`];
}

async function startBoth(backend: Backend): Promise<Gateway[]> {
  const binary = process.env.BENCH_BASELINE;
  if (!binary) throw new Error("set BENCH_BASELINE to the binary to compare with");
  const flags = process.env.BENCH_FLAGS?.split(" ") ?? [];
  return [await Gateway.start(backend, { binary }), await Gateway.start(backend, { flags })];
}

/** The time of the first request to each of some organisations, after a restart. */
async function firstRequestTimes(gateways: Gateway[]): Promise<number[][]> {
  for (const gateway of gateways) {
    for (let org = 0; org < ORGS; org++) {
      await gateway.manage("mutation($id: ID!) { createOrg(id: $id) { id } }", { id: `org${org}` });
      await gateway.apply(wideTypes(20), `org${org}`);
    }
    await gateway.restart();
  }
  const query = '{ thing1(externalId: "x") { field0 } }';
  return timeInTurns(
    gateways.map((gateway) => (org) => ask(gateway, query, {}, `org${org}`)),
    ORGS,
  );
}

export async function firstRequest(): Promise<void> {
  const rows: string[][] = [];
  for (const backend of BACKENDS) {
    rows.push(row("20 types of 30 fields", backend, await firstRequestTimes(await startBoth(backend))));
    await cleanUp();
  }
  table(
    "The first request to an organisation, in ms",
    ["Schema", "Database", "Baseline", "This binary", "Ratio"],
    rows,
  );
}

export async function baseline(): Promise<void> {
  const rows: string[][] = [];
  for (const backend of BACKENDS) {
    const files = generate(TRACKS);
    const gateways = await startBoth(backend);
    const importRates: number[][] = [];
    for (const gateway of gateways) {
      importRates.push([TRACKS / (await gateway.load(files))]);
      await gateway.useScopedToken();
    }
    rows.push(row("Rows of CSV, in one import", backend, importRates));

    for (const work of [...READS, CREATE]) {
      const loads: Load[] = [];
      for (const gateway of gateways) loads.push(loadOf(gateway, await bodiesOf(work, gateway)));
      for (const run of loads) await run(16, 1);
      const samples = await alternate(loads, 16);
      const rates = samples.map((own) => own.map(({ rate }) => rate));
      rows.push(row(work.name, backend, rates));
    }
    await cleanUp();
  }
  table("Work a second, 16 connections", ["Work", "Database", "Baseline", "This binary", "Ratio"], rows);
}
