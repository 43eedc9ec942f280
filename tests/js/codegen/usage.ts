import type { ApolloClient } from "@apollo/client";
import { CreateOrderDocument, type OrderInput, OrdersDocument, SearchDocument } from "./generated.js";

export async function use(client: ApolloClient, input: OrderInput): Promise<(string | null | undefined)[]> {
  const orders = await client.query({ query: OrdersDocument, variables: { filter: { status: { eq: "OPEN" } } } });
  const found = await client.query({ query: SearchDocument, variables: { text: "tea" } });
  const customer = { create: { code: "C-99", first_name: "A", last_name: "B" } };
  await client.mutate({ mutation: CreateOrderDocument, variables: { input: { ...input, customer } } });

  // @ts-expect-error: a status is an enum.
  await client.query({ query: OrdersDocument, variables: { filter: { status: { eq: "LOST" } } } });
  // @ts-expect-error: an order has required fields.
  await client.mutate({ mutation: CreateOrderDocument, variables: { input: { number: "1" } } });

  const prices = found.data?.searchRecords.nodes.map((node) => (node.__typename === "Product" ? node.price : null));
  return [orders.data?.orders.aggregate.sum.total, ...(prices ?? [])];
}
