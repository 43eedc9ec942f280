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
  sent: number;
  failed: number;
}

export type Load = (connections: number, seconds?: number) => Promise<Sample>;

export interface Body {
  query: string;
  variables: object;
}

/** Sends one query with each set of variables in turn. */
export function load(server: Server, query: string, variables: object[]): Load {
  return loadOf(
    server,
    variables.map((variables) => ({ query, variables })),
  );
}

/** Sends each body in turn. A run goes on where the last has ended. Any error ends the benchmark. */
export function loadOf(server: Server, bodies: Body[]): Load {
  const file = join(folder(), "bodies");
  const script = new URL("../requests.lua", import.meta.url).pathname;
  writeFileSync(file, bodies.map((body) => `${JSON.stringify(body)}\n`).join(""));
  let sent = 0;
  return async (connections, seconds = SECONDS) => {
    const flags = ["-t1", `-c${connections}`, `-d${seconds}s`, "--timeout", "10s", "-s", script];
    const forScript = [file, server.token, randomUUID().slice(0, 8), String(sent)];
    const output = await run("wrk", [...flags, `${server.url}/graphql`, "--", ...forScript]);
    const sample = JSON.parse(output.split("RESULT ")[1] ?? "") as Sample;
    if (sample.failed > 0) throw new Error(`${sample.failed} requests failed: ${bodies[0]?.query}`);
    sent = sample.sent;
    return sample;
  };
}

/** The servers take turns, so that a change in the machine's speed falls on all of them. */
export async function alternate(loads: Load[], connections: number, seconds?: number): Promise<Sample[][]> {
  const samples: Sample[][] = loads.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [at, run] of loads.entries()) samples[at]?.push(await run(connections, connections > 1 ? seconds : 1));
  }
  return samples;
}

/** Runs each task once in each round, and gives its times in ms. */
export async function timeInTurns(tasks: ((round: number) => Promise<unknown>)[], rounds: number): Promise<number[][]> {
  const times: number[][] = tasks.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [at, task] of tasks.entries()) {
      const began = performance.now();
      await task(round);
      times[at]?.push(performance.now() - began);
    }
  }
  return times;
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
