//! Makes documents of a table's rows.

use schema_gen::document::Document;
use schema_gen::document::edit::Edit;
use schema_gen::model::Model;
use schema_gen::{Problem, child_pointer, is_within};
use serde_json::Value;

use super::delimited::{self, Cell, Dialect};
use super::text::{RawRow, TextReader};
use crate::base::Error;
use crate::transfer::cells::signs::{self, Sign};
use crate::transfer::cells::{self, DecimalMark, Place, Spelling, numbers};

/// The layout of a CSV or TSV file, or of a sheet.
pub(super) struct Table {
    pub dialect: Dialect,
    pub header_line: u64,
    /// The header as it stands in the file.
    pub header: String,
    pub columns: Vec<Column>,
    /// The line from which on the file has totals or notes, and no more records.
    pub footer_line: Option<u64>,
}

/// One column of the file.
pub(super) struct Column {
    pub heading: String,
    pub holds: Holds,
    pub spelling: Spelling,
    /// How a workbook's numbers are spelled, whatever its texts have.
    of_typed_numbers: Spelling,
}

/// What the cells of a column are taken for.
pub(super) enum Holds {
    /// Each is the value at this place in the document.
    Value(Place),
    /// Each is a JSON object with what no other cell holds.
    Rest,
    /// They are left out.
    Ignored,
    /// The column has no heading, so it must have no values.
    Unnamed,
}

/// What the cells of one row say.
pub(super) struct RowValues<'t> {
    pub document: Document,
    /// The places whose cells are empty.
    pub empty_places: Vec<&'t Place>,
}

/// An amount of money whose cell has the sign of a currency.
struct SignedAmount<'t> {
    column: &'t Column,
    place: &'t Place,
    sign: String,
}

impl Column {
    /// Makes a column of whose spelling nothing is known yet.
    pub fn new(heading: String, holds: Holds) -> Self {
        let of_typed_numbers = Spelling { decimal: Some(DecimalMark::Point), ..Spelling::default() };
        Self { heading, holds, spelling: Spelling::default(), of_typed_numbers }
    }

    /// Returns the JSON Pointer of the column's values, if they are imported.
    pub fn pointer(&self) -> Option<String> {
        match &self.holds {
            Holds::Value(place) => Some(place.pointer()),
            Holds::Rest => Some(child_pointer("", cells::REST)),
            Holds::Ignored | Holds::Unnamed => None,
        }
    }

    fn problem(&self, reason: String) -> Problem {
        Problem::new(self.pointer().unwrap_or_default(), reason)
    }

    /// Whether its heading is empty.
    pub fn is_unnamed(&self) -> bool {
        matches!(self.holds, Holds::Unnamed)
    }
}

impl Table {
    /// Reads the next row below the header.
    pub fn read(&self, text: &mut TextReader) -> Result<Option<RawRow<Vec<Cell>>>, Error> {
        while let Some(row) = delimited::read(text, self.dialect)? {
            if self.footer_line.is_some_and(|footer| row.line >= footer) {
                break;
            }
            if row.line > self.header_line {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    /// Whether a row is the header again, as where two files have been joined.
    pub fn is_header(&self, cells: &[Cell]) -> bool {
        cells.len() > 1 && cells.iter().map(|cell| &cell.text).eq(self.columns.iter().map(|column| &column.heading))
    }

    /// Refuses a row that has fewer cells than the header, or a value under no heading.
    pub fn check_width(&self, cells: &[Cell]) -> Result<(), String> {
        if cells.len() < self.columns.len() {
            return Err(format!("the row has {} cells, and the header has {}", cells.len(), self.columns.len()));
        }
        for (index, cell) in cells.iter().enumerate() {
            if !cell.text.is_empty() && self.columns.get(index).is_none_or(Column::is_unnamed) {
                let mut reason = format!("column {} has a value and no heading", index + 1);
                if !self.dialect.is_from_workbook {
                    reason += &format!("; a cell with {:?} in it needs quotes", char::from(self.dialect.delimiter));
                }
                return Err(reason);
            }
        }
        Ok(())
    }

    /// Reads a row's cells as the values of a document.
    pub fn values(&self, model: &Model, cells: Vec<Cell>) -> Result<RowValues<'_>, Vec<Problem>> {
        self.check_width(&cells).map_err(|reason| vec![Problem::new("", reason)])?;
        let mut document = Document::with_capacity(cells.len());
        let mut rest = Document::new();
        let mut empty_places = Vec::new();
        let mut signed_amounts = Vec::new();
        let mut problems = Vec::new();
        for (column, mut cell) in self.columns.iter().zip(cells) {
            let mut refuse = |reason: String| problems.push(column.problem(reason));
            match &column.holds {
                Holds::Value(place) if cell.text.is_empty() => empty_places.push(place),
                Holds::Value(place) => {
                    if let Some(sign) = take_currency_sign(place, &mut cell) {
                        signed_amounts.push(SignedAmount { column, place, sign });
                    }
                    match self.value(model, column, place, cell) {
                        Ok(Value::Null) if place.kind.is_comparable() => empty_places.push(place),
                        value => value.and_then(|value| insert(&mut document, place, value)).unwrap_or_else(refuse),
                    }
                }
                Holds::Rest if cell.text.is_empty() => {}
                Holds::Rest => match serde_json::from_str(&cell.text) {
                    Ok(object) => rest = object,
                    Err(_) => refuse("is not a JSON object".to_owned()),
                },
                Holds::Ignored | Holds::Unnamed => {}
            }
        }
        for amount in signed_amounts {
            if let Err(reason) = amount.set_currency(&mut document) {
                problems.push(amount.column.problem(reason));
            }
        }
        if !problems.is_empty() {
            return Err(problems);
        }
        for (key, value) in rest {
            document.entry(key).or_insert(value);
        }
        Ok(RowValues { document, empty_places })
    }

    fn value(&self, model: &Model, column: &Column, place: &Place, cell: Cell) -> Result<Value, String> {
        if cell.is_typed && cell.text.starts_with('#') {
            return Err(format!("the cell has the error {}", cell.text));
        }
        let is_typed_number = cell.is_typed && (numbers::is_number(&cell.text) || signs::split(&cell.text).is_some());
        let spelling = if is_typed_number { &column.of_typed_numbers } else { &column.spelling };
        spelling.cell(model, &place.kind, self.dialect.unmarked(cell))
    }

    /// Returns a warning for each guess that has been made in any column.
    pub fn guesses(&self) -> impl Iterator<Item = String> {
        self.columns.iter().flat_map(|column| {
            let sentences = [&column.spelling, &column.of_typed_numbers]
                .into_iter()
                .flat_map(|spelling| spelling.guesses.sentences());
            sentences.map(|sentence| format!("In the column {}, {sentence}", cells::quoted(&column.heading)))
        })
    }

    /// Adds to a problem's reason the column that it is in, if it is in one.
    pub fn name_column(&self, problem: &mut Problem) {
        for (index, column) in self.columns.iter().enumerate() {
            if column.pointer().is_some_and(|pointer| is_within(&problem.path, &pointer)) {
                problem.reason += &format!(" (column {}, \"{}\")", index + 1, column.heading);
                return;
            }
        }
    }
}

/// Takes the sign of a currency out of a cell that has an amount of money.
fn take_currency_sign(place: &Place, cell: &mut Cell) -> Option<String> {
    place.currency.as_ref()?;
    let (amount, Sign::Currency(sign)) = signs::split(&cell.text)? else { return None };
    let sign = sign.to_owned();
    cell.text = amount;
    Some(sign)
}

impl SignedAmount<'_> {
    fn set_currency(&self, document: &mut Document) -> Result<(), String> {
        let (Some(rule), Some(parent)) = (&self.place.currency, self.place.parent_in(document)) else { return Ok(()) };
        let given = parent.get(&rule.key).and_then(Value::as_str);
        let currency = rule.currency(&self.sign, given, &self.column.spelling.guesses)?;
        parent.insert(rule.key.clone(), currency.into());
        Ok(())
    }
}

/// Puts a value at its place, and makes the objects around it. An object is merged with one that
/// other columns have begun.
fn insert(document: &mut Document, place: &Place, value: Value) -> Result<(), String> {
    let parent = place.parent_in(document).ok_or("another column has no object for it")?;
    match (parent.get_mut(&place.key), value) {
        (Some(Value::Object(begun)), Value::Object(more)) => begun.extend(more),
        (_, value) => {
            parent.insert(place.key.clone(), value);
        }
    }
    Ok(())
}

/// Has each empty cell clear its place, unless another column has filled that, or the document
/// lacks the object around it.
///
/// A null clears a place that cannot hold one. The places that can are returned, to be unset.
pub(super) fn clear_empty_places<'t>(document: &mut Document, mut places: Vec<&'t Place>) -> Vec<&'t Place> {
    places.retain(|place| {
        let Some(parent) = parent_object(document, place) else { return false };
        if parent.contains_key(&place.key) {
            return false;
        }
        if !place.nullable {
            parent.insert(place.key.clone(), Value::Null);
        }
        place.nullable
    });
    places
}

/// Returns the object in which the place's key belongs, if the document has it.
fn parent_object<'d>(document: &'d mut Document, place: &Place) -> Option<&'d mut Document> {
    let mut parent = document;
    for key in &place.parents {
        parent = parent.get_mut(key)?.as_object_mut()?;
    }
    Some(parent)
}

/// Has an edit unset `key` in the object that the keys in `parents` lead to.
pub(super) fn unset(edit: &mut Edit, parents: &[String], key: &str) {
    let Some((outermost, inner_parents)) = parents.split_first() else {
        edit.put(key, Edit::Blank);
        return;
    };
    let Edit::Object(_, edits) = edit else { return };
    for (edited_key, inner) in edits {
        if edited_key == outermost {
            unset(inner, inner_parents, key);
        }
    }
}
