// Seeded items of one type with no relations, as JSON Lines of about 160 bytes each.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { GENRES, random, word } from "./data.ts";
import { folder } from "./processes.ts";

export const ITEMS = 200_000;
/** This many items have the owner "rare", and as many the reviewer "rare", whatever their number. */
const RARE = 10;

export interface Item {
  code: string;
  name: string;
  genre: string;
  milliseconds: number;
  price: number;
  owner: string;
  reviewer: string;
  active: boolean;
}

/** Nine names in ten have the word "song". */
export function generateItems(count: number): Item[] {
  const next = random(4);
  const isRare = (at: number, place: number): boolean => at % (count / RARE) === place;
  return Array.from({ length: count }, (_, at) => ({
    code: `i${at}`,
    name: [next(10) > 0 ? "Song" : "Tune", word(next(20_000)), word(next(20_000)), word(next(20_000))].join(" "),
    genre: `genre${next(GENRES)}`,
    milliseconds: 60_000 + next(400_000),
    price: (99 + 100 * next(3)) / 100,
    owner: isRare(at, count / RARE - 1) ? "rare" : `user${next(1000)}`,
    reviewer: isRare(at, count / RARE - 2) ? "rare" : `user${next(1000)}`,
    active: next(2) === 0,
  }));
}

export function writeLines(records: object[]): string {
  const path = join(folder(), "records.jsonl");
  writeFileSync(path, records.map((record) => `${JSON.stringify(record)}\n`).join(""));
  return path;
}

export function itemDefinition(indexed: (keyof Item)[]): object {
  const code = { type: "string", "x-searchable": false };
  const properties: Record<keyof Item, object> = {
    code,
    name: { type: "string" },
    genre: code,
    milliseconds: { type: "integer" },
    price: { type: "number", "x-scale": 2 },
    owner: code,
    reviewer: code,
    active: { type: "boolean" },
  };
  for (const key of indexed) properties[key] = { ...properties[key], "x-indexed": true };
  const schema = { type: "object", required: Object.keys(properties), properties };
  return { name: "Item", external_id_field: "code", schema };
}
