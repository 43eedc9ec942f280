//! Stored definitions and their revisions.

use entities::{definition, org, registry, revision};
use schema_gen::Registry;
use schema_gen::formats::Source;
use sea_orm::sea_query::{Expr, ExprTrait, OnConflict};
use sea_orm::{ColumnTrait, EntityTrait, IntoActiveModel, QueryFilter, QueryOrder, QuerySelect};
use serde_json::Value;

use crate::{Reader, Result, Transaction};

/// An organisation's definitions at one revision.
#[derive(Clone, Default)]
pub struct Definitions {
    pub revision: i32,
    /// In the order of their keys.
    pub sources: Vec<Source>,
    pub registry: Registry,
}

/// What makes the next revision.
pub struct Revision<'a> {
    pub replaced: &'a [Source],
    pub registry: &'a Registry,
    pub author: &'a Value,
    pub changes: &'a Value,
}

impl Reader<'_> {
    /// `None` if the organisation does not exist.
    pub async fn revision(&self) -> Result<Option<i32>> {
        let select = org::Entity::find_by_id(self.org.0).select_only().column(org::Column::Revision);
        Ok(select.into_tuple().one(&self.db).await?)
    }

    /// The registry is read last. It only grows, so it covers the sources even if a change commits meanwhile.
    pub async fn definitions(&self) -> Result<Definitions> {
        use definition::Column;
        let revision = self.revision().await?.unwrap_or_default();
        let current = Column::Since.lte(revision).and(Column::Until.is_null().or(Column::Until.gt(revision)));
        let select = definition::Entity::find().filter(Column::Org.eq(self.org.0)).filter(current);
        let rows = select.order_by_asc(Column::Key).all(&self.db).await?;
        let sources = rows.iter().map(|row| serde_json::from_str(&row.source)).collect::<serde_json::Result<_>>()?;
        let registry = registry::Entity::find_by_id(self.org.0).one(&self.db).await?;
        let registry = registry.map(|row| serde_json::from_str(&row.document)).transpose()?.unwrap_or_default();
        Ok(Definitions { revision, sources, registry })
    }
}

impl Transaction {
    /// Stores the next revision, which later writes of this transaction are then made under.
    pub async fn revise(&mut self, change: Revision<'_>) -> Result<i32> {
        use definition::Column;
        self.revision += 1;
        let (org, revision) = (self.org.0, self.revision);
        let keys = change.replaced.iter().map(Source::key);
        let ending = Column::Org.eq(org).and(Column::Until.is_null()).and(Column::Key.is_in(keys));
        let end = definition::Entity::update_many().col_expr(Column::Until, Expr::val(revision)).filter(ending);
        end.exec(&self.db).await?;
        let row = |source: &Source| {
            let text = serde_json::to_string(source)?;
            Ok(definition::Model { org, key: source.key(), since: revision, until: None, source: text })
        };
        self.insert::<definition::Entity>(change.replaced.iter().map(row).collect::<Result<_>>()?, None).await?;

        let row = registry::Model { org, document: serde_json::to_string(change.registry)? };
        let replace = OnConflict::column(registry::Column::Org).update_column(registry::Column::Document).to_owned();
        self.insert::<registry::Entity>(vec![row], Some(replace)).await?;
        let (author, changes) = (change.author.to_string(), change.changes.to_string());
        let row = revision::Model { org, revision, created_at: self.now, author, changes };
        revision::Entity::insert(row.into_active_model()).exec_without_returning(&self.db).await?;
        let raise = org::Entity::update_many().col_expr(org::Column::Revision, Expr::val(revision));
        raise.filter(org::Column::Key.eq(org)).exec(&self.db).await?;
        Ok(revision)
    }
}
