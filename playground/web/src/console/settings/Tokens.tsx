import { useState } from "react";
import type { JsonObject } from "../../wire/json.js";
import { ADMIN, send, useQuery } from "../api.js";
import { Badge, Confirm, CopyDialog, Empty, Loaded, Page, Table, Time, usePages } from "../parts.js";
import { EditButton, listOf, NUMBER, oneOf, TEXT } from "./EditButton.js";

interface Token {
  id: string;
  name: string;
  kind: string;
  roles: string[];
  live: boolean;
  createdAt: string;
  expiresAt: string | null;
  revokedAt: string | null;
}

const PAGE = 50;
const DAY_SECONDS = 86_400;
const QUERY = `query($after: ID) { tokens(first: ${PAGE + 1}, after: $after) { id name kind roles live createdAt expiresAt revokedAt } }`;
const CREATE = `mutation($name: String!, $kind: TokenKind, $roles: [String!], $expiresIn: Int) {
  createToken(name: $name, kind: $kind, roles: $roles, expiresIn: $expiresIn) { token } }`;

export function Tokens() {
  const pages = usePages<string>();
  const tokens = useQuery<{ tokens: Token[] }>(ADMIN, QUERY, { after: pages.cursor });
  const roles = useQuery<{ roles: { name: string }[] }>(ADMIN, "{ roles { name } }").data?.roles ?? [];
  const [made, setMade] = useState<string>();
  async function create({ days, ...token }: JsonObject) {
    const expiresIn = typeof days === "number" ? days * DAY_SECONDS : days;
    setMade((await send<{ createToken: { token: string } }>(ADMIN, CREATE, { ...token, expiresIn })).createToken.token);
  }
  const attributes = [
    { key: "name", control: TEXT, required: true },
    {
      key: "kind",
      control: oneOf(["ACCESS", "PUBLISHABLE"]),
      required: true,
      description: "A publishable token may stand in a web page.",
    },
    {
      key: "roles",
      control: listOf(oneOf(roles.map(({ name }) => name))),
      description: "With none, it gets your own.",
    },
    { key: "days", label: "Days until it expires", control: NUMBER },
  ];
  const revoke = ({ id, name }: Token) => (
    <Confirm
      label="Revoke"
      question={`Whatever uses “${name}” stops working.`}
      action={() => send(ADMIN, "mutation($id: ID!) { revokeToken(id: $id) }", { id })}
    />
  );
  return (
    <Page
      title="Tokens"
      about="What programs and people sign in with."
      actions={<EditButton title="New token" attributes={attributes} initial={{ kind: "ACCESS" }} save={create} />}
    >
      <Loaded of={tokens}>
        {({ tokens }) => (
          <>
            <Table
              rows={tokens.slice(0, PAGE)}
              keyOf={({ id }) => id}
              empty={<Empty title="No tokens yet">Give each program its own, with only the roles that it needs.</Empty>}
              columns={[
                { name: "Name", cell: ({ name }) => name },
                { name: "Kind", cell: ({ kind }) => (kind === "ACCESS" ? "Access" : "Publishable") },
                { name: "Roles", cell: ({ roles }) => roles.join(", ") },
                { name: "Created", cell: ({ createdAt }) => <Time at={createdAt} /> },
                { name: "Expires", cell: ({ expiresAt }) => (expiresAt ? <Time at={expiresAt} /> : "Never") },
                {
                  name: "State",
                  cell: ({ live, revokedAt }) =>
                    live ? <Badge tone="good">Live</Badge> : <Badge>{revokedAt ? "Revoked" : "Expired"}</Badge>,
                },
                { name: "", cell: (token) => token.live && revoke(token) },
              ]}
            />
            {pages.controls(tokens[PAGE] && tokens[PAGE - 1]?.id)}
          </>
        )}
      </Loaded>
      {made && (
        <CopyDialog
          title="Your new token"
          about="Copy it now. It cannot be shown again."
          text={made}
          onClose={() => setMade(undefined)}
        />
      )}
    </Page>
  );
}
