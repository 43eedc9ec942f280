// Reads whose answers stay the same size while the records grow tenfold.
import { generateItems, ITEMS, itemDefinition, writeLines } from "./items.ts";
import { figure, median, table, timeInTurns } from "./measure.ts";
import { cleanUp } from "./processes.ts";
import { ask, BACKENDS, type Backend, Gateway, type Server } from "./servers.ts";

const SIZES = [ITEMS / 10, ITEMS];
const NODES = "nodes { code name }";

interface Callers {
  admin: Server;
  /** Sees the few items that it owns or reviews. */
  restricted: Server;
}

const READS: [string, keyof Callers, string][] = [
  ["Two grants on indexed fields", "restricted", `{ items(first: 20) { ${NODES} } }`],
  [
    "`_or` on indexed fields",
    "admin",
    `{ items(filter: { _or: [{ owner: { eq: "rare" } }, { reviewer: { eq: "rare" } }] }, first: 20) { ${NODES} } }`,
  ],
  ["Newest 20 by `_createdAt`", "admin", `{ items(orderBy: [{ _createdAt: DESC }], first: 20) { ${NODES} } }`],
  ["Newest 20 by `_updatedAt`", "admin", `{ items(orderBy: [{ _updatedAt: DESC }], first: 20) { ${NODES} } }`],
  ["The feed's last 5 under a grant", "restricted", "{ activityFeed(last: 5) { nodes { type operationCount } } }"],
  [
    "An indexed filter that includes deleted records",
    "admin",
    `{ items(filter: { owner: { eq: "rare" } }, deleted: INCLUDE, first: 20) { ${NODES} } }`,
  ],
  [
    "An indexed order that includes deleted records",
    "admin",
    `{ items(orderBy: [{ owner: ASC }], deleted: INCLUDE, first: 20) { ${NODES} } }`,
  ],
];

async function start(backend: Backend, size: number): Promise<Callers> {
  const gateway = await Gateway.start(backend);
  await gateway.apply([itemDefinition(["owner", "reviewer"])]);
  await gateway.importFile("Item", writeLines(generateItems(size)));
  await ask(gateway, 'mutation { deleteItems(filter: { code: { in: ["i1", "i2", "i3"] } }) { count } }');
  const ofRare = (attribute: string): object => ({
    action: "entity:view",
    resource: "item:*",
    conditions: [{ operation: "equals", attribute, values: ["rare"] }],
  });
  const token = await gateway.tokenFor("rare", [ofRare("owner"), ofRare("reviewer")]);
  return { admin: gateway, restricted: { child: gateway.child, url: gateway.url, token } };
}

export async function growth(): Promise<void> {
  const rows: string[][] = [];
  for (const backend of BACKENDS) {
    const sizes: Callers[] = [];
    for (const size of SIZES) sizes.push(await start(backend, size));
    for (const [name, caller, query] of READS) {
      const times = await timeInTurns(
        sizes.map((callers) => () => ask(callers[caller], query)),
        25,
      );
      const [small = 0, large = 0] = times.map(median);
      rows.push([name, backend, figure(small), figure(large), `${figure(large / small)}×`]);
    }
    await cleanUp();
  }
  table("Reads at ten times the records, in ms", ["Read", "Database", ...SIZES.map(figure), "Ratio"], rows);
}
