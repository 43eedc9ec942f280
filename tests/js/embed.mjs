// Pages on other origins embed a two-step form.

import assert from "node:assert/strict";
import { client, inBrowser, look, reading, serve } from "./browser.mjs";
import { readArguments } from "./cli.mjs";

const [url, token] = readArguments("URL TOKEN");
const api = client(url, token);

// The page's own policy allows no inline style, which the forms must therefore do without.
const policy = `default-src 'none'; script-src 'unsafe-inline' ${url}; connect-src ${url}; frame-src ${url}; img-src data:`;
const shop = (_, response) =>
  response.writeHead(200, { "Content-Type": "text/html", "Content-Security-Policy": policy }).end(`<!doctype html>
    <link rel="icon" href="data:,"><h1>A shop</h1><button id="open">Open</button><div id="slot"><hr></div>
    <script>
      window.$schemagate = { q: [], onReady(callback) { this.q.push(callback) } };
      $schemagate.onReady((sdk) => { window.sdk = sdk });
      window.events = [];
      addEventListener("message", ({ data }) => data.formId && events.push(data.id + " " + data.type.split(":")[1]));
    </script>
    <script async src="${url}/embed.js"></script>`);
const [allowed, stranger] = [await serve(shop), await serve(shop)];

const lead = {
  slug: "lead",
  group_settings: [{ id: "who", label: "Contact details" }],
  attributes: [
    { name: "name", required: true, group: "who" },
    { name: "email", type: "email", required: true, group: "who" },
    { name: "plan", type: "select", options: ["solo", "team"], default_value: "solo" },
    { name: "seats", type: "number", data_type: "number", render_condition: 'plan = "team"' },
    { name: "campaign", hidden: true },
    { name: "news", type: "consent", topic: "news", identifiers: ["email"] },
  ],
};
await api("/admin/graphql", "mutation($lead: JSON!) { applyDefinitions(definitions: [$lead]) { revision } }", { lead });
const steps = [
  { title: "About you", attributes: ["name", "email"] },
  { title: "Your plan", attributes: ["plan", "seats", "campaign", "news"] },
];
const input = { id: "signup", definition: "lead", title: "Sign <b>up</b>", steps, origins: [allowed] };
const { putForm } = await api("/admin/graphql", "mutation($input: FormInput!) { putForm(input: $input) { token } }", {
  input,
});

const expected = /status of 40[03]|frame-ancestors/;
await inBrowser({ origins: [url, allowed, stranger], expected }, async (page) => {
  async function open(address) {
    await page.goto(address);
    await page.waitForFunction(() => window.sdk);
    await page.evaluate((token) => {
      window.form = (way) => sdk.embed("signup", token)[way]().id(way);
    }, putForm.token);
  }
  const inside = (way) => (way === "asIframe" ? page.frameLocator(`#${way}`) : page.locator(`#${way}`));
  const heard = (event) => page.waitForFunction((event) => events.includes(event), event);
  const WAYS = ["asWebComponent", "asIframe"];

  await open(`${allowed}/?campaign=spring&plan=team`);
  await page.evaluate(() => {
    window.first = form("asWebComponent").testId("first").prepend("#slot");
    form("asIframe").name("Sign up").contextData({ campaign: "autumn" }).append("#slot");
    first.on("submit", ({ id }) => Object.assign(window, { submitted: id }));
  });
  assert.ok(
    await page.evaluate(() => first.el() === document.querySelector("#slot > [data-testid=first]:first-child")),
  );
  assert.equal(await page.locator("#slot > iframe:last-child").getAttribute("title"), "Sign up");
  for (const way of WAYS) {
    const { press, field, sees } = reading(inside(way));
    await sees("Sign <b>up</b>");
    await sees("Contact details");
    await field("Name").fill(way);
    await field("Email").fill("nobody");
    await press("Next");
    assert.equal(await field("Plan").inputValue(), "solo");
    assert.equal(await field("Seats").count(), 0);
    await field("Plan").selectOption("team");
    await field("Seats").fill("5");
    if (way === "asIframe") await field("Plan").selectOption("solo");
    else await field("News").check();
    await press("Submit");
    await inside(way).locator("[aria-invalid=true]:focus").waitFor();
    assert.equal(await field("Email").getAttribute("aria-invalid"), "true");
    await look(page, `embed-${way}`);
    await field("Email").fill("kim@example.com");
    await press("Next");
    await press("Submit");
    await sees("Thank you");
    for (const event of ["loaded", "step", "progress", "error", "submit"]) await heard(`${way} ${event}`);
  }
  const { leads } = await api("/graphql", "{ leads { nodes { _id name plan seats campaign news { status } } } }");
  assert.equal(await page.evaluate(() => submitted), leads.nodes[0]._id);
  assert.deepEqual(
    leads.nodes.map(({ _id, ...lead }) => lead),
    [
      { name: "asWebComponent", plan: "TEAM", seats: 5, campaign: "spring", news: { status: "ACTIVE" } },
      { name: "asIframe", plan: "SOLO", seats: null, campaign: "autumn", news: null },
    ],
  );
  // A message that only looks like the frame's is ignored.
  await page.evaluate(() => {
    postMessage({ schemagate: "event", event: { type: "close", payload: {} } }, "*");
    postMessage({ formId: "signup", id: "all", type: ":delivered" }, "*");
  });
  await heard("all delivered");
  await page.evaluate(() => postMessage({ formId: "signup", id: "all", type: ":answered" }, "*"));
  await heard("all answered");
  assert.ok(!(await page.evaluate(() => events)).includes("asIframe close"));
  assert.equal(
    await page.evaluate(() => first.remove() ?? first.el() ?? document.querySelector("schemagate-form")),
    null,
  );

  for (const way of WAYS) {
    const { press, field, sees } = reading(inside(way));
    const coversPage = async () => (await page.locator(`#${way}`).boundingBox())?.height === page.viewportSize().height;
    await open(allowed);
    await page.evaluate((way) => {
      const blocksDisplaySettings = [{ type: "DISABLED", blockName: "plan" }];
      const options = { initialStepIndex: 1, initialState: [{ name: "Kim" }, { plan: "team" }], blocksDisplaySettings };
      const embedding = form(way).mode("full-screen").theme("auto").dataInjectionOptions(options).after("#slot");
      document.querySelector("#open").onclick = () => embedding.isFullScreenEntered(true);
    }, way);
    await heard(`${way} loaded`);
    assert.ok(await page.locator(`#slot + #${way}`).isHidden());
    await page.locator("#open").click();
    await sees("Seats");
    assert.ok((await coversPage()) && (await field("Plan").isDisabled()));
    await look(page, `embed-full-${way}`);
    await press("Back");
    assert.equal(await field("Name").inputValue(), "Kim");
    await page.keyboard.press("Escape");
    await heard(`${way} close`);
    await page.locator("#open:focus").waitFor();

    await open(allowed);
    await page.evaluate(
      (way) => void form(way).mode("launcher").contextData({ name: "Kim", email: "k@example.com" }).before("#slot"),
      way,
    );
    await sees("About you");
    assert.ok(!(await coversPage()));
    await press("Next");
    await heard(`${way} enterFullScreen`);
    assert.ok(await coversPage());
    await press("Back");
    await heard(`${way} exitFullScreen`);
  }

  await open(stranger);
  const blocked = page.waitForEvent("console", (line) => line.text().includes("frame-ancestors"));
  await page.evaluate((ways) => ways.map((way) => form(way).append("#slot").el().id), WAYS);
  await reading(page).sees("is not among this form's origins");
  await blocked;
});
