//! Stored answers, and the records whose values they have.

use entities::{answer, mention};
use schema_gen::Id;
use sea_orm::sea_query::{Expr, ExprTrait, OnConflict};
use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QueryFilter, QuerySelect};

use crate::sql::{Guard, Via};
use crate::{OrgKey, Reader, RecordKey, Result, Store, Transaction, now};

pub struct Answer {
    /// A digest of the request.
    pub request: String,
    /// `None` once a record that it showed has been purged.
    pub body: Option<String>,
    /// What its caller was allowed to see. Answers of the first format have none.
    pub clearance: Option<String>,
    pub expires_at: i64,
}

impl Reader<'_> {
    pub async fn answer(&self, key: &str) -> Result<Option<Answer>> {
        let row = answer::Entity::find_by_id((self.org.0, key.to_owned())).one(self.db).await?;
        let answer = row.map(|row| Answer {
            request: row.request,
            body: row.body,
            clearance: row.clearance,
            expires_at: row.expires_at,
        });
        Ok(answer.filter(|answer| answer.expires_at > now()))
    }

    /// The records whose values an answer has. It reads all of the organisation's mentions.
    pub async fn mentions(&self, key: &str) -> Result<Vec<RecordKey>> {
        use mention::Column;
        let select = mention::Entity::find().select_only().column(Column::Record);
        let select = select.filter(Column::Org.eq(self.org.0)).filter(Column::Answer.eq(key));
        Ok(select.into_tuple().all(self.db).await?.into_iter().map(RecordKey).collect())
    }
}

impl Transaction {
    /// Waits for any other transaction that called this with the same key.
    pub async fn answer_alone(&self, key: &str) -> Result<()> {
        self.dialect.lock(&self.db, Guard::Answering(self.org, key)).await
    }

    /// An answer that shows a record which has been purged since it was read is stored as erased.
    pub async fn keep_answer(&self, key: &str, answer: Answer, mut shown: Vec<RecordKey>) -> Result<()> {
        use answer::Column;
        let org = self.org.0;
        let Answer { request, body, clearance, expires_at } = answer;
        shown.sort();
        shown.dedup();
        let records: Vec<i64> = shown.iter().map(|key| key.0).filter(|key| *key > 0).collect();
        let (mut select, record) = self.read().builder().from(Via::RECORDS);
        select.expr(record.col("key")).and_where(self.dialect.is_among(record.col("key"), records.iter().copied()));
        let is_whole = records.is_empty()
            || self.db.query_all(select.lock(sea_orm::sea_query::LockType::KeyShare)).await?.len() == records.len();

        let row =
            answer::Model { org, key: key.to_owned(), request, expires_at, clearance, body: body.filter(|_| is_whole) };
        let mut replace = OnConflict::columns([Column::Org, Column::Key]);
        replace.update_columns([Column::Request, Column::ExpiresAt, Column::Body, Column::Clearance]);
        self.insert::<answer::Entity>(vec![row], Some(replace)).await?;
        let rows =
            shown.iter().map(|record| mention::Model { org, record: record.0, answer: key.to_owned(), expires_at });
        let renew = OnConflict::columns(["org", "record", "answer"]).update_column("expires_at").to_owned();
        self.insert::<mention::Entity>(rows.collect(), Some(renew)).await
    }

    /// Gives the keys of the answers that it erased.
    pub async fn erase_answers(&self, ty: Id, records: &[RecordKey]) -> Result<Vec<String>> {
        let records = records.iter().copied().chain([RecordKey::any_of(ty)]);
        let (mut keys, mention) = self.read().builder().from(Via::MENTIONS);
        keys.expr(mention.col("answer"))
            .and_where(self.dialect.is_among(mention.col("record"), records.map(|key| key.0)));
        let mut erase = Via::ANSWERS.update(self.org, self.dialect.is_in_result(Expr::col("key"), keys));
        let erased = self.db.query_all(erase.value("body", Expr::null()).returning_col("key")).await?;
        erased.iter().map(|row| Ok(row.try_get_by_index(0)?)).collect()
    }
}

impl Store {
    /// Some of the answers that expired before an instant, and whose keys have a prefix.
    pub async fn expired_answers(&self, before: i64, prefix: &str) -> Result<Vec<(OrgKey, String)>> {
        use answer::Column;
        let select = answer::Entity::find().select_only().columns([Column::Org, Column::Key]);
        let select = select.filter(Column::ExpiresAt.lt(before)).filter(Column::Key.starts_with(prefix));
        let rows: Vec<(i64, String)> = select.into_tuple().all(&self.readers).await?;
        Ok(rows.into_iter().map(|(org, key)| (OrgKey(org), key)).collect())
    }

    pub async fn forget_answers(&self, before: i64) -> Result<()> {
        answer::Entity::delete_many().filter(Expr::col("expires_at").lt(before)).exec(&self.writers).await?;
        mention::Entity::delete_many().filter(Expr::col("expires_at").lt(before)).exec(&self.writers).await?;
        Ok(())
    }
}
