import { type Backend, iframe, type Mounted, webComponent } from "./backends.js";
import { cover } from "./overlay.js";
import type { ContextData, DataInjectionOptions, Events, FormEvent, Mode, Settings } from "./types.js";

type Target = string | Element;

/** One form on a page. Configure it, then place it with `append`, `prepend`, `before` or `after`. */
export class Embedding {
  #settings: Omit<Settings, "isFullScreen">;
  #backend: Backend = webComponent;
  #mode: Mode = "inline";
  #isEntered = false;
  #attributes: Record<string, string> = { title: "Form" };
  #listeners = new EventTarget();
  #placed?: Mounted & { removal: AbortController };
  #uncover?: () => void;

  constructor(baseUrl: string, formId: string, token: string) {
    const looks = { topBar: true, closeButton: true, scrollToTop: true, theme: "light" } as const;
    this.#settings = { baseUrl, formId, token, ...looks, contextData: {}, search: location.search, injection: {} };
  }

  asWebComponent(): this {
    this.#backend = webComponent;
    return this;
  }

  asIframe(): this {
    this.#backend = iframe;
    return this;
  }

  mode(mode: Mode): this {
    this.#mode = mode;
    return this.#refresh();
  }

  /** Opens or closes full screen. In the mode `full-screen`, the form is hidden until this is true. */
  isFullScreenEntered(isEntered: boolean): this {
    this.#isEntered = isEntered;
    return this.#refresh();
  }

  topBar(topBar: boolean): this {
    return this.#set({ topBar });
  }

  closeButton(closeButton: boolean): this {
    return this.#set({ closeButton });
  }

  scrollToTop(scrollToTop: boolean): this {
    return this.#set({ scrollToTop });
  }

  theme(theme: Settings["theme"]): this {
    return this.#set({ theme });
  }

  /** Fills the form's attributes of the same names. Values that are neither strings nor numbers are ignored. */
  contextData(data: ContextData): this {
    const plain = Object.entries(data).filter(([, value]) => typeof value === "string" || Number.isFinite(value));
    return this.#set({ contextData: Object.fromEntries(plain) });
  }

  dataInjectionOptions(options: DataInjectionOptions): this {
    return this.#set({ injection: JSON.parse(JSON.stringify(options)) });
  }

  id(id: string): this {
    return this.#label({ id });
  }

  testId(testId: string): this {
    return this.#label({ "data-testid": testId });
  }

  /** The accessible name. */
  name(name: string): this {
    return this.#label({ name, title: name });
  }

  on<Type extends keyof Events>(type: Type, listener: (payload: Events[Type]) => void): this {
    this.#listeners.addEventListener(type, (event) => listener((event as CustomEvent<Events[Type]>).detail));
    return this;
  }

  append(target: Target): this {
    return this.#place(target, "beforeend");
  }

  prepend(target: Target): this {
    return this.#place(target, "afterbegin");
  }

  before(target: Target): this {
    return this.#place(target, "beforebegin");
  }

  after(target: Target): this {
    return this.#place(target, "afterend");
  }

  remove(): void {
    const placed = this.#placed;
    this.#uncover?.();
    this.#placed = this.#uncover = undefined;
    placed?.removal.abort();
    placed?.element.remove();
  }

  /** Null unless the form has been placed. */
  el(): HTMLElement | null {
    return this.#placed?.element ?? null;
  }

  #set(settings: Partial<Settings>): this {
    this.#settings = { ...this.#settings, ...settings };
    return this.#refresh();
  }

  #label(attributes: Record<string, string>): this {
    Object.assign(this.#attributes, attributes);
    for (const [name, value] of Object.entries(this.#attributes)) this.el()?.setAttribute(name, value);
    return this;
  }

  #place(target: Target, where: InsertPosition): this {
    const anchor = typeof target === "string" ? document.querySelector(target) : target;
    if (!anchor) throw new Error(`schemagate: nothing on the page matches ${target}`);
    this.remove();
    const removal = new AbortController();
    const settings = () => ({ ...this.#settings, isFullScreen: this.#isEntered });
    const mounted = this.#backend(settings, (event) => removal.signal.aborted || this.#receive(event), removal.signal);
    this.#placed = { ...mounted, removal };
    mounted.element.style.cssText = "width:100%;border:0";
    this.#label({});
    anchor.insertAdjacentElement(where, mounted.element);
    return this.#refresh();
  }

  #refresh(): this {
    if (!this.#placed) return this;
    const { element, update } = this.#placed;
    const hasChanged = this.#isEntered !== Boolean(this.#uncover);
    if (hasChanged) {
      this.#uncover?.();
      this.#uncover = this.#isEntered ? cover(element) : undefined;
    }
    element.style.display = this.#mode === "full-screen" && !this.#isEntered ? "none" : "block";
    update();
    if (hasChanged) this.#announce({ type: this.#isEntered ? "enterFullScreen" : "exitFullScreen", payload: {} });
    return this;
  }

  #receive(event: FormEvent): void {
    if (event.type === "close") this.isFullScreenEntered(false);
    // Not on `step` at the start, so that a launcher never takes the page over unasked.
    if (event.type === "progress" && this.#mode === "launcher" && event.payload.completed < event.payload.steps) {
      this.isFullScreenEntered(event.payload.completed > 0);
    }
    if (event.type === "progress" && this.#settings.scrollToTop && (this.el()?.getBoundingClientRect().top ?? 0) < 0) {
      this.el()?.scrollIntoView();
    }
    this.#announce(event);
  }

  #announce({ type, payload }: FormEvent): void {
    this.#listeners.dispatchEvent(new CustomEvent(type, { detail: payload }));
    postMessage({ type: `schemagate:${type}`, formId: this.#settings.formId, id: this.#attributes.id, payload }, "/");
  }
}
