// Usage: node federation.mjs BASE_URL TOKEN, against the demo with --federation.

import { composeServices } from "@apollo/composition";
import { ApolloGateway, LocalGraphQLDataSource, RemoteGraphQLDataSource } from "@apollo/gateway";
import { buildSubgraphSchema } from "@apollo/subgraph";
import { getOperationAST, parse } from "graphql";
import { readArguments, report } from "./cli.mjs";

const [baseUrl, token] = readArguments("BASE_URL TOKEN");
const [url, authorization] = [`${baseUrl}/graphql`, `Bearer ${token}`];

const headers = { authorization, "content-type": "application/json" };
const body = JSON.stringify({ query: "{ _service { sdl } products(first: 2) { nodes { _id } } }" });
const { data } = await (await fetch(url, { method: "POST", headers, body })).json();

// A second subgraph, which refers to our products and adds a field to them.
const typeDefs = parse(`
  extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key"])
  type Query { reviews: [Review!]! }
  type Review { stars: Int!  product: Product }
  type Product @key(fields: "_id") { _id: ID!  stars: Int }
`);
const reviews = data.products.nodes.map((product, at) => ({ product, stars: [5, 3][at] }));
const resolvers = {
  Query: { reviews: () => reviews },
  Product: { stars: ({ _id }) => reviews.find((review) => review.product._id === _id)?.stars },
};

const { errors, supergraphSdl } = composeServices([
  { name: "crm", url, typeDefs: parse(data._service.sdl) },
  { name: "reviews", url: "local", typeDefs },
]);
if (errors) throw new Error(errors.join("\n"));

let entityRequests = 0;
const willSendRequest = ({ request }) => {
  request.http.headers.set("authorization", authorization);
  if (request.query.includes("_entities")) entityRequests += 1;
};
const buildService = ({ name }) =>
  name === "crm"
    ? new RemoteGraphQLDataSource({ url, willSendRequest })
    : new LocalGraphQLDataSource(buildSubgraphSchema({ typeDefs, resolvers }));
const gateway = new ApolloGateway({ supergraphSdl, buildService });
const { schema, executor } = await gateway.load();

function ask(source) {
  const [document, request] = [parse(source), { query: source }];
  return executor({
    schema,
    document,
    source,
    request,
    queryHash: source,
    operation: getOperationAST(document),
    context: {},
  });
}

const fromReviews = await ask("{ reviews { stars product { sku price } } }");
const fromProducts = await ask("{ products(first: 2) { nodes { sku stars } } }");
const written = await ask('mutation { updateProduct(externalId: "COF-01", input: { stock: 1 }) { stock stars } }');
await gateway.stop();
report({ fromReviews, fromProducts, written, entityRequests });
