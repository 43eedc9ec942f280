//! Loads a whole query from one state of the data, which the store calls a view.

use store::{OrgKey, Statements, View};

use super::{Loaded, Loader, past, statements};
use crate::access::Access;
use crate::base::{Allowance, Limit, Result};
use crate::graphql::Graphql;
use crate::graphql::plan::{Object, Query, When};

impl Graphql {
    /// Loads everything that a query's answer needs. It fails with a race if the definitions are no
    /// longer those of the plan. It holds no connection once it has returned.
    pub(crate) async fn load_query(
        &self,
        org: OrgKey,
        access: &Access<'_>,
        root: &Object<Query<'_>>,
        reads_feed: bool,
    ) -> Result<Loaded> {
        // Whatever waits or writes comes first, because a view must not wait for a second
        // connection.
        let mut uses_feed_positions = reads_feed;
        for root_field in root.steps() {
            if let Query::Past(past) = root_field {
                uses_feed_positions |= matches!(past.when, When::FirstStablePage { .. });
                if matches!(past.when, When::LaterStablePage(_)) {
                    // A failover can keep the cursor's entry and lose its position.
                    self.store.number_feed_entries(org).await?;
                }
                Box::pin(self.wait_until_final(org, past)).await?;
            }
        }
        let mut expected = if uses_feed_positions {
            self.store.number_feed_entries(org).await?;
            Statements::Several
        } else {
            statements::expected(access, root)
        };
        loop {
            let view = self.store.view(org, access.snapshot.revision_id(), expected);
            let loaded = self.load_from(&view, access, root, uses_feed_positions).await;
            if !view.needs_transaction().await {
                return loaded;
            }
            // Its statements would not have seen the same state, so it starts again in a transaction.
            expected = Statements::Several;
        }
    }

    async fn load_from(
        &self,
        view: &View,
        access: &Access<'_>,
        root: &Object<Query<'_>>,
        uses_feed_positions: bool,
    ) -> Result<Loaded> {
        let mut reads = Allowance::new(Limit::Reads, self.limits.reads);
        let mut present = access.snapshot.reader(view.read());
        // Records must not show a write that the feed or a stable page in the same answer lacks.
        if uses_feed_positions && let Some(end_of_feed) = view.feed_behind().await? {
            present = present.at(end_of_feed);
        }
        let mut loaded = Loader::new(&present, access, &mut reads).query(root.steps()).await?;

        for root_field in root.steps() {
            let Query::Past(plan) = root_field else { continue };
            let (moment, stable) = past::moment(&view.read(), plan, &self.storage.key).await?;
            let reader = access.snapshot.reader(view.read()).at(moment);
            let loader = Loader::new(&reader, access, &mut reads);
            let mut at_moment = Box::pin(loader.query(std::iter::once(&plan.query))).await?;
            at_moment.stable = stable;
            loaded.past.insert(plan.id, at_moment);
        }
        Ok(loaded)
    }
}
