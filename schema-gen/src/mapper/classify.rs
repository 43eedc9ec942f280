//! Says what one alternative is: a scalar, a set of strings, an object and so on.

use std::collections::HashSet;

use serde_json::Value;

use super::alternative::Alternative;
use crate::model::Scalar;
use crate::values::number;

/// The most decimals that `x-scale` may ask for.
pub(super) const MAX_SCALE: u32 = 64;

/// What the values of an alternative are, apart from null.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Class {
    /// No value, or only null.
    Nothing,
    /// References to a definition's records.
    Records,
    /// These strings and no others.
    Strings(Vec<String>),
    Scalar(Scalar),
    Object,
    Array,
    /// Values of several JSON types.
    Mixed,
}

/// An alternative's class, and what else it lets through.
pub(super) struct Classified {
    pub class: Class,
    pub nullable: bool,
    /// Whether the class is a guess from `properties` or `items`. There is no `type` then, so any
    /// other value is valid too.
    pub loose: bool,
}

/// A set of JSON types, with a bit for each.
type JsonTypes = u8;

const NONE: JsonTypes = 0;
const NULL: JsonTypes = 1;
const BOOLEAN: JsonTypes = 1 << 1;
const INTEGER: JsonTypes = 1 << 2;
const FRACTION: JsonTypes = 1 << 3;
const STRING: JsonTypes = 1 << 4;
const ARRAY: JsonTypes = 1 << 5;
const OBJECT: JsonTypes = 1 << 6;
const NUMBER: JsonTypes = INTEGER | FRACTION;
const ANY: JsonTypes = NULL | BOOLEAN | NUMBER | STRING | ARRAY | OBJECT;

/// Says what the values of an alternative are.
pub(super) fn classify(alternative: &Alternative<'_>) -> Classified {
    // This is OpenAPI's way to allow null.
    let is_marked_nullable = alternative.annotations.iter().any(|node| node.value["nullable"] == true);
    if alternative.is_impossible {
        return Classified { class: Class::Nothing, nullable: is_marked_nullable, loose: false };
    }
    let constants = constants(alternative);
    let types = allowed_types(alternative, constants.as_deref());
    let class = class_of(alternative, types, constants.as_deref());
    // A schema that names no type allows null, but it is nullable only if it has no class either.
    let is_inferred = types == ANY && class != Class::Mixed;
    let nullable = is_marked_nullable || (types & NULL != NONE && !is_inferred);
    let loose = is_inferred && class != Class::Records;
    Classified { class, nullable, loose }
}

fn class_of(alternative: &Alternative<'_>, types: JsonTypes, constants: Option<&[&Value]>) -> Class {
    if alternative.records.is_some() {
        return Class::Records;
    }
    match types & !NULL {
        NONE => Class::Nothing,
        BOOLEAN => Class::Scalar(Scalar::Boolean),
        INTEGER => Class::Scalar(integer_scalar(alternative, constants)),
        FRACTION | NUMBER => Class::Scalar(number_scalar(alternative)),
        STRING => match constants {
            Some(values) => {
                Class::Strings(values.iter().filter_map(|value| value.as_str()).map(str::to_owned).collect())
            }
            None => Class::Scalar(string_scalar(alternative)),
        },
        ARRAY => Class::Array,
        OBJECT => Class::Object,
        _ if types == ANY && alternative.has("properties") => Class::Object,
        _ if types == ANY && alternative.has("items") => Class::Array,
        _ => Class::Mixed,
    }
}

/// Whether an object can satisfy the alternative.
pub(super) fn admits_objects(alternative: &Alternative<'_>) -> bool {
    !alternative.is_impossible && alternative.records.is_none() && declared_types(alternative) & OBJECT != NONE
}

/// Returns the values that every `enum` and `const` allows, or `None` if it has neither keyword.
fn constants<'d>(alternative: &Alternative<'d>) -> Option<Vec<&'d Value>> {
    let enums = alternative.values_of("enum").filter_map(Value::as_array).map(Vec::as_slice);
    let consts = alternative.constants.iter().map(|&value| std::slice::from_ref(value));
    let mut lists = enums.chain(consts);
    let mut allowed: Vec<&Value> = lists.next()?.iter().collect();
    for list in lists {
        let listed: HashSet<&Value> = list.iter().collect();
        // 1 and 1.0 are one value to JSON Schema but not here, and one number too many does no
        // harm.
        allowed.retain(|value| value.is_number() || listed.contains(value));
    }
    Some(allowed)
}

/// Returns the types that every `type` allows and, if there are constants, that one of them has.
fn allowed_types(alternative: &Alternative<'_>, constants: Option<&[&Value]>) -> JsonTypes {
    let of_constants = match constants {
        Some(constants) => constants.iter().fold(NONE, |types, value| types | type_of(value)),
        None => ANY,
    };
    declared_types(alternative) & of_constants
}

fn declared_types(alternative: &Alternative<'_>) -> JsonTypes {
    alternative.values_of("type").fold(ANY, |types, names| types & named_types(names))
}

/// Returns the types that one `type` keyword allows.
fn named_types(names: &Value) -> JsonTypes {
    if let Value::Array(names) = names {
        return names.iter().fold(NONE, |types, name| types | named_types(name));
    }
    match names.as_str() {
        Some("null") => NULL,
        Some("boolean") => BOOLEAN,
        Some("integer") => INTEGER,
        Some("number") => NUMBER,
        Some("string") => STRING,
        Some("array") => ARRAY,
        Some("object") => OBJECT,
        _ => ANY,
    }
}

fn type_of(value: &Value) -> JsonTypes {
    match value {
        Value::Null => NULL,
        Value::Bool(_) => BOOLEAN,
        Value::Number(_) if number::from_value(value).is_some_and(|number| number.is_integer()) => INTEGER,
        Value::Number(_) => FRACTION,
        Value::String(_) => STRING,
        Value::Array(_) => ARRAY,
        Value::Object(_) => OBJECT,
    }
}

/// An integer is an `Int` if its bounds or its constants keep it within 32 bits.
fn integer_scalar(alternative: &Alternative<'_>, constants: Option<&[&Value]>) -> Scalar {
    const MIN: f64 = i32::MIN as f64;
    const MAX: f64 = i32::MAX as f64;
    let bounds = |keyword| alternative.values_of(keyword).filter_map(Value::as_f64);
    let is_bounded_below =
        bounds("minimum").any(|bound| bound >= MIN) || bounds("exclusiveMinimum").any(|bound| bound >= MIN - 1.0);
    let is_bounded_above =
        bounds("maximum").any(|bound| bound <= MAX) || bounds("exclusiveMaximum").any(|bound| bound <= MAX + 1.0);
    let constants_fit = constants.is_some_and(|values| {
        values.iter().filter_map(|value| value.as_f64()).all(|number| (MIN..=MAX).contains(&number))
    });
    if (is_bounded_below && is_bounded_above) || constants_fit { Scalar::Int } else { Scalar::Long }
}

fn number_scalar(alternative: &Alternative<'_>) -> Scalar {
    match scale(alternative) {
        Some(scale) => Scalar::Decimal { scale: Some(scale), as_text: false },
        None => Scalar::Float,
    }
}

fn string_scalar(alternative: &Alternative<'_>) -> Scalar {
    match alternative.values_of("format").find_map(Value::as_str) {
        Some("decimal") => Scalar::Decimal { scale: scale(alternative), as_text: true },
        given => Scalar::of_string(|format| given == Some(format)),
    }
}

fn scale(alternative: &Alternative<'_>) -> Option<u32> {
    valid_scale(alternative.annotations.iter().find_map(|node| node.value.get("x-scale"))?)
}

/// Reads the value of `x-scale`, if it is a valid one.
pub(super) fn valid_scale(value: &Value) -> Option<u32> {
    let scale = u32::try_from(number::whole(value.as_number()?)?).ok()?;
    (scale <= MAX_SCALE).then_some(scale)
}
