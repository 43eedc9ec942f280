//! Has the checks that many kinds of input share.

use super::{Code, Error, Result};

const MAX_NAME_BYTES: usize = 64;

/// Checks a name that people give to an organisation, a role, a webhook or a form. `what` is the
/// subject of the error's sentence.
pub(crate) fn check_name(what: &str, name: &str) -> Result<()> {
    check_name_with(what, name, "-_.")
}

/// The same for a name that may have these signs.
pub(crate) fn check_name_with(what: &str, name: &str, signs: &str) -> Result<()> {
    let is_plain = name.chars().all(|letter| letter.is_ascii_alphanumeric() || signs.contains(letter));
    let begins_well = name.starts_with(|first: char| first.is_ascii_alphanumeric());
    if is_plain && begins_well && name.len() <= MAX_NAME_BYTES {
        return Ok(());
    }
    Err(Error::bad_input(format!(
        "{what} has 1 to {MAX_NAME_BYTES} letters, digits and the signs \"{signs}\", and begins with a letter or digit"
    )))
}

/// Refuses a value that the database could not store.
pub(crate) fn check_storable(what: &str, value: &serde_json::Value) -> Result<()> {
    let problems = schema_gen::values::unstorable(value);
    if problems.is_empty() {
        return Ok(());
    }
    Err(Error::invalid(Code::BadUserInput, &format!("{what} is not valid"), problems))
}
