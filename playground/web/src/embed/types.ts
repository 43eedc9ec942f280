/** A launcher is inline on its first step, and fills the screen from the second. */
export type Mode = "inline" | "full-screen" | "launcher";

export type ContextData = Record<string, string | number>;

export interface DataInjectionOptions {
  /** The step to start on, from 0. */
  initialStepIndex?: number;
  /** Values by attribute: one object, or one for each step. */
  initialState?: Record<string, unknown> | Record<string, unknown>[];
  /** Attributes that are shown and sent, but cannot be changed. `blockFields` narrows it to keys of an object. */
  blocksDisplaySettings?: { type: "DISABLED"; blockName: string; stepIndex?: number; blockFields?: string[] }[];
}

/** The payload of each event. */
export interface Events {
  loaded: { steps: number };
  step: { index: number; title: string | null };
  progress: { completed: number; steps: number };
  submit: { id: string; contextData: ContextData };
  close: Record<string, never>;
  enterFullScreen: Record<string, never>;
  exitFullScreen: Record<string, never>;
  error: { code: string; message: string };
}

export type FormEvent = { [Type in keyof Events]: { type: Type; payload: Events[Type] } }[keyof Events];

/** All that a form is told by the page that embeds it. */
export interface Settings {
  baseUrl: string;
  formId: string;
  token: string;
  isFullScreen: boolean;
  topBar: boolean;
  closeButton: boolean;
  scrollToTop: boolean;
  theme: "light" | "dark" | "auto";
  contextData: ContextData;
  /** The query string of the embedding page. */
  search: string;
  injection: DataInjectionOptions;
}

/** `<schemagate-form>`, which /assets/form.js defines. */
export interface FormElement extends HTMLElement {
  show(settings: Settings, emit: (event: FormEvent) => void): void;
}

export type FrameMessage =
  { schemagate: "ready" } | { schemagate: "height"; height: number } | { schemagate: "event"; event: FormEvent };

export interface PageMessage {
  schemagate: "settings";
  settings: Settings;
}
