// Follows tagChanged with the graphql-ws client, which reconnects by itself. It breaks its own connection every so often.
import { createClient } from "graphql-ws";
import WebSocket from "ws";
import { readArguments, report } from "./cli.mjs";

const [one, other, token, start, last] = readArguments("URL URL TOKEN CURSOR LAST_CODE");
const codes = [];
// The client sends this object again on each connection, so it resumes where it was.
const variables = { after: start };
let attempts = 0;
let connections = 0;
let socket;

const client = createClient({
  url: () => `${[one, other][attempts++ % 2].replace("http", "ws")}/graphql`,
  webSocketImpl: WebSocket,
  connectionParams: { Authorization: `Bearer ${token}` },
  retryAttempts: 2000,
  retryWait: () => new Promise((resolve) => setTimeout(resolve, 50)),
  shouldRetry: () => true,
  on: {
    connected(opened) {
      socket = opened;
      if (connections++ === 0) console.log("connected");
    },
  },
});

await new Promise((resolve, reject) => {
  const query = "subscription($after: String) { tagChanged(after: $after) { cursor record { code } } }";
  const next = ({ data, errors }) => {
    if (errors) return reject(new Error(JSON.stringify(errors)));
    variables.after = data.tagChanged.cursor;
    codes.push(data.tagChanged.record.code);
    if (codes.at(-1) === last) resolve();
    else if (codes.length % 37 === 0) socket.terminate();
  };
  client.subscribe({ query, variables }, { next, error: reject, complete: () => reject(new Error("it ended")) });
});
report([codes, connections]);
await client.dispose();
