import { type ComponentType, createContext } from "react";
import type { Invalid } from "../wire/errors.js";
import type { Json } from "../wire/json.js";
import type { Control, ControlOf, Layout } from "./layout.js";

/** What ties an input to its label, its hint and its errors. */
export interface Wiring {
  id: string;
  required: boolean;
  placeholder?: string;
  "aria-invalid": boolean;
  "aria-describedby": string;
}

export interface InputProps<C extends Control = Control> {
  control: C;
  value: Json | undefined;
  onChange(value: Json | undefined): void;
  wiring: Wiring;
}

export interface FormSetting {
  layout: Layout;
  invalids: Invalid[];
  /** Keys, with dots between them for those inside objects. */
  disabled?: string[];
  /** Only the console can look records up. */
  RelationInput?: ComponentType<InputProps<ControlOf<"relation">>>;
}

export const FormContext = createContext<FormSetting>({
  layout: { attributes: [], shapes: [], groups: [] },
  invalids: [],
});
