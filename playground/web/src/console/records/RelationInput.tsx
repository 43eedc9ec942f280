// Chooses the targets of a relation by searching for them.

import { useState } from "react";
import type { InputProps } from "../../form/context.js";
import type { ControlOf } from "../../form/layout.js";
import { itemsOf, linksOf } from "../../form/values.js";
import { asText, type Json, member } from "../../wire/json.js";
import { RECORDS, useQuery } from "../api.js";
import { findDefinition, useCatalog } from "../catalog.js";
import { useDebounced } from "../parts.js";
import { NAMED, type Named, titleOf } from "./record.js";

const MOST_TYPES = 5;

export function RelationInput({ control, value, onChange, wiring }: InputProps<ControlOf<"relation">>) {
  const { form, many, targets } = control;
  const [typed, setTyped] = useState("");
  const search = useDebounced(typed, 200).trim();
  const links = linksOf(value);
  const isChoosing = many || links.length === 0;
  const definitions = useCatalog().data?.definitions ?? [];

  // Without words to search for, some records of each type are offered.
  const lists = targets
    .slice(0, MOST_TYPES)
    .flatMap((name) => findDefinition(definitions, name)?.rootFields.list ?? []);
  const some =
    lists.length > 0 ? `{ ${lists.map((list) => `${list}(first: 6) { nodes { ${NAMED} } }`).join(" ")} }` : null;
  const matching = `query($search: String!, $types: [String!]) {
    searchRecords(query: $search, types: $types, first: 10) { nodes { ${NAMED} } } }`;
  const query = isChoosing ? (search ? matching : some) : null;
  const found = useQuery<Record<string, { nodes: Named[] }>>(RECORDS, query, search ? { search, types: targets } : {});
  const linkTo = (record: Named) => (form === "externalId" ? record._externalId : record._id);
  const offers = Object.values(found.data ?? {})
    .flatMap(({ nodes }) => nodes)
    .filter((record) => !links.map(asText).includes(asText(linkTo(record))));

  function change(links: Json[]) {
    setTyped("");
    if (links.length === 0) return onChange(undefined);
    if (form !== "entities") return onChange(many ? links : links[0]);
    // A link that stays keeps its tags.
    const kept = (id: Json) => itemsOf(member(value, "$relation")).find((link) => member(link, "entity_id") === id);
    onChange({ $relation: links.map((id) => kept(id) ?? { entity_id: id }) });
  }

  return (
    <div className="relation">
      {links.map((link, at) => (
        <span className="chip" key={asText(link)}>
          {form === "externalId" ? asText(link) : <Title id={asText(link)} />}
          <button type="button" className="quiet" onClick={() => change(links.toSpliced(at, 1))}>
            Remove
          </button>
        </span>
      ))}
      {isChoosing && (
        <>
          <input
            {...wiring}
            type="search"
            required={wiring.required && links.length === 0}
            placeholder={`Search ${targets.slice(0, MOST_TYPES).join(", ")}`}
            value={typed}
            onChange={(event) => setTyped(event.target.value)}
          />
          {offers.map((record) => (
            <button type="button" className="quiet" key={record._id} onClick={() => change([...links, linkTo(record)])}>
              {titleOf(record)}
            </button>
          ))}
          {offers.length === 0 && !found.isLoading && (
            <span className="soft">{found.error?.message ?? "No record to link."}</span>
          )}
        </>
      )}
    </div>
  );
}

function Title({ id }: { id: string }) {
  const query = `query($id: ID!) { anyRecord(id: $id) { ${NAMED} } }`;
  const record = useQuery<{ anyRecord: Named | null }>(RECORDS, query, { id }).data?.anyRecord;
  return record ? titleOf(record) : id;
}
