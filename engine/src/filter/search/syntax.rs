//! Reads Lucene-style search text into a tree.
//!
//! Whatever is not well-formed is taken as plain words, so nothing is an error.

use schema_gen::values::words;

// What goes beyond these limits is ignored.
const MAX_BYTES: usize = 2000;
const MAX_TERMS: usize = 32;
const MAX_DEPTH: usize = 8;

/// Stands where a field's name would, in `_exists_:email`.
const EXISTS: &str = "_exists_";

/// A search, or a part of one.
#[derive(Clone, Debug)]
pub(super) enum Node {
    All(Vec<Node>),
    Any(Vec<Node>),
    Not(Box<Node>),
    /// A term, with the field that it is about if it names one.
    Term {
        field: Option<String>,
        term: Term,
    },
}

/// One thing that is searched for.
#[derive(Clone, Debug)]
pub(super) enum Term {
    Phrase(Phrase),
    /// Groups of digits, joined into one word.
    PhoneNumber(Phrase),
    /// Such as `[1 TO 5}` or `>=1`. An end that is open is `None`.
    Range {
        low: Option<Bound>,
        high: Option<Bound>,
    },
    /// The field has a value.
    Exists,
}

/// A word, or several in quotes.
#[derive(Clone, Debug)]
pub(super) struct Phrase {
    pub text: String,
    /// Whether it ended in `*`, so that its last word may go on.
    pub is_prefix: bool,
}

/// One end of a range.
#[derive(Clone, Debug)]
pub(super) struct Bound {
    pub text: String,
    pub is_included: bool,
}

/// Reads a search, or gives `None` if it asks for nothing. What stands before a colon is a field's
/// name if `is_field` says so. Otherwise it may be a key that no field declares, or plain text.
pub(super) fn parse(text: &str, is_field: &dyn Fn(&str) -> bool) -> Option<Node> {
    let text = &text[..text.floor_char_boundary(MAX_BYTES)];
    let text = text.replace(['“', '”', '„'], "\"");
    Parser { rest: &text, is_field, terms: 0, guesses: true }.group(None, 0)
}

struct Parser<'t> {
    /// The text that is not read yet.
    rest: &'t str,
    is_field: &'t dyn Fn(&str) -> bool,
    /// How many terms have been read.
    terms: usize,
    /// Whether it looks for the second meanings of a text: an undeclared key, or a phone number.
    guesses: bool,
}

impl<'t> Parser<'t> {
    /// Reads up to the end of the text, or to the `)` that closes this group. `AND` binds tighter
    /// than `OR`. `field` is the field that was named before the group.
    fn group(&mut self, field: Option<&'t str>, depth: usize) -> Option<Node> {
        let mut branches = Vec::new();
        let mut parts = Vec::new();
        loop {
            self.rest = self.rest.trim_start();
            if self.rest.is_empty() || (depth > 0 && self.take(")")) {
                break;
            }
            if !parts.is_empty() {
                if self.take_operator(&["OR", "||"]) {
                    branches.extend(joined(std::mem::take(&mut parts), Node::All));
                } else {
                    self.take_operator(&["AND", "&&"]);
                }
            }
            let is_negated = self.take_negation();
            if let Some(part) = self.part(field, depth, is_negated) {
                parts.push(if is_negated { Node::Not(Box::new(part)) } else { part });
            }
        }
        branches.extend(joined(parts, Node::All));
        joined(branches, Node::Any)
    }

    /// Reads a term or a group in parentheses. It takes at least one character, so that the loop
    /// that calls it ends.
    fn part(&mut self, group_field: Option<&'t str>, depth: usize, is_negated: bool) -> Option<Node> {
        let start = self.rest;
        self.take("+");
        let named_field = self.take_field();
        let field = named_field.or(group_field);
        if self.guesses {
            // In `NOT 2024 1001`, only the first number is negated.
            let may_be_number = !is_negated || !self.rest.starts_with(|first: char| first.is_ascii_digit());
            if may_be_number && let Some(digits) = self.take_phone_number() {
                let term = Term::PhoneNumber(Phrase { text: digits, is_prefix: false });
                return self.or_plainly(
                    Some(Node::Term { field: field.map(str::to_owned), term }),
                    start,
                    group_field,
                    depth,
                );
            }
            if field.is_none()
                && let Some(key) = self.take_key()
            {
                let terms_before = self.terms;
                let guess = self.value(Some(key), depth);
                self.terms = terms_before;
                return self.or_plainly(guess, start, group_field, depth);
            }
        }
        self.value(field, depth)
    }

    /// Reads what comes after a field's name, or stands without one.
    fn value(&mut self, field: Option<&'t str>, depth: usize) -> Option<Node> {
        if self.take("(") {
            return if depth < MAX_DEPTH { self.group(field, depth + 1) } else { None };
        }
        let node = self.term(field)?;
        self.terms += 1;
        (self.terms <= MAX_TERMS).then_some(node)
    }

    /// Adds the plain meaning of the text from `start` up to here to a guess about it.
    fn or_plainly(
        &mut self,
        guess: Option<Node>,
        start: &'t str,
        field: Option<&'t str>,
        depth: usize,
    ) -> Option<Node> {
        let text = &start[..start.len() - self.rest.len()];
        let mut plain_parser = Parser { rest: text, guesses: false, ..*self };
        let plain = plain_parser.group(field, depth)?;
        self.terms = plain_parser.terms;
        joined(std::iter::once(plain).chain(guess).collect(), Node::Any)
    }

    /// Takes what may be a key and its colon, if a value follows at once.
    fn take_key(&mut self) -> Option<&'t str> {
        let (key, rest) = self.rest.split_once(':')?;
        let is_key = key.starts_with(|first: char| first.is_alphabetic() || first == '_')
            && key.chars().all(|letter| letter.is_alphanumeric() || "_-.".contains(letter));
        let has_value = rest.starts_with(|next: char| !next.is_whitespace() && !"/)".contains(next));
        if !is_key || !has_value {
            return None;
        }
        self.rest = rest;
        Some(key)
    }

    /// Takes a number such as `+49 (30) 5550-1234`, in quotes or not, and returns its digits.
    fn take_phone_number(&mut self) -> Option<String> {
        let is_part = |letter: char| letter.is_ascii_digit() || "+()./- ".contains(letter);
        let (text, rest) = match self.rest.strip_prefix('"') {
            Some(quoted) => quoted.split_once('"').filter(|(text, _)| text.chars().all(is_part))?,
            None => {
                let run = self.rest.split(|letter| !is_part(letter)).next()?;
                self.rest.split_at(run.rfind(|letter: char| letter.is_ascii_digit())? + 1)
            }
        };
        let ends_here = rest.is_empty() || rest.starts_with([' ', ')']);
        let is_balanced = text.matches('(').count() == text.matches(')').count();
        let is_decimal = text.parse::<f64>().is_ok();
        if !ends_here || !is_balanced || is_decimal {
            return None;
        }
        let digits = words::phone_numbers(&words::of(text)).pop()?;
        self.rest = rest;
        Some(digits)
    }

    fn term(&mut self, field: Option<&str>) -> Option<Node> {
        let node = |term| Some(Node::Term { field: field.map(str::to_owned), term });
        if field.is_some()
            && let Some(range) = self.take_comparison().or_else(|| self.take_range())
        {
            return node(range);
        }
        let phrase = self.take_phrase();
        if field == Some(EXISTS) {
            return Some(Node::Term { field: Some(phrase.text), term: Term::Exists });
        }
        let is_bare_star = phrase.is_prefix && phrase.text.is_empty();
        if field.is_some() && is_bare_star {
            return node(Term::Exists);
        }
        if has_words(&phrase.text) { node(Term::Phrase(phrase)) } else { None }
    }

    /// Takes `start`, if the text goes on with it.
    fn take(&mut self, start: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(start) else { return false };
        self.rest = rest;
        true
    }

    /// Takes an operator in one of these spellings. One with nothing after it is a word, as in
    /// "Portland OR".
    fn take_operator(&mut self, spellings: &[&str]) -> bool {
        let Some(rest) = spellings.iter().find_map(|spelling| self.rest.strip_prefix(spelling)) else { return false };
        let ends_here = rest.starts_with(|next: char| next.is_whitespace() || matches!(next, '(' | '"'));
        if !ends_here || !has_words(rest) {
            return false;
        }
        self.rest = rest.trim_start();
        true
    }

    /// Takes `NOT`, `-` or `!`. A sign before a digit belongs to the number.
    fn take_negation(&mut self) -> bool {
        if self.take_operator(&["NOT"]) {
            return true;
        }
        let Some(rest) = self.rest.strip_prefix(['-', '!']) else { return false };
        if !rest.starts_with(|next: char| next.is_alphabetic() || matches!(next, '"' | '(' | '_')) {
            return false;
        }
        self.rest = rest;
        true
    }

    /// Takes a field's name and its colon, if something follows them.
    fn take_field(&mut self) -> Option<&'t str> {
        let (name, rest) = self.rest.split_once(':')?;
        let names_field = name == EXISTS || (self.is_field)(name);
        if !names_field || rest.trim().is_empty() {
            return None;
        }
        self.rest = rest.trim_start();
        Some(name)
    }

    /// Takes a range with one end, such as `>=5`.
    fn take_comparison(&mut self) -> Option<Term> {
        if self.take(">") {
            return Some(Term::Range { low: Some(self.take_bound()), high: None });
        }
        if self.take("<") {
            return Some(Term::Range { low: None, high: Some(self.take_bound()) });
        }
        None
    }

    fn take_bound(&mut self) -> Bound {
        let is_included = self.take("=");
        Bound { text: self.take_phrase().text, is_included }
    }

    /// Takes a range such as `[1 TO 5}`. A square bracket includes its end, and `*` leaves it open.
    fn take_range(&mut self) -> Option<Term> {
        let after_opening = self.rest.strip_prefix(['[', '{'])?;
        let (inside, from_closing) = after_opening.split_at(after_opening.find([']', '}'])?);
        let (low, high) = inside.split_once(" TO ")?;
        let bound = |text: &str, is_included: bool| {
            let text = text.trim().trim_matches('"');
            (text != "*").then(|| Bound { text: text.to_owned(), is_included })
        };
        let low = bound(low, self.rest.starts_with('['));
        let high = bound(high, from_closing.starts_with(']'));
        self.rest = &from_closing[1..];
        Some(Term::Range { low, high })
    }

    /// Takes a text in quotes, or else one word.
    fn take_phrase(&mut self) -> Phrase {
        let quoted = self.rest.strip_prefix('"').and_then(|rest| rest.split_once('"'));
        let (text, rest) = quoted.unwrap_or_else(|| self.rest.split_at(word_length(self.rest)));
        self.rest = rest;
        let is_prefix = self.take("*") || text.ends_with('*');
        Phrase { text: text.trim_end_matches('*').replace('\\', ""), is_prefix }
    }
}

/// The bytes up to the first space or `)` that has no backslash before it. The first character
/// always counts, and a stray `)` is a word by itself.
fn word_length(text: &str) -> usize {
    if text.starts_with(')') {
        return 1;
    }
    for (index, letter) in text.char_indices().skip(1) {
        let is_escaped = text[..index].ends_with('\\');
        if (letter.is_whitespace() || letter == ')') && !is_escaped {
            return index;
        }
    }
    text.len()
}

/// Joins several parts. One stands for itself.
fn joined(mut parts: Vec<Node>, join: fn(Vec<Node>) -> Node) -> Option<Node> {
    if parts.len() > 1 { Some(join(parts)) } else { parts.pop() }
}

fn has_words(text: &str) -> bool {
    !words::of(text).is_empty()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn parsed(text: &str) -> Option<Node> {
        parse(text, &|name| ["name", "age"].contains(&name))
    }

    /// Writes a tree with every group and every phrase marked.
    fn show(node: &Node) -> String {
        let list = |parts: &[Node]| parts.iter().map(show).collect::<Vec<_>>().join(", ");
        match node {
            Node::All(parts) => format!("all({})", list(parts)),
            Node::Any(parts) => format!("any({})", list(parts)),
            Node::Not(inner) => format!("not({})", show(inner)),
            Node::Term { field: Some(field), term } => format!("{field}:{}", show_term(term)),
            Node::Term { field: None, term } => show_term(term),
        }
    }

    fn show_term(term: &Term) -> String {
        let end = |sign: &str, bound: &Option<Bound>| match bound {
            Some(Bound { text, is_included }) => format!("{sign}{}{text}", if *is_included { "=" } else { "" }),
            None => String::new(),
        };
        match term {
            Term::Phrase(Phrase { text, is_prefix }) => format!("'{text}'{}", if *is_prefix { "*" } else { "" }),
            Term::Range { low, high } => format!("{}..{}", end(">", low), end("<", high)),
            Term::Exists => "exists".to_owned(),
            Term::PhoneNumber(digits) => format!("#{}", digits.text),
        }
    }

    #[track_caller]
    fn check(cases: &[(&str, &str)]) {
        for &(text, expected) in cases {
            assert_eq!(parsed(text).as_ref().map(show).unwrap_or_default(), expected, "{text}");
        }
    }

    #[test]
    fn and_is_the_default_and_binds_tighter_than_or() {
        check(&[
            ("a b", "all('a', 'b')"),
            ("a AND b OR c", "any(all('a', 'b'), 'c')"),
            ("a || b && c", "any('a', all('b', 'c'))"),
            ("+a (b OR c)", "all('a', any('b', 'c'))"),
        ]);
    }

    #[test]
    fn an_operator_needs_words_after_it() {
        check(&[
            ("Portland OR", "all('Portland', 'OR')"),
            ("OR gate", "all('OR', 'gate')"),
            ("a ORANGE", "all('a', 'ORANGE')"),
            ("a or b", "all('a', 'or', 'b')"),
        ]);
    }

    #[test]
    fn a_sign_negates_unless_a_number_follows() {
        check(&[
            ("NOT a", "not('a')"),
            ("a -b !c", "all('a', not('b'), not('c'))"),
            ("-(a OR b)", "not(any('a', 'b'))"),
            ("-5", "'-5'"),
        ]);
    }

    #[test]
    fn quotes_and_backslashes_keep_words_together() {
        check(&[("\"a b\" c*", "all('a b', 'c'*)"), ("“a b”*", "'a b'*"), ("a\\ b", "'a b'")]);
    }

    #[test]
    fn only_a_known_name_is_a_field() {
        check(&[
            ("name: ann", "name:'ann'"),
            ("name:(ann OR age:3)", "any(name:'ann', age:'3')"),
            ("http://x", "'http://x'"),
            ("name:", "'name:'"),
            ("name:*", "name:exists"),
            ("_exists_:age", "age:exists"),
        ]);
    }

    #[test]
    fn another_name_may_be_an_undeclared_key_or_plain_text() {
        check(&[
            ("colour:red", "any('colour:red', colour:'red')"),
            ("NOT is_new:true", "not(any('is_new:true', is_new:'true'))"),
            ("a.b:>5 c", "all(any('a.b:>5', a.b:>5..), 'c')"),
            ("re: lunch", "all('re:', 'lunch')"),
            ("name:a:b", "name:'a:b'"),
        ]);
    }

    #[test]
    fn groups_of_digits_may_be_one_phone_number() {
        check(&[
            ("ann +49 30 5550-1234", "all('ann', any(all('49', '30', '5550-1234'), #493055501234))"),
            ("name:\"555 0199\"", "any(name:'555 0199', name:#5550199)"),
            ("(030) 555019", "any(all('030', '555019'), #030555019)"),
            ("1234.5678", "'1234.5678'"),
            ("NOT 2024 1001", "all(not('2024'), '1001')"),
            ("12 34", "all('12', '34')"),
            ("555 0199*", "all('555', '0199'*)"),
        ]);
    }

    #[test]
    fn a_range_needs_a_field() {
        check(&[
            ("age:[1 TO 5}", "age:>=1..<5"),
            ("age:{\"1\" TO *]", "age:>1.."),
            ("age:>=1", "age:>=1.."),
            ("age:<5", "age:..<5"),
            (">5", "'>5'"),
        ]);
    }

    #[test]
    fn what_is_not_well_formed_is_plain_words() {
        check(&[("", ""), ("* ?!", ""), ("(a", "'a'"), ("a) b", "all('a', 'b')"), ("\"a b", "all('\"a', 'b')")]);
    }

    #[test]
    fn terms_beyond_the_limit_are_ignored() {
        let Some(Node::All(terms)) = parsed(&"a ".repeat(100)) else { panic!("expected several terms") };
        assert_eq!(terms.len(), MAX_TERMS);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_text_is_read_to_its_end(text in r#"(name:|_exists_:|OR|NOT| TO |[ ()\[\]{}<>="“*\\+!aé1-]){0,24}"#) {
            parsed(&text);
        }
    }
}
