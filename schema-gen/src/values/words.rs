//! The words of a text, as search compares them: blind to case, accents and punctuation.

use std::ops::RangeInclusive;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::fold;

/// Stands before and after each value, so that a phrase cannot run from one into the next.
pub const EDGE: &str = "|";

/// How many digits a phone number has. E.164 allows 15.
const PHONE_DIGITS: RangeInclusive<usize> = 7..=15;

/// The words of a text, each followed by a space. `Crème brûlée!` gives `creme brulee `.
pub fn of(text: &str) -> String {
    split(text, |letter| stands_alone(letter) || stands_alone_since_format_2(letter))
}

/// The same, as storage format 1 has them. The past versions of records keep those words.
pub fn in_format_1(text: &str) -> String {
    split(text, stands_alone)
}

/// What may be phone numbers among these words, each with its groups of digits joined.
pub fn phone_numbers(words: &str) -> Vec<String> {
    let is_digits = |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit());
    if words.bytes().filter(u8::is_ascii_digit).count() < *PHONE_DIGITS.start() {
        return Vec::new();
    }
    let words: Vec<&str> = words.split(' ').collect();
    let runs = words.split(|word| !is_digits(word)).filter(|groups| groups.len() > 1);
    runs.map(<[&str]>::concat).filter(|digits| PHONE_DIGITS.contains(&digits.len())).collect()
}

fn split(text: &str, stands_alone: impl Fn(char) -> bool) -> String {
    let plain = simplified(text);
    let mut words = String::with_capacity(text.len() + 1);
    let mut may_take_suffix = false;
    for (index, letter) in plain.char_indices() {
        let is_suffix = may_take_suffix && begins_with_suffix(&plain[index..]);
        if is_suffix || stands_alone(letter) {
            end_word(&mut words);
            words.extend([letter, ' ']);
        } else if letter.is_alphanumeric() || is_combining_mark(letter) {
            words.push(letter);
        } else {
            end_word(&mut words);
        }
        may_take_suffix = is_suffix || letter.is_alphabetic();
    }
    end_word(&mut words);
    words
}

fn end_word(words: &mut String) {
    if !words.is_empty() && !words.ends_with(' ') {
        words.push(' ');
    }
}

/// Whether the text begins with a `+` or `#` that ends a word.
///
/// Each is a word of its own. So "C++" and "C#" are not "C", but a search for "C" finds them.
#[inline]
fn begins_with_suffix(text: &str) -> bool {
    const SIGNS: [char; 2] = ['+', '#'];
    const LOOKAHEAD: usize = 4;
    if !text.starts_with(SIGNS) {
        return false;
    }
    let after_signs = text.chars().take(LOOKAHEAD).find(|letter| !SIGNS.contains(letter));
    !after_signs.is_some_and(char::is_alphanumeric)
}

/// The text without letter case and accents.
fn simplified(text: &str) -> String {
    if text.is_ascii() {
        return fold(text);
    }
    let decomposed: String = text.nfkd().collect();
    let mut plain = String::with_capacity(text.len());
    for letter in fold(&decomposed).nfkd().filter(|letter| !is_accent(*letter)) {
        // These have no decomposition, but people type them as plain letters.
        if matches!(letter, 'æ' | 'ð' | 'ø' | 'þ' | 'đ' | 'ħ' | 'ı' | 'ł' | 'œ') {
            plain.push_str(deunicode::deunicode_char(letter).unwrap_or_default());
        } else {
            plain.push(letter);
        }
    }
    plain.nfc().collect()
}

/// Whether search ignores this mark. The marks of other scripts, such as Devanagari's vowels, make
/// a different word.
fn is_accent(letter: char) -> bool {
    matches!(
        letter,
        '\u{ad}' // The soft hyphen
        | '\u{300}'..='\u{36f}' // Latin, Greek and Cyrillic accents
        | '\u{591}'..='\u{5bd}' // Hebrew accents and points
        | '\u{64b}'..='\u{65f}' // Arabic vowel marks
        | '\u{fe00}'..='\u{fe0f}' // Variation selectors
    )
}

/// Whether this is a word by itself: a picture, or a letter of a script that puts no space between
/// words. A run of them is searched as a phrase.
fn stands_alone(letter: char) -> bool {
    matches!(
        letter,
        '\u{e00}'..='\u{eff}' // Thai and Lao
        | '\u{2600}'..='\u{27bf}' // Symbols and dingbats
        | '\u{3040}'..='\u{9fff}' // Kana and Chinese characters
        | '\u{1f000}'..='\u{3ffff}' // Emoji, and rarer Chinese characters
    )
}

/// Korean joins its particles to their words, and the other two put no space between words.
fn stands_alone_since_format_2(letter: char) -> bool {
    matches!(
        letter,
        '\u{1000}'..='\u{103f}' | '\u{1050}'..='\u{108f}' // Burmese, without its digits and punctuation
        | '\u{1780}'..='\u{17d3}' // Khmer, likewise
        | '\u{ac00}'..='\u{d7a3}' // Hangul syllables
    )
}

#[cfg(test)]
mod tests {
    #[track_caller]
    fn check(cases: &[(&str, &str)]) {
        for &(text, expected) in cases {
            assert_eq!(super::of(text), expected, "{text}");
        }
    }

    #[test]
    fn punctuation_only_separates_words() {
        check(&[("Hello,  world!", "hello world "), ("ann@example.com", "ann example com "), ("?! |", "")]);
    }

    #[test]
    fn case_and_accents_are_dropped() {
        check(&[("Crème Brûlée", "creme brulee "), ("Straße", "strasse "), ("Łódź Ærø", "lodz aero ")]);
    }

    #[test]
    fn marks_that_make_a_different_word_are_kept() {
        check(&[("कि", "कि ")]);
    }

    #[test]
    fn a_plus_or_a_hash_counts_only_at_the_end_of_a_word() {
        check(&[("C++ and C#", "c + + and c # "), ("a+b", "a b "), ("#1 18+", "1 18 ")]);
    }

    #[test]
    fn scripts_without_spaces_give_a_word_for_each_letter() {
        check(&[("東京tower", "東 京 tower "), ("ok👍", "ok 👍 "), ("회의록을", "회 의 록 을 "), ("ការ។", "ក ា រ ")]);
        assert_eq!(super::in_format_1("회의록을 東京"), "회의록을 東 京 ");
    }

    #[test]
    fn groups_of_digits_are_joined_where_they_may_be_a_phone_number() {
        let cases: [(&str, &[&str]); 4] = [
            ("+49 30 5550-1234", &["493055501234"]),
            ("call (030) 555 01 or 555 0199", &["03055501", "5550199"]),
            ("493055501234", &[]),
            ("rooms 12 34, card 4111 1111 1111 1111", &[]),
        ];
        for (text, expected) in cases {
            assert_eq!(super::phone_numbers(&super::of(text)), expected, "{text}");
        }
    }
}
