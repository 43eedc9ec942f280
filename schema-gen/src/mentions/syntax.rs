//! Finds the paths and the values in a text, so that each can be replaced where it stands.

use std::ops::Range;

use serde_json::Value;

use crate::model::ShapeRef;

/// A path to a field, as a text has it.
#[derive(Clone, Default)]
pub(super) struct Mention {
    pub keys: Vec<Key>,
    /// The shape that the path starts at, if that is not the one of the text's own place.
    pub scope: Option<ShapeRef>,
    /// The value that the field is tested to equal, or not to.
    pub compared: Option<Literal>,
    /// Whether the value itself is used, and not only whether it is set or what is in it.
    pub is_read: bool,
}

/// One key of a path.
#[derive(Clone)]
pub(super) struct Key {
    pub text: String,
    /// Where and how it is written, unless a block around the path implies it.
    pub written: Option<(Range<usize>, Spelling)>,
}

/// A value that is written out in a text.
#[derive(Clone)]
pub(super) struct Literal {
    pub value: Value,
    pub span: Range<usize>,
}

/// How a key is written where it stands.
#[derive(Clone, Copy)]
pub(super) enum Spelling {
    /// As it is, between dots. It cannot have any of these characters.
    Bare(&'static str),
    /// A segment of a Handlebars path.
    Segment,
    /// A string in quotes.
    Quoted,
}

impl Spelling {
    /// Returns a key as it is written here, or `None` if it cannot be.
    pub fn spell(self, key: &str) -> Option<String> {
        let is_word = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
        match self {
            Self::Bare(forbidden) if key.contains(|letter| forbidden.contains(letter)) => None,
            Self::Bare(_) => Some(key.to_owned()),
            Self::Segment if key.chars().all(is_word) && !super::handlebars::is_reserved(key) => Some(key.to_owned()),
            Self::Segment if key.contains(']') => None,
            Self::Segment => Some(format!("[{key}]")),
            Self::Quoted => Some(Value::from(key).to_string()),
        }
    }
}

/// Returns the keys of the path at `span`. `is_key` says whether a text with dots in it is one key.
pub(super) fn dotted(text: &str, span: Range<usize>, spelling: Spelling, is_key: &dyn Fn(&str) -> bool) -> Vec<Key> {
    let path = &text[span.clone()];
    let parts = if is_key(path) { vec![path] } else { path.split('.').collect() };
    let mut keys = Vec::new();
    let mut start = span.start;
    for part in parts {
        let end = start + part.len();
        keys.push(Key { text: part.to_owned(), written: Some((start..end, spelling)) });
        start = end + 1;
    }
    keys
}

/// Returns the keys of a path such as `$.email[*].email`, or the whole path if that is one key.
pub(super) fn through_items(text: &str, is_key: &dyn Fn(&str) -> bool) -> Vec<Key> {
    const SEPARATORS: &str = ".[]";
    let is_separator = |letter: char| SEPARATORS.contains(letter);
    if is_key(text) || !text.contains(is_separator) {
        return vec![Key { text: text.to_owned(), written: Some((0..text.len(), Spelling::Bare(""))) }];
    }
    let mut keys = Vec::new();
    let mut start = 0;
    for step in text.split(is_separator) {
        let end = start + step.len();
        if !matches!(step, "" | "$") {
            keys.push(Key { text: step.to_owned(), written: Some((start..end, Spelling::Bare(SEPARATORS))) });
        }
        start = end + 1;
    }
    keys
}

/// Returns each `{{ root.path }}` of a call, with the root as its first key.
pub(super) fn in_call(text: &str) -> Vec<Mention> {
    let mut mentions = Vec::new();
    let mut offset = 0;
    while let Some(start) = text[offset..].find("{{").map(|found| offset + found + 2) {
        let Some(end) = text[start..].find("}}").map(|found| start + found) else { break };
        let first = end - text[start..end].trim_start().len();
        let span = first..first + text[start..end].trim().len();
        let keys = dotted(text, span, Spelling::Bare(".}"), &|_| false);
        mentions.push(Mention { keys, is_read: true, ..Mention::default() });
        offset = end + 2;
    }
    mentions
}

/// What ends a path or a bare value in a condition, beside white space.
const CONDITION_SIGNS: &str = " =!<>&|\"()";

/// Returns each comparison of a `render_condition`.
pub(super) fn in_condition(text: &str, is_key: &dyn Fn(&str) -> bool) -> Vec<Mention> {
    let tokens = condition_tokens(text);
    let comparison = |tokens: &[Range<usize>]| {
        let [path, operator, value] = tokens else { return None };
        let is_equality = match &text[operator.clone()] {
            "=" | "==" | "!=" => true,
            "<" | "<=" | ">" | ">=" => false,
            _ => return None,
        };
        let literal = Literal { value: unquoted(&text[value.clone()]).into(), span: value.clone() };
        // An empty text stands for no value.
        let compared = if is_equality && literal.value != "" { Some(literal) } else { None };
        let keys = dotted(text, path.clone(), Spelling::Bare(CONDITION_SIGNS), is_key);
        Some(Mention { keys, scope: None, is_read: compared.is_some() || !is_equality, compared })
    };
    tokens.windows(3).filter_map(comparison).collect()
}

fn condition_tokens(text: &str) -> Vec<Range<usize>> {
    let is_operator = |letter: char| "=!<>".contains(letter);
    let is_sign = |letter: char| letter.is_whitespace() || CONDITION_SIGNS.contains(letter);
    let mut tokens = Vec::new();
    let mut offset = 0;
    while let Some(first) = text[offset..].chars().next() {
        let rest = &text[offset..];
        let length = match first {
            '"' => quoted_length(rest),
            _ if is_operator(first) => rest.find(|letter| !is_operator(letter)).unwrap_or(rest.len()),
            _ if is_sign(first) => first.len_utf8(),
            _ => rest.find(is_sign).unwrap_or(rest.len()),
        };
        if !first.is_whitespace() {
            tokens.push(offset..offset + length);
        }
        offset += length;
    }
    tokens
}

/// Returns the length of the quoted text that `rest` begins with, both quotes included.
pub(super) fn quoted_length(rest: &str) -> usize {
    let mut letters = rest.char_indices();
    let quote = letters.next().map(|(_, quote)| quote);
    while let Some((offset, letter)) = letters.next() {
        if Some(letter) == quote {
            return offset + 1;
        }
        if letter == '\\' {
            letters.next();
        }
    }
    rest.len()
}

/// Returns the text of a token that may be in quotes, where a backslash takes the next character as
/// it is.
pub(super) fn unquoted(token: &str) -> String {
    let inner = |quote: char| token.strip_prefix(quote)?.strip_suffix(quote);
    let Some(inner) = inner('"').or_else(|| inner('\'')) else { return token.to_owned() };
    let mut letters = inner.chars();
    let mut text = String::new();
    while let Some(letter) = letters.next() {
        if letter == '\\' {
            text.extend(letters.next());
        } else {
            text.push(letter);
        }
    }
    text
}

/// New text for one span of a text.
pub(super) struct Replacement {
    pub span: Range<usize>,
    pub text: String,
}

/// Returns `original` with each span replaced. Of several replacements for one span, the first
/// counts.
pub(super) fn replaced(original: &str, mut replacements: Vec<Replacement>) -> String {
    replacements.sort_by_key(|replacement| replacement.span.start);
    let mut result = String::new();
    let mut offset = 0;
    for Replacement { span, text } in replacements {
        if span.start >= offset {
            result += &original[offset..span.start];
            result += &text;
            offset = span.end;
        }
    }
    result + &original[offset..]
}
