//! The statements that read a page of a whole type. A row has the record's columns, and then its
//! position in the order.

use sea_orm::sea_query::{Expr, ExprTrait, SelectStatement};

use super::keys::{self, CursorBounds, IndexTest};
use super::order::{Side, SortKey, filter_by_cursors, order_by, select_position};
use super::{Alias, Builder, Source, TableIndex, bytes_of};
use crate::FieldSet;
use crate::query::{Deleted, Index, Operand, Page, Sort, Subject};

/// One statement that reads some of a page. Steps are run in turn until the page is full.
#[derive(Clone)]
pub(crate) enum PageStep<'q> {
    /// Finds the records from this source, or among all of their type, and sorts them.
    Search(Option<Source<'q>>),
    /// Reads the records that have one value in an index, where they stand in order of creation.
    OneValue(Index),
    /// Reads the index of the order's first key, in order. The index has only the start of a long
    /// text. With `whole_values`, texts that have the same start are sorted by the rest too.
    IndexOrder { index: Index, whole_values: bool },
    /// Reads an index of the records themselves, which has them by the instant that the order begins
    /// with.
    InstantOrder(TableIndex),
    /// Reads the records that have no value for the order's first key, which its index lacks.
    Unset,
}

impl<'q> PageStep<'q> {
    /// The steps that read a page in its order and stop when it is full, if an index has that
    /// order.
    pub fn in_order(page: &Page, sources: &[Source<'q>]) -> Option<Vec<Self>> {
        if matches!(sources.first(), Some(Source::Changed(_))) {
            return None;
        }
        match page.order.as_slice() {
            [] => None,
            [_] => Some(vec![Self::by_creation(sources)]),
            [first, ..] => {
                if let Some(index) = index_of_instant(first, page) {
                    return Some(vec![Self::InstantOrder(index)]);
                }
                let Subject::Fact { index: Some(index), .. } = first.subject else { return None };
                // Deleted records have no keys, and an offset cannot be shared between two steps.
                let is_usable = first.through.is_empty()
                    && page.selection.deleted == Deleted::Exclude
                    && (first.always_set || page.offset == 0);
                is_usable.then(|| Self::by_index(page, index, sources))
            }
        }
    }

    fn by_creation(sources: &[Source<'q>]) -> Self {
        for source in sources {
            if let Source::Index(index, tests) = source
                && !index.unique
                && tests.iter().any(IndexTest::is_equality)
            {
                return Self::OneValue(*index);
            }
        }
        Self::Search(None)
    }

    /// The records that have a value come first, and then those that have none.
    fn by_index(page: &Page, index: Index, sources: &[Source<'q>]) -> Vec<Self> {
        let starts_among_unset = page.after.as_ref().is_some_and(|position| position[0].is_none());
        let ends_among_set = page.before.as_ref().is_some_and(|position| position[0].is_some());
        let filter_needs_value = sources.iter().any(|source| source.is_index(index));
        let may_be_unset = !page.order[0].always_set && !filter_needs_value;

        let mut steps = Vec::new();
        if !starts_among_unset {
            let whole_values = page.cursors().any(|(_, position)| keys::may_be_truncated(&position[0]));
            steps.push(Self::IndexOrder { index, whole_values });
        }
        if may_be_unset && !ends_among_set {
            steps.push(Self::Unset);
        }
        if page.from_end {
            steps.reverse();
        }
        steps
    }

    /// Whether the step reads only records of this source anyway.
    pub fn stays_within(&self, source: &Source<'_>) -> bool {
        match self {
            Self::OneValue(index) | Self::IndexOrder { index, .. } => source.is_index(*index),
            Self::Search(_) | Self::InstantOrder(_) | Self::Unset => false,
        }
    }
}

/// Both indexes have each type's records by themselves.
fn index_of_instant(sort: &Sort, page: &Page) -> Option<TableIndex> {
    let is_of_one_type = page.selection.types.as_ref().is_some_and(|types| types.len() == 1);
    match sort.subject {
        _ if !sort.through.is_empty() || !is_of_one_type => None,
        Subject::CreatedAt => Some(TableIndex::RECORDS_BY_CREATION),
        Subject::UpdatedAt => Some(TableIndex::RECORDS_BY_UPDATE),
        _ => None,
    }
}

impl Builder {
    /// Selects the columns that [`FieldSet::read`] takes.
    pub fn select_fields(&self, select: &mut SelectStatement, record: &Alias, fields: &FieldSet) {
        let document_bytes = || bytes_of(self.column(record, "document"));
        for name in fields.columns() {
            let column = self.column(record, name);
            match fields.max_document_bytes {
                Some(longest) if name == "document" => {
                    select.expr(Expr::case(document_bytes().lte(longest as i64), column))
                }
                _ => select.expr(column),
            };
        }
        if fields.max_document_bytes.is_some() {
            select.expr(document_bytes());
        }
    }

    /// The statement of one step of a page, which gives up to `limit` rows.
    pub fn page(&mut self, page: &Page, step: &PageStep<'_>, limit: u64) -> SelectStatement {
        let mut select = match step {
            PageStep::Search(source) => self.search_and_sort(page, source.as_ref()),
            PageStep::OneValue(index) => self.with_one_value(page, *index),
            PageStep::IndexOrder { index, whole_values: false } => self.in_index_order(page, *index),
            PageStep::IndexOrder { index, whole_values: true } => self.in_order_of_whole_values(page, *index),
            PageStep::InstantOrder(index) => self.in_order_of_instant(page, *index),
            PageStep::Unset => self.with_first_key_unset(page),
        };
        cut(&mut select, page, limit);
        select
    }

    /// Like [`Self::page`], if the step's index alone decides which records the page has. A row has
    /// only the record's key, and its value in the index.
    pub fn keys_of_page(&mut self, page: &Page, step: &PageStep<'_>, limit: u64) -> Option<SelectStatement> {
        let index = match step {
            PageStep::OneValue(index) => *index,
            PageStep::IndexOrder { index, whole_values: false } if page.order.len() == 2 => *index,
            PageStep::IndexOrder { .. } | PageStep::Search(_) | PageStep::InstantOrder(_) | PageStep::Unset => {
                return None;
            }
        };
        let tests = keys::deciding_tests(&page.selection.condition, index)?;
        let (mut select, key_row) = self.select_key_rows_between(index, &tests, cursor_bounds(page));
        for test in &tests {
            select.and_where(self.test(keys::without_index(key_row.col("value")), test.test));
        }
        // In an index that is not unique, `tie` is the record's key, and the table need not be read.
        let record = key_row.col(if index.unique { "record" } else { "tie" });
        select.expr(record.clone()).expr(key_row.col("value"));

        if let PageStep::OneValue(_) = step {
            let keys = [first_key_from(record, page)];
            filter_by_cursors(&mut select, &keys, page);
            order_by(&mut select, &keys, page);
        } else {
            let by_record = SortKey { value: record, descending: page.order[1].descending, always_set: true };
            order_by_index(
                &mut select,
                vec![first_key_from(key_row.col("value"), page), by_record],
                &key_row,
                index,
                page,
            );
        }
        cut(&mut select, page, limit);
        Some(select)
    }

    fn search_and_sort(&mut self, page: &Page, source: Option<&Source<'_>>) -> SelectStatement {
        let (mut select, record) = self.search(&page.selection, source);
        let mut keys = self.select_fields_and_sort_keys(&mut select, &record, page);
        if source.is_some()
            && let [by_creation] = keys.as_mut_slice()
        {
            // To get this order from the primary key, PostgreSQL would read all of the
            // organisation's records. The sum hides that it could.
            by_creation.value = by_creation.value.clone().add(Expr::cust("0"));
        }
        select_position(&mut select, &keys);
        filter_by_cursors(&mut select, &keys, page);
        order_by(&mut select, &keys, page);
        select
    }

    fn in_order_of_instant(&mut self, page: &Page, index: TableIndex) -> SelectStatement {
        let (mut select, record) = self.select_from(index);
        self.filter_records(&mut select, &record, &page.selection);
        let keys = self.select_fields_and_sort_keys(&mut select, &record, page);
        select_position(&mut select, &keys);
        filter_by_cursors(&mut select, &keys, page);
        for (side, position) in page.cursors() {
            let Some(Some(instant)) = position.first() else { continue };
            let value = keys[0].value.clone();
            select.and_where(if keys[0].is_greater_on(side) { value.gte(instant) } else { value.lte(instant) });
        }
        order_by(&mut select, &keys, page);
        select
    }

    fn with_first_key_unset(&mut self, page: &Page) -> SelectStatement {
        let (mut select, record) = self.search(&page.selection, None);
        let keys = self.select_fields_and_sort_keys(&mut select, &record, page);
        select_position(&mut select, &keys);
        filter_by_cursors(&mut select, &keys, page);
        select.and_where(keys[0].value.clone().is_null());
        order_by(&mut select, &keys[1..], page);
        select
    }

    fn with_one_value(&mut self, page: &Page, index: Index) -> SelectStatement {
        let (mut select, key_row) = self.select_page_keys(page, index, |test| test.is_equality());
        let record = self.join_record(&mut select, key_row.col("record"), &page.selection);
        self.select_fields(&mut select, &record, &page.fields);
        // In an index that is not unique, `tie` is the record's key.
        let keys = [first_key_from(key_row.col("tie"), page)];
        filter_by_cursors(&mut select, &keys, page);
        order_by(&mut select, &keys, page);
        select
    }

    /// Sorts by what the index has of each value, which is the true order unless a text is long.
    fn in_index_order(&mut self, page: &Page, index: Index) -> SelectStatement {
        let (mut select, key_row) = self.select_page_keys(page, index, |_| true);
        let record = self.join_record(&mut select, key_row.col("record"), &page.selection);
        let mut keys = self.select_fields_and_sort_keys(&mut select, &record, page);
        keys[0] = first_key_from(key_row.col("value"), page);
        select_position(&mut select, &keys);
        order_by_index(&mut select, keys, &key_row, index, page);
        select
    }

    /// Sorts by what the index has of each value, and then by the whole values in the facts.
    fn in_order_of_whole_values(&mut self, page: &Page, index: Index) -> SelectStatement {
        let (mut select, key_row) = self.select_page_keys(page, index, |_| true);
        let record = self.join_record(&mut select, key_row.col("record"), &page.selection);
        let keys = self.select_fields_and_sort_keys(&mut select, &record, page);
        select_position(&mut select, &keys);
        filter_by_cursors(&mut select, &keys, page);
        seek_to_cursors(&mut select, &key_row, page, Seek::Value);
        order_by(&mut select, &[first_key_from(key_row.col("value"), page)], page);
        order_by(&mut select, &keys, page);
        select
    }

    /// Starts a statement with the rows of an index that pass the wanted tests of the page's
    /// filter.
    fn select_page_keys(
        &mut self,
        page: &Page,
        index: Index,
        is_wanted: fn(&IndexTest<'_>) -> bool,
    ) -> (SelectStatement, Alias) {
        let mut tests = keys::index_tests(&page.selection.condition);
        tests.retain(|test| test.index == index && is_wanted(test));
        // Two tests of a list may be passed by different items, which are different rows.
        if tests.iter().any(|test| test.in_list) {
            tests.truncate(1);
        }
        self.select_key_rows_between(index, &tests, cursor_bounds(page))
    }

    /// Selects the record's columns, and gives the keys of the page's order for that record.
    fn select_fields_and_sort_keys(
        &mut self,
        select: &mut SelectStatement,
        record: &Alias,
        page: &Page,
    ) -> Vec<SortKey> {
        self.select_fields(select, record, &page.fields);
        let scope = self.scope_of(record);
        self.sort_keys(&scope, &page.order)
    }
}

fn cut(select: &mut SelectStatement, page: &Page, limit: u64) {
    select.limit(limit);
    if page.offset > 0 {
        select.offset(page.offset);
    }
}

/// Reads an index in order, between the page's cursors. The first of `keys` is the index's value.
fn order_by_index(select: &mut SelectStatement, mut keys: Vec<SortKey>, key_row: &Alias, index: Index, page: &Page) {
    filter_by_cursors(select, &keys, page);
    // With no key between the value and the record's own, the index has the whole order.
    let index_breaks_ties = keys.len() == 2;
    if index_breaks_ties && !index.unique && !keys[0].descending {
        seek_to_cursors(select, key_row, page, Seek::ValueAndTie);
    } else {
        seek_to_cursors(select, key_row, page, Seek::Value);
    }
    if index_breaks_ties {
        keys[1].value = key_row.col("tie");
    }
    order_by(select, &keys, page);
}

/// A column of the key table that stands for the first key of the page's order.
fn first_key_from(column: Expr, page: &Page) -> SortKey {
    SortKey { value: column, descending: page.order[0].descending, always_set: true }
}

/// The columns of the key table that are compared with a cursor.
#[derive(Clone, Copy)]
enum Seek {
    Value,
    ValueAndTie,
}

/// The sides that [`seek_to_cursors`] bounds.
fn cursor_bounds(page: &Page) -> CursorBounds {
    let mut bounds = CursorBounds::default();
    for (side, position) in page.cursors() {
        if let [Some(Operand::Text(_)), .., Some(_)] = position.as_slice() {
            let is_lower = (side == Side::After) != page.order[0].descending;
            *(if is_lower { &mut bounds.lower } else { &mut bounds.upper }) = true;
        }
    }
    bounds
}

/// Adds the plain ranges that let the database start and stop at the cursors in the index. It
/// cannot tell them from the alternatives that `filter_by_cursors` writes.
fn seek_to_cursors(select: &mut SelectStatement, key_row: &Alias, page: &Page, seek: Seek) {
    for (side, position) in page.cursors() {
        let [Some(Operand::Text(text)), .., Some(record_key)] = position.as_slice() else { continue };
        let mut key = first_key_from(key_row.col("value"), page);
        let mut cursor = Expr::val(keys::truncate(text));
        if let Seek::ValueAndTie = seek {
            key.value = Expr::tuple([key.value, key_row.col("tie")]);
            cursor = Expr::tuple([cursor, record_key.into()]);
        }
        select.and_where(if key.is_greater_on(side) { key.value.gte(cursor) } else { key.value.lte(cursor) });
    }
}
