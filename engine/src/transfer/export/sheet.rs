//! Makes the cells of a table of documents, and writes them as CSV or TSV, which an import reads back
//! and a spreadsheet does not run.

use schema_gen::document::{Document, link};
use schema_gen::model::{Form, Kind, Model, RecordType, Scalar};
use schema_gen::values::number;
use serde_json::Value;

use crate::access::Access;
use crate::transfer::cells::{self, Columns, Place, Spelling};

const LINE_END: &str = "\r\n";
/// Quotes go around a quote, a line end, and every sign that some program takes for a delimiter.
const NEED_QUOTES: [char; 7] = ['"', '\r', '\n', ',', ';', '\t', '|'];

/// The columns of an exported table.
pub(super) struct Sheet {
    /// There is one for each column but the last, which is [`cells::REST`].
    places: Vec<Place>,
}

/// Text that an import reads as one value.
pub(super) struct Cell {
    pub text: String,
    pub kind: CellKind,
}

/// What a spreadsheet should take a cell for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum CellKind {
    Text,
    Number,
    Boolean,
    Date,
    DateTime,
}

impl Sheet {
    /// Gives a column to each stored top-level field that the caller may see.
    pub fn new(access: &Access<'_>, ty: &RecordType) -> Self {
        let model = access.model;
        let mask = access.attribute_mask(ty.id);
        let columns = Columns::of(model, ty);
        let mut places = Vec::new();
        if cells::carries_id(model, ty) {
            places.push(Place::of_text(cells::ID));
        }
        for (index, place) in columns.places.iter().enumerate() {
            let is_joined = matches!(place.kind, Kind::Relation(relation) if model[relation].form == Form::Joined);
            let is_stored = !place.is_virtual && !is_joined;
            let is_reserved = place.heading.is_empty() || place.heading == cells::REST;
            let heading_reads_back = !is_reserved && columns.find(&place.heading) == Some(index);
            let is_hidden = mask.as_ref().is_some_and(|mask| mask.hides(&place.key));
            if place.parents.is_empty() && is_stored && heading_reads_back && !is_hidden {
                places.push(place.clone());
            }
        }
        Self { places }
    }

    pub fn headings(&self) -> Vec<Option<Cell>> {
        let headings = self.places.iter().map(|place| place.heading.as_str()).chain([cells::REST]);
        headings.map(|heading| Some(Cell { text: heading.to_owned(), kind: CellKind::Text })).collect()
    }

    /// Returns a document's row. `can_be_empty` says whether a cell can have a text of no letters.
    ///
    /// A value that no cell would give back, such as a null, joins the undeclared keys in the last
    /// column.
    pub fn row(&self, model: &Model, mut document: Document, can_be_empty: bool) -> Vec<Option<Cell>> {
        let mut row = Vec::with_capacity(self.places.len() + 1);
        for place in &self.places {
            let cell = document.get(&place.key).and_then(|value| cell(model, &place.kind, value));
            let cell = cell.filter(|cell| can_be_empty || !cell.text.trim().is_empty());
            if cell.is_some() {
                document.shift_remove(&place.key);
                if let Some(key) = &place.minor_units_key {
                    document.shift_remove(key);
                }
            }
            row.push(cell);
        }
        let rest = (!document.is_empty()).then(|| Value::from(document).to_string());
        row.push(rest.map(|text| Cell { text, kind: CellKind::Text }));
        row
    }
}

/// Appends a row of CSV or TSV.
pub(super) fn write_row(row: &[Option<Cell>], delimiter: char, out: &mut String) {
    for (index, cell) in row.iter().enumerate() {
        if index > 0 {
            out.push(delimiter);
        }
        match cell {
            Some(Cell { text, kind: CellKind::Number }) => write_cell(None, text, out),
            Some(Cell { text, .. }) => write_text(text, out),
            None => {}
        }
    }
    out.push_str(LINE_END);
}

fn cell(model: &Model, kind: &Kind, value: &Value) -> Option<Cell> {
    let text = cell_text(model, kind, value)?;
    let kind = match (kind, value) {
        (_, Value::Number(_)) => CellKind::Number,
        (Kind::Scalar(Scalar::Decimal { .. }), _) if number::parse(&text).is_some() => CellKind::Number,
        (_, Value::Bool(_)) => CellKind::Boolean,
        (Kind::Scalar(Scalar::Date), _) => CellKind::Date,
        (Kind::Scalar(Scalar::DateTime), _) => CellKind::DateTime,
        _ => CellKind::Text,
    };
    Some(Cell { text, kind })
}

/// Returns text that an import reads as this value: a string as it is, or else the value's JSON.
fn cell_text(model: &Model, kind: &Kind, value: &Value) -> Option<String> {
    let ids = bare_ids(model, kind, value);
    let value = ids.as_ref().unwrap_or(value);
    if value.is_null() {
        return None;
    }
    let reads_back = |text: &str| {
        let read = Spelling::default().cell(model, kind, text.to_owned());
        read.is_ok_and(|read| is_same(&read, value))
    };
    if let Some(text) = value.as_str()
        && reads_back(text)
    {
        return Some(text.to_owned());
    }
    let json = value.to_string();
    reads_back(&json).then_some(json)
}

/// Whether two values are equal, or are two spellings of one number.
fn is_same(one: &Value, other: &Value) -> bool {
    let are_numbers = one.is_number() && other.is_number();
    one == other || (are_numbers && number::from_value(one) == number::from_value(other))
}

/// Returns the ids in a `$relation`, if it has nothing else.
fn bare_ids(model: &Model, kind: &Kind, value: &Value) -> Option<Value> {
    let Kind::Relation(relation) = kind else { return None };
    let relation = &model[*relation];
    if relation.form != Form::Entities {
        return None;
    }
    let ids: Vec<Value> = link::entries(value).into_iter().map(|entry| entry.target).collect();
    let bare_entries = ids.iter().cloned().map(link::Entry::bare).collect();
    if link::value_of(relation, bare_entries) != *value {
        return None;
    }
    if relation.many { Some(ids.into()) } else { ids.into_iter().next() }
}

/// Appends a cell that a spreadsheet must take for text.
fn write_text(text: &str, out: &mut String) {
    let mark = cells::needs_mark(text).then_some(cells::TEXT_MARK);
    write_cell(mark, text, out);
}

/// Appends a cell, in quotes if it needs them. They also keep the spaces at its ends.
fn write_cell(mark: Option<char>, text: &str, out: &mut String) {
    let is_quoted = text.contains(NEED_QUOTES) || text.trim().len() < text.len();
    if is_quoted {
        out.push('"');
    }
    if let Some(mark) = mark {
        out.push(mark);
    }
    if is_quoted {
        out.push_str(&text.replace('"', "\"\""));
        out.push('"');
    } else {
        out.push_str(text);
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::base::testing::{check, model};

    fn sheet() -> (Model, Sheet) {
        let model = model(&json!({
            "title": "Item",
            "type": "object",
            "properties": {
                "name": { "type": ["string", "null"] },
                "size": { "type": "number" },
                "tags": { "type": "array", "items": { "type": "string" } },
            },
        }));
        let places = Columns::of(&model, &model.types[0]).places;
        (model, Sheet { places })
    }

    #[track_caller]
    fn check_rows(cases: &[(Value, &str)]) {
        let (model, sheet) = sheet();
        check(cases, |document| {
            let mut row = String::new();
            write_row(&sheet.row(&model, document.as_object().unwrap().clone(), true), ',', &mut row);
            row.strip_suffix("\r\n").unwrap().to_owned()
        });
    }

    #[test]
    fn the_header_ends_with_the_column_for_the_rest() {
        let (_, sheet) = sheet();
        let mut header = String::new();
        write_row(&sheet.headings(), '\t', &mut header);
        assert_eq!(header, "name\tsize\ttags\t_data\r\n");
    }

    #[test]
    fn a_cell_is_quoted_where_a_reader_could_split_or_trim_it() {
        check_rows(&[
            (json!({ "name": "Ann", "size": 1.5 }), "Ann,1.5,,"),
            (json!({ "name": "a;b" }), r#""a;b",,,"#),
            (json!({ "name": "a " }), r#""a ",,,"#),
            (json!({ "tags": ["a", "b"] }), r#",,"[""a"",""b""]","#),
        ]);
    }

    #[test]
    fn a_formula_and_empty_text_are_marked_but_a_negative_number_is_not() {
        check_rows(&[
            (json!({ "name": "-1", "size": -1 }), "'-1,-1,,"),
            (json!({ "name": "=SUM(1,2)" }), r#""'=SUM(1,2)",,,"#),
            (json!({ "name": "" }), "',,,"),
        ]);
    }

    #[test]
    fn what_no_cell_would_give_back_goes_in_the_last_column() {
        check_rows(&[
            (json!({ "name": null }), r#",,,"{""name"":null}""#),
            (json!({ "size": "1" }), r#",,,"{""size"":""1""}""#),
            (json!({ "name": "Ann", "other": 1 }), r#"Ann,,,"{""other"":1}""#),
        ]);
    }
}
