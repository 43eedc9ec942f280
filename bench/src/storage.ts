// What records take on disk, what an index costs to add, and what one more link costs.
import { statSync } from "node:fs";
import { generateItems, ITEMS, itemDefinition, writeLines } from "./items.ts";
import { figure, median, table, timeInTurns } from "./measure.ts";
import { cleanUp, until } from "./processes.ts";
import { ask, BACKENDS, type Backend, Gateway } from "./servers.ts";

const LINKS = [50, 5000];
const ADDED_LINKS = 20;

async function importAndIndex(backend: Backend): Promise<{ disk: string[]; index: string[] }> {
  const gateway = await Gateway.start(backend);
  const file = writeLines(generateItems(ITEMS));
  await gateway.apply([itemDefinition([])]);
  const importSeconds = await gateway.importFile("Item", file);
  const fileBytes = statSync(file).size;
  const storedBytes = await gateway.storedBytes();

  const began = performance.now();
  await gateway.apply([itemDefinition(["owner"])]);
  await until("the change's job", async () => (await gateway.metric('jobs_open\\{kind="change"\\}')) === 0, 100);
  const indexSeconds = (performance.now() - began) / 1000;
  return {
    disk: [backend, figure(fileBytes / ITEMS), figure(storedBytes / ITEMS), `${figure(storedBytes / fileBytes)}×`],
    index: [backend, figure(importSeconds), figure(indexSeconds), `${figure(indexSeconds / importSeconds)}×`],
  };
}

async function addLinks(backend: Backend): Promise<string[]> {
  const gateway = await Gateway.start(backend);
  const named = (name: string, more: object): object => ({
    name,
    external_id_field: "code",
    schema: { type: "object", required: ["code"], properties: { code: { type: "string" }, ...more } },
  });
  await gateway.apply([named("Tag", {}), named("Bag", { tags: { type: "array", items: { $ref: "schemas/Tag" } } })]);
  const codes = Array.from({ length: Math.max(...LINKS) + ADDED_LINKS }, (_, at) => `t${at}`);
  await gateway.importFile("Tag", writeLines(codes.map((code) => ({ code }))));
  await gateway.importFile(
    "Bag",
    writeLines(LINKS.map((count) => ({ code: `b${count}`, tags: codes.slice(0, count) }))),
  );

  const add = `mutation($bag: String!, $tag: String!) {
    updateBag(externalId: $bag, input: { tags: { add: [{ externalId: $tag }] } }) { _version } }`;
  const times: number[] = [];
  const bytes: number[] = [];
  for (const count of LINKS) {
    const before = await gateway.storedBytes();
    const addOne = (round: number): Promise<unknown> =>
      ask(gateway, add, { bag: `b${count}`, tag: `t${count + round}` });
    times.push(...(await timeInTurns([addOne], ADDED_LINKS)).map(median));
    bytes.push(((await gateway.storedBytes()) - before) / ADDED_LINKS);
  }
  const cells = ([few = 0, many = 0]: number[]): string[] => [
    `${figure(few)} → ${figure(many)}`,
    `${figure(many / few)}×`,
  ];
  return [backend, ...cells(times), ...cells(bytes)];
}

export async function storage(): Promise<void> {
  const disk: string[][] = [];
  const index: string[][] = [];
  const links: string[][] = [];
  for (const backend of BACKENDS) {
    const rows = await importAndIndex(backend);
    disk.push(rows.disk);
    index.push(rows.index);
    links.push(await addLinks(backend));
    await cleanUp();
  }
  table("Bytes for each record, with its history", ["Database", "JSON Lines", "On disk", "Ratio"], disk);
  table(`Seconds for ${figure(ITEMS)} records`, ["Database", "Import", "Adding an index", "Ratio"], index);
  table(`Adding one link to ${LINKS.map(figure).join(" → ")}`, ["Database", "ms", "Ratio", "Bytes", "Ratio"], links);
}
