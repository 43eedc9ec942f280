// The two ways to put a form on a page.

import type { FormElement, FormEvent, FrameMessage, PageMessage, Settings } from "./types.js";

export interface Mounted {
  element: HTMLElement;
  /** Passes the current settings on. */
  update(): void;
}

export type Backend = (settings: () => Settings, emit: (event: FormEvent) => void, removal: AbortSignal) => Mounted;

const TAG = "schemagate-form";
const FRAME_PATIENCE_MS = 10_000;

let definition: Promise<unknown> | undefined;

function defineElement(baseUrl: string): Promise<unknown> {
  definition ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: `${baseUrl}/assets/form.js` });
    script.onload = resolve;
    script.onerror = () => {
      definition = undefined;
      reject(new Error(`Could not load ${script.src}`));
    };
    document.head.append(script);
  });
  return definition;
}

export const webComponent: Backend = (settings, emit, removal) => {
  const element = document.createElement(TAG) as FormElement;
  const update = () => {
    // Created before its definition and outside the document, it would stay a plain element.
    customElements.upgrade(element);
    if (!removal.aborted && customElements.get(TAG)) element.show(settings(), emit);
  };
  defineElement(settings().baseUrl).then(update, ({ message }: Error) =>
    emit({ type: "error", payload: { code: "UNAVAILABLE", message } }),
  );
  return { element, update };
};

export const iframe: Backend = (settings, emit, removal) => {
  const { baseUrl, formId, token } = settings();
  const { origin } = new URL(baseUrl);
  const element = document.createElement("iframe");
  element.src = `${baseUrl}/forms/${encodeURIComponent(formId)}/frame?${new URLSearchParams({ token })}`;
  let isReady = false;
  const update = () => {
    const message: PageMessage = { schemagate: "settings", settings: settings() };
    if (isReady) element.contentWindow?.postMessage(message, origin);
  };
  const receive = ({ source, origin: sender, data }: MessageEvent<FrameMessage | null>) => {
    if (sender !== origin || source !== element.contentWindow) return;
    if (data?.schemagate === "event") emit(data.event);
    // The attribute, so that the style of full screen overrides it.
    if (data?.schemagate === "height") element.height = String(Math.ceil(data.height));
    if (data?.schemagate === "ready") {
      isReady = true;
      update();
    }
  };
  addEventListener("message", receive, { signal: removal });
  // A frame that the server or the browser has refused says nothing.
  const message = "The form's frame did not start. Check its token, and that this page is among its origins.";
  element.onload = () =>
    setTimeout(() => isReady || emit({ type: "error", payload: { code: "UNAVAILABLE", message } }), FRAME_PATIENCE_MS);
  return { element, update };
};
