// /embed.js, which puts `$schemagate` on the page and runs what a stub has queued.

import { Schemagate } from "./index.js";

const page = window as { $schemagate?: Schemagate | { q?: Parameters<Schemagate["onReady"]>[0][] } };
const queued = page.$schemagate && "q" in page.$schemagate ? (page.$schemagate.q ?? []) : [];
const schemagate = new Schemagate({ baseUrl: new URL(".", (document.currentScript as HTMLScriptElement).src).href });
page.$schemagate = schemagate;
// Each in a task of its own, so that one that throws does not stop the rest.
for (const callback of queued) queueMicrotask(() => schemagate.onReady(callback));
