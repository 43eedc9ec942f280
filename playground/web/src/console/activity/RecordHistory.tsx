import { RECORDS, useQuery } from "../api.js";
import { Loaded, usePages } from "../parts.js";
import { Entry, entrySelection, type FeedEntry } from "./Entry.js";

const QUERY = `query($id: ID, $before: String) { activityFeed(recordId: $id, last: 10, before: $before) {
  pageInfo { hasPreviousPage } nodes { ${entrySelection(100)} } } }`;

export interface Feed {
  activityFeed: { nodes: FeedEntry[]; pageInfo: { hasPreviousPage: boolean } };
}

export function RecordHistory({ id }: { id: string }) {
  const pages = usePages<string>();
  const feed = useQuery<Feed>(RECORDS, QUERY, { id, before: pages.cursor });
  return (
    <section aria-label="History">
      <h2>History</h2>
      <Loaded of={feed}>
        {({ activityFeed: { nodes, pageInfo } }) => (
          <>
            {nodes.length === 0 && <p className="soft">No history is kept of this record.</p>}
            {nodes.toReversed().map((entry) => (
              <Entry key={entry.id} entry={entry} recordId={id} />
            ))}
            {pages.controls(pageInfo.hasPreviousPage ? nodes[0]?.cursor : undefined)}
          </>
        )}
      </Loaded>
    </section>
  );
}
