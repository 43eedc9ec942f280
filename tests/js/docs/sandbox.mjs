import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { buildSchema, parse } from "graphql";

const TIMEOUT = 60_000;
const ROOT_FIELDS = "{ __schema { queryType { fields { name } } mutationType { fields { name } } } }";

/** A reader's terminal: a temporary folder, and a server in it that starts when it is first needed. */
export class Sandbox {
  folder = mkdtempSync(join(tmpdir(), "schemagate-docs-"));
  /** Values for the variables that operations declare. */
  variables = {};

  constructor(binary, mock) {
    this.mock = mock;
    const bin = join(this.folder, "bin");
    mkdirSync(bin);
    symlinkSync(binary, join(bin, "schemagate"));
    writeFileSync(join(this.folder, ".curlrc"), "fail-with-body\nsilent\nshow-error\n");
    this.env = {
      PATH: `${bin}:${process.env.PATH}`,
      HOME: this.folder,
      SCHEMAGATE_LISTEN: "127.0.0.1:0",
      SCHEMAGATE_OUTBOUND_ALLOW: "127.0.0.1",
      SCHEMAGATE_LOG: "error",
    };
  }

  /** Points the gateway's example address at the server and the other ones at the mock, and refuses any that is left. */
  localise(text) {
    const local = text
      .replaceAll("https://gateway.example.com", this.env.URL ?? this.mock)
      .replace(/https?:\/\/[\w.-]+\.example\.com/g, this.mock);
    const origins = local.match(/\b(https?|wss?|redis|s3):\/\/[^/\s"']*/g) ?? [];
    const outside = origins.find((origin) => origin !== this.mock && origin !== this.env.URL);
    if (outside) throw new Error(`names ${outside}, and not a host under example.com`);
    return local;
  }

  read(name) {
    return readFileSync(join(this.folder, name), "utf8").trim();
  }

  write(name, text) {
    mkdirSync(dirname(join(this.folder, name)), { recursive: true });
    writeFileSync(join(this.folder, name), this.localise(text));
  }

  async serve(command) {
    await this.stop();
    const server = spawn("sh", ["-c", `exec ${this.localise(command)}`], { cwd: this.folder, env: this.env });
    this.server = { process: server, closed: once(server, "close") };
    let log = "";
    server.stderr.on("data", (chunk) => {
      log += chunk;
    });
    const printed = once(server.stdout, "data", { signal: AbortSignal.timeout(TIMEOUT) });
    if (!(await Promise.race([printed, this.server.closed.then(() => null)]))) throw new Error(`serve ended: ${log}`);
    this.env.URL = this.read("schemagate-data/url");
    this.env.TOKEN = this.read("schemagate-data/admin-token");
  }

  async start() {
    if (!this.server) await this.serve("schemagate serve");
    // With no URL, a command would try the default port, which is not ours.
    if (!this.env.URL) throw new Error("the server has not started");
  }

  async stop() {
    this.server?.process.kill();
    await this.server?.closed;
  }

  async close() {
    await this.stop();
    rmSync(this.folder, { recursive: true });
  }

  async sh(command) {
    if (command.startsWith("schemagate serve")) return this.serve(command);
    await this.start();
    const exports = command.startsWith("export ");
    const script = this.localise(command) + (exports ? " && env" : "");
    const options = { cwd: this.folder, env: this.env, timeout: TIMEOUT };
    const { stdout } = await promisify(execFile)("sh", ["-c", script], options).catch((error) => {
      throw new Error(`exits with ${error.code ?? error.signal}: ${error.stderr}${error.stdout}`);
    });
    if (exports) for (const [, name, value] of stdout.matchAll(/^(\w+)=(.*)$/gm)) this.env[name] = value;
    if (command.startsWith("curl ") && stdout.includes('"errors":')) throw new Error(stdout);
  }

  async apply(text, extension = "json") {
    this.write(`example.${extension}`, text);
    await this.sh(`schemagate apply example.${extension}`);
  }

  async fetch(path, body) {
    await this.start();
    const headers = { Authorization: `Bearer ${this.env.TOKEN}`, "Content-Type": "application/json" };
    const options = { method: body ? "POST" : "GET", headers, body, signal: AbortSignal.timeout(TIMEOUT) };
    return (await fetch(this.env.URL + path, options)).text();
  }

  async schema() {
    return buildSchema(await this.fetch("/schema.graphql"));
  }

  async post(path, query, variables) {
    const { data, errors } = JSON.parse(await this.fetch(path, JSON.stringify({ query, variables })));
    if (errors) throw new Error(JSON.stringify(errors));
    return data;
  }

  /** Sends an operation to the API that has its first field. */
  async graphql(query) {
    this.management ??= Object.values((await this.post("/admin/graphql", ROOT_FIELDS)).__schema)
      .flatMap(({ fields }) => fields)
      .map(({ name }) => name);
    const [{ selectionSet, variableDefinitions }] = parse(query).definitions;
    const names = variableDefinitions.map(({ variable }) => variable.name.value);
    const path = this.management.includes(selectionSet.selections[0].name.value) ? "/admin/graphql" : "/graphql";
    return this.post(path, this.localise(query), Object.fromEntries(names.map((name) => [name, this.variables[name]])));
  }
}
