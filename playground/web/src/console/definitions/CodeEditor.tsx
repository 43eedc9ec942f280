import { type MonacoEditor, useMonaco } from "@graphiql/react";
import { useEffect, useEffectEvent, useRef, useState } from "react";
import type { Mark } from "./source.js";

interface Props {
  label: string;
  language: "json" | "graphql";
  text: string;
  /** Without it, the text is read-only. */
  onChange?(text: string): void;
  marks?: Mark[];
  /** Text to bring to the top, if it is there. */
  reveal?: string;
}

/** The Monaco that GraphiQL brings along, with its themes. */
export function CodeEditor({ label, language, text, onChange, marks, reveal }: Props) {
  const { monaco, actions } = useMonaco();
  const holder = useRef<HTMLDivElement>(null);
  const [editor, setEditor] = useState<MonacoEditor>();
  const changed = useEffectEvent((text: string) => onChange?.(text));
  const readOnly = !onChange;

  useEffect(() => {
    if (!monaco || !holder.current) return void actions.initialize({});
    const editor = monaco.editor.create(holder.current, {
      language,
      readOnly,
      ariaLabel: label,
      automaticLayout: true,
      minimap: { enabled: false },
      stickyScroll: { enabled: false },
      scrollBeyondLastLine: false,
      fixedOverflowWidgets: true,
      lineNumbers: readOnly ? "off" : "on",
      fontSize: 13,
      tabSize: 2,
      padding: { top: 10 },
      // Tab leaves the editor, which would otherwise trap the keyboard. Ctrl-] indents.
      tabFocusMode: true,
    });
    editor.onDidChangeModelContent(() => changed(editor.getValue()));
    setEditor(editor);
    return () => editor.dispose();
  }, [monaco, actions, label, language, readOnly]);

  useEffect(() => {
    // While someone types, `text` may lag behind the editor, and must not be written back over it.
    if (!editor || editor.getValue() === text || (!readOnly && editor.hasTextFocus())) return;
    editor.setValue(text);
  }, [editor, text, readOnly]);

  useEffect(() => {
    const [model, at] = [editor?.getModel(), reveal ? text.indexOf(reveal) : -1];
    if (editor && model && at >= 0) editor.setScrollTop(editor.getTopForLineNumber(model.getPositionAt(at).lineNumber));
  }, [editor, text, reveal]);

  useEffect(() => {
    const model = editor?.getModel();
    if (!monaco || !model) return;
    const marker = ({ offset, length, message }: Mark) => ({
      ...monaco.Range.fromPositions(model.getPositionAt(offset), model.getPositionAt(offset + length)),
      message,
      severity: monaco.MarkerSeverity.Error,
    });
    monaco.editor.setModelMarkers(model, "schemagate", marks?.map(marker) ?? []);
  }, [monaco, editor, marks]);

  return <div ref={holder} className="card editor" data-label={label} />;
}
