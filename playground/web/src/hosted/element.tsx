// /assets/form.js, which defines `<schemagate-form>`. The frame shows the same element.

import { useEffect, useEffectEvent, useRef, useState } from "react";
import { createRoot, type Root } from "react-dom/client";
import type { FormElement, FormEvent, Settings } from "../embed/types.js";
import formStyle from "../form/form.css";
import { toApiError } from "../wire/errors.js";
import { type Description, describe } from "./client.js";
import hostedStyle from "./hosted.css";
import { Steps } from "./Steps.js";

function Hosted({ settings, emit }: { settings: Settings; emit(event: FormEvent): void }) {
  const [form, setForm] = useState<Description | Error>();
  const root = useRef<HTMLElement>(null);
  const load = useEffectEvent(async () => {
    try {
      const form = await describe(settings);
      setForm(form);
      emit({ type: "loaded", payload: { steps: form.steps.length } });
    } catch (thrown) {
      const error = toApiError(thrown);
      setForm(error);
      emit({ type: "error", payload: { code: error.code, message: error.message } });
    }
  });
  useEffect(() => void load(), []);
  const { isFullScreen, theme, topBar, closeButton } = settings;
  useEffect(() => {
    if (isFullScreen && !root.current?.matches(":focus-within")) root.current?.focus();
  }, [isFullScreen]);

  const close = () => emit({ type: "close", payload: {} });
  const title = form instanceof Error ? null : form?.title;
  const canClose = isFullScreen && closeButton;
  return (
    <section
      ref={root}
      className={`ui hosted ${theme} ${isFullScreen ? "full" : ""}`}
      aria-label={title ?? "Form"}
      tabIndex={-1}
      onKeyDown={({ key }) => key === "Escape" && isFullScreen && close()}
    >
      {topBar && (title || canClose) && (
        <header>
          <strong>{title}</strong>
          {canClose && (
            <button type="button" className="quiet" onClick={close}>
              Close
            </button>
          )}
        </header>
      )}
      <div className="body">
        {!form && <p role="status">Loading…</p>}
        {form instanceof Error ? (
          <p className="problem" role="alert">
            This form cannot be shown. {form.message}
          </p>
        ) : (
          form && <Steps form={form} settings={settings} emit={emit} />
        )}
      </div>
    </section>
  );
}

// Unlike a style element, a constructed sheet needs no leave from the page's content security policy.
const sheet = new CSSStyleSheet();
sheet.replaceSync(formStyle + hostedStyle);

class SchemagateForm extends HTMLElement implements FormElement {
  #shadow = this.attachShadow({ mode: "open" });
  #root?: Root;

  show(settings: Settings, emit: (event: FormEvent) => void) {
    this.#shadow.adoptedStyleSheets = [sheet];
    this.#root ??= createRoot(this.#shadow);
    this.#root.render(<Hosted settings={settings} emit={emit} />);
  }

  disconnectedCallback() {
    // An element that is only being moved is back by then, and keeps its answers.
    queueMicrotask(() => {
      if (this.isConnected) return;
      this.#root?.unmount();
      this.#root = undefined;
    });
  }
}

if (!customElements.get("schemagate-form")) customElements.define("schemagate-form", SchemagateForm);
