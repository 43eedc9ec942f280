import { useState } from "react";
import type { Json } from "../../wire/json.js";
import { ADMIN, useQuery } from "../api.js";
import { Badge, Empty, Loaded, nameOf, Time, usePages } from "../parts.js";
import { CHANGES, type Change, Changes, Review, withOptions } from "./Review.js";

const PAGE = 20;
const QUERY = `query($before: Int) { revisions(first: ${PAGE + 1}, before: $before) { revision createdAt author ${CHANGES} } }`;

interface Revision {
  revision: number;
  createdAt: string;
  author: Json;
  changes: Change[];
}

export function Revisions({ current }: { current: number }) {
  const pages = usePages<number>();
  const history = useQuery<{ revisions: Revision[] }>(ADMIN, QUERY, { before: pages.cursor });
  const [target, setTarget] = useState<number>();
  const close = () => setTarget(undefined);
  return (
    <Loaded of={history}>
      {({ revisions }) => (
        <>
          {revisions.length === 0 && <Empty title="No history yet">Each change of the definitions is kept here.</Empty>}
          {revisions.slice(0, PAGE).map(({ revision, createdAt, author, changes }) => (
            <article key={revision} className="card entry">
              <header>
                <h2>Revision {revision}</h2>
                <span className="soft">
                  <Time at={createdAt} /> by {nameOf(author)}
                </span>
                {revision === current ? (
                  <Badge>Current</Badge>
                ) : (
                  <button type="button" className="quiet" onClick={() => setTarget(revision)}>
                    Roll back to revision {revision}
                  </button>
                )}
              </header>
              <Changes changes={changes} />
            </article>
          ))}
          {pages.controls(revisions[PAGE] && revisions[PAGE - 1]?.revision)}
          {target !== undefined && (
            <Review
              title={`Roll back to revision ${target}?`}
              mutation={withOptions("$revision: Int!", "rollbackDefinitions(revision: $revision")}
              variables={{ revision: target }}
              onDone={close}
              onClose={close}
            />
          )}
        </>
      )}
    </Loaded>
  );
}
