import { ADMIN, send, useAction, useQuery } from "../api.js";
import { Badge, Empty, Loaded, Page, Problem, Table, Time, usePages } from "../parts.js";
import { Link } from "../route.js";

interface Delivery {
  cursor: string;
  event: string;
  delivered: boolean;
  attempts: number;
  status: number | null;
  error: string | null;
  attemptedAt: string;
}

const PAGE = 25;
const QUERY = `query($webhook: ID!, $before: String) { webhook(id: $webhook) {
  deliveries(first: ${PAGE + 1}, before: $before) { cursor event delivered attempts status error attemptedAt } } }`;
const REDELIVER =
  "mutation($webhook: ID!, $cursor: String!) { redeliver(webhook: $webhook, cursor: $cursor) { cursor } }";

export function Deliveries({ webhook }: { webhook: string }) {
  const pages = usePages<string>();
  const variables = { webhook, before: pages.cursor };
  const found = useQuery<{ webhook: { deliveries: Delivery[] } | null }>(ADMIN, QUERY, variables, {
    refreshInterval: 3000,
  });
  const { run, isBusy, error } = useAction();
  const again = ({ cursor }: Delivery) => (
    <button
      type="button"
      className="quiet"
      disabled={isBusy}
      onClick={() => run(() => send(ADMIN, REDELIVER, { webhook, cursor }))}
    >
      Send again
    </button>
  );
  return (
    <Page
      title={`Deliveries of ${webhook}`}
      about="The latest event first."
      actions={<Link to={{ view: "webhooks" }}>All webhooks</Link>}
    >
      <Problem error={error} />
      <Loaded of={found}>
        {({ webhook }) => {
          if (!webhook) return <Empty title="There is no such webhook">It may have been deleted.</Empty>;
          const { deliveries } = webhook;
          return (
            <>
              <Table
                rows={deliveries.slice(0, PAGE)}
                keyOf={({ cursor }) => cursor}
                empty={<Empty title="No deliveries yet">The next change that it listens for appears here.</Empty>}
                columns={[
                  { name: "Event", cell: ({ event }) => <code>{event}</code> },
                  {
                    name: "Outcome",
                    cell: ({ delivered }) =>
                      delivered ? <Badge tone="good">Delivered</Badge> : <Badge tone="bad">Failed</Badge>,
                  },
                  {
                    name: "Answer",
                    cell: ({ status, error }) => <span title={error ?? undefined}>{error ?? status}</span>,
                  },
                  { name: "Attempts", cell: ({ attempts }) => attempts },
                  { name: "Last attempt", cell: ({ attemptedAt }) => <Time at={attemptedAt} /> },
                  { name: "", cell: again },
                ]}
              />
              {pages.controls(deliveries[PAGE] && deliveries[PAGE - 1]?.cursor)}
            </>
          );
        }}
      </Loaded>
    </Page>
  );
}
