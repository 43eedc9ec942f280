// Imports and indexed reads at 100,000 tracks and at a million.
import { GENRES, generate, loadTables, random, word } from "./data.ts";
import { alternate, figure, type Load, load, median, table } from "./measure.ts";
import { cleanUp, database, memory } from "./processes.ts";
import { ask, BACKENDS, Gateway } from "./servers.ts";

const SIZES = [100_000, Number(process.env.BENCH_LARGE ?? 1_000_000)];
const NODES = "nodes { code name price }";
const next = random(3);

interface Page {
  tracks: { pageInfo: { endCursor: string } };
}

/** Each query, with the variables that it is sent with. */
async function reads(gateway: Gateway, size: number): Promise<Record<string, [string, object[]]>> {
  const [some, anyWord] = [
    (make: () => object): object[] => Array.from({ length: 1000 }, make),
    (): string => word(next(size / 10)),
  ];
  const from = (more: string): string =>
    `query($name: String) { tracks(filter: { name: { gte: $name } }, orderBy: [{ name: ASC }], first: 50) { ${more} } }`;
  const cursors: object[] = [];
  while (cursors.length < 200) {
    cursors.push({
      after: (await ask<Page>(gateway, from("pageInfo { endCursor }"), { name: anyWord() })).tracks.pageInfo.endCursor,
    });
  }
  return {
    Filter: [
      `query($genre: String) { tracks(filter: { genre: { eq: $genre } }, first: 50) { ${NODES} } }`,
      some(() => ({ genre: `genre${next(GENRES)}` })),
    ],
    Sort: [from(NODES), some(() => ({ name: anyWord() }))],
    "Deep page": [
      `query($after: String) { tracks(orderBy: [{ name: ASC }], first: 50, after: $after) { ${NODES} } }`,
      cursors,
    ],
    Search: [
      `query($text: String) { tracks(search: $text, first: 20) { ${NODES} } }`,
      some(() => ({ text: anyWord() })),
    ],
  };
}

export async function scale(): Promise<void> {
  const [copies, imports, rows]: [number[], string[][], string[][]] = [[], [], []];
  for (const size of SIZES) {
    copies.push(await loadTables(await database(), generate(size)));
    await cleanUp();
  }
  for (const backend of BACKENDS) {
    const loads = new Map<string, Load[]>();
    for (const [at, size] of SIZES.entries()) {
      const [gateway, copied = 0] = [await Gateway.start(backend), copies[at]];
      const seconds = await gateway.load(generate(size));
      const peak = figure(memory(gateway.child, "VmHWM"));
      imports.push([backend, figure(size), figure(seconds), figure(copied), `${figure(seconds / copied)}×`, peak]);
      await gateway.useScopedToken();
      for (const [name, [query, variables]] of Object.entries(await reads(gateway, size))) {
        loads.set(name, [...(loads.get(name) ?? []), load(gateway, query, variables)]);
      }
    }
    for (const [name, sizes] of loads) {
      for (const warmUp of sizes) await warmUp(1, 1);
      const [small = 0, large = 0] = (await alternate(sizes, 1)).map((own) => median(own.map(({ p50 }) => p50)));
      rows.push([name, backend, figure(small), figure(large), `${figure(large / small)}×`]);
    }
    await cleanUp();
  }
  table("Import of CSV", ["Database", "Tracks", "Seconds", "The peer's COPY", "Ratio", "Peak MB"], imports);
  table("Indexed reads, p50 in ms at 1 connection", ["Read", "Database", ...SIZES.map(figure), "Ratio"], rows);
}
