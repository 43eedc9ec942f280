//! Reads and writes a sum of money, which documents hold in sibling keys and GraphQL shows as one
//! value.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::{Value, json};

use super::Document;
use super::edit::Edit;
use crate::values::codes;
use crate::values::number::{self, BigDecimal};
use crate::{Problem, child_pointer};

/// The decimals of an amount whose currency is missing or unknown.
const DEFAULT_DECIMALS: u32 = 2;

/// The keys that hold a sum of money, and what they may hold.
#[derive(Deserialize)]
pub struct Money {
    /// The key of the amount.
    amount: String,
    /// The key of the currency.
    currency: String,
    /// The key where the amount also stands in minor units. The amount is then a string, and
    /// otherwise a number.
    minor: Option<String>,
    /// The currency of an amount that names none.
    usual: Option<String>,
    /// The currencies that it may have. With none listed, it may have any.
    #[serde(default)]
    allowed: Vec<String>,
    /// The decimals of every amount. Without it, each currency has its own.
    scale: Option<u8>,
}

impl Money {
    /// Returns the keys that hold it. The first is its field's own.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.minor.iter().chain([&self.amount, &self.currency]).map(String::as_str)
    }

    pub(super) fn currency_key(&self) -> &str {
        &self.currency
    }

    /// Returns its usual currency, and then all that it may have, if those are listed.
    pub fn expected_currencies(&self) -> impl Iterator<Item = &str> {
        self.usual.iter().chain(&self.allowed).map(String::as_str)
    }

    /// Tells whether this is the key of the field that may have the rule.
    pub(crate) fn is_at(&self, key: &str) -> bool {
        self.keys().next() == Some(key)
    }

    fn currency_in<'d>(&'d self, object: &'d Document) -> Option<&'d str> {
        object.get(&self.currency).and_then(Value::as_str).or(self.usual.as_deref())
    }

    fn scale_for(&self, currency: Option<&str>) -> u32 {
        self.scale.map_or_else(|| decimals_of(currency), u32::from)
    }

    /// Minor units that are not stored wait for the currency under a key that no caller can write.
    fn minor_key(&self) -> Cow<'_, str> {
        match &self.minor {
            Some(key) => Cow::Borrowed(key),
            None => Cow::Owned(format!("\0{}", self.amount)),
        }
    }

    /// Tells whether a document's value is a `MoneyValue`, or a field of a vendor's record, and
    /// nothing else.
    pub(super) fn is_whole(value: &Value) -> bool {
        let Value::Object(parts) = value else { return false };
        let is_known_part = |(key, part): (&String, &Value)| match key.as_str() {
            "amount" | "value" | "currency" | "id" => true,
            "minorUnits" => part.is_i64(),
            _ => false,
        };
        parts.iter().all(is_known_part) && parts.keys().any(|key| key != "id")
    }

    /// Returns the sum in `object` as a `MoneyValue`.
    pub(crate) fn read(&self, object: &Document) -> Option<Value> {
        let currency = self.currency_in(object);
        let decimals = decimals_of(currency);
        let amount = match object.get(&self.amount).and_then(number::from_value) {
            Some(amount) => amount,
            None => {
                let minor_units = object.get(self.minor.as_ref()?)?;
                number::from_value(minor_units)? * unit(decimals)
            }
        };
        let minor_units = number::to_value(&in_minor_units(&amount, decimals));
        let amount = number::print(amount, Some(self.scale_for(currency)));
        Some(json!({ "amount": amount, "currency": currency, "minorUnits": minor_units }))
    }

    /// Returns the edits of its keys that a `MoneyValue`, or null, asks for.
    pub fn edits(&self, value: &Value) -> Vec<(String, Edit)> {
        if value.is_null() {
            return self.keys().map(|key| (key.to_owned(), Edit::Unset)).collect();
        }
        let set_or_unset = |part: &Value| if part.is_null() { Edit::Unset } else { Edit::Set(part.clone()) };
        let mut edits = Vec::new();
        // The vendors' records call the amount `value`.
        if let Some(amount) = value.get("amount").or_else(|| value.get("value")) {
            edits.push((self.amount.clone(), set_or_unset(amount)));
        }
        if let Some(currency) = value.get("currency") {
            edits.push((self.currency.clone(), set_or_unset(currency)));
        }
        if let Some(minor_units) = value.get("minorUnits")
            && !minor_units.is_null()
        {
            edits.push((self.minor_key().into_owned(), Edit::Set(minor_units.clone())));
        }
        edits
    }

    /// Unsets the stored form of the amount that is out of date, where the edits give only the
    /// other form or only the currency.
    pub fn complete(&self, edits: &mut Vec<(String, Edit)>) {
        let edit_of = |key: &str| edits.iter().find(|(edited, _)| edited == key).map(|(_, edit)| edit);
        let minor_edit = edit_of(&self.minor_key());
        let amount_edit = edit_of(&self.amount);
        let stale_key = match (minor_edit, amount_edit) {
            (Some(_), None) => Some(&self.amount),
            (None, Some(_)) | (Some(Edit::Blank), Some(Edit::Set(_))) => self.minor.as_ref(),
            (None, None) if edit_of(&self.currency).is_some() => self.minor.as_ref(),
            _ => None,
        };
        if let Some(stale_key) = stale_key {
            edits.retain(|(key, _)| key != stale_key);
            edits.push((stale_key.clone(), Edit::Unset));
        }
    }

    /// Fills in the keys that follow from the others. What is not a number or a currency is left
    /// for validation.
    pub(super) fn fill_keys(&self, object: &mut Document, pointer: &str) -> Result<(), Problem> {
        let given_minor_units = self.take_minor_units(object);
        let currency = self.currency_in(object).map(str::to_owned);
        if !self.allowed.is_empty() && currency.as_ref().is_some_and(|code| !self.allowed.contains(code)) {
            let reason = format!("must be one of {}", self.allowed.join(", "));
            return Err(Problem::value_free(child_pointer(pointer, &self.currency), reason));
        }
        let scale = self.scale_for(currency.as_deref());
        let decimals = decimals_of(currency.as_deref());

        let has_given_amount = object.contains_key(&self.amount);
        let amount = match object.get(&self.amount) {
            Some(amount) => number::from_value(amount),
            None => given_minor_units.as_ref().map(|minor_units| minor_units * unit(decimals)),
        };
        let Some(amount) = amount else { return Ok(()) };
        let Some(currency) = currency else {
            return Err(Problem::fixed(child_pointer(pointer, &self.currency), "is required"));
        };

        let amount = number::round(amount, Some(scale));
        let minor_units = in_minor_units(&amount, decimals);
        let as_text = self.minor.is_some();
        object.insert(self.amount.clone(), number::stored(amount, Some(scale), as_text));
        if has_given_amount && given_minor_units.is_some_and(|given| given != minor_units) {
            let key = self.minor.as_ref().unwrap_or(&self.amount);
            return Err(Problem::fixed(child_pointer(pointer, key), "the minor units do not agree with the amount"));
        }
        if let Some(key) = &self.minor {
            object.entry(key).or_insert_with(|| number::to_value(&minor_units));
        }
        object.entry(&self.currency).or_insert(currency.into());
        Ok(())
    }

    /// Returns the minor units in `object`, and takes them out of it unless they are to be stored.
    fn take_minor_units(&self, object: &mut Document) -> Option<BigDecimal> {
        let minor_units = match &self.minor {
            Some(key) => number::from_value(object.get(key)?),
            None => number::from_value(&object.shift_remove(&*self.minor_key())?),
        };
        minor_units.filter(BigDecimal::is_integer)
    }
}

/// Returns how many decimals a currency's minor unit stands for.
pub(super) fn decimals_of(currency: Option<&str>) -> u32 {
    currency.and_then(codes::decimals_of).unwrap_or(DEFAULT_DECIMALS)
}

/// Returns the worth of one minor unit.
pub(super) fn unit(decimals: u32) -> BigDecimal {
    BigDecimal::new(1.into(), decimals.into())
}

fn in_minor_units(amount: &BigDecimal, decimals: u32) -> BigDecimal {
    let minor_units_in_one = BigDecimal::new(1.into(), -i64::from(decimals));
    number::round(amount * minor_units_in_one, Some(0)).with_scale(0)
}
