// The two servers, and how each is asked.
import type { ChildProcess } from "node:child_process";
import { definitions, type Files } from "./data.ts";
import { database, execute, folder, run, serve, stop } from "./processes.ts";

export type Backend = "PostgreSQL" | "SQLite";
export const BACKENDS: Backend[] = ["PostgreSQL", "SQLite"];
const ADMIN = "benchmark";

export interface Server {
  child: ChildProcess;
  url: string;
  token: string;
}

export async function post<T>(url: string, token: string, query: string, variables = {}, org = "default"): Promise<T> {
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json", "x-org": org };
  const response = await fetch(url, { method: "POST", headers, body: JSON.stringify({ query, variables }) });
  const { data, errors } = (await response.json()) as { data: T; errors?: unknown };
  if (errors) throw new Error(`${query}: ${JSON.stringify(errors).slice(0, 500)}`);
  return data;
}

export function ask<T>(server: Server, query: string, variables = {}, org = "default"): Promise<T> {
  return post(`${server.url}/graphql`, server.token, query, variables, org);
}

export class Gateway implements Server {
  child!: ChildProcess;
  url = "";
  token = ADMIN;
  flags = ["serve", "--listen", "127.0.0.1:0", "--data-dir", folder(), "--admin-token", ADMIN];
  postgres?: string;
  binary = process.env.BENCH_BINARY ?? "";

  static async start(backend: Backend, binary?: string): Promise<Gateway> {
    const gateway = new Gateway();
    if (binary) gateway.binary = binary;
    gateway.postgres = backend === "PostgreSQL" ? await database() : undefined;
    if (gateway.postgres) gateway.flags.push("--database-url", gateway.postgres);
    await gateway.restart();
    return gateway;
  }

  /** So that the memory which it reports is that of what follows. */
  async restart(): Promise<void> {
    if (this.child) await stop(this.child);
    [this.child, this.url] = await serve(this.binary, this.flags);
  }

  manage<T>(query: string, variables = {}, org = "default"): Promise<T> {
    return post(`${this.url}/admin/graphql`, ADMIN, query, variables, org);
  }

  async apply(documents: object[], org = "default"): Promise<void> {
    await this.manage(
      "mutation($documents: [JSON!]!) { applyDefinitions(definitions: $documents) { revision } }",
      { documents },
      org,
    );
  }

  /** Gives the seconds that the tracks took. */
  async load(files: Files): Promise<number> {
    const load = (type: string, file: string): Promise<string> =>
      run(this.binary, ["import", type, file, "--url", this.url, "--token", ADMIN]);
    await this.apply(definitions);
    await load("Artist", files.artists);
    await load("Album", files.albums);
    const began = performance.now();
    await load("Track", files.tracks);
    const seconds = (performance.now() - began) / 1000;
    if (this.postgres) await execute(this.postgres, "VACUUM ANALYZE");
    return seconds;
  }

  /** From here on it is asked as an application would: with a token that has one role. */
  async useScopedToken(): Promise<void> {
    const grants = [...["artist", "album", "track"].map((type) => ["entity:view", type]), ["entity:create", "track"]];
    const variables = { grants: grants.map(([action, type]) => ({ action, resource: `${type}:*` })) };
    const query = `mutation($grants: [JSON!]!) {
      putRole(name: "app", grants: $grants) { name }
      createToken(name: "app", roles: ["app"]) { token }
    }`;
    this.token = (await this.manage<{ createToken: { token: string } }>(query, variables)).createToken.token;
  }

  async metric(name: string): Promise<number> {
    return Number(
      new RegExp(`^schemagate_${name} (\\S+)`, "m").exec(await (await fetch(`${this.url}/metrics`)).text())?.[1],
    );
  }
}

export async function startPeer(url: string, mode: "production" | "watch"): Promise<Server> {
  const script = new URL("peer.ts", import.meta.url).pathname;
  const [child, address] = await serve(process.execPath, [script, url, mode], {
    NODE_ENV: "production",
    GRAPHILE_ENV: "production",
  });
  const peer = { child, url: address, token: "none" };
  await ask(peer, "{ __typename }");
  return peer;
}
