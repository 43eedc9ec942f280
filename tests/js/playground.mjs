// Usage: node playground.mjs LINK [SCREENSHOT]

import { launch } from "./browser.mjs";
import { readArguments, report } from "./cli.mjs";

const [link, screenshot] = readArguments("LINK [SCREENSHOT]");

function isOperation(response) {
  const request = response.request();
  return (
    new URL(request.url()).pathname === "/graphql" &&
    request.method() === "POST" &&
    request.postDataJSON()?.operationName !== "IntrospectionQuery"
  );
}

const foreignRequests = [];
const consoleErrors = [];
const browser = await launch();
try {
  // Tall, because the result pane puts only its visible lines in the document.
  const context = await browser.newContext({ viewport: { width: 1400, height: 1600 } });
  // Generous, because the other tests compete for the same cores.
  context.setDefaultTimeout(90_000);
  context.on("request", (request) => {
    const url = new URL(request.url());
    if (url.protocol !== "data:" && url.origin !== new URL(link).origin) foreignRequests.push(url.href);
  });
  context.on("console", (message) => message.type() === "error" && consoleErrors.push(message.text()));
  context.on("weberror", (error) => consoleErrors.push(String(error.error())));

  const page = await context.newPage();
  try {
    await page.goto(link);
    // The button appears before the editors, and does nothing until they have loaded.
    await page.locator(".graphiql-query-editor").getByText("{").first().waitFor();
    const [response] = await Promise.all([
      page.waitForResponse(isOperation),
      page.getByRole("button", { name: /^(Run operation|Execute query)/ }).click(),
    ]);
    const pane = page.locator(".result-window");
    await pane
      .getByText(/"(data|errors)"/)
      .first()
      .waitFor();
    // The editor draws spaces as no-break spaces.
    const shown = (await pane.innerText()).replaceAll("\u00a0", " ");
    report({ response: await response.json(), shown, url: page.url(), foreignRequests, consoleErrors });
  } catch (error) {
    console.error({ foreignRequests, consoleErrors, page: await page.locator("body").innerText() });
    throw error;
  } finally {
    if (screenshot) await page.screenshot({ path: screenshot });
  }
} finally {
  await browser.close();
}
