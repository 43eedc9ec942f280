//! One state of an organisation's data, which all the statements of a query read.

use sea_orm::ConnectionTrait;

use crate::db::{Db, Statements};
use crate::query::Moment;
use crate::sql::{Dialect, Lens};
use crate::{OrgKey, Reader, Result, Store};

/// From its first statement until it is dropped, a view for several statements holds a connection. Its owner must not
/// wait for another meanwhile: if all did, none would be left.
pub struct View {
    db: Db,
    dialect: Dialect,
    org: OrgKey,
}

impl Store {
    /// Its reads fail with [`crate::Error::Stale`] unless the definitions are at `revision` in the state that they see.
    pub fn view(&self, org: OrgKey, revision: i32, expected: Statements) -> View {
        View { db: Db::reading(&self.pools[0], org.0, revision, expected), dialect: self.dialect, org }
    }
}

impl View {
    pub fn read(&self) -> Reader<'_> {
        Reader { db: &self.db, dialect: self.dialect, org: self.org, lens: Lens::default() }
    }

    /// Whether it expected one statement and has refused a second. The read must start again in a view for several.
    pub async fn is_outgrown(&self) -> bool {
        self.db.is_outgrown().await
    }

    /// The end of the feed, if the records are ahead of it: on PostgreSQL, the newest entries have no position yet.
    pub async fn feed_behind(&self) -> Result<Option<Moment>> {
        if self.dialect == Dialect::Sqlite {
            return Ok(None);
        }
        let reader = self.read();
        if self.db.query_one(&reader.unnumbered_entry()).await?.is_none() {
            return Ok(None);
        }
        Ok(Some(Moment::Position(reader.feed_head().await?)))
    }
}
