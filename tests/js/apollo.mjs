// Usage: node apollo.mjs BASE_URL TOKEN, against the demo.

import { createHash } from "node:crypto";
import { ApolloClient, gql, HttpLink, InMemoryCache } from "@apollo/client";
import { BatchHttpLink } from "@apollo/client/link/batch-http";
import { PersistedQueryLink } from "@apollo/client/link/persisted-queries";
import { relayStylePagination } from "@apollo/client/utilities";
import { filter, firstValueFrom } from "rxjs";
import { readArguments, report } from "./cli.mjs";

const [baseUrl, token] = readArguments("BASE_URL TOKEN");

/** A client with an empty cache, and the requests that it has sent. */
function connect(makeLink) {
  const sent = [];
  const link = makeLink({
    uri: `${baseUrl}/graphql`,
    headers: { Authorization: `Bearer ${token}` },
    fetch: (url, init) => {
      sent.push({ method: init.method, body: init.body && JSON.parse(init.body) });
      return fetch(url, init);
    },
  });
  const cache = new InMemoryCache({ typePolicies: { Query: { fields: { contacts: relayStylePagination() } } } });
  return { client: new ApolloClient({ link, cache }), sent };
}

const persisting = (options) =>
  new PersistedQueryLink({ sha256: (text) => createHash("sha256").update(text).digest("hex"), ...options });

async function pagingAndCache() {
  const query = gql`
    query Contacts($after: String) {
      contacts(orderBy: [{ last_name: ASC }], first: 4, after: $after) {
        edges { cursor node { _id code first_name } }
        pageInfo { hasNextPage endCursor }
      }
    }`;
  const { client, sent } = connect((options) => new HttpLink(options));
  const [watched, read] = [client.watchQuery({ query }), () => client.readQuery({ query }).contacts];
  const subscription = watched.subscribe(() => {});
  await firstValueFrom(watched.pipe(filter((result) => !result.loading)));
  while (read().pageInfo.hasNextPage) await watched.fetchMore({ variables: { after: read().pageInfo.endCursor } });
  const paging = { codes: read().edges.map((edge) => edge.node.code), requests: sent.length };

  const mutation = gql`mutation ($id: ID) { updateContact(id: $id, input: { first_name: "Changed" }) { _id first_name } }`;
  await client.mutate({ mutation, variables: { id: read().edges[9].node._id } });
  subscription.unsubscribe();
  return { paging, cache: { inList: read().edges[9].node.first_name, requests: sent.length - paging.requests } };
}

async function persisted() {
  const { client, sent } = connect((http) => persisting({ useGETForHashedQueries: true }).concat(new HttpLink(http)));
  const ask = () => client.query({ query: gql`{ products { totalCount } }`, fetchPolicy: "no-cache" });
  await ask();
  const count = (await ask()).data.products.totalCount;
  return { count, requests: sent.map(({ method, body }) => `${method} ${body?.query ? "text" : "hash"}`) };
}

/** Hashes in one array, and then the texts in another. */
async function batch() {
  const { client, sent } = connect((http) => persisting().concat(new BatchHttpLink(http)));
  const count = (field) =>
    client.query({ query: gql(`{ list: ${field} { totalCount } }`) }).then(
      ({ data }) => data.list.totalCount,
      (error) => error.errors[0].extensions.code,
    );
  const results = await Promise.all(["companies", "products(first: -1)", "orders"].map(count));
  return { results, sizes: sent.map(({ body }) => body.length) };
}

report({ ...(await pagingAndCache()), persisted: await persisted(), batch: await batch() });
