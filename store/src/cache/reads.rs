//! Answers selections and pages from the cache, as the database would.
//!
//! Records are kept whole and for nobody in particular. A selection has its reader's permissions in
//! its condition, and that is tested on each. Whatever cannot be answered here gives `None`, and is
//! then read from the database.

use std::collections::HashMap;
use std::sync::Arc;

use schema_gen::document::Document;
use sea_orm::sea_query::SelectStatement;

use super::Item;
use super::item::{LinkEnd, StoredRecord};
use super::lookups::{ByKey, Lookups};
use crate::db::Cells;
use crate::holds::Needs;
use crate::page::sort_rows;
use crate::query::{Comparison, Condition, Deleted, Link, Operand, Page, Position, Selection, Subject, Test};
use crate::read::read_key;
use crate::{FieldSet, Reader, Record, RecordKey, Result, Row};

/// To sort lists in memory, all of their records are looked up. That pays only while they are not
/// many more than the pages hold.
const MAX_RECORDS_PER_ROW: u64 = 4;
/// This bounds the lists that are fetched before it is known whether they will do.
const MAX_PARENTS: usize = 1000;

/// The part of a selection's condition that names its records.
enum Listing {
    Keys(Vec<RecordKey>),
    Name(Item),
}

impl Listing {
    fn of(conjunct: &Condition, deleted: Deleted) -> Option<Self> {
        let key = |operand: &Operand| if let Operand::Number(key) = operand { Some(RecordKey(*key)) } else { None };
        let Condition::Test(subject, test) = conjunct else { return None };
        match (subject, test) {
            (Subject::Key, Test::Compare(Comparison::Equal, operand)) => Some(Self::Keys(vec![key(operand)?])),
            (Subject::Key, Test::In(operands)) => operands.iter().map(key).collect::<Option<_>>().map(Self::Keys),
            (Subject::Id, Test::Compare(Comparison::Equal, Operand::Text(id))) => {
                Some(Self::Name(Item::Name(None, id.as_str().into())))
            }
            // Deleted records may share a unique value.
            (Subject::Fact { index: Some(index), .. }, Test::Compare(Comparison::Equal, Operand::Text(value)))
                if index.unique && deleted == Deleted::Exclude =>
            {
                Some(Self::Name(Item::Name(Some(index.id), value.as_str().into())))
            }
            _ => None,
        }
    }
}

/// A selection that names its records, and whose other conditions each record decides by itself.
struct NamingSelection<'s> {
    listing: Listing,
    /// The part of the condition that the listing comes from.
    conjunct: &'s Condition,
    rest: Condition,
    needs: Needs,
}

impl<'s> NamingSelection<'s> {
    fn of(selection: &'s Selection) -> Option<Self> {
        let listing_in = |conjunct| Some((Listing::of(conjunct, selection.deleted)?, conjunct));
        let (listing, conjunct) = selection.condition.conjuncts().into_iter().find_map(listing_in)?;
        let rest = selection.condition.without(conjunct);
        Some(Self { listing, conjunct, needs: Needs::of(&rest)?, rest })
    }
}

impl Selection {
    /// Whether the cache may have all that is needed to find its records.
    pub fn can_be_looked_up(&self) -> bool {
        NamingSelection::of(self).is_some()
    }

    /// Whether a record has one of its types, and is as deleted as it asks for.
    fn admits(&self, record: &Record) -> bool {
        let is_of_type = self.types.as_ref().is_none_or(|types| types.contains(&record.type_id));
        is_of_type
            && match self.deleted {
                Deleted::Exclude => record.deleted_at.is_none(),
                Deleted::Include => true,
                Deleted::Only => record.deleted_at.is_some(),
            }
    }
}

impl Page {
    /// Whether the cache may have all that is needed for it, if it is reached by this link.
    pub fn can_be_looked_up(&self, link: Link) -> bool {
        self.needs(link).is_some()
    }

    fn needs(&self, link: Link) -> Option<Needs> {
        let mut needs = Needs::of(&self.selection.condition)?;
        for sort in &self.order {
            match sort.subject {
                _ if !sort.through.is_empty() => return None,
                // A write that moves a link does not touch the list at its other end.
                Subject::LinkPosition if !link.backward => {}
                _ => needs.add(&sort.subject)?,
            }
        }
        (self.offset == 0).then_some(needs)
    }
}

/// A record that is about to be tested. It must not be too large for the cache.
struct Candidate<'c> {
    /// It has no document yet.
    record: Record,
    stored: &'c StoredRecord,
    needs: &'c Needs,
    /// Often the record's type decides, so they are parsed only if they are asked for.
    facts: Option<Document>,
}

impl<'c> Candidate<'c> {
    fn of(stored: &'c StoredRecord, needs: &'c Needs, fields: &FieldSet) -> Self {
        Self { record: stored.outline(needs.id || fields.id), stored, needs, facts: None }
    }

    fn with_facts(&mut self) -> Result<(&Record, &Document)> {
        let facts = match (self.facts.take(), &self.stored.facts) {
            (Some(parsed), _) => parsed,
            (None, Some(text)) if self.needs.has_facts() => self.needs.facts.parse_document(text)?,
            (None, _) => Document::new(),
        };
        Ok((&self.record, self.facts.insert(facts)))
    }

    /// `condition` stands for the selection's own.
    fn is_in(&mut self, selection: &Selection, condition: &Condition) -> Result<bool> {
        if !selection.admits(&self.record) {
            return Ok(false);
        }
        if let Some(holds) = condition.holds_given(&self.record, None) {
            return Ok(holds);
        }
        let (record, facts) = self.with_facts()?;
        Ok(condition.holds(record, facts) == Some(true))
    }

    fn position(&mut self, page: &Page, link_position: i32) -> Result<Position> {
        let (record, facts) = self.with_facts()?;
        let value_of = |subject: &Subject| match subject {
            Subject::LinkPosition => Some(i64::from(link_position).into()),
            _ => subject.value_in(record, facts),
        };
        Ok(page.order.iter().map(|sort| value_of(&sort.subject)).collect())
    }
}

fn are_all_kept(records: &ByKey<Arc<StoredRecord>>) -> bool {
    records.values().all(|record| record.document.is_some())
}

fn add_document(record: &mut Record, stored: &StoredRecord, fields: &FieldSet) -> Result<()> {
    if let Some(text) = stored.document.as_deref().filter(|_| fields.needs_document()) {
        record.document = fields.parse_document(text)?;
        record.stored_bytes = text.len();
    }
    Ok(())
}

/// The pages of some parents, and the parents that are left for the database.
pub(crate) struct CachedPages {
    pub pages: HashMap<RecordKey, Vec<Row>>,
    pub other_parents: Vec<RecordKey>,
}

impl Reader<'_> {
    /// What [`Self::find_fields`] gives.
    pub(crate) async fn find_in_cache(
        &self,
        selection: &Selection,
        limit: u64,
        fields: &FieldSet,
    ) -> Result<Option<Vec<Record>>> {
        if fields.max_document_bytes.is_some() || !self.db.is_consistent_read() {
            return Ok(None);
        }
        let Some(NamingSelection { listing, conjunct, rest, needs }) = NamingSelection::of(selection) else {
            return Ok(None);
        };
        let Some(mut lookups) = Lookups::of(self, needs.has_facts()).await else { return Ok(None) };
        let named = match listing {
            Listing::Keys(keys) => lookups.records(&keys).await?,
            Listing::Name(name) => {
                let having_it = Selection { deleted: selection.deleted, ..Selection::of_any_type(conjunct.clone()) };
                lookups.named(name, &having_it).await?.into_iter().map(|record| (record.key, record)).collect()
            }
        };
        if !are_all_kept(&named) {
            return Ok(None);
        }

        let mut records = Vec::with_capacity(named.len());
        for stored in named.values() {
            let mut candidate = Candidate::of(stored, &needs, fields);
            if (records.len() as u64) < limit && candidate.is_in(selection, &rest)? {
                add_document(&mut candidate.record, stored, fields)?;
                records.push(candidate.record);
            }
        }
        Ok(Some(records))
    }

    /// The rows of a page, given a statement that finds each record's key and the first value of its
    /// position, in order.
    pub(crate) async fn page_from_keys(&self, page: &Page, keys: &SelectStatement) -> Result<Option<Vec<Row>>> {
        let Some(mut lookups) = Lookups::of(self, false).await else { return Ok(None) };
        let found = lookups.query_all(keys).await?;
        let keys = found.iter().map(read_key).collect::<Result<Vec<_>>>()?;
        let records = lookups.records(&keys).await?;
        if !are_all_kept(&records) {
            return Ok(None);
        }

        let mut rows = Vec::with_capacity(found.len());
        for row in &found {
            let mut cells = Cells::of(row);
            let key = RecordKey(cells.take()?);
            let Some(stored) = records.get(&key) else { continue };
            let mut record = stored.outline(page.fields.id);
            if !page.selection.admits(&record) {
                return Ok(None);
            }
            add_document(&mut record, stored, &page.fields)?;
            let mut position = Position::with_capacity(page.order.len());
            if page.order.len() > 1 {
                position.push(Some(Operand::Text(cells.take()?)));
            }
            position.push(Some(key.into()));
            rows.push(Row { record, position });
        }
        Ok(Some(rows))
    }

    /// What [`Self::pages`] gives, for the parents whose lists are short.
    pub(crate) async fn pages_in_cache(
        &self,
        parents: &[RecordKey],
        link: Link,
        page: &Page,
        total_limit: u64,
    ) -> Result<Option<CachedPages>> {
        let Some(needs) = page.needs(link).filter(|_| parents.len() <= MAX_PARENTS) else { return Ok(None) };
        let Some(mut lookups) = Lookups::of(self, needs.has_facts()).await else { return Ok(None) };
        let mut lists = Vec::with_capacity(parents.len());
        let mut other_parents = Vec::new();
        for (parent, list) in lookups.links(parents, link).await? {
            match list {
                Some(ends) => lists.push((parent, ends)),
                None => other_parents.push(parent),
            }
        }

        let keys: Vec<RecordKey> = lists.iter().flat_map(|(_, ends)| ends.iter().map(|end| RecordKey(end.0))).collect();
        let rows_wanted = page.limit.saturating_mul(parents.len() as u64);
        if keys.len() as u64 > total_limit.min(rows_wanted.saturating_mul(MAX_RECORDS_PER_ROW)) {
            return Ok(None);
        }
        let records = lookups.records(&keys).await?;
        if !are_all_kept(&records) {
            return Ok(None);
        }

        let mut pages = HashMap::with_capacity(lists.len());
        for (parent, ends) in lists {
            let rows = page_among(&ends, &records, page, &needs)?;
            if !rows.is_empty() {
                pages.insert(parent, rows);
            }
        }
        Ok(Some(CachedPages { pages, other_parents }))
    }
}

/// Filters, sorts and cuts one list. Only the documents of the records that stay are parsed.
fn page_among(ends: &[LinkEnd], records: &ByKey<Arc<StoredRecord>>, page: &Page, needs: &Needs) -> Result<Vec<Row>> {
    let mut rows = Vec::with_capacity(ends.len());
    for LinkEnd(key, link_position) in ends {
        let Some(stored) = records.get(&RecordKey(*key)) else { continue };
        let mut candidate = Candidate::of(stored, needs, &page.fields);
        if !candidate.is_in(&page.selection, &page.selection.condition)? {
            continue;
        }
        let position = candidate.position(page, *link_position)?;
        if page.is_between_cursors(&position) {
            rows.push(Row { record: candidate.record, position });
        }
    }
    sort_rows(&mut rows, page);
    rows.truncate(page.limit as usize);
    for Row { record, .. } in &mut rows {
        let stored = &records[&record.key];
        add_document(record, stored, &page.fields)?;
    }
    Ok(rows)
}
