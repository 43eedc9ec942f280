//! Casts values to their fields' kinds. Nothing is made up: a value with no plain meaning stays as it is, for
//! validation to report.

use serde_json::Value;

use super::Document;
use super::public::own_key;
use crate::model::{Kind, Model, Rule, Scalar, ShapeRef};
use crate::values::{self, number, time};

pub fn document(model: &Model, shape: ShapeRef, object: &mut Document) {
    let shape = &model[shape];
    for (key, found) in object {
        let field = shape.by_key(own_key(shape, key).unwrap_or(key));
        if let Some(field) = field.filter(|field| !matches!(field.rule, Some(Rule::Money(_)))) {
            value(model, &field.kind, found);
        }
    }
}

/// Whether a bare value comes to rest in this shape. Its principal could lead back to it.
fn takes_bare(model: &Model, shape: ShapeRef) -> bool {
    const DEEPEST: usize = 4;
    let inner = |shape: &ShapeRef| model[*shape].principal_field()?.kind.leaf().shape();
    std::iter::successors(Some(shape), inner).nth(DEEPEST).is_none()
}

pub fn value(model: &Model, kind: &Kind, found: &mut Value) {
    match (kind, &mut *found) {
        (_, Value::Null) | (Kind::Json | Kind::Union(_) | Kind::Relation(_), _) => {}
        (Kind::List(item), Value::Array(items)) => items.iter_mut().for_each(|found| value(model, &item.kind, found)),
        (Kind::List(_), _) => {
            *found = Value::Array(vec![found.take()]);
            value(model, kind, found);
        }
        (_, Value::Array(items)) if items.len() == 1 => {
            *found = items.remove(0);
            value(model, kind, found);
        }
        (Kind::Object(shape), Value::Object(object)) => document(model, *shape, object),
        (Kind::Object(shape), _) => {
            if let Some(key) =
                model[*shape].principal.as_ref().filter(|_| !found.is_array() && takes_bare(model, *shape))
            {
                *found = Value::from_iter([(key.clone(), found.take())]);
                value(model, kind, found);
            }
        }
        (Kind::Enum(options), _) => {
            let (options, Some(text)) = (&model[*options], text(found)) else { return };
            let mut alike =
                options.options.iter().filter(|option| values::fold(&option.value) == values::fold(text.trim()));
            let option = options.by_value(&text).or_else(|| alike.next().filter(|_| alike.next().is_none()));
            option.into_iter().for_each(|option| *found = option.value.as_str().into());
        }
        (Kind::Scalar(to), _) => scalar(exact(*to, found), found).into_iter().for_each(|cast| *found = cast),
    }
}

/// The scalar without its scale, if that would round the value.
pub(super) fn exact(to: Scalar, value: &Value) -> Scalar {
    let Scalar::Decimal { scale, as_text } = to else { return to };
    let given = text(value).and_then(|text| number::parse(text.trim()));
    let fits = given.is_none_or(|given| number::round(given.clone(), scale) == given);
    Scalar::Decimal { scale: scale.filter(|_| fits), as_text }
}

/// The value as one of this scalar, if it has one plain meaning as such.
pub fn scalar(to: Scalar, value: &Value) -> Option<Value> {
    let whole = text(value)?;
    let text = whole.trim();
    Some(match to {
        Scalar::String => whole.into(),
        Scalar::Boolean => match text.to_ascii_lowercase().as_str() {
            "true" | "yes" | "y" | "1" => true.into(),
            "false" | "no" | "n" | "0" => false.into(),
            _ => return None,
        },
        Scalar::Int | Scalar::Long => {
            number::to_value(&number::parse(text).filter(number::BigDecimal::is_integer)?.with_scale(0))
        }
        Scalar::Float if value.is_number() => return None,
        Scalar::Float => number::to_value(&number::parse(text)?),
        Scalar::Decimal { scale, as_text } => number::stored(number::parse(text)?, scale, as_text),
        // Only midnight can be cut off without losing anything.
        Scalar::Date => {
            let instant = time::respell_instant(text)?;
            let (day, _) = instant.split_once('T').filter(|(_, clock)| time::time_nanos(clock) == Some(0))?;
            day.into()
        }
        Scalar::Time => time::respell_time(text)?.into(),
        Scalar::DateTime => time::respell_instant(text)?.into(),
    })
}

fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}
