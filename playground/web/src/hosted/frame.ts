// Carries settings into a form's frame, and events out of it.

import type { FormElement, FrameMessage, PageMessage } from "../embed/types.js";

const form = document.querySelector("schemagate-form") as FormElement;
// What the server checked `frame-ancestors` for. A message cannot swap it for another form or server.
const [, base = "", id = ""] = /^(.*)\/forms\/([^/]+)\/frame$/.exec(location.pathname) ?? [];
const token = new URLSearchParams(location.search).get("token") ?? "";
const identity = { baseUrl: location.origin + base, formId: decodeURIComponent(id), token };

/** The parent's origin, which `frame-ancestors` has let in. Nothing but "ready" is said to any other. */
let embedder: string | undefined;
const tell = (message: FrameMessage) => embedder && parent.postMessage(message, embedder);
const sizes = new ResizeObserver(() => {
  // In full screen the form is out of the flow, and has no height of its own.
  if (form.offsetHeight > 0) tell({ schemagate: "height", height: form.getBoundingClientRect().height });
});

addEventListener("message", ({ source, origin, data }: MessageEvent<PageMessage | null>) => {
  if (source !== parent || origin !== (embedder ?? origin) || data?.schemagate !== "settings") return;
  embedder = origin;
  form.show({ ...data.settings, ...identity }, (event) => tell({ schemagate: "event", event }));
  sizes.observe(form);
});

document.body.style.margin = "0";
parent.postMessage({ schemagate: "ready" } satisfies FrameMessage, "*");
