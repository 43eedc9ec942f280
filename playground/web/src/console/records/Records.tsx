import { useState } from "react";
import { findDefinition, useCatalog } from "../catalog.js";
import { NoDefinitions } from "../definitions/Definitions.js";
import { Empty, Loaded, Page, Tabs } from "../parts.js";
import { Link, usePlace } from "../route.js";
import { ImportDialog } from "./ImportDialog.js";
import { RecordPage } from "./RecordPage.js";
import { RecordTable } from "./RecordTable.js";

const view = "records";

export function Records() {
  const { type, id } = usePlace();
  const catalog = useCatalog();
  const [importing, setImporting] = useState<{ file?: File }>();
  const definitions = catalog.data?.definitions ?? [];
  const definition = type ? findDefinition(definitions, type) : definitions[0];
  if (!definition) {
    return (
      <Page title="Records">
        <Loaded of={catalog}>
          {() =>
            type ? (
              <Empty title={`There is no definition “${type}”`}>
                <Link to={{ view }}>Show the types that there are</Link>.
              </Empty>
            ) : (
              <NoDefinitions />
            )
          }
        </Loaded>
      </Page>
    );
  }
  const { name } = definition;
  if (id) return <RecordPage key={name + id} definition={definition} id={id === "new" ? undefined : id} />;

  const actions = (
    <>
      <button type="button" onClick={() => setImporting({})}>
        Import
      </button>
      <Link className="button" to={{ view, type: name, id: "new" }}>
        New record
      </Link>
    </>
  );
  const tabs = definitions.map((one) => ({
    name: one.graphqlName,
    to: { view, type: one.name },
    isCurrent: one === definition,
  }));
  return (
    <section
      className="dropzone"
      aria-label="Records"
      onDragOver={(event) => event.dataTransfer.types.includes("Files") && event.preventDefault()}
      onDrop={(event) => {
        const [file] = event.dataTransfer.files;
        if (!file) return;
        event.preventDefault();
        setImporting({ file });
      }}
    >
      <Page title="Records" about="Drop a CSV or JSON file on this page to import it." actions={actions}>
        <Tabs label="Types" tabs={tabs} />
        <RecordTable key={name} definition={definition} />
        {importing && (
          <ImportDialog
            type={name}
            file={importing.file}
            onPick={(file) => setImporting({ file })}
            onClose={() => setImporting(undefined)}
          />
        )}
      </Page>
    </section>
  );
}
