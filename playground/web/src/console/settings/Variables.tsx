import type { Attribute } from "../../form/layout.js";
import type { JsonObject } from "../../wire/json.js";
import { ADMIN, send, useQuery } from "../api.js";
import { Badge, Confirm, Empty, Loaded, Page, Table, Time } from "../parts.js";
import { EditButton, FLAG, listOf, TEXT } from "./EditButton.js";

type Variable = {
  key: string;
  type: string;
  value: string | null;
  description: string | null;
  hosts: string[] | null;
  updatedAt: string;
};

const attributes: Attribute[] = [
  { key: "key", control: TEXT, required: true },
  {
    key: "isSecret",
    label: "Secret",
    control: FLAG,
    description: "A secret can be used and replaced, but never read.",
  },
  { key: "value", control: TEXT, required: true, renderCondition: 'isSecret = "false"' },
  {
    key: "secret",
    label: "Secret value",
    control: { kind: "scalar", type: "String", format: "password" },
    required: true,
    renderCondition: 'isSecret = "true"',
  },
  { key: "description", control: TEXT },
  { key: "hosts", control: listOf(TEXT), description: "If there are any, the only hosts that it may be sent to." },
];
const PUT = `mutation($key: String!, $type: VariableType!, $value: String!, $description: String, $hosts: [String!]) {
  putVariable(key: $key, type: $type, value: $value, description: $description, hosts: $hosts) { key } }`;

function save({ key, isSecret, value, secret, description, hosts }: JsonObject) {
  const content = isSecret ? { type: "SecretString", value: secret } : { type: "String", value };
  return send(ADMIN, PUT, { key, description, hosts, ...content });
}

export function Variables() {
  const variables = useQuery<{ variables: Variable[] }>(
    ADMIN,
    "{ variables { key type value description hosts updatedAt } }",
  );
  const taken = variables.data?.variables.map(({ key }) => key);
  const controls = (one: Variable) => (
    <>
      <EditButton
        title={`Edit ${one.key}`}
        attributes={attributes}
        save={save}
        existing={{ ...one, isSecret: one.type !== "String" }}
      />
      <Confirm
        label="Delete"
        question={`Webhooks and hooks that use “${one.key}” stop working.`}
        action={() => send(ADMIN, "mutation($key: String!) { deleteVariable(key: $key) }", { key: one.key })}
      />
    </>
  );
  return (
    <Page
      title="Variables"
      about="Values and secrets for webhooks and remote fields."
      actions={<EditButton title="New variable" attributes={attributes} taken={taken} save={save} />}
    >
      <Loaded of={variables}>
        {({ variables }) => (
          <Table
            rows={variables}
            keyOf={({ key }) => key}
            empty={
              <Empty title="No variables yet">
                Keep an API key here, and write <code>{"{{ env.KEY }}"}</code> where it is needed.
              </Empty>
            }
            columns={[
              { name: "Key", cell: ({ key }) => <code>{key}</code> },
              { name: "Value", cell: ({ value }) => value ?? <Badge>Secret</Badge> },
              { name: "Description", cell: ({ description }) => description },
              { name: "Hosts", cell: ({ hosts }) => hosts?.join(", ") ?? "Any" },
              { name: "Changed", cell: ({ updatedAt }) => <Time at={updatedAt} /> },
              { name: "", cell: controls },
            ]}
          />
        )}
      </Loaded>
    </Page>
  );
}
