//! Remembers what was guessed or dropped while values were read, so that a warning can name it.

use std::sync::{Mutex, MutexGuard, PoisonError};

use indexmap::IndexMap;

use super::dates::FIRST_SHORT_YEAR;
use super::quoted;

/// A reading that the text alone does not settle, or that loses a part of it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Guess {
    ShortYear,
    /// A date field was given a time of day too.
    TimeDropped,
    /// A date of only zeros was taken for none.
    ZeroDate,
    /// A field with no currency was given this sign.
    SignDropped(String),
    /// Several currencies have the sign, and this one was taken.
    Currency(&'static str),
}

/// Each kind of guess that has been made, with the first text that needed it. To read the same
/// texts again adds nothing.
#[derive(Default)]
pub(crate) struct Guesses(Mutex<IndexMap<Guess, String>>);

impl Guesses {
    pub fn note(&self, guess: Guess, text: &str) {
        self.lock().entry(guess).or_insert_with(|| quoted(text));
    }

    /// Returns a sentence for each, which begins in lower case.
    pub fn sentences(&self) -> Vec<String> {
        self.lock().iter().map(|(guess, example)| guess.sentence(example)).collect()
    }

    fn lock(&self) -> MutexGuard<'_, IndexMap<Guess, String>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Clone for Guesses {
    fn clone(&self) -> Self {
        Self(Mutex::new(self.lock().clone()))
    }
}

impl Guess {
    fn sentence(&self, example: &str) -> String {
        match self {
            Self::ShortYear => {
                let last = FIRST_SHORT_YEAR + 99;
                format!("a year with two digits, as in {example}, is taken to be from {FIRST_SHORT_YEAR} to {last}")
            }
            Self::TimeDropped => format!("the time is dropped from dates such as {example}"),
            Self::ZeroDate => format!("{example} is taken for no date"),
            Self::SignDropped(sign) => {
                format!("the sign {sign} is dropped from numbers such as {example}, since the field has no currency")
            }
            Self::Currency(code) => {
                format!("the sign {example} is taken for {code}, though other currencies have it too")
            }
        }
    }
}
