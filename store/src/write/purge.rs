//! Erases records from every table that has their values.

use sea_orm::sea_query::{Expr, ExprTrait};

use super::Transaction;
use crate::sql::TableIndex;
use crate::{RecordKey, Result};

impl Transaction {
    /// Erases records that have been saved as purged, which took their rows from the key table.
    /// The feed keeps the fact that they existed.
    pub async fn erase(&mut self, records: &[RecordKey]) -> Result<()> {
        self.outdates_caches = true;
        let is_erased = |column| self.dialect.is_among_records(Expr::col(column), records);
        let set_to_null = |column| (column, Expr::null());

        let deleted_rows = [
            (TableIndex::RECORDS, "key"),
            (TableIndex::LINKS, "source"),
            (TableIndex::LINKS_BY_TARGET, "target"),
            (TableIndex::FORMER_LINKS, "source"),
            (TableIndex::FORMER_LINKS_BY_TARGET, "target"),
        ];
        for (index, column) in deleted_rows {
            self.db.execute(&index.delete(self.org, is_erased(column))).await?;
        }

        let mut versions = TableIndex::VERSIONS_BY_RECORD.update(self.org, is_erased("record"));
        versions.values(["document", "before_document", "before_facts"].map(set_to_null));
        self.db.execute(&versions).await?;

        // The index is partial, and is used only by a statement that repeats its condition.
        let is_about_erased = is_erased("record").and(Expr::col("record").is_not_null());
        let mut custom_entries = TableIndex::ACTIVITIES_BY_RECORD.update(self.org, is_about_erased);
        custom_entries.values(["title", "message", "payload"].map(set_to_null));
        self.db.execute(&custom_entries).await?;

        // The row itself must stay until the change that staged it takes its keys back.
        let mut staged = TableIndex::STAGED.update(self.org, is_erased("record"));
        staged.values(["document", "facts"].map(|column| (column, Expr::cust("'{}'"))));
        self.db.execute(&staged).await?;
        Ok(())
    }
}
