// Seeded artists, albums and tracks, as CSV that both servers load. An artist has 5 albums, and an album 10 tracks.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { execute, folder, run } from "./processes.ts";

export const GENRES = 25;

export interface Files {
  artists: string;
  albums: string;
  tracks: string;
}

export function random(seed: number): (below: number) => number {
  let state = seed;
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

/** A different word for each number, in no order. */
export function word(number: number): string {
  let rest = (number * 7919) % 100 ** 3;
  return Array.from({ length: 3 }, () => {
    const syllable = rest % 100;
    rest = Math.floor(rest / 100);
    return `${"bcdfghjklmnpqrstvwxz"[syllable % 20]}${"aeiou"[Math.floor(syllable / 20)]}`;
  }).join("");
}

/** The vocabulary grows with the data, so that a word is in about 30 names at any size. */
export function generate(tracks: number): Files {
  const [next, home] = [random(1), folder()];
  const name = (): string => [0, 1, 2].map(() => word(next(tracks / 10))).join(" ");
  const write = (file: string, header: string, count: number, row: (id: number) => unknown[]): string => {
    const path = join(home, file);
    appendFileSync(path, `${header}\n`);
    for (let first = 1; first <= count; first += 10_000) {
      appendFileSync(
        path,
        Array.from({ length: Math.min(10_000, count - first + 1) }, (_, at) => `${row(first + at)}\n`).join(""),
      );
    }
    return path;
  };
  return {
    artists: write("artists.csv", "id,name", tracks / 50, (id) => [id, name()]),
    albums: write("albums.csv", "id,title,artist", tracks / 10, (id) => [id, name(), Math.ceil(id / 5)]),
    tracks: write("tracks.csv", "code,name,genre,milliseconds,price,album", tracks, (id) => [
      `t${id}`,
      name(),
      `genre${next(GENRES)}`,
      60_000 + next(400_000),
      `${next(3)}.99`,
      Math.ceil(id / 10),
    ]),
  };
}

function definition(name: string, properties: Record<string, object>): object {
  const required = Object.keys(properties);
  return { name, external_id_field: required[0], schema: { type: "object", required, properties } };
}

const id = { type: "integer", minimum: 1, maximum: 2 ** 31 - 1 };
const code = { type: "string", "x-searchable": false };

export const definitions = [
  definition("Artist", { id, name: { type: "string" } }),
  definition("Album", { id, title: { type: "string" }, artist: { $ref: "schemas/Artist", "x-inverse": "albums" } }),
  definition("Track", {
    code,
    name: { type: "string", minLength: 1, "x-indexed": true },
    genre: { ...code, "x-sorted-by": ["name"] },
    milliseconds: id,
    price: { type: "number", "x-scale": 2 },
    album: { $ref: "schemas/Album", "x-inverse": "tracks" },
  }),
];

const TABLES = `
  CREATE TABLE artists (id int PRIMARY KEY, name text NOT NULL);
  CREATE TABLE albums (id int PRIMARY KEY, title text NOT NULL, artist int NOT NULL REFERENCES artists);
  CREATE TABLE tracks (
    id serial PRIMARY KEY, code text NOT NULL UNIQUE, name text COLLATE "C" NOT NULL CHECK (name <> ''),
    genre text NOT NULL, milliseconds int NOT NULL CHECK (milliseconds > 0), price numeric(10, 2) NOT NULL,
    album int NOT NULL REFERENCES albums);
  CREATE INDEX ON albums (artist, id);
  CREATE INDEX ON tracks (album, id);
  CREATE INDEX ON tracks (name, id);
  CREATE INDEX ON tracks (genre, name, id);
  CREATE FUNCTION upsert_track(code text, name text, genre text, milliseconds int, price numeric, album int)
  RETURNS tracks LANGUAGE plpgsql AS $$ #variable_conflict use_column
  DECLARE written tracks;
  BEGIN
    INSERT INTO tracks (code, name, genre, milliseconds, price, album) VALUES ($1, $2, $3, $4, $5, $6)
    ON CONFLICT (code) DO UPDATE SET name = $2, genre = $3, milliseconds = $4, price = $5, album = $6
    RETURNING * INTO written;
    RETURN written;
  END $$;`;

const AUDIT = `
  CREATE SCHEMA audit;
  CREATE TABLE audit.log (id bigserial PRIMARY KEY, at timestamptz NOT NULL DEFAULT now(), record int, before jsonb, after jsonb);
  CREATE INDEX ON audit.log (record);
  CREATE FUNCTION audit.note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    INSERT INTO audit.log (record, before, after) VALUES (coalesce(NEW.id, OLD.id), to_jsonb(OLD), to_jsonb(NEW));
    RETURN NULL;
  END $$;
  CREATE TRIGGER audit AFTER INSERT OR UPDATE OR DELETE ON tracks FOR EACH ROW EXECUTE FUNCTION audit.note();`;

/** Gives the seconds that COPY took for the tracks, with the indexes and keys in place but before the trigger is. */
export async function loadTables(url: string, files: Files): Promise<number> {
  const copy = (table: string, file: string): Promise<string> =>
    run("psql", [url, "-qc", `\\copy ${table} FROM '${file}' CSV HEADER`]);
  await execute(url, TABLES);
  await copy("artists", files.artists);
  await copy("albums", files.albums);
  await execute(url, "ANALYZE");
  const began = performance.now();
  await copy("tracks (code, name, genre, milliseconds, price, album)", files.tracks);
  const seconds = (performance.now() - began) / 1000;
  await execute(url, AUDIT);
  await execute(url, "VACUUM ANALYZE");
  return seconds;
}

/** Definitions of 30 fields each: texts, numbers, flags and instants, and a relation to the type before. */
export function wideTypes(count: number, extra = 0): object[] {
  const kinds = [{ type: "string" }, id, { type: "boolean" }, { type: "string", format: "date-time" }];
  return Array.from({ length: count }, (_, type) => {
    const properties: Record<string, object> = { code, parent: { $ref: `schemas/Thing${Math.max(type - 1, 0)}` } };
    for (let field = 0; field < 28; field++) properties[`field${field}`] = kinds[field % 4] ?? code;
    for (let added = 0; type === 0 && added < extra; added++) properties[`added${added}`] = code;
    return {
      name: `Thing${type}`,
      external_id_field: "code",
      schema: { type: "object", required: ["code"], properties },
    };
  });
}

export function wideTables(count: number): string {
  const fields = Array.from(
    { length: 28 },
    (_, field) => `field${field} ${["text", "int", "boolean", "timestamptz"][field % 4]}`,
  );
  const table = (type: number): string =>
    `CREATE TABLE thing${type} (code text PRIMARY KEY, parent text REFERENCES thing${Math.max(type - 1, 0)}, ${fields});
     CREATE INDEX ON thing${type} (parent);`;
  return Array.from({ length: count }, (_, type) => table(type)).join("\n");
}
