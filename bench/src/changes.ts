// The time from sending a change of one definition until a query of its new field is answered.
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { wideTables, wideTypes } from "./data.ts";
import { figure, median, spread, table } from "./measure.ts";
import { database, execute, until } from "./processes.ts";
import { ask, BACKENDS, Gateway, startPeer } from "./servers.ts";

const TYPES = 50;

/** The gateways take turns, so that a change in the machine's speed falls on all of them. */
export async function changeTimes(gateways: Gateway[]): Promise<number[][]> {
  const times: number[][] = gateways.map(() => []);
  for (let added = 0; added < 25; added++) {
    for (const [at, gateway] of gateways.entries()) {
      // What one does after it has answered, such as freeing its last schema, must not count against the next.
      await sleep(100);
      const [changed, began] = [wideTypes(TYPES, added + 1).slice(0, 1), performance.now()];
      await gateway.apply(changed);
      await ask(gateway, `{ thing0(externalId: "x") { added${added} } }`);
      times[at]?.push(performance.now() - began);
    }
  }
  return times;
}

export async function wideGateway(backend: (typeof BACKENDS)[number]): Promise<Gateway> {
  const gateway = await Gateway.start(backend);
  await gateway.apply(wideTypes(TYPES));
  return gateway;
}

async function peerTimes(): Promise<number[]> {
  const [url, times]: [string, number[]] = [await database(), []];
  await execute(url, wideTables(TYPES));
  const [peer, client] = [await startPeer(url, "watch"), new pg.Client(url)];
  await client.connect();
  for (let added = 0; added < 7; added++) {
    // The peer holds back a rebuild that follows another closely, which is not what is being measured.
    await sleep(1500);
    const began = performance.now();
    await client.query(`ALTER TABLE thing0 ADD added${added} text`);
    await until("the peer's new field", async () => {
      return await ask(peer, `{ thing0ByCode(code: "x") { added${added} } }`).catch(() => sleep(20, undefined));
    });
    times.push(performance.now() - began);
  }
  await client.end();
  return times;
}

export async function changes(): Promise<void> {
  const peer = await peerTimes();
  const rows = [["PostGraphile, watch mode", spread(peer), ""]];
  for (const backend of BACKENDS) {
    const [times = []] = await changeTimes([await wideGateway(backend)]);
    rows.push([`On ${backend}`, spread(times), `${figure(median(peer) / median(times))}×`]);
  }
  table(`A field added until it is served, ${TYPES} types of 30 fields`, ["Server", "ms", "Quicker by"], rows);
}
