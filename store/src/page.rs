//! Reads pages of records, and chooses the statements that fill each soonest.

use std::collections::HashMap;

use crate::cache::CachedPages;
use crate::db::Cells;
use crate::query::{Link, Operand, Page, Position, Selection};
use crate::sql::{PageStep, Source, keys};
use crate::{Reader, Record, RecordKey, Restricted, Result};

/// A record, and where it stands in a page's order.
pub struct Row {
    pub record: Record,
    pub position: Position,
}

impl Reader<'_> {
    /// The records of a page, in its order.
    pub async fn page(&self, page: &Restricted<Page>) -> Result<Vec<Row>> {
        self.read_page(page).await
    }

    pub(crate) async fn read_page(&self, page: &Page) -> Result<Vec<Row>> {
        match self.split_for_indexes(&page.selection) {
            // Each part would have to bring all the records that an offset passes over.
            Some(parts) if self.overlay.moment.is_some() || page.offset == 0 => self.merge_pages(page, parts).await,
            _ => self.run_steps(page).await,
        }
    }

    /// Reads the page of each part of a selection, and makes one page of them.
    async fn merge_pages(&self, page: &Page, parts: [Selection; 2]) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        for selection in parts {
            let of_part = Page { selection, limit: page.limit + page.offset, offset: 0, ..page.clone() };
            rows.extend(self.run_steps(&of_part).await?);
        }
        sort_rows(&mut rows, page);
        // A record that changed between the two statements is in both.
        rows.dedup_by_key(|row| row.record.key);
        Ok(rows.into_iter().skip(page.offset as usize).take(page.limit as usize).collect())
    }

    async fn run_steps(&self, page: &Page) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        for step in self.choose_steps(page).await? {
            let remaining = page.limit - rows.len() as u64;
            if remaining == 0 {
                break;
            }
            let mut found = self.run_step(page, &step, remaining).await?;
            // The index's order is the true one unless it had to cut a text short.
            if let PageStep::IndexOrder { index, whole_values: false } = step
                && found.iter().any(|row| keys::may_be_truncated(&row.position[0]))
            {
                let by_whole_values = PageStep::IndexOrder { index, whole_values: true };
                found = self.run_step(page, &by_whole_values, remaining).await?;
            }
            rows.append(&mut found);
        }
        Ok(rows)
    }

    /// Few matches are best found and then sorted. Where there are many, reading in order soon
    /// fills the page.
    async fn choose_steps<'q>(&self, page: &'q Page) -> Result<Vec<PageStep<'q>>> {
        let mut sources = Source::all_of(&page.selection, self.overlay);
        let has_few_matches = sources.first().is_some_and(Source::is_small);
        let in_order = if has_few_matches { None } else { PageStep::in_order(page, &sources) };
        let Some(in_order) = in_order else {
            let likeliest = sources.into_iter().next();
            return Ok(vec![PageStep::Search(likeliest)]);
        };
        // A source that the steps keep to anyway has nothing to offer.
        sources.retain(|source| !in_order.iter().any(|step| step.stays_within(source)));
        match self.find_small_source(&sources).await? {
            Some(small) => Ok(vec![PageStep::Search(Some(small.clone()))]),
            None => Ok(in_order),
        }
    }

    async fn run_step(&self, page: &Page, step: &PageStep<'_>, limit: u64) -> Result<Vec<Row>> {
        if self.db.is_consistent_read()
            && page.fields.max_document_bytes.is_none()
            && let Some(keys) = self.builder().keys_of_page(page, step, limit)
            && let Some(rows) = self.page_from_keys(page, &keys).await?
        {
            return Ok(rows);
        }
        let select = self.builder().page(page, step, limit);
        let rows = self.db.query_all(&select).await?;
        rows.iter().map(|row| read_row(&mut Cells::of(row), page)).collect()
    }

    /// A page of the records that `link` leads to from each parent, and no more than `total_limit`
    /// rows in all. However many the parents are, the cache takes up to two statements, and what it
    /// cannot answer takes one.
    pub async fn pages(
        &self,
        parents: &[RecordKey],
        link: Link,
        page: &Restricted<Page>,
        total_limit: u64,
    ) -> Result<HashMap<RecordKey, Vec<Row>>> {
        let Some(CachedPages { mut pages, other_parents }) =
            self.pages_in_cache(parents, link, page, total_limit).await?
        else {
            return self.pages_in_database(parents, link, page, total_limit).await;
        };
        if !other_parents.is_empty() {
            let rows: usize = pages.values().map(Vec::len).sum();
            pages.extend(self.pages_in_database(&other_parents, link, page, total_limit - rows as u64).await?);
        }
        Ok(pages)
    }

    async fn pages_in_database(
        &self,
        parents: &[RecordKey],
        link: Link,
        page: &Page,
        total_limit: u64,
    ) -> Result<HashMap<RecordKey, Vec<Row>>> {
        let mut select = self.builder().pages(parents, link, page);
        select.limit(total_limit);
        let mut pages: HashMap<RecordKey, Vec<Row>> = HashMap::new();
        for row in self.db.query_all(&select).await? {
            let mut cells = Cells::of(&row);
            let child = read_row(&mut cells, page)?;
            let parent = RecordKey(cells.take()?);
            pages.entry(parent).or_default().push(child);
        }
        // SQL does not promise that a subquery's order survives a join.
        for rows in pages.values_mut() {
            sort_rows(rows, page);
        }
        Ok(pages)
    }
}

pub(crate) fn sort_rows(rows: &mut [Row], page: &Page) {
    rows.sort_by(|one, other| page.compare(&one.position, &other.position));
}

/// The last key of a position is the record's own, so a row does not repeat it.
fn read_row(cells: &mut Cells<'_>, page: &Page) -> Result<Row> {
    let record = page.fields.read(cells)?;
    let mut position = Position::with_capacity(page.order.len());
    let selected_keys = page.order.len().saturating_sub(1);
    for sort in &page.order[..selected_keys] {
        let value = if sort.subject.is_text() {
            cells.take::<Option<String>>()?.map(Operand::Text)
        } else {
            cells.take::<Option<i64>>()?.map(Operand::Number)
        };
        position.push(value);
    }
    position.push(Some(record.key.into()));
    Ok(Row { record, position })
}
