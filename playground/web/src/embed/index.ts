import { Embedding } from "./embedding.js";

export type { ContextData, DataInjectionOptions, Events, Mode } from "./types.js";
export type { Embedding };

export interface Options {
  /** Where the gateway is, such as `https://gateway.example.com`. */
  baseUrl: string;
}

export class Schemagate {
  #baseUrl: string;

  constructor({ baseUrl }: Options) {
    this.#baseUrl = baseUrl.replace(/\/+$/, "");
  }

  /** `token` is the form's publishable token. */
  embed(formId: string, token: string): Embedding {
    return new Embedding(new URL(this.#baseUrl, location.href).href.replace(/\/$/, ""), formId, token);
  }

  init(options?: Options): Schemagate {
    return new Schemagate(options ?? { baseUrl: this.#baseUrl });
  }

  onReady(callback: (schemagate: Schemagate) => void): void {
    callback(this);
  }
}
