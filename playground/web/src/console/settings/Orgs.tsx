import { ADMIN, send, useQuery } from "../api.js";
import { Loaded, Page, Table, Time } from "../parts.js";
import { hrefOf } from "../route.js";
import { EditButton, TEXT } from "./EditButton.js";

export function Orgs() {
  const orgs = useQuery<{ orgs: { id: string; revision: number; createdAt: string }[] }>(
    ADMIN,
    "{ orgs { id revision createdAt } }",
  );
  const create = (
    <EditButton
      title="New organisation"
      attributes={[{ key: "id", control: TEXT, required: true }]}
      save={(org) => send(ADMIN, "mutation($id: ID!) { createOrg(id: $id) { id } }", org)}
    />
  );
  return (
    <Page title="Organisations" about="Each has its own definitions, records and settings." actions={create}>
      <Loaded of={orgs}>
        {({ orgs }) => (
          <Table
            rows={orgs}
            keyOf={({ id }) => id}
            columns={[
              { name: "Id", cell: ({ id }) => <a href={hrefOf({ org: id, view: "definitions" })}>{id}</a> },
              { name: "Revision", cell: ({ revision }) => revision },
              { name: "Created", cell: ({ createdAt }) => <Time at={createdAt} /> },
            ]}
          />
        )}
      </Loaded>
    </Page>
  );
}
