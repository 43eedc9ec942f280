// The two servers, and how each is asked.
import type { ChildProcess } from "node:child_process";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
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
  home = folder();
  flags = ["serve", "--listen", "127.0.0.1:0", "--data-dir", this.home, "--admin-token", ADMIN];
  postgres?: string;
  binary = process.env.BENCH_BINARY ?? "";

  static async start(backend: Backend, options: { binary?: string; flags?: string[] } = {}): Promise<Gateway> {
    const gateway = new Gateway();
    gateway.binary = options.binary ?? gateway.binary;
    gateway.flags.push(...(options.flags ?? []));
    gateway.postgres = backend === "PostgreSQL" ? await database() : undefined;
    if (gateway.postgres) gateway.flags.push("--database-url", gateway.postgres);
    await gateway.restart();
    return gateway;
  }

  async secondInstance(): Promise<Server> {
    const [child, url] = await serve(this.binary, this.flags);
    return { child, url, token: this.token };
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

  /** Gives the seconds that it took. */
  async importFile(type: string, file: string): Promise<number> {
    const began = performance.now();
    await run(this.binary, ["import", type, file, "--url", this.url, "--token", ADMIN]);
    const seconds = (performance.now() - began) / 1000;
    if (this.postgres) await execute(this.postgres, "VACUUM ANALYZE");
    return seconds;
  }

  /** Gives the seconds that the tracks took. */
  async load(files: Files): Promise<number> {
    await this.apply(definitions);
    await this.importFile("Artist", files.artists);
    await this.importFile("Album", files.albums);
    return this.importFile("Track", files.tracks);
  }

  /** Makes a role of these grants, and a token that has it. */
  async tokenFor(role: string, grants: object[]): Promise<string> {
    const query = `mutation($role: String!, $grants: [JSON!]!) {
      putRole(name: $role, grants: $grants) { name }
      createToken(name: $role, roles: [$role]) { token }
    }`;
    return (await this.manage<{ createToken: { token: string } }>(query, { role, grants })).createToken.token;
  }

  /** From here on it is asked as an application would: with a token that has one role. */
  async useScopedToken(): Promise<void> {
    const views = ["artist", "album", "track"].map((type) => ({ action: "entity:view", resource: `${type}:*` }));
    const writes = ["create", "edit", "delete"].map((verb) => ({ action: `entity:${verb}`, resource: "track:*" }));
    this.token = await this.tokenFor("app", [...views, ...writes]);
  }

  /** The size of the tables and their indexes, without the log that either database keeps beside them. */
  async storedBytes(): Promise<number> {
    if (this.postgres) {
      const sum = "SELECT sum(pg_total_relation_size(relid)) AS bytes FROM pg_stat_user_tables";
      return Number((await execute(this.postgres, sum))[0]?.bytes);
    }
    const database = new DatabaseSync(join(this.home, "schemagate.db"), { readOnly: true });
    const size = database
      .prepare("SELECT page_count * page_size AS bytes FROM pragma_page_count, pragma_page_size")
      .get();
    database.close();
    return Number(size?.bytes);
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
