//! Moves through JSON that may be too large to parse, by its brackets and quotes alone.

use schema_gen::document::Document;
use serde_json::Value;

use super::text::TextReader;
use crate::base::{Error, Result};

const MAX_KEY_BYTES: usize = 1000;
/// A sample has the objects down to this depth, this many keys and items of each, and this many
/// bytes of items in all.
const MAX_SAMPLE_DEPTH: usize = 5;
const MAX_SAMPLE_KEYS: usize = 5000;
const MAX_SAMPLE_ITEMS: usize = 20;
const MAX_SAMPLE_BYTES: usize = 1 << 20;

pub(super) fn not_json(text: &TextReader, reason: &str) -> Error {
    Error::bad_input(format!("The file is not JSON at line {}: {reason}", text.line))
}

fn cut_short(text: &TextReader) -> Error {
    not_json(text, "an object or an array is not closed, so the file may be cut short")
}

/// Goes to the next object at the top of the file, or in the array there. Returns whether there is one.
pub(super) fn skip_to_object(text: &mut TextReader) -> Result<bool> {
    loop {
        match text.peek_past_whitespace()? {
            None => return Ok(false),
            Some(b'{') => return Ok(true),
            Some(b'[' | b']' | b',') => text.next_byte()?,
            Some(_) => return Err(not_json(text, "an object was expected")),
        };
    }
}

/// Goes into the object that comes next, up to the value that these keys lead to.
pub(super) fn enter(text: &mut TextReader, path: &[String]) -> Result<()> {
    let line = text.line;
    let lacking = || Error::bad_input(format!("The object at line {line} has no {}", path.join(".")));
    for wanted in path {
        if text.peek_past_whitespace()? != Some(b'{') {
            return Err(lacking());
        }
        text.next_byte()?;
        while next_key(text)?.ok_or_else(lacking)? != *wanted {
            skip_value(text)?;
        }
    }
    Ok(())
}

/// Goes past the ends of so many objects that are open.
pub(super) fn leave_objects(text: &mut TextReader, depth: usize) -> Result<()> {
    for _ in 0..depth {
        while next_key(text)?.is_some() {
            skip_value(text)?;
        }
    }
    Ok(())
}

/// Goes past the value that comes next.
pub(super) fn skip_value(text: &mut TextReader) -> Result<()> {
    take_value(text, 0).map(drop)
}

/// Returns the next key of an open object and goes to its value, or else closes the object.
fn next_key(text: &mut TextReader) -> Result<Option<String>> {
    if !has_next_entry(text, b'}')? {
        return Ok(None);
    }
    let key = take_value(text, MAX_KEY_BYTES)?;
    if text.peek_past_whitespace()? != Some(b':') {
        return Err(not_json(text, "a key and a colon were expected"));
    }
    text.next_byte()?;
    Ok(Some(key.and_then(|key| serde_json::from_slice(&key).ok()).unwrap_or_default()))
}

/// Goes to the next entry of an open object or array, or else past its `closing` bracket.
fn has_next_entry(text: &mut TextReader, closing: u8) -> Result<bool> {
    loop {
        let byte = text.peek_past_whitespace()?.ok_or_else(|| cut_short(text))?;
        if byte != b',' && byte != closing {
            return Ok(true);
        }
        text.next_byte()?;
        if byte == closing {
            return Ok(false);
        }
    }
}

/// Goes past the value that comes next, and returns its text unless that is longer than `max_bytes`.
fn take_value(text: &mut TextReader, max_bytes: usize) -> Result<Option<Vec<u8>>> {
    text.peek_past_whitespace()?;
    let mut bytes = Vec::new();
    let mut length = 0;
    let mut depth = 0_usize;
    let mut in_string = false;
    let mut is_escaped = false;
    loop {
        let byte = text.peek()?.ok_or_else(|| cut_short(text))?;
        if depth == 0 && !in_string && b",:]}".contains(&byte) {
            if length == 0 {
                return Err(not_json(text, "a value was expected"));
            }
            break;
        }
        text.next_byte()?;
        length += 1;
        if length <= max_bytes {
            bytes.push(byte);
        }
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' if in_string => is_escaped = true,
            b'"' => in_string = !in_string,
            b'{' | b'[' if !in_string => depth += 1,
            b'}' | b']' if !in_string => depth -= 1,
            _ => {}
        }
    }
    Ok((length <= max_bytes).then_some(bytes))
}

/// Goes past the object that comes next, and returns its outline: its keys, the objects within it,
/// and the first items of its lists. Any other value is `true` there.
pub(super) fn sample(text: &mut TextReader) -> Result<Document> {
    Sampler { text, keys_left: MAX_SAMPLE_KEYS, bytes_left: MAX_SAMPLE_BYTES }.object(0)
}

struct Sampler<'t> {
    text: &'t mut TextReader,
    keys_left: usize,
    bytes_left: usize,
}

impl Sampler<'_> {
    fn object(&mut self, depth: usize) -> Result<Document> {
        self.text.next_byte()?;
        let mut object = Document::new();
        while let Some(key) = next_key(self.text)? {
            let value = match self.text.peek_past_whitespace()? {
                Some(b'{') if depth < MAX_SAMPLE_DEPTH => self.object(depth + 1)?.into(),
                Some(b'[') => self.first_items()?.into(),
                _ => skip_value(self.text).map(|()| Value::Bool(true))?,
            };
            if self.keys_left > 0 {
                self.keys_left -= 1;
                object.insert(key, value);
            }
        }
        Ok(object)
    }

    fn first_items(&mut self) -> Result<Vec<Value>> {
        self.text.next_byte()?;
        let mut items = Vec::new();
        while has_next_entry(self.text, b']')? {
            if items.len() == MAX_SAMPLE_ITEMS {
                skip_value(self.text)?;
                continue;
            }
            let is_object = self.text.peek()? == Some(b'{');
            let stand_in = if is_object { Document::new().into() } else { Value::Bool(true) };
            let bytes = take_value(self.text, self.bytes_left)?.unwrap_or_default();
            self.bytes_left -= bytes.len();
            items.push(serde_json::from_slice(&bytes).unwrap_or(stand_in));
        }
        Ok(items)
    }
}
