import { type ReactNode, useState } from "react";
import { type Attribute, type Control, inOrder, labelOf } from "../../form/layout.js";
import { itemsOf, linksOf } from "../../form/values.js";
import { asText, isObject, type Json, type JsonObject, member } from "../../wire/json.js";
import { RECORDS, useQuery } from "../api.js";
import type { Definition } from "../catalog.js";
import { type Column, count, Empty, Loaded, Table, Time, useDebounced, usePages } from "../parts.js";
import { Link } from "../route.js";
import { type Clause, Filters, filterOf, isComparable, newClause } from "./Filters.js";
import { STORED, type Stored, titleOf } from "./record.js";

const PAGE = 25;
const MOST_COLUMNS = 8;

interface Connection {
  nodes: Stored[];
  totalCount: number;
  pageInfo: { hasNextPage: boolean; endCursor: string };
}

function summary(control: Control, value: Json | undefined): string {
  if (value === undefined || value === null) return "";
  if (control.kind === "choice") return control.options.find((one) => one.value === value)?.label ?? asText(value);
  if (control.kind === "consent") return member(value, "status") === "active" ? "Yes" : "No";
  if (control.kind === "list")
    return itemsOf(value)
      .map((item) => summary(control.item, item))
      .join(", ");
  if (control.kind === "relation") {
    const links = linksOf(value);
    return control.form === "externalId" ? links.map(asText).join(", ") : count(links.length, "link");
  }
  if (control.kind === "object" && isObject(value)) {
    return Object.entries(value)
      .flatMap(([key, inner]) => (key.startsWith("_") ? [] : asText(inner) || []))
      .join(" ");
  }
  return typeof value === "boolean" ? (value ? "Yes" : "No") : asText(value);
}

function cellOf({ key, control }: Attribute, data: JsonObject): ReactNode {
  const value = member(data, key);
  if (control.kind === "money")
    return [control.amount, control.currency].map((key) => asText(member(data, key))).join(" ");
  if (control.kind === "scalar" && control.type === "DateTime" && typeof value === "string") return <Time at={value} />;
  return summary(control, value).slice(0, 200);
}

export function RecordTable({ definition }: { definition: Definition }) {
  const { name, rootFields, layout, filterType, orderByType } = definition;
  const [typed, setTyped] = useState("");
  const [clauses, setClauses] = useState<Clause[]>([]);
  const [order, setOrder] = useState<{ field: string; isDescending: boolean }>();
  const pages = usePages<string>();
  const attributes = inOrder(layout.attributes).filter(({ hidden, stored }) => !hidden && stored);
  const comparable = attributes.filter(isComparable);

  const search = useDebounced(typed, 250).trim() || undefined;
  const filter = filterOf(comparable, useDebounced(clauses, 250));

  const query = `query($search: String, $filter: ${filterType}, $orderBy: [${orderByType}!], $after: String) {
    page: ${rootFields.list}(search: $search, filter: $filter, orderBy: $orderBy, after: $after, first: ${PAGE}) {
      totalCount pageInfo { hasNextPage endCursor } nodes { ${STORED} } } }`;
  const newestFirst = search ? undefined : [{ _createdAt: "DESC" }];
  const orderBy = order ? [{ [order.field]: order.isDescending ? "DESC" : "ASC" }] : newestFirst;
  const records = useQuery<{ page: Connection }>(
    RECORDS,
    query,
    { search, filter, orderBy, after: pages.cursor },
    { keepPreviousData: true },
  );

  /** A cursor belongs to one search, filter and order. */
  function fromTheStart<T>(set: (value: T) => void) {
    return (value: T) => {
      pages.reset();
      set(value);
    };
  }
  const column = (attribute: Attribute): Column<Stored> => {
    const [field, label] = [attribute.graphqlName ?? "", labelOf(attribute)];
    const sort = order?.field === field ? (order.isDescending ? "descending" : "ascending") : undefined;
    const button = (
      <button
        type="button"
        className="quiet"
        onClick={() => fromTheStart(setOrder)({ field, isDescending: sort === "ascending" })}
      >
        {label}
      </button>
    );
    return {
      name: field,
      sort,
      heading: isComparable(attribute) ? button : label,
      cell: ({ _data }) => cellOf(attribute, _data),
    };
  };
  const title: Column<Stored> = {
    name: "_title",
    heading: "Record",
    cell: (record) => <Link to={{ view: "records", type: name, id: record._id }}>{titleOf(record)}</Link>,
  };
  const [first] = comparable;
  return (
    <>
      <div className="toolbar">
        <input
          type="search"
          aria-label="Search"
          placeholder="Search"
          value={typed}
          onChange={(e) => fromTheStart(setTyped)(e.target.value)}
        />
        {first && (
          <button
            type="button"
            onClick={() => setClauses([...clauses, newClause(first, (clauses.at(-1)?.id ?? 0) + 1)])}
          >
            Add a filter
          </button>
        )}
        <span className="soft end" role="status">
          {records.data && count(records.data.page.totalCount, "record")}
        </span>
      </div>
      <Filters attributes={comparable} clauses={clauses} onChange={fromTheStart(setClauses)} />
      <Loaded of={records}>
        {({ page: { nodes, pageInfo } }) => (
          <>
            <Table
              rows={nodes}
              keyOf={({ _id }) => _id}
              columns={[title, ...attributes.slice(0, MOST_COLUMNS).map(column)]}
              empty={
                search || filter ? (
                  <Empty title="Nothing matches">Try other words, or remove a filter.</Empty>
                ) : (
                  <Empty title="No records yet">
                    <Link to={{ view: "records", type: name, id: "new" }}>Create the first one</Link>, or drop a file
                    here.
                  </Empty>
                )
              }
            />
            {pages.controls(pageInfo.hasNextPage && !records.isLoading ? pageInfo.endCursor : undefined)}
          </>
        )}
      </Loaded>
    </>
  );
}
