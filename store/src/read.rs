//! Reads records.

use std::collections::HashMap;

use schema_gen::Id;
use sea_orm::sea_query::{LockType, Order, SelectStatement};
use sea_orm::{ConnectionTrait, DatabaseExecutor, QueryResult};

use crate::query::{Link, Operand, Page, Position, Selection};
use crate::sql::{Builder, Dialect, Plan, keys};
use crate::{OrgKey, Record, RecordKey, Result};

/// Reads one organisation's data, from the pool or inside a transaction.
pub struct Reader<'a> {
    pub(crate) db: DatabaseExecutor<'a>,
    pub(crate) dialect: Dialect,
    pub(crate) org: OrgKey,
}

/// A record, and where it stands in a page's order.
pub struct Row {
    pub record: Record,
    pub position: Position,
}

/// What a transaction is about to do with the records that it finds. Others then wait where they would interfere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lock {
    Link,
    Update,
    Delete,
}

impl Reader<'_> {
    pub(crate) fn builder(&self) -> Builder {
        Builder::new(self.dialect, self.org)
    }

    /// Up to `limit` records of a selection, in no particular order.
    pub async fn find(&self, selection: &Selection, limit: u64, lock: Option<Lock>) -> Result<Vec<Record>> {
        let (mut select, record) = self.builder().records(selection);
        if let Some(lock) = lock.filter(|_| self.dialect == Dialect::Postgres) {
            select.lock(match lock {
                Lock::Link => LockType::KeyShare,
                Lock::Update => LockType::NoKeyUpdate,
                Lock::Delete => LockType::Update,
            });
            // One order for everyone makes deadlocks rare. The sum keeps it from choosing the plan.
            if lock != Lock::Link {
                select.order_by_expr(sea_orm::sea_query::Expr::cust(format!("{}.key + 0", record.name())), Order::Asc);
            }
        }
        self.db.query_all(select.limit(limit)).await?.iter().map(Record::read).collect()
    }

    pub async fn count(&self, selection: &Selection) -> Result<i64> {
        let row = self.db.query_one(&self.builder().count(selection)).await?;
        Ok(row.map(|row| row.try_get_by_index(0)).transpose()?.unwrap_or_default())
    }

    pub async fn page(&self, page: &Page) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        for plan in Plan::parts(page) {
            let wanted = page.limit - rows.len() as u64;
            if wanted == 0 {
                break;
            }
            let mut part = self.rows(&self.builder().page(page, plan, wanted), page).await?;
            // The index's order is the true one unless it had to cut a text short.
            let is_cut = |row: &Row| matches!(&row.position[0], Some(Operand::Text(text)) if keys::is_long(text));
            if let Plan::Indexed { index, whole_values: false } = plan
                && part.iter().any(is_cut)
            {
                let plan = Plan::Indexed { index, whole_values: true };
                part = self.rows(&self.builder().page(page, plan, wanted), page).await?;
            }
            rows.append(&mut part);
        }
        Ok(rows)
    }

    /// A page of the records that `link` leads to from each parent, in one statement of at most `most` rows.
    pub async fn pages(
        &self,
        parents: &[RecordKey],
        link: Link,
        page: &Page,
        most: u64,
    ) -> Result<HashMap<RecordKey, Vec<Row>>> {
        let mut pages: HashMap<RecordKey, Vec<Row>> = HashMap::new();
        for row in self.db.query_all(&self.builder().pages(parents, link, page, most)).await? {
            let parent = RecordKey(row.try_get_by_index(Record::COLUMNS.len() + page.order.len())?);
            pages.entry(parent).or_default().push(read_row(&row, page)?);
        }
        // SQL does not promise that a subquery's order survives a join.
        pages.values_mut().for_each(|rows| rows.sort_by(|one, other| page.compare(&one.position, &other.position)));
        Ok(pages)
    }

    pub async fn counts(
        &self,
        parents: &[RecordKey],
        link: Link,
        selection: &Selection,
    ) -> Result<HashMap<RecordKey, i64>> {
        let rows = self.db.query_all(&self.builder().counts(parents, link, selection)).await?;
        rows.iter().map(|row| Ok((RecordKey(row.try_get_by_index(0)?), row.try_get_by_index(1)?))).collect()
    }

    /// Up to `limit` records of a selection whose `fields` point at any of `targets`.
    pub async fn referrers(
        &self,
        targets: &[RecordKey],
        fields: &[Id],
        sources: &Selection,
        limit: u64,
    ) -> Result<Vec<RecordKey>> {
        let rows = self.db.query_all(self.builder().referrers(targets, fields, sources).limit(limit)).await?;
        rows.iter().map(|row| Ok(RecordKey(row.try_get_by_index(0)?))).collect()
    }

    async fn rows(&self, select: &SelectStatement, page: &Page) -> Result<Vec<Row>> {
        self.db.query_all(select).await?.iter().map(|row| read_row(row, page)).collect()
    }
}

fn read_row(row: &QueryResult, page: &Page) -> Result<Row> {
    let mut position = Position::with_capacity(page.order.len());
    for (sort, at) in page.order.iter().zip(Record::COLUMNS.len()..) {
        position.push(if sort.subject.is_text() {
            row.try_get_by_index::<Option<String>>(at)?.map(Operand::Text)
        } else {
            row.try_get_by_index::<Option<i64>>(at)?.map(Operand::Number)
        });
    }
    Ok(Row { record: Record::read(row)?, position })
}
