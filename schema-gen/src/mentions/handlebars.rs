//! Finds the paths in a Handlebars template, each from the top of the document.
//!
//! The library's parser does not say where in the text a path stands, which is what it takes to
//! rewrite one.

use std::ops::Range;

use serde_json::Value;

use super::syntax::{Key, Literal, Mention, Spelling, quoted_length, unquoted};
use crate::document::Template;
use crate::migrate::EACH;

/// Tells whether a template would take this word for something other than a key.
pub(super) fn is_reserved(word: &str) -> bool {
    let is_keyword = ["this", "else", "as", "true", "false", "null", "log"].contains(&word);
    is_keyword || Template::is_helper(word) || word.starts_with(|first: char| first.is_ascii_digit())
}

/// Returns the paths that a valid template mentions.
pub(super) fn mentions(text: &str) -> Vec<Mention> {
    let mut scanner = Scanner { text, offset: 0, blocks: Vec::new(), found: Vec::new() };
    while let Some(start) = scanner.rest().find("{{") {
        let before = &scanner.rest()[..start];
        // Two backslashes are one in the output, and the tag after them counts.
        let is_escaped = before.ends_with('\\') && !before.ends_with("\\\\");
        scanner.offset += start + 2;
        let tag = scanner.rest().trim_start_matches('~');
        if is_escaped {
            continue;
        }
        let is_raw_block = tag.starts_with("{{");
        let is_long_comment = tag.strip_prefix("!--").is_some_and(|rest| rest.contains("--}}"));
        if is_raw_block {
            scanner.skip_past("{{{{/");
        } else if is_long_comment {
            scanner.skip_past("--}}");
        } else if tag.starts_with('!') {
            scanner.skip_past("}}");
        } else {
            scanner.tag();
        }
    }
    scanner.found
}

struct Scanner<'t> {
    text: &'t str,
    /// How many bytes of the text have been read.
    offset: usize,
    /// The blocks that are open, outermost first.
    blocks: Vec<Block<'t>>,
    found: Vec<Mention>,
}

/// A block that is open, such as `{{#each items}}`.
#[derive(Default)]
struct Block<'t> {
    /// Whether paths inside it start from `context`, as they do in `each` and `with`.
    has_context: bool,
    /// `None` if it is no part of the document.
    context: Option<Vec<Key>>,
    /// The names in `as |item index|`, of which the first stands for the context.
    parameters: Vec<&'t str>,
}

/// One of the words of a tag or of a subexpression, the helper's name included.
enum Argument {
    /// A path, or the name of a helper.
    Word(Range<usize>),
    Literal(Literal),
    /// What a subexpression comes to, if that is a part of the document.
    Result(Option<Vec<Key>>),
}

/// What a template does with the value at a path.
enum Usage {
    /// It only asks whether the value is set, or what is in it.
    Tested,
    Read,
    Compared(Literal),
}

impl<'t> Scanner<'t> {
    fn rest(&self) -> &'t str {
        &self.text[self.offset..]
    }

    fn skip_past(&mut self, end: &str) {
        self.offset = self.rest().find(end).map_or(self.text.len(), |found| self.offset + found + end.len());
    }

    /// Reads one tag, from just after its opening braces.
    fn tag(&mut self) {
        let inner = self.rest().trim_start_matches(|letter: char| letter.is_whitespace() || "~{&".contains(letter));
        let sign = inner.chars().next().filter(|sign| "#/^".contains(*sign));
        self.offset = self.text.len() - inner.len() + usize::from(sign.is_some());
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
            self.note(value, Usage::Read);
            return;
        }
        let block = self.block(&arguments, parameters);
        self.blocks.push(block);
    }

    fn block(&mut self, arguments: &[Argument], parameters: Vec<&'t str>) -> Block<'t> {
        let value = self.call(arguments);
        self.note(value, Usage::Tested);
        let helper = self.helper(arguments);
        let mut context = arguments.get(1).and_then(|argument| self.path(argument));
        if let Some(path) = &mut context {
            // The paths within the block only imply these keys.
            for key in path.iter_mut() {
                key.written = None;
            }
            if helper == "each" {
                path.push(Key { text: EACH.to_owned(), written: None });
            }
        }
        Block { has_context: matches!(helper, "each" | "with"), context, parameters }
    }

    /// Reads to the end of a tag. Returns its arguments, and the names of its block's parameters.
    fn arguments(&mut self) -> (Vec<Argument>, Vec<&'t str>) {
        let mut arguments = Vec::new();
        // The arguments so far of each call that the present subexpression stands in.
        let mut outer = Vec::new();
        let mut parameters = Vec::new();
        while !self.rest().starts_with("}}") {
            let rest = self.rest();
            let Some(first) = rest.chars().next() else { break };
            let length = match first {
                '"' | '\'' => quoted_length(rest),
                '|' => rest[1..].find('|').map_or(rest.len(), |end| end + 2),
                _ => word_length(rest).max(first.len_utf8()),
            };
            let span = self.offset..self.offset + length;
            let token = &rest[..length];
            self.offset += length;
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
                '=' => {
                    // The word before it was an option's name.
                    arguments.pop();
                }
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

    /// Notes the paths that a helper is given. Returns the part of the document that the call comes
    /// to, if any.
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
                self.note(self.path(other), Usage::Compared(literal.clone()));
            }
            (helper, _) => {
                let only_tests = matches!(helper, "if" | "unless" | "and" | "or" | "not");
                for argument in arguments.iter().skip(1) {
                    self.note(self.path(argument), if only_tests { Usage::Tested } else { Usage::Read });
                }
            }
        }
        None
    }

    fn note(&mut self, path: Option<Vec<Key>>, usage: Usage) {
        let Some(keys) = path else { return };
        self.found.push(match usage {
            Usage::Tested => Mention { keys, scope: None, compared: None, is_read: false },
            Usage::Read => Mention { keys, scope: None, compared: None, is_read: true },
            Usage::Compared(literal) => Mention { keys, scope: None, compared: Some(literal), is_read: true },
        });
    }

    /// Returns the path from the top of the document that an argument stands for, if it stands for
    /// one.
    fn path(&self, argument: &Argument) -> Option<Vec<Key>> {
        let span = match argument {
            Argument::Word(span) => span.clone(),
            Argument::Result(path) => return path.clone(),
            Argument::Literal(_) => return None,
        };
        let word = &self.text[span.clone()];
        let relative = word.trim_start_matches("../");
        let levels_up = (word.len() - relative.len()) / "../".len();
        let keys = segments(self.text, span.end - relative.len()..span.end);
        let first = relative.split(['.', '/']).next().unwrap_or_default();

        let declaring = self.blocks.iter().rev().find(|block| levels_up == 0 && block.parameters.contains(&first));
        let mut path = match declaring {
            Some(block) if block.parameters[0] == first => block.context.clone()?,
            // Any other parameter is a position or a key, and so is a variable such as `@index`.
            Some(_) => return None,
            None if first == "@root" => Vec::new(),
            None if first.starts_with('@') => return None,
            None => self.context(levels_up)?,
        };
        let first_names_start = declaring.is_some() || matches!(first, "@root" | "this");
        path.extend(keys.into_iter().skip(usize::from(first_names_start)));
        Some(path)
    }

    /// Returns the path of the context that stands this many levels up from the present one.
    fn context(&self, levels_up: usize) -> Option<Vec<Key>> {
        match self.blocks.iter().rev().filter(|block| block.has_context).nth(levels_up) {
            Some(block) => block.context.clone(),
            None => Some(Vec::new()),
        }
    }
}

fn ends_word(letter: char) -> bool {
    letter.is_whitespace() || "()=|~}\"'".contains(letter)
}

/// Returns the length of the start of `text` that has no such character, unless in brackets.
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
    let mut offset = span.start;
    while offset < span.end {
        let end = offset + length_until(&text[offset..span.end], |letter| letter == '.' || letter == '/');
        let written = &text[offset..end];
        let key = written.strip_prefix('[').and_then(|inner| inner.strip_suffix(']')).unwrap_or(written);
        if !written.is_empty() {
            keys.push(Key { text: key.to_owned(), written: Some((offset..end, Spelling::Segment)) });
        }
        offset = end + 1;
    }
    keys
}
