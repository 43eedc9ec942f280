// Child processes, folders and databases, all of which go when a part ends.
import { type ChildProcess, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";

const server = process.env.SCHEMAGATE_TEST_POSTGRES_URL ?? "";
const undo: (() => unknown)[] = [];

export async function cleanUp(): Promise<void> {
  for (const step of undo.splice(0).reverse()) await step();
}

export function folder(): string {
  const path = mkdtempSync(join(tmpdir(), "schemagate-bench-"));
  undo.push(() => rmSync(path, { recursive: true }));
  return path;
}

export async function execute(url: string, sql: string): Promise<Record<string, string>[]> {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

export async function database(): Promise<string> {
  const name = `bench_${randomUUID().slice(0, 8)}`;
  await execute(server, `CREATE DATABASE ${name}`);
  undo.push(() => execute(server, `DROP DATABASE ${name} WITH (FORCE)`));
  return new URL(`/${name}`, server).href;
}

export async function until<T>(
  what: string,
  probe: () => Promise<T | undefined> | T | undefined,
  pauseMs = 2,
): Promise<T> {
  for (const deadline = Date.now() + 120_000; Date.now() < deadline; await sleep(pauseMs)) {
    const found = await probe();
    if (found) return found;
  }
  throw new Error(`gave up waiting for ${what}`);
}

export async function stop(child: ChildProcess): Promise<void> {
  if (child.exitCode === null && child.signalCode === null && child.kill("SIGKILL")) await once(child, "exit");
}

/** Starts a server that prints "Listening on URL". Its log goes to a file, as it would in production. */
export async function serve(command: string, flags: string[], env: object = {}): Promise<[ChildProcess, string]> {
  const log = join(folder(), "log");
  const output = openSync(log, "a");
  const child = spawn(command, flags, { stdio: ["ignore", output, output], env: { ...process.env, ...env } });
  undo.push(() => stop(child));
  const url = await until(`${command} to listen`, () => {
    if (child.exitCode !== null) throw new Error(readFileSync(log, "utf8"));
    return /Listening on (\S+)\n/.exec(readFileSync(log, "utf8"))?.[1];
  });
  return [child, url];
}

/** Gives what a command prints. */
export async function run(command: string, flags: string[]): Promise<string> {
  const child = spawn(command, flags, { stdio: ["ignore", "pipe", "inherit"] });
  const [output, [code]] = await Promise.all([child.stdout.toArray(), once(child, "exit")]);
  if (code !== 0) throw new Error(`${command} ended with ${code}`);
  return output.join("");
}

/** In MB: what is resident now, or the most that ever was. */
export function memory(child: ChildProcess, which: "VmRSS" | "VmHWM" = "VmRSS"): number {
  return Number(new RegExp(`${which}:\\s*(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))?.[1]) / 1024;
}
