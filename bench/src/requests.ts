// Throughput, latency and memory, beside PostGraphile.
import { deepStrictEqual } from "node:assert";
import { GENRES, generate, loadTables } from "./data.ts";
import { alternate, type Body, figure, type Load, loadOf, median, type Sample, spread, table } from "./measure.ts";
import { database, memory } from "./processes.ts";
import { ask, Gateway, type Server, startPeer } from "./servers.ts";
import { bodiesOf, READS, TRACKS, type Work, WRITES, withUpdates } from "./works.ts";

const HEADER = ["Work", "PostGraphile", "On PostgreSQL", "On SQLite", "Ratios"];
/** These run first. A load of writes leaves them out. */
const CHECKED_REQUESTS = 20;

/** Whatever is given for each server has the peer's first, then PostgreSQL's and SQLite's. */
interface Servers {
  all: Server[];
  postgres: Gateway;
  sqlite: Gateway;
}

async function startServers(): Promise<Servers> {
  const files = generate(TRACKS);
  const tables = await database();
  await loadTables(tables, files);
  const postgres = await Gateway.start("PostgreSQL");
  const sqlite = await Gateway.start("SQLite");
  for (const gateway of [postgres, sqlite]) {
    await gateway.load(files);
    await gateway.useScopedToken();
    await gateway.restart();
  }
  return { all: [await startPeer(tables, "production"), postgres, sqlite], postgres, sqlite };
}

interface Answer {
  written?: { track?: object; __typename?: string };
}

async function answerTo(server: Server, body: Body, number: number): Promise<object> {
  const variables = JSON.stringify(body.variables).replace("COUNTER", `check${number}`).replace('"RANDOM"', "7");
  const answer = await ask<Answer>(server, body.query, JSON.parse(variables));
  const written = answer.written?.track ?? answer.written;
  // What a delete gives has another name on each server.
  return written ? { ...written, __typename: undefined } : answer;
}

/** Gives each server's bodies, once their first answers have proved equal. */
async function checkedBodies(work: Work, servers: Server[]): Promise<Body[][]> {
  const bodies: Body[][] = [];
  const answers: object[][] = [];
  for (const server of servers) {
    const own = await bodiesOf(work, server);
    const checked: object[] = [];
    for (const [number, body] of own.slice(0, CHECKED_REQUESTS).entries()) {
      checked.push(await answerTo(server, body, number));
    }
    deepStrictEqual(checked, answers[0] ?? checked, work.name);
    answers.push(checked);
    bodies.push(WRITES.includes(work) ? own.slice(CHECKED_REQUESTS) : own);
  }
  return bodies;
}

function medians(samples: Sample[][], key: keyof Sample): number[] {
  return samples.map((own) => median(own.map((sample) => sample[key])));
}

function ratios([peer = 0, ...ours]: number[]): string {
  return ours.map((own) => `${figure(own / peer)}×`).join(" / ");
}

function rateRow(name: string, samples: Sample[][]): string[] {
  const rates = samples.map((own) => spread(own.map(({ rate }) => rate)));
  return [name, ...rates, ...(rates.length < 3 ? [""] : []), ratios(medians(samples, "rate"))];
}

function latencyRow(name: string, samples: Sample[][]): string[] {
  const slowest = medians(samples, "p99");
  const typical = medians(samples, "p50");
  return [name, ...typical.map((p50, at) => `${figure(p50)} / ${figure(slowest[at] ?? 0)}`), ratios(typical)];
}

/** Node compiles what is hot, which takes the peer a few seconds. */
async function warmedUp(loads: Load[], seconds: number): Promise<Load[]> {
  for (const run of loads) await run(16, seconds);
  return loads;
}

/** A gateway is sent each body once beforehand, so that its cache has as much as fits. */
async function warmLoad(server: Server, bodies: Body[], isPeer: boolean): Promise<Load> {
  const run = loadOf(server, bodies);
  let sample = await run(16, isPeer ? 4 : 1);
  while (!isPeer && sample.sent < bodies.length) sample = await run(16, 2);
  return run;
}

async function warmLoads(servers: Server[], bodies: Body[][]): Promise<Load[]> {
  const loads: Load[] = [];
  for (const [at, server] of servers.entries()) loads.push(await warmLoad(server, bodies[at] ?? [], at === 0));
  return loads;
}

/** Half of the connections go to each instance. */
function onBoth(one: Load, other: Load): Load {
  return async (connections, seconds) => {
    const [first, second] = await Promise.all([one(connections / 2, seconds), other(connections / 2, seconds)]);
    return { ...first, rate: first.rate + second.rate };
  };
}

/** Every track passes the condition, so that the answers stay the same. Each is tested all the same. */
async function underCondition(gateway: Gateway): Promise<Server> {
  const genres = Array.from({ length: GENRES }, (_, genre) => `genre${genre}`);
  const token = await gateway.tokenFor("genres", [
    { action: "entity:view", resource: "artist:*" },
    { action: "entity:view", resource: "album:*" },
    {
      action: "entity:view",
      resource: "track:*",
      conditions: [{ operation: "equals", attribute: "genre", values: genres }],
    },
  ]);
  return { child: gateway.child, url: gateway.url, token };
}

function memoryTable(servers: Server[]): void {
  const peaks = servers.map(({ child }) => memory(child, "VmHWM"));
  table("Memory", HEADER, [["Peak resident MB over all of the above", ...peaks.map(figure), ratios(peaks)]]);
}

export async function reads(): Promise<void> {
  const { all, postgres, sqlite } = await startServers();
  const works: { name: string; bodies: Body[][] }[] = [];
  for (const work of READS) works.push({ name: work.name, bodies: await checkedBodies(work, all) });

  const second = await postgres.secondInstance();
  const rates: string[][] = [];
  const latencies: string[][] = [];
  const withWrites: string[][] = [];
  const onTwo: string[][] = [];
  for (const { name, bodies } of works) {
    const plain = await warmLoads(all, bodies);
    rates.push(rateRow(name, await alternate(plain, 16)));
    latencies.push(latencyRow(name, await alternate(plain, 1)));

    const mixedBodies = await Promise.all(all.map((server, at) => withUpdates(bodies[at] ?? [], server)));
    const mixed = await warmedUp(
      all.map((server, at) => loadOf(server, mixedBodies[at] ?? [])),
      1,
    );
    await warmLoad(second, bodies[1] ?? [], false);
    const onSecond = loadOf(second, mixedBodies[1]?.toReversed() ?? []);
    const samples = await alternate([...mixed, onBoth(mixed[1] as Load, onSecond)], 16);
    withWrites.push(rateRow(name, samples.slice(0, 3)));
    onTwo.push(rateRow(name, [samples[0] ?? [], samples[3] ?? []]));
  }
  table("Reads a second, 16 connections", HEADER, rates);
  table("Latency of reads in ms (p50 / p99), 1 connection", HEADER, latencies);
  table("Requests a second, with one in 20 an update", HEADER, withWrites);
  table("The same through two instances", HEADER, onTwo);

  const restricted = [all[0] as Server, await underCondition(postgres), await underCondition(sqlite)];
  const underGrant: string[][] = [];
  for (const { name, bodies } of works) {
    underGrant.push(rateRow(name, await alternate(await warmLoads(restricted, bodies), 16)));
  }
  table("Reads a second under a grant with a condition", HEADER, underGrant);
  memoryTable(all);
}

export async function writes(): Promise<void> {
  const { all } = await startServers();
  const rates: string[][] = [];
  const latencies: string[][] = [];
  for (const work of WRITES) {
    const bodies = await checkedBodies(work, all);
    // Longer rounds would run out of tracks to delete.
    const seconds = work === WRITES.at(-1) ? 1 : undefined;
    const loads = await warmedUp(
      all.map((server, at) => loadOf(server, bodies[at] ?? [])),
      3,
    );
    rates.push(rateRow(work.name, await alternate(loads, 16, seconds)));
    latencies.push(latencyRow(work.name, await alternate(loads, 1)));
  }
  table("Writes a second, 16 connections", HEADER, rates);
  table("Latency of writes in ms (p50 / p99), 1 connection", HEADER, latencies);
  memoryTable(all);
}
