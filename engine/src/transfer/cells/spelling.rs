//! Reads the text of a cell as the kind of value that its field has.

use jiff::tz::TimeZone;
use schema_gen::document::{Document, cast};
use schema_gen::model::{Enum, Form, Kind, Model, Relation, Scalar, ShapeRef, Targets};
use schema_gen::values::number;
use schema_gen::{Problem, child_pointer};
use serde_json::Value;

use super::signs::{self, Sign};
use super::{DateOrder, DecimalMark, Guess, Guesses, Percent, Reading, columns, dates, items, numbers};

/// What is known of how a file spells its values.
#[derive(Clone, Default)]
pub(crate) struct Spelling {
    pub decimal: Option<DecimalMark>,
    /// Whether the point in `1.234` may group thousands, while the decimal mark is not known.
    pub doubts_points: bool,
    pub order: Option<DateOrder>,
    /// The zone of date-times that have no offset, which are otherwise in UTC.
    pub zone: Option<TimeZone>,
    pub percent: Option<Percent>,
    /// What stands between the items of a list. Without it, each cell is looked at by itself.
    pub separator: Option<char>,
    /// What has been guessed so far.
    pub guesses: Guesses,
}

impl Spelling {
    /// Reads a cell as a value of this kind. A text that stands for no value gives null.
    pub fn cell(&self, model: &Model, kind: &Kind, text: String) -> Reading<Value> {
        match kind {
            Kind::Scalar(scalar) => Ok(self.scalar(*scalar, &text)?.unwrap_or_else(|| text.into())),
            Kind::Enum(options) => Ok(corrected_option(&model[*options], &text).unwrap_or_else(|| text.into())),
            Kind::Json | Kind::Union(_) => Ok(serde_json::from_str(&text).unwrap_or_else(|_| text.into())),
            Kind::Relation(relation) => self.relation_cell(model, &model[*relation], &text),
            Kind::List(item) => self.list_cell(model, kind, &item.kind, text),
            Kind::Object(_) => self.object_cell(model, kind, text),
        }
    }

    /// The cell has JSON, or else the ids of the targets.
    fn relation_cell(&self, model: &Model, relation: &Relation, text: &str) -> Reading<Value> {
        if let Some(object) = json_beginning_with('{', text) {
            return Ok(object);
        }
        let may_be_array = relation.many || relation.form != Form::ExternalId;
        if may_be_array && let Some(array) = json_beginning_with('[', text) {
            return Ok(array);
        }
        if relation.many {
            return self.items(text, &Kind::Json).iter().map(|id| self.target_id(model, relation, id)).collect();
        }
        self.target_id(model, relation, text)
    }

    /// The cell has a JSON array, one JSON object, or items with separators between them.
    fn list_cell(&self, model: &Model, list: &Kind, item: &Kind, text: String) -> Reading<Value> {
        if text.starts_with('[') {
            let value = serde_json::from_str(&text).unwrap_or_else(|_| text.into());
            return self.json_cell(model, list, value);
        }
        if let Some(only_item) = json_beginning_with('{', &text) {
            return self.json_cell(model, list, vec![only_item].into());
        }
        self.items(&text, item).into_iter().map(|part| self.cell(model, item, part)).collect()
    }

    /// The cell has a JSON object, or else a bare value that may be cast to one.
    fn object_cell(&self, model: &Model, kind: &Kind, text: String) -> Reading<Value> {
        if text.starts_with('{') {
            let value = serde_json::from_str(&text).unwrap_or_else(|_| text.into());
            return self.json_cell(model, kind, value);
        }
        let mut value = Value::from(text);
        cast::value(model, kind, &mut value);
        self.json_cell(model, kind, value)
    }

    /// Reads the strings within a cell's JSON. Of several problems, the last is reported.
    fn json_cell(&self, model: &Model, kind: &Kind, mut value: Value) -> Reading<Value> {
        let mut problems = Vec::new();
        self.value(model, kind, &mut value, &mut problems);
        match problems.pop() {
            Some(problem) => Err(problem.reason),
            None => Ok(value),
        }
    }

    /// Reads the strings that stand in JSON where a date, a number, a boolean or an option belongs.
    pub fn document(&self, model: &Model, shape: ShapeRef, document: &mut Document, problems: &mut Vec<Problem>) {
        for field in &model[shape].fields {
            if field.loose || matches!(field.kind, Kind::Scalar(Scalar::String) | Kind::Relation(_)) {
                continue;
            }
            let Some(value) = document.get_mut(&field.key) else { continue };
            let mut found = Vec::new();
            self.value(model, &field.kind, value, &mut found);
            problems.extend(found.into_iter().map(|problem| problem.under(&child_pointer("", &field.key))));
        }
    }

    /// Does for one value what [`Self::document`] does for a document.
    fn value(&self, model: &Model, kind: &Kind, value: &mut Value, problems: &mut Vec<Problem>) {
        match (kind, &mut *value) {
            (Kind::Scalar(scalar), Value::String(text)) => match self.scalar(*scalar, text) {
                Ok(Some(read)) => *value = read,
                Ok(None) => {}
                Err(reason) => problems.push(Problem::new("", reason)),
            },
            (Kind::Scalar(scalar @ (Scalar::Int | Scalar::Long)), Value::Number(number)) if !number.is_i64() => {
                if let Some(whole) = schema_gen::values::cast(*scalar, value) {
                    *value = whole;
                }
            }
            (Kind::Enum(options), Value::String(text)) => {
                if let Some(option) = corrected_option(&model[*options], text) {
                    *value = option;
                }
            }
            (Kind::Object(shape), Value::Object(object)) => self.document(model, *shape, object, problems),
            (Kind::List(item), Value::Array(items)) => {
                for (index, value) in items.iter_mut().enumerate() {
                    let mut found = Vec::new();
                    self.value(model, &item.kind, value, &mut found);
                    problems.extend(found.into_iter().map(|problem| problem.under(&format!("/{index}"))));
                }
            }
            (Kind::List(item), one) if is_one_item(one) => {
                if matches!(item.kind, Kind::Object(_)) && !value.is_object() {
                    cast::value(model, &item.kind, value);
                }
                *value = vec![value.take()].into();
                self.value(model, kind, value, problems);
            }
            _ => {}
        }
    }

    /// Returns `None` for text that is to stay as it is.
    pub fn scalar(&self, scalar: Scalar, text: &str) -> Reading<Option<Value>> {
        let text = text.trim();
        Ok(match scalar {
            Scalar::String => None,
            Scalar::Boolean => boolean(text).map(Value::from),
            Scalar::Int | Scalar::Long => self.whole_number(scalar, text)?,
            Scalar::Decimal { as_text: true, .. } => self.number(text, numbers::read)?.map(Value::from),
            Scalar::Float | Scalar::Decimal { .. } => {
                self.number(text, numbers::read)?.and_then(|plain| json_number(&plain))
            }
            Scalar::Date | Scalar::DateTime if dates::is_zero(text) => {
                self.guesses.note(Guess::ZeroDate, text);
                Some(Value::Null)
            }
            Scalar::Date => dates::date(text, self)?.map(Value::from),
            Scalar::DateTime => dates::instant(text, self)?.map(Value::from),
            Scalar::Time => dates::time(text).map(Value::from),
        })
    }

    fn whole_number(&self, scalar: Scalar, text: &str) -> Reading<Option<Value>> {
        if let Ok(whole) = text.parse::<i64>() {
            return Ok(Some(whole.into()));
        }
        let plain = self.number(text, numbers::read_doubting_points)?;
        Ok(plain.and_then(|plain| schema_gen::values::cast(scalar, &plain.into())))
    }

    /// Has `read` make plain notation of a number, and deals with the sign beside it.
    fn number(&self, text: &str, read: fn(&str, &Self) -> Reading<Option<String>>) -> Reading<Option<String>> {
        let Some((number, sign)) = signs::split(text) else { return read(text, self) };
        let Some(plain) = read(&number, self)? else { return Ok(None) };
        match (sign, self.percent) {
            (Sign::Currency(sign), _) => {
                self.guesses.note(Guess::SignDropped(sign.to_owned()), text);
                Ok(Some(plain))
            }
            (Sign::Percent, Some(Percent::Number)) => Ok(Some(plain)),
            (Sign::Percent, Some(Percent::Fraction)) => Ok(numbers::hundredth(&plain)),
            (Sign::Percent, None) => match numbers::hundredth(&plain) {
                Some(fraction) if fraction != "0" => Err(format!(
                    "\"{text}\" is ambiguous: it is {plain} with --percent number, and {fraction} with --percent fraction"
                )),
                zero => Ok(zero),
            },
        }
    }

    /// Splits a cell into items of this kind.
    fn items(&self, text: &str, item: &Kind) -> Vec<String> {
        let of_cell = || self.strongest_separator(&items::separators_in(text), item);
        items::split(text, self.separator.or_else(of_cell).unwrap_or(items::SEPARATORS[0]))
    }

    /// Chooses among the separators that were found. A decimal comma separates no numbers.
    pub fn strongest_separator(&self, found: &[char], item: &Kind) -> Option<char> {
        let has_decimals = matches!(item, Kind::Scalar(Scalar::Float | Scalar::Decimal { .. }));
        let is_decimal_mark = |sign: char| sign == ',' && has_decimals && self.decimal == Some(DecimalMark::Comma);
        items::SEPARATORS.into_iter().find(|sign| found.contains(sign) && !is_decimal_mark(*sign))
    }

    /// Reads the id of a relation's target. An external id that is a whole number may be spelled as
    /// freely as any other number.
    fn target_id(&self, model: &Model, relation: &Relation, id: &str) -> Reading<Value> {
        if let Some(Kind::Scalar(scalar @ (Scalar::Int | Scalar::Long))) = external_id_kind(model, relation)
            && let Some(number) = self.scalar(*scalar, id)?
        {
            return Ok(number);
        }
        Ok(id.into())
    }
}

/// Returns the kind of the targets' external id, if the relation names them by that one field.
fn external_id_kind<'m>(model: &'m Model, relation: &Relation) -> Option<&'m Kind> {
    let (Targets::One(target), Form::ExternalId) = (&relation.targets, &relation.form) else { return None };
    let target = &model[*target];
    let [key] = target.definition.external_id.as_slice() else { return None };
    Some(&model[target.shape].by_key(key)?.kind)
}

fn json_beginning_with(opening: char, text: &str) -> Option<Value> {
    if text.starts_with(opening) { serde_json::from_str(text).ok() } else { None }
}

/// Keeps a number's digits as they are written, where JSON allows that.
fn json_number(plain: &str) -> Option<Value> {
    match plain.parse() {
        Ok(as_written) => Some(Value::Number(as_written)),
        Err(_) => Some(number::to_value(&number::parse(plain)?)),
    }
}

/// Whether a value where a list belongs can only be that list's one item.
fn is_one_item(value: &Value) -> bool {
    match value {
        Value::Null | Value::Array(_) => false,
        Value::String(text) => !text.is_empty() && !text.contains(items::SEPARATORS) && !text.starts_with('['),
        Value::Bool(_) | Value::Number(_) | Value::Object(_) => true,
    }
}

/// Spreadsheets write these words in the language that they run in.
fn boolean(text: &str) -> Option<bool> {
    match text.to_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "on" | "1" | "wahr" | "ja" | "vrai" | "oui" | "verdadero" | "sí" => Some(true),
        "false" | "f" | "no" | "n" | "off" | "0" | "falsch" | "nein" | "faux" | "non" | "falso" => Some(false),
        "checked" | "x" | "✓" | "✔" | "☑" | "✅" => Some(true),
        "unchecked" | "☐" => Some(false),
        _ => None,
    }
}

/// For text that is no option's value, returns the only option whose value or title is spelled
/// much like it.
fn corrected_option(options: &Enum, text: &str) -> Option<Value> {
    if options.by_value(text).is_some() {
        return None;
    }
    // Signs stay, because they tell `A+` from `A-` and `<5` from `>5`.
    let simplified = |text: &str| columns::folded(text.trim()).replace(['_', ' '], "");
    let wanted = simplified(text);
    let mut alike = options.options.iter().filter(|option| {
        let title = option.description.as_deref().and_then(|description| description.lines().next());
        simplified(&option.value) == wanted || title.is_some_and(|title| simplified(title) == wanted)
    });
    match (alike.next(), alike.next()) {
        (Some(only), None) => Some(only.value.as_str().into()),
        _ => None,
    }
}
