import type { Attribute } from "../../form/layout.js";
import type { JsonObject } from "../../wire/json.js";
import { ADMIN, send, useQuery } from "../api.js";
import { Badge, Confirm, Empty, Loaded, Page, Table } from "../parts.js";
import { EditButton, JSON_VALUE, listOf, oneOf, TEXT } from "./EditButton.js";

type Grant = { action: string; resource?: string; effect?: string; conditions?: JsonObject[] };
type Role = { name: string; grants: Grant[]; operations: string[] | null; builtIn: boolean; warnings: string[] };

const ROLE: Attribute[] = [
  { key: "name", control: TEXT, required: true },
  { key: "grants", control: listOf({ kind: "object", shape: 0 }), required: true },
  {
    key: "operations",
    control: listOf(TEXT),
    description: "If there are any, the only GraphQL documents that its holders may send.",
  },
];
const GRANT: Attribute[] = [
  { key: "action", control: TEXT, required: true, placeholder: "entity:view" },
  { key: "resource", control: TEXT, placeholder: "contact:*" },
  { key: "effect", control: oneOf(["allow", "deny"]), required: true, default: "allow" },
  { key: "conditions", control: JSON_VALUE },
];
const PUT = `mutation($name: String!, $grants: [JSON!]!, $operations: [String!]) {
  putRole(name: $name, grants: $grants, operations: $operations) { name } }`;

const editing = {
  attributes: ROLE,
  shapes: () => [GRANT],
  save: ({ name, grants, operations }: JsonObject) => send(ADMIN, PUT, { name, grants, operations }),
};

function Grants({ grants, warnings }: Role) {
  return (
    <div className="changes">
      {[...grants.entries()].map(([position, { effect, action, resource, conditions }]) => (
        <p key={position}>
          {effect === "deny" ? <Badge tone="bad">Deny</Badge> : <Badge tone="good">Allow</Badge>} <code>{action}</code>{" "}
          on <code>{resource ?? "*"}</code> {Boolean(conditions?.length) && "under conditions"}
        </p>
      ))}
      {warnings.length > 0 && <p className="error">{warnings.join(" ")}</p>}
    </div>
  );
}

export function Roles() {
  const roles = useQuery<{ roles: Role[] }>(ADMIN, "{ roles { name grants operations builtIn warnings } }");
  const taken = roles.data?.roles.map(({ name }) => name);
  const controls = (role: Role) => (
    <>
      <EditButton title={`Edit ${role.name}`} {...editing} existing={role} />
      <Confirm
        label="Delete"
        question={`Tokens lose what “${role.name}” grants them.`}
        action={() => send(ADMIN, "mutation($name: String!) { deleteRole(name: $name) }", { name: role.name })}
      />
    </>
  );
  return (
    <Page
      title="Roles"
      about="Nothing is allowed by default, and any deny wins."
      actions={<EditButton title="New role" {...editing} taken={taken} initial={{ grants: [{ effect: "allow" }] }} />}
    >
      <Loaded of={roles}>
        {({ roles }) => (
          <Table
            rows={roles}
            keyOf={({ name }) => name}
            empty={<Empty title="No roles yet">A role is a list of grants that tokens can be given.</Empty>}
            columns={[
              { name: "Name", cell: ({ name }) => name },
              { name: "Grants", cell: (role) => <Grants {...role} /> },
              { name: "", cell: (role) => (role.builtIn ? <Badge>Built in</Badge> : controls(role)) },
            ]}
          />
        )}
      </Loaded>
    </Page>
  );
}
