// The page of a binary built without Node.js. It uses GraphiQL 4 and React 18, the last releases that ship as single
// files: those can be pinned by hash, so the CDN cannot run other code beside the token.
// The Content-Security-Policy in lib.rs names the same releases.

import { apiSettings, element, fetchWithToken, takeLink } from "./shell.js";

const CDN = "https://cdn.jsdelivr.net/npm/";

const FILES = {
  "graphiql@4.1.2/dist/style.css": "sha384-1el1QShFBnnXTx9x/Cprg82hZWKt0ry29OAYIXt05swbi0KcZDFoj0CWguMpopJr",
  "react@18.3.1/umd/react.production.min.js": "sha384-DGyLxAyjq0f9SPpVevD6IgztCFlnMF6oW/XQGmfe+IsZ8TqEiDrcHkMLKI6fiB/Z",
  "react-dom@18.3.1/umd/react-dom.production.min.js":
    "sha384-gTGxhz21lVGYNMcdJOyq01Edg0jhn/c22nsx0kyqP0TxaV5WVdsSH1fSDUf5YJj1",
  "graphiql@4.1.2/dist/index.umd.js": "sha384-9XdHu7ajgGJziD4J1zNBKQ842Q/+zZfDv+ib1eMhZWBH6hPAs806x+Jbcf0yNO6B",
};

/** @param {[string, string]} file */
function load([path, integrity]) {
  const url = CDN + path;
  const tag = path.endsWith(".css")
    ? Object.assign(document.createElement("link"), { rel: "stylesheet", href: url })
    : // With `async` off, scripts download together but run in order.
      Object.assign(document.createElement("script"), { async: false, src: url });
  return new Promise((resolve, reject) => {
    Object.assign(tag, { integrity, crossOrigin: "anonymous", onload: resolve, onerror: () => reject(new Error(url)) });
    document.head.append(tag);
  });
}

// First, so that the token has left the address bar even if the CDN never answers.
const linkedQuery = takeLink();
const api = apiSettings(new URLSearchParams(location.search).get("api") === "admin");
const nav = element("apis", HTMLElement);
nav.querySelector(`a[href="${api.page}"]`)?.setAttribute("aria-current", "page");

/** @param {HTMLElement | null} slot */
const placeApiSwitch = (slot) => slot?.append(nav);

function render() {
  const { React, ReactDOM, GraphiQL } = window;
  const props = {
    fetcher: GraphiQL.createFetcher({ url: api.url, fetch: fetchWithToken, enableIncrementalDelivery: false }),
    storage: api.storage,
    defaultQuery: api.defaultQuery,
    query: linkedQuery,
    variables: linkedQuery && "",
  };
  const logo = React.createElement(GraphiQL.Logo, null, React.createElement("div", { ref: placeApiSwitch }));
  ReactDOM.createRoot(element("root", HTMLElement)).render(React.createElement(GraphiQL, props, logo));
}

Promise.all(Object.entries(FILES).map(load)).then(render, (error) => {
  element("status", HTMLElement).textContent =
    `Could not load ${error.message}. This binary was built without its own copy of GraphiQL. ` +
    "Build it with Node.js on PATH for a playground that works offline.";
});
