//! Erases records from every table that has their values.

use sea_orm::ConnectionTrait;
use sea_orm::sea_query::{Expr, ExprTrait};

use super::Transaction;
use crate::sql::Via;
use crate::{RecordKey, Result};

impl Transaction {
    /// The records must have been saved as purged, which takes their keys. The feed keeps that they existed.
    pub async fn erase(&self, records: &[RecordKey]) -> Result<()> {
        let among = |column| self.dialect.is_among(Expr::col(column), records.iter().map(|key| key.0));
        let rows = [
            (Via::RECORDS, "key"),
            (Via::LINKS, "source"),
            (Via::LINKS_BY_TARGET, "target"),
            (Via::LINKS.former(), "source"),
            (Via::LINKS_BY_TARGET.former(), "target"),
        ];
        for (via, column) in rows {
            self.db.execute(&via.delete(self.org, among(column))).await?;
        }
        let mut versions = Via::VERSIONS_BY_RECORD.update(self.org, among("record"));
        self.db
            .execute(
                versions.values(["document", "before_document", "before_facts"].map(|column| (column, Expr::null()))),
            )
            .await?;
        let mut notes =
            Via::ACTIVITIES_BY_RECORD.update(self.org, among("record").and(Expr::col("record").is_not_null()));
        self.db.execute(notes.values(["title", "message", "payload"].map(|column| (column, Expr::null())))).await?;

        // The row itself must stay until the change that staged it takes its keys back.
        let mut staged = Via::STAGED.update(self.org, among("record"));
        self.db.execute(staged.values(["document", "facts"].map(|column| (column, Expr::cust("'{}'"))))).await?;
        Ok(())
    }
}
