//! Stored answers to requests, and the records whose values they have.
//!
//! Each answer has a mention for every record that it shows, so that a purge can find and erase it.

use entities::{answer, mention};
use schema_gen::Id;
use sea_orm::sea_query::{Expr, ExprTrait, LockType, OnConflict};
use sea_orm::{ColumnTrait, EntityTrait, QueryFilter, QuerySelect, QueryTrait};

use crate::read::read_key;
use crate::sql::{AdvisoryLock, TableIndex};
use crate::{OrgKey, Reader, RecordKey, Result, Store, Transaction, now};

/// What a request was answered with.
pub struct Answer {
    /// A digest of the request.
    pub request: String,
    /// `None` once a record that it showed has been purged.
    pub body: Option<String>,
    /// What its caller was allowed to see. Answers of the first storage format have none.
    pub clearance: Option<String>,
    pub expires_at: i64,
}

impl Reader<'_> {
    /// The answer that is stored under a key, unless it has expired.
    pub async fn answer(&self, key: &str) -> Result<Option<Answer>> {
        let row = self.db.model(answer::Entity::find_by_id((self.org.0, key.to_owned()))).await?;
        let Some(answer::Model { request, body, clearance, expires_at, .. }) = row else { return Ok(None) };
        if expires_at <= now() {
            return Ok(None);
        }
        Ok(Some(Answer { request, body, clearance, expires_at }))
    }

    /// The records whose values an answer has. It reads all of the organisation's mentions.
    pub async fn mentions(&self, key: &str) -> Result<Vec<RecordKey>> {
        use mention::Column;
        let select = mention::Entity::find()
            .select_only()
            .column(Column::Record)
            .filter(Column::Org.eq(self.org.0))
            .filter(Column::Answer.eq(key));
        self.db.query_all(select.as_query()).await?.iter().map(read_key).collect()
    }
}

impl Transaction {
    /// Waits for any other transaction that called this with the same key.
    pub async fn lock_answer(&self, key: &str) -> Result<()> {
        self.dialect.lock(&self.db, AdvisoryLock::Answering(self.org, key)).await
    }

    /// Stores an answer and the records that it shows. If one of those has been purged since it was
    /// read, the answer is stored as erased.
    pub async fn keep_answer(&self, key: &str, answer: Answer, mut shown: Vec<RecordKey>) -> Result<()> {
        use answer::Column;
        let org = self.org.0;
        let Answer { request, body, clearance, expires_at } = answer;
        shown.sort();
        shown.dedup();
        let body = if self.lock_against_purge(&shown).await? { body } else { None };

        let row = answer::Model { org, key: key.to_owned(), request, expires_at, clearance, body };
        let mut replace = OnConflict::columns([Column::Org, Column::Key]);
        replace.update_columns([Column::Request, Column::ExpiresAt, Column::Body, Column::Clearance]);
        self.upsert::<answer::Entity>(vec![row], replace).await?;

        let mention = |record: &RecordKey| mention::Model { org, record: record.0, answer: key.to_owned(), expires_at };
        let mut renew = OnConflict::columns(["org", "record", "answer"]);
        renew.update_column("expires_at");
        self.upsert::<mention::Entity>(shown.iter().map(mention).collect(), renew).await
    }

    /// Keeps these distinct records from being purged, and returns whether all of them still exist.
    async fn lock_against_purge(&self, shown: &[RecordKey]) -> Result<bool> {
        let records: Vec<RecordKey> = shown.iter().copied().filter(|key| key.is_of_one_record()).collect();
        if records.is_empty() {
            return Ok(true);
        }
        let (mut select, record) = self.builder().select_from(TableIndex::RECORDS);
        select.expr(record.col("key"));
        select.and_where(self.dialect.is_among_records(record.col("key"), &records));
        select.lock(LockType::KeyShare);
        Ok(self.db.query_all(&select).await?.len() == records.len())
    }

    /// Erases the answers that may show these records of a type, and returns their keys.
    pub async fn erase_answers(&self, ty: Id, records: &[RecordKey]) -> Result<Vec<String>> {
        let mentioned = records.iter().copied().chain([RecordKey::any_of(ty)]).map(|key| key.0);
        let (mut answers, mention) = self.builder().select_from(TableIndex::MENTIONS);
        answers.expr(mention.col("answer"));
        answers.and_where(self.dialect.is_among(mention.col("record"), mentioned));

        let mut erase = TableIndex::ANSWERS.update(self.org, self.dialect.is_in_result(Expr::col("key"), answers));
        erase.value("body", Expr::null()).returning_col("key");
        let erased = self.db.query_all(&erase).await?;
        erased.iter().map(|row| Ok(row.get(0)?)).collect()
    }
}

impl Store {
    /// The organisation and key of each answer that expired before an instant, and whose key has a
    /// prefix.
    pub async fn expired_answers(&self, before: i64, prefix: &str) -> Result<Vec<(OrgKey, String)>> {
        use answer::Column;
        let select = answer::Entity::find()
            .select_only()
            .columns([Column::Org, Column::Key])
            .filter(Column::ExpiresAt.lt(before))
            .filter(Column::Key.starts_with(prefix));
        let rows = self.readers.query_all(select.as_query()).await?;
        rows.iter().map(|row| Ok((OrgKey(row.get(0)?), row.get(1)?))).collect()
    }

    /// Deletes the answers that expired before an instant, and their mentions.
    pub async fn forget_answers(&self, before: i64) -> Result<()> {
        let has_expired = || Expr::col("expires_at").lt(before);
        self.writers.write(answer::Entity::delete_many().filter(has_expired())).await?;
        self.writers.write(mention::Entity::delete_many().filter(has_expired())).await?;
        Ok(())
    }
}
