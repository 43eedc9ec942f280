// Throughput, latency and memory, beside PostGraphile.
import { deepStrictEqual } from "node:assert";
import { GENRES, generate, loadTables, random } from "./data.ts";
import { alternate, figure, load, median, type Sample, spread, table } from "./measure.ts";
import { database, memory } from "./processes.ts";
import { ask, Gateway, type Server, startPeer } from "./servers.ts";

export const TRACKS = 100_000;
const next = random(2);

interface Work {
  name: string;
  ours: string;
  peer: string;
  /** Both queries take these. Each passes over those that it does not declare. */
  variables: () => object;
}

const TRACK = "code name genre milliseconds price";
export const WORKS: Work[] = [
  {
    name: "One record by id",
    ours: `query($code: String!) { track(externalId: $code) { ${TRACK} } }`,
    peer: `query($code: String!) { track: trackByCode(code: $code) { ${TRACK} } }`,
    variables: () => ({ code: `t${1 + next(TRACKS)}` }),
  },
  {
    name: "50 filtered, sorted tracks with album and artist",
    ours: `query($genre: String!, $offset: Int) { tracks(filter: { genre: { eq: $genre } }, orderBy: [{ name: ASC }], first: 50, offset: $offset) {
      nodes { ${TRACK} album { title artist { name } } } } }`,
    peer: `query($genre: String!, $offset: Int) { tracks: allTracks(condition: { genre: $genre }, orderBy: NAME_ASC, first: 50, offset: $offset) {
      nodes { ${TRACK} album: albumByAlbum { title artist: artistByArtist { name } } } } }`,
    variables: () => ({ genre: `genre${next(GENRES)}`, offset: next(20) }),
  },
  {
    name: "20 artists, 5 albums each, 10 tracks each",
    ours: `query($offset: Int) { artists(first: 20, offset: $offset) { nodes { name
      albums(first: 5) { nodes { title tracks(first: 10) { nodes { name milliseconds } } } } } } }`,
    peer: `query($offset: Int) { artists: allArtists(first: 20, offset: $offset) { nodes { name
      albums: albumsByArtist(first: 5) { nodes { title tracks: tracksByAlbum(first: 10) { nodes { name milliseconds } } } } } } }`,
    variables: () => ({ offset: next(200) }),
  },
  {
    name: "One validated create",
    ours: `mutation($code: String!, $name: String!, $albumText: String!) { created: createTrack(input: {
      code: $code, name: $name, genre: "new", milliseconds: 1000, price: "0.99", album: { externalId: $albumText } }) { ${TRACK} } }`,
    peer: `mutation($code: String!, $name: String!, $album: Int!) { created: createTrack(input: { track: {
      code: $code, name: $name, genre: "new", milliseconds: 1000, price: "0.99", album: $album } }) { track { ${TRACK} } } }`,
    variables: () => {
      const album = 1 + next(TRACKS / 10);
      return { code: "COUNTER", name: `song ${next(1e9)}`, album, albumText: String(album) };
    },
  },
];

async function assertEqualAnswers(work: Work, peer: Server, gateways: Gateway[]): Promise<void> {
  for (let attempt = 0; attempt < 20; attempt++) {
    const variables = JSON.parse(JSON.stringify(work.variables()).replace("COUNTER", `check${attempt}`)) as object;
    const expected = await ask<{ created?: { track: object } }>(peer, work.peer, variables);
    for (const gateway of gateways) {
      deepStrictEqual(
        await ask(gateway, work.ours, variables),
        expected.created ? { created: expected.created.track } : expected,
      );
    }
  }
}

export async function requests(): Promise<void> {
  const [files, tables] = [generate(TRACKS), await database()];
  await loadTables(tables, files);
  const gateways = [await Gateway.start("PostgreSQL"), await Gateway.start("SQLite")];
  for (const gateway of gateways) {
    await gateway.load(files);
    await gateway.useScopedToken();
    await gateway.restart();
  }
  const peer = await startPeer(tables, "production");
  const [rates, latencies, alone]: [string[][], string[][], string[][]] = [[], [], []];
  const ratio = (figures: number[]): string => `${figure((figures[1] ?? 0) / (figures[0] ?? 0))}×`;
  for (const work of WORKS) {
    await assertEqualAnswers(work, peer, gateways);
    const variables = Array.from({ length: 5000 }, work.variables);
    const loads = [load(peer, work.peer, variables), ...gateways.map((gateway) => load(gateway, work.ours, variables))];
    // Node compiles what is hot, which takes the peer a few seconds.
    for (const [at, run] of loads.entries()) await run(16, at === 0 ? 5 : 1);
    const [busy, single] = [await alternate(loads, 16), await alternate(loads, 1)];
    const of = (samples: Sample[][], key: keyof Sample): number[] =>
      samples.map((own) => median(own.map((sample) => sample[key])));
    const both = (samples: Sample[][]): string[] =>
      of(samples, "p50").map((p50, at) => `${figure(p50)} / ${figure(of(samples, "p99")[at] ?? 0)}`);
    rates.push([work.name, ...busy.map((own) => spread(own.map(({ rate }) => rate))), ratio(of(busy, "rate"))]);
    latencies.push([work.name, ...both(busy), ratio(of(busy, "p50"))]);
    alone.push([work.name, ...both(single), ratio(of(single, "p50"))]);
  }
  const header = ["Work", "PostGraphile", "On PostgreSQL", "On SQLite", "PostgreSQL's to the peer's"];
  const peaks = [peer, ...gateways].map(({ child }) => memory(child, "VmHWM"));
  table("Requests a second, 16 connections", header, rates);
  table("Latency in ms (p50 / p99), 16 connections", header, latencies);
  table("Latency in ms (p50 / p99), 1 connection", header, alone);
  table("Memory", header, [["Peak resident MB over all of the above", ...peaks.map(figure), ratio(peaks)]]);
}
