// The requests that are compared with the peer's. Their variables range over all the data.
import { GENRES, random } from "./data.ts";
import type { Body } from "./measure.ts";
import { ask, Gateway, type Server } from "./servers.ts";

export const TRACKS = 100_000;
const TRACK = "code name genre milliseconds price";

export interface Work {
  name: string;
  ours: string;
  peer: string;
  /** Both servers get the same, but for their own cursors. Each passes over those that its query does not declare. */
  variables: (server: Server, query: string) => Promise<object[]> | object[];
}

/** Each number from 1 to `count` once, in a seeded order. */
function shuffled(count: number): number[] {
  const next = random(2);
  const places = Array.from({ length: count }, (_, at) => ({ number: at + 1, place: next(2 ** 31) }));
  return places.toSorted((one, other) => one.place - other.place).map(({ number }) => number);
}

function eachTrack(): { code: string }[] {
  return shuffled(TRACKS).map((id) => ({ code: `t${id}` }));
}

interface PageInfo {
  endCursor: string;
  hasNextPage: boolean;
}

/** The variables for every page of some lists. Cursors cost both servers less than offsets. */
async function eachPage(server: Server, query: string, lists: object[]): Promise<object[]> {
  const paging = query.replace(/nodes \{.*/s, "pageInfo { endCursor hasNextPage } } }");
  const pages: object[] = [];
  for (const list of lists) {
    let page: object | undefined = list;
    while (page) {
      pages.push(page);
      const answer: Record<string, { pageInfo: PageInfo }> = await ask(server, paging, page);
      const pageInfo = Object.values(answer)[0]?.pageInfo;
      page = pageInfo?.hasNextPage ? { ...list, after: pageInfo.endCursor } : undefined;
    }
  }
  return shuffled(pages.length).map((number) => pages[number - 1] ?? {});
}

function withAlbum(track: object, at: number): object {
  const album = 1 + ((at * 7919) % (TRACKS / 10));
  return { ...track, name: `song ${at}`, milliseconds: "RANDOM", album, albumText: String(album) };
}

export const READS: Work[] = [
  {
    name: "One record by id",
    ours: `query($code: String!) { track(externalId: $code) { ${TRACK} } }`,
    peer: `query($code: String!) { track: trackByCode(code: $code) { ${TRACK} } }`,
    variables: eachTrack,
  },
  {
    name: "50 filtered, sorted tracks with album and artist",
    ours: `query($genre: String!, $after: String) {
      tracks(filter: { genre: { eq: $genre } }, orderBy: [{ name: ASC }], first: 50, after: $after) {
      nodes { ${TRACK} album { title artist { name } } } } }`,
    peer: `query($genre: String!, $after: Cursor) {
      tracks: allTracks(condition: { genre: $genre }, orderBy: NAME_ASC, first: 50, after: $after) {
      nodes { ${TRACK} album: albumByAlbum { title artist: artistByArtist { name } } } } }`,
    variables: (server, query) =>
      eachPage(
        server,
        query,
        Array.from({ length: GENRES }, (_, at) => ({ genre: `genre${at}` })),
      ),
  },
  {
    name: "20 artists, 5 albums each, 10 tracks each",
    ours: `query($after: String) { artists(first: 20, after: $after) { nodes { name
      albums(first: 5) { nodes { title tracks(first: 10) { nodes { name milliseconds } } } } } } }`,
    peer: `query($after: Cursor) { artists: allArtists(first: 20, after: $after) { nodes { name
      albums: albumsByArtist(first: 5) { nodes { title tracks: tracksByAlbum(first: 10) { nodes { name milliseconds } } } } } } }`,
    variables: (server, query) => eachPage(server, query, [{}]),
  },
];

const INPUT_VARIABLES = "$code: String!, $name: String!, $milliseconds: Int!";
const INPUT = `code: $code, name: $name, genre: "new", milliseconds: $milliseconds, price: "0.99"`;

export const UPDATE: Work = {
  name: "Update of one field",
  ours: `mutation($code: String!, $milliseconds: Int!) {
    written: updateTrack(externalId: $code, input: { milliseconds: $milliseconds }) { ${TRACK} } }`,
  peer: `mutation($code: String!, $milliseconds: Int!) {
    written: updateTrackByCode(input: { code: $code, trackPatch: { milliseconds: $milliseconds } }) { track { ${TRACK} } } }`,
  variables: () => eachTrack().map((track) => ({ ...track, milliseconds: "RANDOM" })),
};

export const CREATE: Work = {
  name: "Create",
  ours: `mutation(${INPUT_VARIABLES}, $albumText: String!) {
    written: createTrack(input: { ${INPUT}, album: { externalId: $albumText } }) { ${TRACK} } }`,
  peer: `mutation(${INPUT_VARIABLES}, $album: Int!) {
    written: createTrack(input: { track: { ${INPUT}, album: $album } }) { track { ${TRACK} } } }`,
  variables: () => Array.from({ length: TRACKS / 10 }, (_, at) => withAlbum({ code: "COUNTER" }, at)),
};

/** The deletes come last, because they use the tracks up. */
export const WRITES: Work[] = [
  CREATE,
  UPDATE,
  {
    name: "Upsert: half create, half change all fields",
    ours: `mutation(${INPUT_VARIABLES}, $albumText: String!) {
      written: upsertTrack(input: { ${INPUT}, album: { externalId: $albumText } }) { ${TRACK} } }`,
    peer: `mutation(${INPUT_VARIABLES}, $album: Int!) {
      written: upsertTrack(input: { ${INPUT}, album: $album }) { track: result { ${TRACK} } } }`,
    variables: () => eachTrack().map((track, at) => withAlbum(at % 2 === 0 ? track : { code: "COUNTER" }, at)),
  },
  {
    name: "Delete",
    ours: `mutation($code: String!) { written: deleteTrack(externalId: $code) { __typename } }`,
    peer: `mutation($code: String!) { written: deleteTrackByCode(input: { code: $code }) { track { __typename } } }`,
    variables: eachTrack,
  },
];

export async function bodiesOf(work: Work, server: Server): Promise<Body[]> {
  const query = server instanceof Gateway ? work.ours : work.peer;
  return (await work.variables(server, query)).map((variables) => ({ query, variables }));
}

/** Makes every twentieth request an update, of each track in turn. */
export async function withUpdates(reads: Body[], server: Server): Promise<Body[]> {
  const updates = await bodiesOf(UPDATE, server);
  return Array.from({ length: TRACKS }, (_, at) => {
    const [bodies, place] = at % 20 === 19 ? [updates, at] : [reads, at % reads.length];
    return bodies[place] as Body;
  });
}
