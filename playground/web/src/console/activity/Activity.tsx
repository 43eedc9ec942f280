import { useEffect, useEffectEvent, useState } from "react";
import { openSocket, RECORDS, useQuery } from "../api.js";
import { useCatalog } from "../catalog.js";
import { Badge, Empty, Loaded, Page, usePages } from "../parts.js";
import { Link } from "../route.js";
import { Entry, entrySelection } from "./Entry.js";
import type { Feed } from "./RecordHistory.js";

const QUERY = `query($types: [String!], $before: String) { activityFeed(types: $types, last: 25, before: $before) {
  pageInfo { hasPreviousPage } nodes { ${entrySelection(3)} } } }`;
const BURST_MS = 250;
const RETRY_MS = 3000;

/** Calls `onNews` when the feed may have grown, a few times a second at most. Gives whether it is listening. */
function useNews(onNews: () => void): boolean {
  const [isLive, setLive] = useState(false);
  const [attempt, setAttempt] = useState(0);
  const tell = useEffectEvent(onNews);
  useEffect(() => {
    const socket = openSocket(0);
    let burst: number | undefined;
    let retry: number | undefined;
    let isOver = false;
    const next = () => {
      burst ??= window.setTimeout(() => {
        burst = undefined;
        tell();
      }, BURST_MS);
    };
    const ended = () => {
      if (isOver) return;
      setLive(false);
      retry ??= window.setTimeout(() => setAttempt(attempt + 1), RETRY_MS);
    };
    socket.on("connected", () => {
      setLive(true);
      // For what was written while nobody listened.
      next();
    });
    const stop = socket.subscribe(
      { query: "subscription { activityFeed { id } }" },
      { next, error: ended, complete: ended },
    );
    return () => {
      isOver = true;
      stop();
      clearTimeout(burst);
      clearTimeout(retry);
    };
  }, [attempt]);
  return isLive;
}

export function Activity() {
  const [type, setType] = useState("");
  const pages = usePages<string>();
  const feed = useQuery<Feed>(RECORDS, QUERY, { types: type ? [type] : undefined, before: pages.cursor });
  const isLive = useNews(() => void feed.mutate());
  const definitions = useCatalog().data?.definitions ?? [];
  const actions = (
    <>
      <span role="status">{isLive ? <Badge tone="good">Live</Badge> : <Badge tone="warn">Connecting</Badge>}</span>
      <select
        aria-label="Type"
        value={type}
        onChange={(event) => {
          pages.reset();
          setType(event.target.value);
        }}
      >
        <option value="">All types</option>
        {definitions.map(({ name }) => (
          <option key={name}>{name}</option>
        ))}
      </select>
    </>
  );
  return (
    <Page title="Activity" about="Every change as it happens, newest first." actions={actions}>
      <Loaded of={feed}>
        {({ activityFeed: { nodes, pageInfo } }) => (
          <>
            {nodes.length === 0 && (
              <Empty title="Nothing has happened yet">
                <Link to={{ view: "records" }}>Create a record</Link>, and it appears here at once.
              </Empty>
            )}
            {nodes.toReversed().map((entry) => (
              <Entry key={entry.id} entry={entry} />
            ))}
            {pages.controls(pageInfo.hasPreviousPage ? nodes[0]?.cursor : undefined)}
          </>
        )}
      </Loaded>
    </Page>
  );
}
