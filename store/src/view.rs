//! One state of an organisation's data, which all the statements of a query read.

use std::borrow::Cow;

use crate::db::{ConsistentRead, Db, Statements};
use crate::query::Moment;
use crate::sql::{Dialect, Overlay};
use crate::{OrgKey, Reader, Result, RevisionId, Store};

/// One state of an organisation's data.
///
/// A view for several statements holds a connection from its first statement until it is dropped.
/// Its owner must not wait for another connection meanwhile: if all did, none would be left.
pub struct View {
    db: Db,
    dialect: Dialect,
    org: OrgKey,
}

impl Store {
    /// Opens a view. Its reads fail with [`crate::Error::Stale`] unless the definitions are at
    /// `revision` in the state that they see.
    pub fn view(&self, org: OrgKey, revision: RevisionId, expected: Statements) -> View {
        let read = ConsistentRead::new(self.reader_pool.for_org(org), revision.stamp, self.cache.of(org), expected);
        View { db: read.into(), dialect: self.dialect, org }
    }
}

impl View {
    /// A reader of this state.
    pub fn read(&self) -> Reader<'_> {
        Reader { db: Cow::Borrowed(&self.db), dialect: self.dialect, org: self.org, overlay: Overlay::default() }
    }

    /// Whether it has refused a statement that would not have seen the same state as the others. The
    /// read must then start again in a view for several.
    pub async fn needs_transaction(&self) -> bool {
        self.db.consistent_read().await.is_some_and(|read| read.needs_transaction())
    }

    /// The end of the feed, if the records are ahead of it. That happens on PostgreSQL, where the
    /// newest entries have no position yet.
    pub async fn feed_behind(&self) -> Result<Option<Moment>> {
        if self.dialect == Dialect::Sqlite {
            return Ok(None);
        }
        let reader = self.read();
        if !reader.has_unnumbered_entries().await? {
            return Ok(None);
        }
        Ok(Some(Moment::Position(reader.feed_head().await?)))
    }
}
