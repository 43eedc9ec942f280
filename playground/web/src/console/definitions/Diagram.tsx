import { Graph, layout } from "@dagrejs/dagre";
import { useMemo } from "react";
import type { Attribute, Control } from "../../form/layout.js";
import type { Definition } from "../catalog.js";
import { Link } from "../route.js";

const [WIDTH, HEAD, ROW, MOST_ROWS] = [210, 34, 20, 10];

type Point = { x: number; y: number };

function leafOf(control: Control): Control {
  return control.kind === "list" ? leafOf(control.item) : control;
}

function typeOf(control: Control): string {
  if (control.kind === "list") return `[${typeOf(control.item)}]`;
  if (control.kind === "relation") return control.many ? `[${control.targets.join("|")}]` : control.targets.join("|");
  return control.kind === "scalar" ? control.type : control.kind;
}

/** Those inside embedded objects too. */
function relationsOf({ name: from, layout }: Definition) {
  const attributes: Attribute[] = [...layout.attributes, ...layout.shapes.flat()];
  return attributes.flatMap(({ key, control }) => {
    const leaf = leafOf(control);
    if (leaf.kind !== "relation") return [];
    return leaf.targets.map((to) => ({ from, to, label: leaf.many || leaf !== control ? `${key} (many)` : key }));
  });
}

function arrange(definitions: Definition[]) {
  const graph = new Graph({ multigraph: true });
  graph.setGraph({ rankdir: "LR", nodesep: 50, ranksep: 60, marginx: 24, marginy: 40 });
  // By position, because the library keeps nodes in plain objects and a type may be called `constructor`.
  const ids = new Map(definitions.map(({ name }, at) => [name, `n${at}`]));
  const id = (name: string) => ids.get(name) ?? "";
  for (const { name, layout } of definitions) {
    graph.setNode(id(name), {
      width: WIDTH,
      height: HEAD + 10 + ROW * Math.min(layout.attributes.length, MOST_ROWS + 1),
    });
  }
  const all = definitions.flatMap(relationsOf);
  // The library routes an edge from a node to itself badly, so those are drawn as one loop in the gap below the box.
  const relations = all.filter(({ from, to }) => from !== to);
  const loopOf = (name: string) =>
    all.flatMap(({ from, to, label }) => (from === name && to === name ? label : [])).join(", ");
  for (const [at, { from, to, label }] of relations.entries()) {
    graph.setEdge(id(from), id(to), { width: label.length * 7, height: 18, labelpos: "c" }, `e${at}`);
  }
  layout(graph);
  return {
    size: graph.graph() as { width: number; height: number },
    boxes: definitions.map((one) => ({
      ...one,
      loop: loopOf(one.name),
      box: graph.node(id(one.name)) as Point & { height: number },
    })),
    arrows: relations.map((one, at) => ({
      ...one,
      id: at,
      line: graph.edge(id(one.from), id(one.to), `e${at}`) as Point & { points: Point[] },
    })),
  };
}

function clip(text: string, most: number) {
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}

export function Diagram({ definitions }: { definitions: Definition[] }) {
  const { size, boxes, arrows } = useMemo(() => arrange(definitions), [definitions]);
  return (
    <div className="card scroll">
      <svg className="diagram" width={size.width} height={size.height}>
        <title>The types and their relations</title>
        <marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" orient="auto">
          <path d="M0 0 8 4 0 8z" />
        </marker>
        {arrows.map(({ id, from, to, label, line }) => (
          <g key={id}>
            <title>{`${from}.${label} leads to ${to}`}</title>
            <polyline points={line.points.map(({ x, y }) => `${x},${y}`).join(" ")} markerEnd="url(#arrow)" />
            <text x={line.x} y={line.y + 4} textAnchor="middle" className="soft label">
              {label}
            </text>
          </g>
        ))}
        {boxes.map(({ name, layout: { attributes }, box, loop }) => (
          <Link key={name} to={{ view: "definitions", type: name }} aria-label={name}>
            <g transform={`translate(${box.x - WIDTH / 2} ${box.y - box.height / 2})`}>
              <rect width={WIDTH} height={box.height} rx="8" />
              {loop && (
                <g transform={`translate(20 ${box.height})`}>
                  <polyline points="0,0 0,24 24,24 24,0" markerEnd="url(#arrow)" />
                  <text x="32" y="20" className="soft">
                    {clip(loop, 24)}
                  </text>
                </g>
              )}
              <line x2={WIDTH} y1={HEAD} y2={HEAD} />
              <text x="12" y="22" className="name">
                {clip(name, 22)}
              </text>
              {attributes.slice(0, MOST_ROWS).map(({ key, control }, at) => (
                <text key={key} y={HEAD + ROW * (at + 1)}>
                  <tspan x="12">{clip(key, 17)}</tspan>
                  <tspan x={WIDTH - 12} textAnchor="end" className="soft">
                    {clip(typeOf(control), 10)}
                  </tspan>
                </text>
              ))}
              {attributes.length > MOST_ROWS && (
                <text x="12" y={HEAD + ROW * (MOST_ROWS + 1)} className="soft">
                  and {attributes.length - MOST_ROWS} more
                </text>
              )}
            </g>
          </Link>
        ))}
      </svg>
    </div>
  );
}
