// This binary beside an earlier one, which BENCH_BASELINE names.
import { generate } from "./data.ts";
import { alternate, figure, load, median, spread, table } from "./measure.ts";
import { cleanUp } from "./processes.ts";
import { TRACKS, WORKS } from "./requests.ts";
import { BACKENDS, Gateway } from "./servers.ts";

function row(work: string, backend: string, [before = [], now = []]: number[][]): string[] {
  return [work, backend, spread(before), spread(now), `${figure(median(now) / median(before))}×`];
}

export async function baseline(): Promise<void> {
  const earlier = process.env.BENCH_BASELINE;
  if (!earlier) throw new Error("set BENCH_BASELINE to the binary to compare with");
  const rows: string[][] = [];
  for (const backend of BACKENDS) {
    const files = generate(TRACKS);
    const gateways = [await Gateway.start(backend, earlier), await Gateway.start(backend)];
    const importRates: number[][] = [];
    for (const gateway of gateways) {
      importRates.push([TRACKS / (await gateway.load(files))]);
      await gateway.useScopedToken();
    }
    rows.push(row("Rows of CSV, in one import", backend, importRates));

    for (const work of WORKS) {
      const variables = Array.from({ length: 5000 }, work.variables);
      const loads = gateways.map((gateway) => load(gateway, work.ours, variables));
      for (const run of loads) await run(16, 1);
      const samples = await alternate(loads, 16);
      const rates = samples.map((own) => own.map(({ rate }) => rate));
      rows.push(row(work.name, backend, rates));
    }
    await cleanUp();
  }
  table("Work a second, 16 connections", ["Work", "Database", "Baseline", "This binary", "Ratio"], rows);
}
