//! Finds the paths in a Handlebars template, each from the top of the document.
//!
//! The library's parser does not say where in the text a path stands, which is what it takes to rewrite one.

use std::ops::Range;

use serde_json::Value;

use super::syntax::{Key, Literal, Mention, Spelling, quoted_length, unquoted};
use crate::document::Template;
use crate::migrate::EACH;

/// Whether a template would take this word for something other than a key.
pub(super) fn is_reserved(word: &str) -> bool {
    let is_keyword = ["this", "else", "as", "true", "false", "null", "log"].contains(&word);
    is_keyword || Template::is_helper(word) || word.starts_with(|first: char| first.is_ascii_digit())
}

pub(super) fn mentions(text: &str) -> Vec<Mention> {
    let mut scanner = Scanner { text, at: 0, blocks: Vec::new(), found: Vec::new() };
    while let Some(start) = scanner.rest().find("{{") {
        let before = &scanner.rest()[..start];
        // Two backslashes are one in the output, and the tag after them counts.
        let is_escaped = before.ends_with('\\') && !before.ends_with("\\\\");
        scanner.at += start + 2;
        let tag = scanner.rest().trim_start_matches('~');
        match () {
            () if is_escaped => {}
            () if tag.starts_with("{{") => scanner.skip_past("{{{{/"),
            () if tag.starts_with("!--") && tag[3..].contains("--}}") => scanner.skip_past("--}}"),
            () if tag.starts_with('!') => scanner.skip_past("}}"),
            () => scanner.tag(),
        }
    }
    scanner.found
}

struct Scanner<'t> {
    text: &'t str,
    at: usize,
    /// The blocks that are open, outermost first.
    blocks: Vec<Block<'t>>,
    found: Vec<Mention>,
}

#[derive(Default)]
struct Block<'t> {
    /// Whether paths inside it start from `context`, as they do in `each` and `with`.
    has_context: bool,
    /// `None` if it is no part of the document.
    context: Option<Vec<Key>>,
    /// The names in `as |item index|`, of which the first stands for the context.
    parameters: Vec<&'t str>,
}

enum Argument {
    /// A path, or the name of a helper.
    Word(Range<usize>),
    Literal(Literal),
    /// What a subexpression comes to, if that is a part of the document.
    Result(Option<Vec<Key>>),
}

impl<'t> Scanner<'t> {
    fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    fn skip_past(&mut self, end: &str) {
        self.at = self.rest().find(end).map_or(self.text.len(), |found| self.at + found + end.len());
    }

    fn tag(&mut self) {
        let inner = self.rest().trim_start_matches(|letter: char| letter.is_whitespace() || "~{&".contains(letter));
        let sign = inner.chars().next().filter(|sign| "#/^".contains(*sign));
        self.at = self.text.len() - inner.len() + usize::from(sign.is_some());
        let (mut arguments, parameters) = self.arguments();
        if sign == Some('/') {
            self.blocks.pop();
            return;
        }
        let says_else = self.helper(&arguments) == "else";
        if says_else {
            arguments.remove(0);
        }
        if says_else || (sign == Some('^') && arguments.is_empty()) {
            self.blocks.pop();
        } else if sign.is_none() {
            let value = self.call(&arguments);
            return self.note(value, None, true);
        }
        let block = self.block(&arguments, parameters);
        self.blocks.push(block);
    }

    fn block(&mut self, arguments: &[Argument], parameters: Vec<&'t str>) -> Block<'t> {
        let value = self.call(arguments);
        self.note(value, None, false);
        let helper = self.helper(arguments);
        let implied = |key: Key| Key { written: None, ..key };
        let mut context: Option<Vec<Key>> = arguments
            .get(1)
            .and_then(|argument| self.path(argument))
            .map(|path| path.into_iter().map(implied).collect());
        if let Some(path) = context.as_mut().filter(|_| helper == "each") {
            path.push(Key { text: EACH.to_owned(), written: None });
        }
        Block { has_context: matches!(helper, "each" | "with"), context, parameters }
    }

    /// Reads to the end of a tag. Returns its arguments, and the names of its block's parameters.
    fn arguments(&mut self) -> (Vec<Argument>, Vec<&'t str>) {
        let mut arguments = Vec::new();
        let mut outer = Vec::new();
        let mut parameters = Vec::new();
        while let Some(first) = self.rest().chars().next().filter(|_| !self.rest().starts_with("}}")) {
            let rest = self.rest();
            let length = match first {
                '"' | '\'' => quoted_length(rest),
                '|' => rest[1..].find('|').map_or(rest.len(), |end| end + 2),
                _ => word_length(rest).max(first.len_utf8()),
            };
            let span = self.at..self.at + length;
            let token = &rest[..length];
            self.at += length;
            match first {
                '(' => outer.push(std::mem::take(&mut arguments)),
                ')' => {
                    let result = self.call(&arguments);
                    arguments = outer.pop().unwrap_or_default();
                    arguments.push(Argument::Result(result));
                }
                '|' => {
                    // The word `as` came before them.
                    arguments.pop();
                    parameters = token.trim_matches('|').split_whitespace().collect();
                }
                // The word before it was an option's name.
                '=' => drop(arguments.pop()),
                '"' | '\'' => arguments.push(Argument::Literal(Literal { value: unquoted(token).into(), span })),
                _ if ends_word(first) => {}
                _ => arguments.push(match serde_json::from_str(token) {
                    Ok(value @ (Value::Number(_) | Value::Bool(_) | Value::Null)) => {
                        Argument::Literal(Literal { value, span })
                    }
                    _ => Argument::Word(span),
                }),
            }
        }
        (arguments, parameters)
    }

    fn helper(&self, arguments: &[Argument]) -> &'t str {
        match arguments.first() {
            Some(Argument::Word(span)) => &self.text[span.clone()],
            _ => "",
        }
    }

    /// Notes the paths that a helper is given. Returns the part of the document that the call comes to, if any.
    fn call(&mut self, arguments: &[Argument]) -> Option<Vec<Key>> {
        match (self.helper(arguments), arguments) {
            (_, [only]) => return self.path(only),
            ("lookup", [_, holder, Argument::Literal(Literal { value: Value::String(key), span })]) => {
                let mut path = self.path(holder)?;
                path.push(Key { text: key.clone(), written: Some((span.clone(), Spelling::Quoted)) });
                return Some(path);
            }
            ("lookup", [_, holder, Argument::Literal(Literal { value: Value::Number(position), .. })]) => {
                let mut path = self.path(holder)?;
                path.push(Key { text: position.to_string(), written: None });
                return Some(path);
            }
            ("eq" | "ne", [_, Argument::Literal(literal), other] | [_, other, Argument::Literal(literal)]) => {
                self.note(self.path(other), Some(literal.clone()), true);
            }
            (helper, _) => {
                let is_read = !matches!(helper, "if" | "unless" | "and" | "or" | "not");
                for argument in arguments.iter().skip(1) {
                    self.note(self.path(argument), None, is_read);
                }
            }
        }
        None
    }

    fn note(&mut self, path: Option<Vec<Key>>, compared: Option<Literal>, is_read: bool) {
        self.found.extend(path.map(|keys| Mention { keys, compared, is_read }));
    }

    fn path(&self, argument: &Argument) -> Option<Vec<Key>> {
        let span = match argument {
            Argument::Word(span) => span.clone(),
            Argument::Result(path) => return path.clone(),
            Argument::Literal(_) => return None,
        };
        let word = &self.text[span.clone()];
        let upward = word.trim_start_matches("../");
        let levels = (word.len() - upward.len()) / 3;
        let mut keys = segments(self.text, span.end - upward.len()..span.end);
        let first = upward.split(['.', '/']).next().unwrap_or_default();
        let named = self.blocks.iter().rev().find(|block| levels == 0 && block.parameters.contains(&first));
        let mut contexts = self.blocks.iter().rev().filter(|block| block.has_context);
        let mut path = match named {
            Some(block) => block.context.clone().filter(|_| block.parameters[0] == first)?,
            None if first == "@root" => Vec::new(),
            None if first.starts_with('@') => return None,
            None => contexts.nth(levels).map_or(Some(Vec::new()), |block| block.context.clone())?,
        };
        let stands_for_start = named.is_some() || matches!(first, "@root" | "this");
        path.extend(keys.drain(usize::from(stands_for_start).min(keys.len())..));
        Some(path)
    }
}

fn ends_word(letter: char) -> bool {
    letter.is_whitespace() || "()=|~}\"'".contains(letter)
}

/// The length of the start of `text` that has no such character, unless in brackets.
fn length_until(text: &str, is_end: impl Fn(char) -> bool) -> usize {
    let mut in_brackets = false;
    let end = text.find(|letter| {
        in_brackets = (in_brackets || letter == '[') && letter != ']';
        !in_brackets && is_end(letter)
    });
    end.unwrap_or(text.len())
}

fn word_length(rest: &str) -> usize {
    length_until(rest, ends_word)
}

fn segments(text: &str, span: Range<usize>) -> Vec<Key> {
    let mut keys = Vec::new();
    let mut at = span.start;
    while at < span.end {
        let end = at + length_until(&text[at..span.end], |letter| letter == '.' || letter == '/');
        let written = &text[at..end];
        let key = written.strip_prefix('[').and_then(|inner| inner.strip_suffix(']')).unwrap_or(written);
        keys.extend((at < end).then(|| Key { text: key.to_owned(), written: Some((at..end, Spelling::Segment)) }));
        at = end + 1;
    }
    keys
}
