//! Counts, sums and extremes of records, in groups.

use schema_gen::Id;
use schema_gen::values::number::{self, BigDecimal};

use crate::db::DbRow;
use crate::query::{Link, Operand, Selection, Subject};
use crate::sql::Source;
use crate::{Reader, RecordKey, Restricted, Result};

/// A request to count records and total some of their facts, in groups.
#[derive(Clone, Debug)]
pub struct Aggregation {
    pub selection: Restricted<Selection>,
    /// What the records are grouped by.
    pub dimensions: Vec<Dimension>,
    /// The facts that are totalled in each group.
    pub measured: Vec<Measured>,
}

/// Something that records are grouped by.
#[derive(Clone, Debug, PartialEq)]
pub enum Dimension {
    /// The text of the fact at a path.
    Fact(Vec<Id>),
    /// The key of the record that a to-one relation leads to, if that is among these.
    Target(Vec<Id>, Restricted<Selection>),
    /// The day of an instant, counted from 1970. The list has the time zone: each pair is a second,
    /// and the offset from UTC that holds from then until the next pair's.
    Day(Subject, Vec<(i64, i32)>),
}

/// A fact whose values are counted, and whose least and greatest are found.
#[derive(Clone, Debug, PartialEq)]
pub struct Measured {
    pub path: Vec<Id>,
    /// Whether the values are numbers that are added up too.
    pub summed: bool,
}

/// Some records that agree in every dimension. Several parts may have the same values, and are then
/// to be added up.
pub struct AggregateRow {
    /// The record that they were reached from, if a link was followed.
    pub parent: Option<RecordKey>,
    /// The value of each dimension.
    pub values: Vec<Option<Operand>>,
    /// How many records there are.
    pub count: i64,
    /// The total of each measured fact.
    pub totals: Vec<Total>,
}

/// What is known of the values that some records have for one fact.
#[derive(Clone, Default)]
pub struct Total {
    /// How many of the records have a value.
    pub count: i64,
    pub sum: BigDecimal,
    /// The least value, as the text of a fact.
    pub least: Option<String>,
    /// The greatest value, as the text of a fact.
    pub greatest: Option<String>,
}

impl Total {
    /// Takes in the values of some other records.
    pub fn add(&mut self, other: Self) {
        self.count += other.count;
        self.sum += other.sum;
        self.least = match (self.least.take(), other.least) {
            (Some(own), Some(other)) => Some(own.min(other)),
            (own, other) => own.or(other),
        };
        // `None` is less than any value, so it needs no case of its own here.
        self.greatest = self.greatest.take().max(other.greatest);
    }
}

impl Reader<'_> {
    /// Aggregates records with one statement, which gives up to `limit` parts. With `from`, they
    /// are the records that a link leads to from each parent.
    pub async fn aggregate(
        &self,
        request: &Aggregation,
        from: Option<(&[RecordKey], Link)>,
        limit: u64,
    ) -> Result<Vec<AggregateRow>> {
        let selection = &request.selection;
        let mut builder = self.builder();
        let mut inputs = Vec::new();
        if let Some((parents, link)) = from {
            inputs.push(builder.input_of_links(parents, link, selection));
        } else if let Some(parts) = self.split_for_indexes(selection) {
            for part in &parts {
                let sources = Source::all_of(part, self.overlay);
                inputs.push(builder.input_of_selection(part, sources.first()));
            }
        } else {
            let source = self.source_for_all(selection).await?;
            inputs.push(builder.input_of_selection(selection, source.as_ref()));
        }
        let mut select = builder.aggregate(request, inputs);
        select.limit(limit);
        let rows = self.db.query_all(&select).await?;
        rows.iter().map(|row| read_part(row, request)).collect()
    }
}

/// `sql::aggregate` names the columns.
fn read_part(row: &DbRow, request: &Aggregation) -> Result<AggregateRow> {
    let parent: Option<i64> = row.get("parent")?;
    let count = row.get("records")?;
    let mut values = Vec::with_capacity(request.dimensions.len());
    for (index, dimension) in request.dimensions.iter().enumerate() {
        values.push(match dimension {
            Dimension::Fact(_) => text_column(row, "d", index)?.map(Operand::Text),
            Dimension::Target(..) | Dimension::Day(..) => number_column(row, "d", index)?.map(Operand::Number),
        });
    }
    let mut totals = Vec::with_capacity(request.measured.len());
    for (index, measured) in request.measured.iter().enumerate() {
        let count = number_column(row, "count", index)?.unwrap_or_default();
        let least = text_column(row, "min", index)?;
        let greatest = text_column(row, "max", index)?;
        let sum = if measured.summed { read_sum(row, index, count)? } else { 0.into() };
        totals.push(Total { count, sum, least, greatest });
    }
    Ok(AggregateRow { parent: parent.map(RecordKey), values, count, totals })
}

fn read_sum(row: &DbRow, index: usize, count: i64) -> Result<BigDecimal> {
    let Some(head) = text_column(row, "head", index)? else { return Ok(0.into()) };
    let Some(tail) = text_column(row, "tail", index)? else { return Ok(0.into()) };
    let high = number_column(row, "high", index)?.unwrap_or_default();
    let low = number_column(row, "low", index)?.unwrap_or_default();
    let digit_sum = i128::from(high) * 1_000_000_000 + i128::from(low);
    Ok(sum_of_group(&head, digit_sum, &tail, count).unwrap_or_default())
}

fn text_column(row: &DbRow, name: &str, index: usize) -> Result<Option<String>> {
    Ok(row.get(format!("{name}{index}").as_str())?)
}

fn number_column(row: &DbRow, name: &str, index: usize) -> Result<Option<i64>> {
    Ok(row.get(format!("{name}{index}").as_str())?)
}

/// The sum of `count` numbers whose texts, as [`number::sortable`] writes them, have the same head
/// and tail. The 18 digits between those add up to `digit_sum`. Gives `None` for zeros.
fn sum_of_group(head: &str, digit_sum: i128, tail: &str, count: i64) -> Option<BigDecimal> {
    let is_negative = match head.get(..1)? {
        "0" => true,
        "2" => false,
        _ => return None,
    };
    // A negative number is written with each digit taken from nine.
    let zero = if is_negative { "9" } else { "0" };
    let one = if is_negative { "8" } else { "1" };
    let all_nines = 10_i128.pow(18) - 1;
    let units = if is_negative { i128::from(count) * all_nines - digit_sum } else { digit_sum };

    // What a 1 in the 18th place is worth, and what the tail of each number is worth.
    let unit = number::from_sortable(&format!("{head}{}{one}", zero.repeat(17)))?;
    let tail_value = number::from_sortable(&format!("{head}{}{tail}", zero.repeat(18)))?;
    Some(unit * BigDecimal::from(units) + tail_value * BigDecimal::from(count))
}
