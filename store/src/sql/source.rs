//! Where a search of a whole type can start, so that it need not read every record.

use schema_gen::Id;
use sea_orm::sea_query::{Expr, ExprTrait, Query, SelectStatement, UnionType};

use super::keys::{self, CursorBounds, IndexTest};
use super::words::WordQuery;
use super::{Alias, Builder, Dialect, Overlay, TableIndex, all, count_rows};
use crate::query::{Comparison, Condition, Deleted, Index, Link, Selection, Subject, Test};

/// A condition with more alternatives is not worth a search of each.
const MAX_ALTERNATIVES: usize = 16;

/// Some records that are quick to find, among which are all those of a selection.
#[derive(Clone)]
pub(crate) enum Source<'q> {
    /// Those whose keys or ids the condition lists, and the index that finds them.
    Listed(TableIndex),
    /// Those that have a value in this index which passes all the tests.
    Index(Index, Vec<IndexTest<'q>>),
    /// Those that link to any of these records.
    Links(Link, &'q Selection),
    /// Those of these types that have changed since the moment that is read.
    Changed(&'q [Id]),
    /// Those that the full-text index finds.
    Words(WordQuery<'q>),
    /// Those of any of these sources, of which none is a listed one.
    Any(Vec<Self>),
}

impl<'q> Source<'q> {
    /// The sources that a selection could start from. The likeliest to be small come first.
    pub fn all_of(selection: &'q Selection, overlay: Overlay) -> Vec<Self> {
        Self::of_condition(&selection.condition, selection, overlay)
    }

    /// `condition` is the selection's own, or an alternative in that.
    fn of_condition(condition: &'q Condition, selection: &'q Selection, overlay: Overlay) -> Vec<Self> {
        let mut sources = Vec::new();
        for conjunct in condition.conjuncts() {
            if matches!(conjunct, Condition::ChangedSince) {
                return vec![Self::Changed(selection.types.as_deref().unwrap_or_default())];
            }
            sources.extend(Self::from_keys_or_links(conjunct, overlay));
            sources.extend(Self::from_alternatives(conjunct, selection, overlay));
        }
        // The full-text index has nothing of staged records.
        if overlay.staged.is_none()
            && let Some(words) = WordQuery::of(condition)
        {
            sources.push(Self::Words(words));
        }
        // Deleted records have no rows in the key table.
        if selection.deleted == Deleted::Exclude {
            Self::add_indexes(condition, &mut sources);
        }
        sources.sort_by_key(Self::size_rank);
        sources
    }

    fn from_keys_or_links(conjunct: &'q Condition, overlay: Overlay) -> Option<Self> {
        match conjunct {
            Condition::Test(subject, Test::Compare(Comparison::Equal, _) | Test::In(_)) => match subject {
                Subject::Key => Some(Self::Listed(TableIndex::RECORDS)),
                Subject::Id => Some(Self::Listed(TableIndex::RECORDS_BY_ID)),
                _ => None,
            },
            // The link table has the present, from which the links of the past cannot be found.
            Condition::Linked(..) | Condition::Target(..) if overlay.moment.is_some() => None,
            Condition::Linked(link, far) => Some(Self::Links(*link, far)),
            Condition::Target(path, far) if path.len() == 1 => {
                Some(Self::Links(Link { field: path[0], backward: false }, far))
            }
            _ => None,
        }
    }

    /// Takes the likeliest source of each alternative, if each has one.
    fn from_alternatives(conjunct: &'q Condition, selection: &'q Selection, overlay: Overlay) -> Option<Self> {
        let Condition::Any(alternatives) = conjunct else { return None };
        if !(1..=MAX_ALTERNATIVES).contains(&alternatives.len()) {
            return None;
        }
        let likeliest = |alternative| {
            let sources = Self::of_condition(alternative, selection, overlay);
            sources.into_iter().find(|source| !matches!(source, Self::Listed(_) | Self::Changed(_)))
        };
        let sources: Vec<Self> = alternatives.iter().map(likeliest).collect::<Option<_>>()?;
        // The full-text index takes alternatives by itself.
        let are_all_words = sources.iter().all(|source| matches!(source, Self::Words(_)));
        (!are_all_words).then_some(Self::Any(sources))
    }

    /// The tests of one index make one source. Those of a list make one each, because different
    /// items may pass them.
    fn add_indexes(condition: &'q Condition, sources: &mut Vec<Self>) {
        let mut remaining = keys::index_tests(condition);
        while let Some(last) = remaining.pop() {
            let of_same_index = remaining.extract_if(.., |other| other.index == last.index && !other.in_list);
            sources.push(Self::Index(last.index, of_same_index.chain([last]).collect()));
        }
    }

    /// A guess at the source's size, by which sources are sorted.
    fn size_rank(&self) -> u8 {
        match self {
            Self::Listed(_) | Self::Changed(_) => 0,
            Self::Index(..) if self.is_small() => 0,
            Self::Index(_, tests) if tests.iter().any(IndexTest::lists_values) => 1,
            Self::Words(_) => 1,
            Self::Links(..) | Self::Any(_) => 2,
            Self::Index(..) => 3,
        }
    }

    /// Whether it is sure to be so small that no other source is worth a look.
    pub fn is_small(&self) -> bool {
        match self {
            Self::Listed(_) | Self::Changed(_) => true,
            Self::Index(index, tests) => index.unique && tests.iter().any(IndexTest::lists_values),
            Self::Links(..) | Self::Words(_) | Self::Any(_) => false,
        }
    }

    /// Whether it is found without following links.
    pub fn is_indexed(&self) -> bool {
        match self {
            Self::Index(..) | Self::Words(_) => true,
            Self::Any(sources) => sources.iter().all(Self::is_indexed),
            Self::Listed(_) | Self::Changed(_) | Self::Links(..) => false,
        }
    }

    pub(super) fn is_index(&self, index: Index) -> bool {
        matches!(self, Self::Index(own, _) if *own == index)
    }
}

impl Builder {
    /// Starts a statement with the records of a selection. They are found from `source`, or else
    /// by reading all of their type.
    pub fn search(&mut self, selection: &Selection, source: Option<&Source<'_>>) -> (SelectStatement, Alias) {
        if self.dialect == Dialect::Postgres
            && let Some(source) = source
            && let Some(found) = self.look_up_each(selection, source)
        {
            return found;
        }
        let index = match source {
            None if selection.deleted == Deleted::Only && self.overlay.moment.is_none() => TableIndex::DELETED_RECORDS,
            None => TableIndex::RECORDS_BY_TYPE,
            Some(Source::Listed(index)) => *index,
            Some(_) => TableIndex::RECORDS,
        };
        let (mut select, record) = self.select_from(index);
        if let Some(source) = source
            && let Some(keys) = self.keys_of(source, None)
        {
            select.and_where(self.dialect.is_in_result(record.col("key"), keys));
        }
        self.filter_records(&mut select, &record, selection);
        (select, record)
    }

    /// Like [`Self::search`], from the source that is likeliest to be small.
    pub fn search_from_likeliest(&mut self, selection: &Selection) -> (SelectStatement, Alias) {
        let sources = Source::all_of(selection, self.overlay);
        self.search(selection, sources.first())
    }

    /// One row with the size of each source, counted no further than `limit`.
    pub fn source_sizes(&mut self, sources: &[Source<'_>], limit: u64) -> SelectStatement {
        let mut select = Query::select();
        for source in sources {
            let Some(mut keys) = self.keys_of(source, Some(limit)) else { continue };
            keys.limit(limit);
            select.expr(Query::select().expr(count_rows()).from_subquery(keys, "start").take());
        }
        select
    }

    /// Starts a statement with an index's rows of the key table that pass these tests.
    pub(super) fn select_key_rows(&mut self, index: Index, tests: &[IndexTest<'_>]) -> (SelectStatement, Alias) {
        self.select_key_rows_between(index, tests, CursorBounds::default())
    }

    /// The same, for a statement that goes on to bound the rows by cursors.
    pub(super) fn select_key_rows_between(
        &mut self,
        index: Index,
        tests: &[IndexTest<'_>],
        cursors: CursorBounds,
    ) -> (SelectStatement, Alias) {
        let (mut select, key_row) = self.select_from(TableIndex::KEYS);
        select.and_where(key_row.col("index_id").eq(index.id.0));
        let conditions = tests.iter().map(|test| test.condition_on(self.dialect, key_row.col("value"), cursors));
        select.and_where(all(conditions.collect()));
        (select, key_row)
    }

    /// A statement that gives the keys of a source's records. A listed source needs none, because
    /// the condition has its list. `word_limit` lets the full-text index stop early.
    pub(super) fn keys_of(&mut self, source: &Source<'_>, word_limit: Option<u64>) -> Option<SelectStatement> {
        match source {
            Source::Listed(_) => None,
            Source::Words(words) => Some(self.keys_with_words(words, word_limit)),
            Source::Changed(types) => Some(self.changed_records(types)),
            Source::Any(sources) => {
                let mut of_each = sources.iter().filter_map(|source| self.keys_of(source, word_limit));
                let mut keys = of_each.next()?;
                keys.unions(of_each.map(|more| (UnionType::All, more)));
                Some(Query::select().expr(Expr::cust("*")).from_subquery(keys, "either").take())
            }
            Source::Links(link, far) => Some(self.keys_linking_to(*link, far)),
            Source::Index(index, tests) => {
                let (mut select, key_row) = self.select_key_rows(*index, tests);
                select.expr(key_row.col("record"));
                Some(select)
            }
        }
    }

    /// Finds the far records, and follows `link` back from them.
    fn keys_linking_to(&mut self, link: Link, far: &Selection) -> SelectStatement {
        let (mut select, far_record) = self.search_from_likeliest(far);
        let back = Link { backward: !link.backward, ..link };
        let on = [(back.near_column(), far_record.col("key")), ("field", Expr::val(link.field.0))];
        let links = self.join(&mut select, back.index(), on);
        select.expr(links.col(back.far_column()));
        select
    }
}
