// From a new definition to its records, GraphiQL and the feed. The server must have no definitions.

import assert from "node:assert/strict";
import { client, inBrowser, look, reading } from "./browser.mjs";
import { readArguments } from "./cli.mjs";

const [url, token] = readArguments("URL TOKEN");
const api = client(url, token);
const MARKUP = "<img src=x onerror=alert(1)>";

const ticket = (subjectType, ...more) => ({
  slug: "ticket",
  title_template: "{{subject}}",
  external_id_field: "code",
  attributes: [
    { name: "code", required: true },
    { name: "subject", type: subjectType, required: true },
    { name: "priority", type: "select", options: ["low", "high"], default_value: "low" },
    { name: "reason", render_condition: 'priority = "high"' },
    { name: "refund", type: "currency", currency: [{ code: "EUR" }], group: "Billing" },
    ...more,
  ],
});
const email = { name: "email", type: "email", group: "Billing" };

await inBrowser({ origins: [url], expected: /status of 400/ }, async (page) => {
  const { press, follow, field, sees, loses } = reading(page);
  /** Pasted, because the editors close brackets and indent as one types. */
  async function write(editor, text) {
    await page.locator(editor).locator(".view-lines").click();
    await page.keyboard.press("Control+A");
    await page.evaluate((text) => navigator.clipboard.writeText(text), text);
    await page.keyboard.press("Control+V");
  }
  const define = (definition) => write("[data-label=Definition]", JSON.stringify(definition, null, 2));
  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);

  await page.goto(`${url}/?view=records#token=${token}`);
  await sees("No definitions yet");
  await look(page, "empty");
  await follow("Define your first type");
  await define(ticket("strin", email));
  await sees(/Line 12: type: "strin" is not an attribute type/);
  await page.locator(".squiggly-error").first().waitFor();
  await look(page, "editor-error");
  await define(ticket("string", email));
  await sees(/type.Ticket.implements/);
  await look(page, "editor");
  await press("Review and apply");
  await press("Apply");
  await follow("Show records");
  await sees("No records yet");

  // The feed listens in a second tab, which is left alone from here on.
  const feed = await page.context().newPage();
  await feed.goto(`${url}/?view=activity#token=${token}`);
  await reading(feed).sees("Live");
  await page.bringToFront();

  await follow("New record");
  assert.equal(await field("Priority").inputValue(), "low");
  assert.equal(await field("Reason").count(), 0);
  await field("Code").focus();
  for (const text of ["T-1", MARKUP, "high", "Flooded", "12.5", ""]) {
    await page.keyboard.type(text);
    await page.keyboard.press("Tab");
  }
  await page.keyboard.type("nobody\n");
  await page.locator("[aria-invalid=true]:focus").waitFor();
  assert.equal(await field("Email").getAttribute("aria-invalid"), "true");
  await look(page, "record-new");
  await field("Email").fill("kim@example.com");
  await press("Create");
  await page.getByRole("heading", { name: MARKUP, level: 1 }).waitFor();
  await reading(feed).sees("kim@example.com");
  await look(feed, "activity");
  await feed.close();

  await field("Refund").fill("20");
  // Something is typed while the save is on its way.
  await page.route("**/graphql", async (route) => {
    if (route.request().postData().includes("putRecord")) await field("Reason").fill("Mine");
    await route.continue();
  });
  await press("Save");
  await page.getByRole("region", { name: "History" }).locator("del", { hasText: "12.50" }).waitFor();
  await page.getByRole("button", { name: "Save" }).click({ trial: true });
  await page.unrouteAll({ behavior: "wait" });
  assert.equal(await field("Reason").inputValue(), "Mine");
  await look(page, "record");
  await api("/graphql", 'mutation { updateTicket(externalId: "T-1", input: { reason: "Theirs" }) { _id } }');
  await press("Save");
  await page
    .getByRole("alert")
    .getByText(/version/)
    .waitFor();
  await press("Discard changes");

  await follow("All Ticket records");
  await follow("New record");
  await field("Code").fill("T-1");
  await field("Subject").fill("Twin");
  await press("Create");
  await sees("Another record has the external id");
  page.once("dialog", (question) => question.accept());

  await follow("GraphiQL");
  /** The editor pastes in its own time, and the button shows the operation's name once it has. */
  async function run(kind, name, selection) {
    await write(".graphiql-query-editor", `${kind} ${name} ${selection}`);
    await reading(page.locator(".graphiql-execute-button")).sees(name);
    await page.getByRole("button", { name: /^Run operation/ }).click();
  }
  const result = reading(page.locator(".result-window"));
  await run("query", "Refunds", "{ tickets { nodes { reason refund { amount } } } }");
  await result.sees("Theirs");
  await result.sees("20.00");
  await page.getByRole("button", { name: /Query Builder/ }).click();
  await sees("ticketGroups");
  await api(
    "/admin/graphql",
    'mutation { applyDefinitions(definitions: [{ slug: "gadget", attributes: [] }]) { revision } }',
  );
  await sees("gadgets");
  await look(page, "graphiql");
  const { activityFeed } = await api("/graphql", "{ activityFeed(last: 1) { nodes { cursor } } }");
  await run(
    "subscription",
    "Subjects",
    `{ ticketChanged(after: "${activityFeed.nodes[0].cursor}") { record { subject } } }`,
  );
  await api("/graphql", 'mutation { createTicket(input: { code: "T-2", subject: "Pushed" }) { _id } }');
  await result.sees("Pushed");

  await follow("Records");
  await follow("Ticket");
  const rows = Array.from({ length: 30 }, (_, n) => `I-${n},Imported ${n},${n < 3 ? "high" : "low"}`);
  const dataTransfer = await page.evaluateHandle(
    (text) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([text], "tickets.csv"));
      return transfer;
    },
    ["code,subject,priority", ...rows, "I-x,Bad,urgent"].join("\n"),
  );
  await page.getByRole("heading", { name: "Records" }).dispatchEvent("drop", { dataTransfer });
  await sees("Line 32: priority");
  await page.getByLabel("Bad rows").selectOption("Skip");
  await sees("It would be: 30 created");
  await look(page, "import");
  await press("Import");
  await press("Done");
  await sees("32 records");
  await press("Next");
  await sees(MARKUP);
  await press("Add a filter");
  await field("Field").selectOption("Priority");
  await field("Value").selectOption("high");
  await sees("4 records");
  await field("Search").fill("imported");
  await sees("3 records");
  await loses(MARKUP);

  await follow("Definitions");
  await follow("ticket");
  const ownTickets =
    '{ action: "entity:view", conditions: [{ operation: "equals_current_user", attribute: "email" }] }';
  await api("/admin/graphql", `mutation { putRole(name: "customer", grants: [${ownTickets}]) { name } }`);
  await define(ticket("string"));
  await sees(/Blocks.*The role customer tests email/);
  await api("/admin/graphql", 'mutation { deleteRole(name: "customer") }');
  await sees("Loses data");
  await press("Review and apply");
  await page.getByRole("dialog").getByText("(1 record)").waitFor();
  assert.ok(await page.getByRole("button", { name: "Apply", exact: true }).isDisabled());
  await look(page, "review");
  await field("Delete the data that no longer fits").check();
  await press("Apply");
  await follow("History");
  await press("Roll back to revision 2");
  await press("Apply");
  await sees("Revision 4");
  await look(page, "history");
  await api("/graphql", "{ tickets { nodes { email } } }");
});
