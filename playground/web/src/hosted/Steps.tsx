// A form from its first step to its thanks.

import { type SubmitEvent, useEffect, useEffectEvent, useRef, useState } from "react";
import type { FormEvent, Settings } from "../embed/types.js";
import { Fields } from "../form/Fields.js";
import { concerns, meetsConditions, withoutHidden } from "../form/values.js";
import { type ApiError, type Invalid, toApiError } from "../wire/errors.js";
import { type Description, disabledKeys, newKey, startingValues, submit } from "./client.js";

const NONE: Invalid[] = [];

interface Props {
  form: Description;
  settings: Settings;
  emit(event: FormEvent): void;
}

export function Steps({ form: { layout, steps, successMessage }, settings, emit }: Props) {
  const wanted = Math.trunc(Number(settings.injection.initialStepIndex)) || 0;
  const [index, setIndex] = useState(Math.max(0, Math.min(wanted, steps.length - 1)));
  const [values, setValues] = useState(() => startingValues(layout, settings));
  const [state, setState] = useState<"open" | "sending" | "sent">("open");
  const [error, setError] = useState<ApiError>();
  // One key for all attempts: if an answer is lost on its way, the next attempt makes no second record.
  const [key] = useState(newKey);
  const heading = useRef<HTMLHeadingElement>(null);

  const announce = useEffectEvent((index: number) =>
    emit({ type: "step", payload: { index, title: steps[index]?.title ?? null } }),
  );
  useEffect(() => announce(index), [index]);
  useEffect(() => {
    if (state === "sent") heading.current?.focus();
  }, [state]);

  const attributesOn = (step: number) =>
    (steps[step]?.attributes ?? []).flatMap((key) => layout.attributes.find((one) => one.key === key) ?? []);
  const seen = { ...settings.contextData, ...values };
  const asks = (step: number) => attributesOn(step).some((one) => !one.hidden && meetsConditions(layout, one, seen));
  // A step whose conditions hide all of its attributes is passed over. One that has none is a page of its own.
  const shown = [...steps.keys()].filter((step) => step === index || attributesOn(step).length === 0 || asks(step));
  const [previous, next] = [shown.findLast((step) => step < index), shown.find((step) => step > index)];

  function go(step: number) {
    setIndex(step);
    emit({ type: "progress", payload: { completed: step, steps: steps.length } });
    heading.current?.focus({ preventScroll: true });
  }

  async function advance(event: SubmitEvent) {
    event.preventDefault();
    if (next !== undefined) return go(next);
    if (state !== "open") return;
    setState("sending");
    try {
      const id = await submit(settings, withoutHidden(layout, values, settings.contextData), key);
      setState("sent");
      emit({ type: "progress", payload: { completed: steps.length, steps: steps.length } });
      emit({ type: "submit", payload: { id, contextData: settings.contextData } });
    } catch (thrown) {
      const error = toApiError(thrown);
      const isAtFault = (step: number) =>
        attributesOn(step).some((one) => error.invalids.some((it) => concerns(one, it)));
      setIndex([...steps.keys()].find(isAtFault) ?? index);
      setError(error);
      setState("open");
      emit({ type: "error", payload: { code: error.code, message: error.message } });
    }
  }

  if (state === "sent") {
    return (
      <h2 className="thanks" ref={heading} tabIndex={-1}>
        {successMessage ?? "Thank you. We have received your answers."}
      </h2>
    );
  }
  const invalids = error?.invalids ?? NONE;
  const isAtFields = invalids.length > 0 && invalids.every((it) => layout.attributes.some((one) => concerns(one, it)));
  const place = shown.indexOf(index) + 1;
  return (
    <form onSubmit={advance}>
      {shown.length > 1 && (
        <div className="progress">
          <span>{`Step ${place} of ${shown.length}`}</span>
          <progress aria-label="Progress" value={place} max={shown.length} />
        </div>
      )}
      <h2 ref={heading} tabIndex={-1}>
        {steps[index]?.title}
      </h2>
      <Fields
        key={index}
        layout={layout}
        attributes={attributesOn(index)}
        invalids={invalids}
        disabled={disabledKeys(settings)}
        context={settings.contextData}
        value={values}
        onChange={setValues}
      />
      {error && !isAtFields && (
        <p className="problem" role="alert">
          {error.message}
        </p>
      )}
      <div className="actions">
        {previous !== undefined && (
          <button type="button" onClick={() => go(previous)}>
            Back
          </button>
        )}
        <button type="submit" className="primary" aria-disabled={state === "sending"}>
          {next === undefined ? "Submit" : "Next"}
        </button>
      </div>
    </form>
  );
}
