//! Where a search of a whole type can start, so that it need not read every record.

use schema_gen::Id;
use sea_orm::sea_query::{Expr, ExprTrait, Query, SelectStatement};

use super::keys::{self, Hint};
use super::words::Wanted;
use super::{Alias, Builder, Lens, Via, all};
use crate::query::{Comparison, Condition, Deleted, Index, Link, Selection, Subject, Test};

/// Some records, among which are all that a selection has.
#[derive(Clone)]
pub(crate) enum Source<'q> {
    /// Those whose keys or ids the condition lists.
    Listed(Via),
    /// Those that have a value in this index which passes all the hints.
    Index(Index, Vec<Hint<'q>>),
    /// Those that link to any of these.
    Links(Link, &'q Selection),
    /// Those of these types that have changed since the moment.
    Changed(&'q [Id]),
    /// Those that the full-text index finds.
    Words(Wanted<'q>),
}

impl<'q> Source<'q> {
    /// The likeliest to be small come first.
    pub fn all_of(selection: &'q Selection, lens: Lens) -> Vec<Self> {
        let mut sources = Vec::new();
        for conjunct in selection.condition.conjuncts() {
            sources.extend(match conjunct {
                Condition::ChangedSince => return vec![Self::Changed(selection.types.as_deref().unwrap_or_default())],
                // What a record linked to then cannot be found from what is so now.
                Condition::Linked(..) | Condition::Target(..) if lens.moment.is_some() => None,
                Condition::Test(subject, Test::Compare(Comparison::Equal, _) | Test::In(_)) => match subject {
                    Subject::Key => Some(Self::Listed(Via::RECORDS)),
                    Subject::Id => Some(Self::Listed(Via::RECORDS_BY_ID)),
                    _ => None,
                },
                Condition::Linked(link, far) => Some(Self::Links(*link, far)),
                Condition::Target(path, far) if path.len() == 1 => {
                    Some(Self::Links(Link { field: path[0], backward: false }, far))
                }
                _ => None,
            });
        }
        // The index has nothing of staged records.
        sources.extend(Wanted::of(&selection.condition).filter(|_| lens.staged.is_none()).map(Self::Words));
        // Deleted records have no keys.
        let mut hints =
            if selection.deleted == Deleted::Exclude { keys::hints(&selection.condition) } else { Vec::new() };
        while let Some(first) = hints.pop() {
            let alike = hints.extract_if(.., |other| other.index == first.index && !other.in_list);
            sources.push(Self::Index(first.index, alike.chain([first]).collect()));
        }
        sources.sort_by_key(|source| match source {
            _ if source.is_small() => 0,
            Self::Index(_, hints) if hints.iter().any(Hint::lists_values) => 1,
            Self::Words(_) => 1,
            Self::Links(..) => 2,
            _ => 3,
        });
        sources
    }

    /// Whether no other source is worth a look.
    pub fn is_small(&self) -> bool {
        match self {
            Self::Listed(_) | Self::Changed(_) => true,
            Self::Index(index, hints) => index.unique && hints.iter().any(Hint::lists_values),
            Self::Links(..) | Self::Words(_) => false,
        }
    }
}

impl Builder {
    /// The records of a selection, found from `source` or else by reading all of their type.
    pub fn search(&mut self, selection: &Selection, source: Option<&Source<'_>>) -> (SelectStatement, Alias) {
        if let Some(found) = source.and_then(|source| self.looked_up(selection, source)) {
            return found;
        }
        let (mut select, record) = self.from(match source {
            None => Via::RECORDS_BY_TYPE,
            Some(Source::Listed(via)) => *via,
            Some(_) => Via::RECORDS,
        });
        let keys = source.and_then(|source| self.keys_of(source, None));
        select.and_where_option(keys.map(|keys| self.dialect.is_in_result(record.col("key"), keys)));
        self.keep(&mut select, &record, selection);
        (select, record)
    }

    /// One row: the size of each source, counted no further than `most`.
    pub fn sizes(&mut self, sources: &[Source<'_>], most: u64) -> SelectStatement {
        let mut select = Query::select();
        for mut keys in sources.iter().filter_map(|source| self.keys_of(source, Some(most))) {
            select.expr(
                Query::select().expr(Expr::cust("count(*)")).from_subquery(keys.limit(most).take(), "start").take(),
            );
        }
        select
    }

    pub(super) fn in_index(&mut self, index: Index, hints: &[Hint<'_>]) -> (SelectStatement, Alias) {
        let (mut select, key) = self.from(Via::KEYS);
        select.and_where(key.col("index_id").eq(index.id.0));
        select.and_where(all(hints.iter().map(|hint| hint.on(self.dialect, key.col("value"))).collect()));
        (select, key)
    }

    pub(super) fn keys_of(&mut self, source: &Source<'_>, most: Option<u64>) -> Option<SelectStatement> {
        let (mut select, key) = match source {
            Source::Listed(_) => return None,
            Source::Words(wanted) => self.with_words(wanted, most),
            Source::Changed(types) => return Some(self.changed_records(types)),
            Source::Index(index, hints) => {
                let (select, key) = self.in_index(*index, hints);
                (select, key.col("record"))
            }
            Source::Links(link, far) => {
                let (mut select, other) = self.search(far, Source::all_of(far, self.lens).first());
                let back = Link { backward: !link.backward, ..*link };
                let (from, to) = back.ends();
                let links =
                    self.join(&mut select, back.via(), [(from, other.col("key")), ("field", Expr::val(link.field.0))]);
                (select, links.col(to))
            }
        };
        Some(select.expr(key).take())
    }
}
