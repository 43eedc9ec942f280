// What an event costs in SQL, and how soon it arrives, as subscribers multiply. Each has a socket of its own.
import { setTimeout as sleep } from "node:timers/promises";
import { type Client, createClient } from "graphql-ws";
import { generate } from "./data.ts";
import { figure, percentile, table } from "./measure.ts";
import { cleanUp, until } from "./processes.ts";
import { ask, BACKENDS, Gateway } from "./servers.ts";

const EVENTS = 50;
/** Events come at a fixed pace, so that polling adds as many statements to one run as to another. */
const PACE_MS = 100;
const SUBSCRIPTION =
  'subscription { trackChanged(filter: { genre: { eq: "live" } }) { record { code album { title } } } }';
const CREATE = `mutation($code: String!) { createTrack(input: {
  code: $code, name: "x", genre: "live", milliseconds: 1, price: 1, album: { externalId: "1" } }) { _id } }`;

interface Change {
  trackChanged: { record: { code: string } };
}

async function measure(gateway: Gateway, count: number): Promise<string[]> {
  const [sent, delays, clients]: [Map<string, number>, number[], Client[]] = [new Map(), [], []];
  while (clients.length < count) {
    const client = createClient({
      url: `${gateway.url.replace("http", "ws")}/graphql`,
      connectionParams: { Authorization: `Bearer ${gateway.token}` },
    });
    client.subscribe<Change>(
      { query: SUBSCRIPTION },
      {
        next: ({ data }) =>
          delays.push(performance.now() - (sent.get(data?.trackChanged.record.code ?? "") ?? Number.NaN)),
        error: console.error,
        complete: () => {},
      },
    );
    clients.push(client);
    if (clients.length % 100 === 0 || clients.length === count) {
      await until("subscriptions", async () => (await gateway.metric("subscriptions")) === clients.length);
    }
  }
  const [before, began] = [await gateway.metric("sql_statements_total"), performance.now()];
  for (let event = 0; event < EVENTS; event++) {
    await sleep(began + event * PACE_MS - performance.now());
    sent.set(`${count}-${event}`, performance.now());
    await ask(gateway, CREATE, { code: `${count}-${event}` });
  }
  await until("every delivery", () => delays.length === count * EVENTS);
  const statements = (await gateway.metric("sql_statements_total")) - before;
  await Promise.all(clients.map((client) => client.dispose()));
  await until("the sockets to close", async () => (await gateway.metric("subscriptions")) === 0);
  return [
    figure(count),
    figure(statements / EVENTS),
    figure(percentile(delays, 0.5)),
    figure(percentile(delays, 0.99)),
  ];
}

export async function subscribers(): Promise<void> {
  const rows: string[][] = [];
  for (const backend of BACKENDS) {
    const gateway = await Gateway.start(backend);
    await gateway.load(generate(100));
    await gateway.useScopedToken();
    for (const count of [10, 1000]) rows.push([backend, ...(await measure(gateway, count))]);
    await cleanUp();
  }
  table(
    "Subscribers",
    ["Database", "Subscribers", "Statements an event", "Delivery p50 (ms)", "Delivery p99 (ms)"],
    rows,
  );
}
