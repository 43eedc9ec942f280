import { type Definition, useCatalog } from "../catalog.js";
import { Empty, Loaded, Page, Table, Tabs } from "../parts.js";
import { Link, usePlace } from "../route.js";
import { DefinitionEditor } from "./DefinitionEditor.js";
import { Diagram } from "./Diagram.js";
import { Revisions } from "./Revisions.js";

const view = "definitions";

export function Definitions() {
  const { type, tab } = usePlace();
  const catalog = useCatalog();
  if (type || tab === "new") return <DefinitionEditor key={type} name={type} />;

  const tabs = Object.entries({ Types: undefined, Diagram: "diagram", History: "history" });
  const create = (
    <Link className="button" to={{ view, tab: "new" }}>
      New definition
    </Link>
  );
  return (
    <Page title="Definitions" about="The types that the API is generated from." actions={create}>
      <Tabs
        label="Definitions"
        tabs={tabs.map(([name, to]) => ({ name, to: { view, tab: to }, isCurrent: to === tab }))}
      />
      <Loaded of={catalog}>
        {({ definitions, revision }) => {
          if (tab === "history") return <Revisions current={revision} />;
          if (definitions.length === 0) return <NoDefinitions />;
          return tab === "diagram" ? <Diagram definitions={definitions} /> : <List definitions={definitions} />;
        }}
      </Loaded>
    </Page>
  );
}

export function NoDefinitions() {
  return (
    <Empty title="No definitions yet">
      <Link to={{ view, tab: "new" }}>Define your first type</Link>, or run <code>schemagate apply PATH</code>. Its API
      is served at once.
    </Empty>
  );
}

function List({ definitions }: { definitions: Definition[] }) {
  return (
    <Table
      rows={definitions}
      keyOf={({ name }) => name}
      columns={[
        { name: "Name", cell: ({ name }) => <Link to={{ view, type: name }}>{name}</Link> },
        { name: "GraphQL type", cell: ({ graphqlName }) => <code>{graphqlName}</code> },
        { name: "Format", cell: ({ format }) => <code>{format}</code> },
        { name: "Fields", cell: ({ layout }) => layout.attributes.length },
        { name: "Description", cell: ({ description }) => description },
        { name: "", cell: ({ name }) => <Link to={{ view: "records", type: name }}>Show records</Link> },
      ]}
    />
  );
}
