// PostGraphile on Node's own HTTP server, which is its quickest adaptor.
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { postgraphile } from "postgraphile";
import { makePgService } from "postgraphile/adaptors/pg";
import { grafserv } from "postgraphile/grafserv/node";
import { PostGraphileAmberPreset } from "postgraphile/presets/amber";

const [connectionString, mode] = process.argv.slice(2);
const watch = mode === "watch";
const service = makePgService({
  connectionString,
  superuserConnectionString: connectionString,
  schemas: ["public"],
  pubsub: watch,
});
const peer = postgraphile({
  extends: [PostGraphileAmberPreset],
  pgServices: [service],
  grafserv: { watch, graphiql: false },
});
const server = createServer();
await peer.createServ(grafserv).addTo(server);
server.listen(0, "127.0.0.1", () =>
  console.log(`Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`),
);
