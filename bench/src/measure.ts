// wrk, and the tables that are printed.
import { randomUUID } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { folder, run } from "./processes.ts";
import type { Server } from "./servers.ts";

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);
export const SECONDS = Number(process.env.BENCH_SECONDS ?? 3);

export interface Sample {
  rate: number;
  p50: number;
  p99: number;
  failed: number;
}

export type Load = (connections: number, seconds?: number) => Promise<Sample>;

/** Sends one query with each set of variables in turn. Any error ends the benchmark. */
export function load(server: Server, query: string, variables: object[]): Load {
  const [file, script] = [join(folder(), "bodies"), new URL("../requests.lua", import.meta.url).pathname];
  writeFileSync(file, variables.map((variables) => `${JSON.stringify({ query, variables })}\n`).join(""));
  return async (connections, seconds = SECONDS) => {
    const flags = [
      "-t1",
      `-c${connections}`,
      `-d${seconds}s`,
      "--timeout",
      "10s",
      "-s",
      script,
      `${server.url}/graphql`,
    ];
    const output = await run("wrk", [...flags, "--", file, server.token, randomUUID().slice(0, 8)]);
    const sample = JSON.parse(output.split("RESULT ")[1] ?? "") as Sample;
    if (sample.failed > 0) throw new Error(`${sample.failed} requests failed: ${query}`);
    return sample;
  };
}

/** The servers take turns, so that a change in the machine's speed falls on all of them. */
export async function alternate(loads: Load[], connections: number): Promise<Sample[][]> {
  const samples: Sample[][] = loads.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [at, run] of loads.entries()) samples[at]?.push(await run(connections, connections > 1 ? undefined : 1));
  }
  return samples;
}

export function percentile(values: number[], share: number): number {
  return (
    values.toSorted((one, other) => one - other)[Math.min(Math.floor(values.length * share), values.length - 1)] ??
    Number.NaN
  );
}

export function median(values: number[]): number {
  return percentile(values, 0.5);
}

export function figure(value: number): string {
  return value.toLocaleString("en", { maximumSignificantDigits: 3 });
}

/** The median, and the least and the greatest. */
export function spread(values: number[]): string {
  return `${figure(median(values))} (${figure(Math.min(...values))}–${figure(Math.max(...values))})`;
}

export function table(title: string, header: string[], rows: string[][]): void {
  const lines = [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  console.log(`\n### ${title}\n\n${lines.join("\n")}`);
}
