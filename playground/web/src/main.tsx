import { createTransport } from "@graphiql/toolkit";
import { GraphiQL } from "graphiql";
import { createRoot } from "react-dom/client";
import { openPage } from "./shell.js";
import "graphiql/style.css";
import "./shell.css";

globalThis.MonacoEnvironment = {
  getWorker: (_id, label) =>
    new Worker(`/assets/${label === "json" || label === "graphql" ? label : "editor"}.worker.js`),
};

const page = openPage();

const transport = createTransport({
  url: page.url,
  fetch: page.fetch,
  // Naming the methods spares the OPTIONS request that would discover them.
  supportedMethods: ["POST"],
  enableIncrementalDelivery: false,
});

createRoot(page.root).render(
  <GraphiQL
    transport={transport}
    storage={page.storage}
    defaultQuery={page.defaultQuery}
    initialQuery={page.linkedQuery}
    // Otherwise the linked query would inherit the variables of the last visit.
    initialVariables={page.linkedQuery && ""}
    brand={<div ref={page.placeApiSwitch} />}
  />,
);
