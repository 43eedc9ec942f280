// Reads that have no index to use, beside the same SQL on a plain SQLite table.
import { strictEqual } from "node:assert";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { generateItems, ITEMS, type Item, itemDefinition, writeLines } from "./items.ts";
import { figure, median, table, timeInTurns } from "./measure.ts";
import { folder } from "./processes.ts";
import { ask, BACKENDS, Gateway } from "./servers.ts";

const FEW = "SELECT count(*) FROM items WHERE genre = 'genre3' AND milliseconds < 70000";
const COUNT_OF_FEW = '{ items(filter: { genre: { eq: "genre3" }, milliseconds: { lt: 70000 } }) { totalCount } }';

/** The name, the SQL and our query. */
const SCANS: [string, string, string][] = [
  ["Count", "SELECT count(*) FROM items", "{ items { totalCount } }"],
  ["Filter", FEW, COUNT_OF_FEW],
  [
    "`icontains`",
    "SELECT count(*) FROM items WHERE name LIKE '%BABAB%'",
    '{ items(filter: { name: { icontains: "BABAB" } }) { totalCount } }',
  ],
  [
    "Sort",
    "SELECT code FROM items ORDER BY milliseconds DESC, rowid LIMIT 20",
    "{ items(orderBy: [{ milliseconds: DESC }], first: 20) { nodes { code } } }",
  ],
  ["Sum", "SELECT sum(milliseconds) FROM items", "{ items { aggregate { sum { milliseconds } } } }"],
  [
    "Groups",
    "SELECT genre, count(*), sum(milliseconds) FROM items GROUP BY genre",
    "{ itemGroups(by: [genre]) { key { genre } count sum { milliseconds } } }",
  ],
  [
    "Search for a word in nine of ten, beside the filter's SQL",
    FEW,
    '{ items(search: "song", first: 20) { nodes { code } } }',
  ],
];

function plainTable(items: Item[]): DatabaseSync {
  const database = new DatabaseSync(join(folder(), "plain.db"));
  database.exec(`CREATE TABLE items (code text, name text, genre text, milliseconds integer, price real, owner text,
    reviewer text, active integer); BEGIN`);
  const insert = database.prepare("INSERT INTO items VALUES (?, ?, ?, ?, ?, ?, ?, ?)");
  for (const { code, name, genre, milliseconds, price, owner, reviewer, active } of items) {
    insert.run(code, name, genre, milliseconds, price, owner, reviewer, Number(active));
  }
  database.exec("COMMIT");
  return database;
}

export async function scans(): Promise<void> {
  const items = generateItems(ITEMS);
  const plain = plainTable(items);
  const gateways: Gateway[] = [];
  for (const backend of BACKENDS) {
    const gateway = await Gateway.start(backend);
    await gateway.apply([itemDefinition([])]);
    await gateway.importFile("Item", writeLines(items));
    const found = await ask<{ items: { totalCount: number } }>(gateway, COUNT_OF_FEW);
    strictEqual(found.items.totalCount, Object.values(plain.prepare(FEW).get() ?? {})[0]);
    gateways.push(gateway);
  }

  const rows: string[][] = [];
  for (const [name, sql, query] of SCANS) {
    const statement = plain.prepare(sql);
    const tasks = [async () => statement.all(), ...gateways.map((gateway) => () => ask(gateway, query))];
    const [ofPlain = 0, ...ours] = (await timeInTurns(tasks, 7)).map(median);
    rows.push([name, figure(ofPlain), ...ours.map(figure), ours.map((own) => `${figure(own / ofPlain)}×`).join(" / ")]);
  }
  plain.close();
  const header = ["Read", "Plain SQLite", "On PostgreSQL", "On SQLite", "Ratios"];
  table(`${figure(ITEMS)} records with no index, in ms`, header, rows);
}
