//! Learns how a file spells numbers and dates from the values that can be read in only one way.

use schema_gen::document::Document;
use schema_gen::model::{Kind, Model, ShapeRef};
use serde_json::Value;

use crate::transfer::cells::{DateOrder, DecimalMark, Spelling, dates, numbers};

/// What the values of a file have shown so far.
#[derive(Default)]
pub(super) struct Evidence {
    /// Each mark without which some number cannot be read.
    decimal_marks: Vec<DecimalMark>,
    /// Each order without which some date cannot be read.
    date_orders: Vec<DateOrder>,
}

impl Evidence {
    /// Looks at a text that stands for a value of this kind.
    pub fn note_text(&mut self, kind: &Kind, text: &str) {
        let Kind::Scalar(scalar) = kind else { return };
        if scalar.has_day() {
            add_once(&mut self.date_orders, dates::evidence(text));
        } else if scalar.is_number() {
            add_once(&mut self.decimal_marks, numbers::evidence(text));
        }
    }

    /// Looks at the strings in an object of this shape.
    pub fn note_object(&mut self, model: &Model, shape: ShapeRef, object: &Document) {
        for field in model[shape].fields.iter().filter(|field| !field.loose) {
            if let Some(value) = object.get(&field.key) {
                self.note_value(model, &field.kind, value);
            }
        }
    }

    fn note_value(&mut self, model: &Model, kind: &Kind, value: &Value) {
        match (kind, value) {
            (_, Value::String(text)) => self.note_text(kind, text),
            (Kind::Object(shape), Value::Object(object)) => self.note_object(model, *shape, object),
            (Kind::List(item), Value::Array(items)) => {
                for value in items {
                    self.note_value(model, &item.kind, value);
                }
            }
            _ => {}
        }
    }

    /// Fills in what the options have left open. The evidence settles it only if all of it agrees.
    pub fn settle(&self, spelling: &mut Spelling, warnings: &mut Vec<String>) {
        spelling.doubts_points |= self.decimal_marks.contains(&DecimalMark::Comma);
        if spelling.decimal.is_none()
            && let [mark] = self.decimal_marks[..]
        {
            spelling.decimal = Some(mark);
        }
        if spelling.order.is_none()
            && let [order] = self.date_orders[..]
        {
            spelling.order = Some(order);
            warnings.push(format!("Dates are read with the {}, since some of them must be", order.name()));
        }
    }
}

pub(super) fn add_once<T: PartialEq>(seen: &mut Vec<T>, found: Option<T>) {
    if let Some(found) = found
        && !seen.contains(&found)
    {
        seen.push(found);
    }
}
