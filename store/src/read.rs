//! Reads records.

use std::collections::HashMap;

use schema_gen::Id;
use sea_orm::sea_query::{Expr, LockType, Order, SelectStatement};
use sea_orm::{ConnectionTrait, DatabaseExecutor, QueryResult};

use crate::query::{Link, Operand, Page, Position, Selection};
use crate::sql::{Builder, Dialect, Part, Source, keys, with_record};
use crate::{OrgKey, Record, RecordKey, Result};

const MANY: u64 = 500;
const SOURCES_TRIED: usize = 4;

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
        let (mut select, record) = self.builder().search(selection, Source::all_of(selection).first());
        with_record(&mut select, &record);
        if let Some(lock) = lock.filter(|_| self.dialect == Dialect::Postgres) {
            select.lock(match lock {
                Lock::Link => LockType::KeyShare,
                Lock::Update => LockType::NoKeyUpdate,
                Lock::Delete => LockType::Update,
            });
            // One order for everyone makes deadlocks rare.
            select.order_by_expr(record.col("key"), Order::Asc);
        }
        self.db.query_all(select.limit(limit)).await?.iter().map(Record::read).collect()
    }

    pub async fn count(&self, selection: &Selection) -> Result<i64> {
        let sources = Source::all_of(selection);
        let source = match sources.as_slice() {
            [first, ..] if first.is_small() => Some(first),
            [only @ Source::Index(..)] => Some(only),
            _ => self
                .narrow(&sources)
                .await?
                .or_else(|| sources.iter().find(|source| matches!(source, Source::Index(..)))),
        };
        let row = self.db.query_one(self.builder().search(selection, source).0.expr(Expr::cust("count(*)"))).await?;
        Ok(row.map(|row| row.try_get_by_index(0)).transpose()?.unwrap_or_default())
    }

    pub async fn page(&self, page: &Page) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        for part in self.parts(page).await? {
            let wanted = page.limit - rows.len() as u64;
            if wanted == 0 {
                break;
            }
            let mut found = self.rows(&self.builder().page(page, &part, wanted), page).await?;
            // The index's order is the true one unless it had to cut a text short.
            if let Part::Indexed { index, whole_values: false } = part
                && found.iter().any(|row| keys::may_be_cut(&row.position[0]))
            {
                found = self
                    .rows(&self.builder().page(page, &Part::Indexed { index, whole_values: true }, wanted), page)
                    .await?;
            }
            rows.append(&mut found);
        }
        Ok(rows)
    }

    /// Few matches are best found and then sorted. Where there are many, reading in order soon fills the page.
    async fn parts<'q>(&self, page: &'q Page) -> Result<Vec<Part<'q>>> {
        let mut sources = Source::all_of(&page.selection);
        let in_order = Part::in_order(page, &sources).filter(|_| !sources.first().is_some_and(Source::is_small));
        let Some(in_order) = in_order else { return Ok(vec![Part::Search(sources.into_iter().next())]) };
        sources.retain(|source| !in_order.iter().any(|part| part.stays_in(source)));
        Ok(self.narrow(&sources).await?.map_or(in_order, |source| vec![Part::Search(Some(source.clone()))]))
    }

    /// The smallest of the likeliest sources, if it has few records.
    async fn narrow<'s, 'q>(&self, sources: &'s [Source<'q>]) -> Result<Option<&'s Source<'q>>> {
        let sources = &sources[..sources.len().min(SOURCES_TRIED)];
        if sources.is_empty() {
            return Ok(None);
        }
        let Some(row) = self.db.query_one(&self.builder().sizes(sources, MANY)).await? else { return Ok(None) };
        let sizes =
            (0..sources.len()).map(|at| Ok((row.try_get_by_index::<i64>(at)?, at))).collect::<Result<Vec<_>>>()?;
        Ok(sizes.into_iter().min().filter(|(size, _)| size.unsigned_abs() < MANY).map(|(_, at)| &sources[at]))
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
        for row in self.db.query_all(self.builder().pages(parents, link, page).limit(most)).await? {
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
