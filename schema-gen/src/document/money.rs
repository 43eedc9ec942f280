//! An amount of money, which documents hold in sibling keys and GraphQL shows as one value.

use serde::Deserialize;
use serde_json::{Value, json};

use super::Document;
use super::edit::Edit;
use crate::values::codes;
use crate::values::number::{self, BigDecimal};
use crate::{Problem, child_pointer};

/// The keys, and what they may hold.
#[derive(Deserialize)]
pub struct Money {
    amount: String,
    currency: String,
    /// Where the amount also stands in minor units. The amount is then a string, and otherwise a number.
    minor: Option<String>,
    /// The currency of an amount that names none.
    usual: Option<String>,
    #[serde(default)]
    allowed: Vec<String>,
    /// The decimals of every amount. Without it, each currency has its own.
    scale: Option<u8>,
}

impl Money {
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.minor.iter().chain([&self.amount, &self.currency]).map(String::as_str)
    }

    pub(crate) fn is_at(&self, key: &str) -> bool {
        self.keys().next() == Some(key)
    }

    fn currency<'d>(&'d self, object: &'d Document) -> Option<&'d str> {
        object.get(&self.currency).and_then(Value::as_str).or(self.usual.as_deref())
    }

    fn scale(&self, currency: Option<&str>) -> u32 {
        self.scale.map(u32::from).or_else(|| codes::decimals_of(currency?)).unwrap_or(2)
    }

    fn in_minor_units(&self, object: &Document) -> Option<BigDecimal> {
        number::from_value(object.get(self.minor.as_ref()?)?)
    }

    /// The value as a `MoneyValue`.
    pub(crate) fn read(&self, object: &Document) -> Option<Value> {
        let currency = self.currency(object);
        let decimals = currency.and_then(codes::decimals_of).unwrap_or(2);
        let from_minor = || Some(self.in_minor_units(object)? * unit(decimals));
        let amount = object.get(&self.amount).and_then(number::from_value).or_else(from_minor)?;
        let minor = number::round(&amount / unit(decimals), Some(0)).with_scale(0);
        let amount = number::print(amount, Some(self.scale(currency)));
        Some(json!({ "amount": amount, "currency": currency, "minorUnits": number::to_value(&minor) }))
    }

    /// What a `MoneyValue` asks for, or null. The vendors' records call the amount `value`.
    pub fn edits(&self, value: &Value) -> Vec<(String, Edit)> {
        if value.is_null() {
            return self.keys().map(|key| (key.to_owned(), Edit::Unset)).collect();
        }
        let edit = |key: &String, part: &Value| {
            (key.clone(), if part.is_null() { Edit::Unset } else { Edit::Set(part.clone()) })
        };
        let mut edits = Vec::new();
        edits.extend(value.get("amount").or_else(|| value.get("value")).map(|amount| edit(&self.amount, amount)));
        edits.extend(value.get("currency").map(|currency| edit(&self.currency, currency)));
        // With no key of their own, minor units stand in for the amount until the currency is known.
        let minor = value.get("minorUnits").filter(|minor| !minor.is_null());
        match (&self.minor, minor) {
            (Some(key), Some(minor)) => edits.push(edit(key, minor)),
            (None, Some(minor)) if value.get("amount").is_none() => edits.push(edit(&self.amount, &json!([minor]))),
            _ => {}
        }
        edits
    }

    /// Where an edit gives one form of the amount or only the currency, the stored other form is out of date.
    pub fn complete(&self, edits: &mut Vec<(String, Edit)>) {
        let Some(minor) = &self.minor else { return };
        let mentions = |key: &String| edits.iter().any(|(mentioned, _)| mentioned == key);
        match (mentions(minor), mentions(&self.amount), mentions(&self.currency)) {
            (true, false, _) => edits.push((self.amount.clone(), Edit::Unset)),
            (false, true, _) | (false, false, true) => edits.push((minor.clone(), Edit::Unset)),
            _ => {}
        }
    }

    /// Fills in the keys that follow from the others. What is not a number or a currency is left for validation.
    pub(super) fn keep_up(&self, object: &mut Document, pointer: &str) -> Result<(), Problem> {
        let refuse = |key: &str, reason: String| Err(Problem::new(child_pointer(pointer, key), reason));
        let currency = self.currency(object).map(str::to_owned);
        let (scale, decimals) = (self.scale(currency.as_deref()), currency.as_deref().and_then(codes::decimals_of));
        let (given, minor) = (object.get(&self.amount), self.in_minor_units(object));
        let amount = match (given, &minor) {
            (Some(Value::Array(minor)), _) => {
                minor.first().and_then(number::from_value).map(|minor| minor * unit(decimals.unwrap_or(2)))
            }
            (Some(amount), _) => number::from_value(amount),
            (None, minor) => minor.as_ref().filter(|minor| minor.is_integer()).map(|minor| minor * unit(scale)),
        };
        let Some(amount) = amount.map(|amount| number::round(amount, Some(scale))) else { return Ok(()) };
        let Some(currency) = currency else { return refuse(&self.currency, "is required".into()) };
        if !self.allowed.is_empty() && !self.allowed.contains(&currency) {
            return refuse(&self.currency, format!("must be one of {}", self.allowed.join(", ")));
        }
        if let Some(key) = &self.minor {
            let exact = (&amount / unit(scale)).with_scale(0);
            if minor.is_some_and(|minor| minor != exact) {
                return refuse(key, format!("must be {exact}, to agree with {}", self.amount));
            }
            object.entry(key).or_insert_with(|| number::to_value(&exact));
        }
        object.insert(self.amount.clone(), number::stored(amount, Some(scale), self.minor.is_some()));
        object.entry(&self.currency).or_insert(currency.into());
        Ok(())
    }
}

/// The worth of one minor unit.
pub(super) fn unit(decimals: u32) -> BigDecimal {
    BigDecimal::new(1.into(), decimals.into())
}
