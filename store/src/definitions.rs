//! Stored definitions and their revisions.
//!
//! Each version of a definition is a row, which holds from the revision `since` up to but not
//! including the revision `until`.

use entities::definition::{self, Column};
use entities::{org, registry, revision};
use schema_gen::Registry;
use schema_gen::formats::Source;
use sea_orm::sea_query::{Expr, ExprTrait, OnConflict};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect, QueryTrait};
use serde_json::Value;

use crate::Org;
use crate::{Identity, Reader, Result, Transaction};

/// Tells a revision from every other, even from one that had its number before the database went
/// back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RevisionId {
    pub number: i32,
    pub stamp: i32,
}

impl RevisionId {
    /// The id for a revision that is about to be made.
    pub fn fresh(number: i32) -> Self {
        // The last 32 bits of such a UUID are random.
        let [.., a, b, c, d] = uuid::Uuid::now_v7().into_bytes();
        Self { number, stamp: i32::from_be_bytes([a, b, c, d]) }
    }
}

/// An organisation's definitions at one revision.
#[derive(Clone, Default)]
pub struct StoredDefinitions {
    pub revision: i32,
    /// `None` for a revision of the past, whose stamp is not kept.
    pub stamp: Option<i32>,
    /// The definitions, in the order of their keys.
    pub sources: Vec<Source>,
    /// The ids and names that have been given out.
    pub registry: Registry,
    /// Whether reads must look at staged records.
    pub settling: bool,
}

impl StoredDefinitions {
    pub fn revision_id(&self) -> RevisionId {
        RevisionId { number: self.revision, stamp: self.stamp.unwrap_or_default() }
    }
}

/// A revision as it was recorded.
pub struct PastRevision {
    pub revision: i32,
    pub created_at: i64,
    pub author: Identity,
    pub changes: Value,
}

/// The change that makes the next revision.
pub struct Revision<'a> {
    /// The stamp of its [`RevisionId`].
    pub stamp: i32,
    /// The definitions that are new or changed.
    pub replaced: &'a [Source],
    /// The keys of the definitions that are deleted.
    pub removed: &'a [String],
    pub registry: &'a Registry,
    pub author: &'a Identity,
    pub changes: &'a Value,
}

impl Reader<'_> {
    /// The current revision, or `None` if the organisation does not exist.
    pub async fn revision(&self) -> Result<Option<RevisionId>> {
        Ok(self.org().await?.as_ref().map(Org::revision_id))
    }

    /// The current definitions. An organisation that does not exist has none.
    pub async fn definitions(&self) -> Result<StoredDefinitions> {
        loop {
            let Some(org) = self.org().await? else { return Ok(StoredDefinitions::default()) };
            let sources = self.sources_at(org.revision).await?;
            let registry_row = self.db.model(registry::Entity::find_by_id(self.org.0)).await?;
            // Only the newest registry is stored, and another change may have replaced it
            // meanwhile.
            if self.revision().await? != Some(org.revision_id()) {
                continue;
            }
            let registry = match registry_row {
                Some(row) => serde_json::from_str(&row.document)?,
                None => Registry::default(),
            };
            let stamp = Some(org.revision_stamp);
            return Ok(StoredDefinitions { revision: org.revision, stamp, sources, registry, settling: org.settling });
        }
    }

    /// The definitions of a revision, in the order of their keys.
    pub async fn sources_at(&self, revision: i32) -> Result<Vec<Source>> {
        let has_not_ended = Column::Until.is_null().or(Column::Until.gt(revision));
        let select = definition::Entity::find()
            .filter(Column::Org.eq(self.org.0))
            .filter(Column::Since.lte(revision).and(has_not_ended))
            .order_by_asc(Column::Key);
        let rows = self.db.models(select).await?;
        rows.iter().map(|row| Ok(serde_json::from_str(&row.source)?)).collect()
    }

    /// Up to `limit` versions of one definition from before a revision, newest first. Each comes
    /// with the revision that made it.
    pub async fn source_versions(&self, key: &str, before: i32, limit: u64) -> Result<Vec<(i32, Source)>> {
        let select = definition::Entity::find()
            .filter(Column::Org.eq(self.org.0))
            .filter(Column::Key.eq(key))
            .filter(Column::Since.lt(before))
            .order_by_desc(Column::Since)
            .limit(limit);
        let rows = self.db.models(select).await?;
        rows.iter().map(|row| Ok((row.since, serde_json::from_str(&row.source)?))).collect()
    }

    /// For each version of a definition that has ended, the last revision that had it. They come
    /// newest first, and none is earlier than `from`.
    pub async fn last_revisions(&self, key: &str, from: i32) -> Result<Vec<i32>> {
        let select = definition::Entity::find()
            .select_only()
            .column(Column::Until)
            .filter(Column::Org.eq(self.org.0))
            .filter(Column::Key.eq(key))
            .filter(Column::Until.gt(from))
            .order_by_desc(Column::Since);
        let ends = self.db.query_all(select.as_query()).await?;
        ends.iter().map(|until| Ok(until.get::<i32>(0)? - 1)).collect()
    }

    /// Up to `limit` revisions before this one, newest first.
    pub async fn revisions(&self, before: i32, limit: u64) -> Result<Vec<PastRevision>> {
        let select = revision::Entity::find()
            .filter(revision::Column::Org.eq(self.org.0))
            .filter(revision::Column::Revision.lt(before))
            .order_by_desc(revision::Column::Revision)
            .limit(limit);
        let mut revisions = Vec::new();
        for row in self.db.models(select).await? {
            revisions.push(PastRevision {
                revision: row.revision,
                created_at: row.created_at,
                author: serde_json::from_str(&row.author)?,
                changes: serde_json::from_str(&row.changes)?,
            });
        }
        Ok(revisions)
    }
}

impl Transaction {
    /// Makes the transaction's later writes under the next revision, which [`Self::store_revision`] must
    /// then store.
    pub fn advance_revision(&mut self) {
        self.revision += 1;
    }

    /// Stores the revision that the transaction has advanced to, and returns its number.
    pub async fn store_revision(&mut self, change: Revision<'_>) -> Result<i32> {
        self.replace_sources(&change).await?;
        self.replace_registry(change.registry).await?;

        let row = revision::Model {
            org: self.org.0,
            revision: self.revision,
            created_at: self.now,
            author: serde_json::to_string(change.author)?,
            changes: change.changes.to_string(),
        };
        self.db.write(revision::Entity::insert(row.into_active_model())).await?;
        let raise = org::Entity::update_many().col_expr(org::Column::Revision, Expr::val(self.revision));
        let raise = raise.col_expr(org::Column::RevisionStamp, Expr::val(change.stamp));
        self.db.write(raise.filter(org::Column::Key.eq(self.org.0))).await?;
        Ok(self.revision)
    }

    /// Ends the current versions of the definitions that change, and adds the new ones.
    async fn replace_sources(&self, change: &Revision<'_>) -> Result<()> {
        let org = self.org.0;
        let keys = change.replaced.iter().map(Source::key).chain(change.removed.iter().cloned());
        let is_ending = Column::Org.eq(org).and(Column::Until.is_null()).and(Column::Key.is_in(keys));
        let end = definition::Entity::update_many().col_expr(Column::Until, Expr::val(self.revision));
        self.db.write(end.filter(is_ending)).await?;

        let mut rows = Vec::with_capacity(change.replaced.len());
        for source in change.replaced {
            let json = serde_json::to_string(source)?;
            rows.push(definition::Model { org, key: source.key(), since: self.revision, until: None, source: json });
        }
        self.insert::<definition::Entity>(rows).await
    }

    async fn replace_registry(&self, registry: &Registry) -> Result<()> {
        let row = registry::Model { org: self.org.0, document: serde_json::to_string(registry)? };
        let mut replace = OnConflict::column(registry::Column::Org);
        replace.update_column(registry::Column::Document);
        self.upsert::<registry::Entity>(vec![row], replace).await
    }
}
