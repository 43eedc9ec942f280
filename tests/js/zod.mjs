// Prints the JSON Schema that Zod 4 generates of an order, and the one of Zod 3 with zod-to-json-schema.

import * as zod3 from "zod/v3";
import * as zod4 from "zod/v4";
import { zodToJsonSchema } from "zod-to-json-schema";

function order(z, instant) {
  const card = z.object({ kind: z.literal("card"), last4: z.string() });
  const bank = z.object({ kind: z.literal("bank"), iban: z.string() });
  return z.object({
    count: z.number().int(),
    note: z.string().nullish(),
    state: z.enum(["open", "paid"]).optional(),
    placed: instant.nullable(),
    labels: z.array(z.string().optional()).optional(),
    payment: z.discriminatedUnion("kind", [card, bank]),
    either: z.union([z.number(), z.string()]).optional(),
  });
}

const four = zod4.toJSONSchema(order(zod4, zod4.iso.datetime({ offset: true })).meta({ title: "Four" }));
const three = zodToJsonSchema(order(zod3, zod3.string().datetime({ offset: true })), "Three");
console.log(JSON.stringify([four, three]));
