//! The words of a text, as search compares them: blind to case, accents and punctuation.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::fold;

/// Stands before and after each value, so that a phrase cannot run from one into the next.
pub const EDGE: &str = "|";

/// The words, each followed by a space.
pub fn of(text: &str) -> String {
    let (mut words, plain) = (String::with_capacity(text.len() + 1), plain(text));
    let end_word = |words: &mut String| {
        if !words.is_empty() && !words.ends_with(' ') {
            words.push(' ');
        }
    };
    let mut after_letter = false;
    for (at, letter) in plain.char_indices() {
        // "C++" and "C#" are not "C", but a search for "C" still finds them.
        let is_suffix = after_letter && matches!(letter, '+' | '#') && {
            let next = plain[at..].chars().take(4).find(|next| !matches!(next, '+' | '#'));
            !next.is_some_and(char::is_alphanumeric)
        };
        if is_suffix || stands_alone(letter) {
            end_word(&mut words);
            words.extend([letter, ' ']);
        } else if letter.is_alphanumeric() || is_combining_mark(letter) {
            words.push(letter);
        } else {
            end_word(&mut words);
        }
        after_letter = is_suffix || letter.is_alphabetic();
    }
    end_word(&mut words);
    words
}

fn plain(text: &str) -> String {
    if text.is_ascii() {
        return fold(text);
    }
    let mut plain = String::with_capacity(text.len());
    for letter in fold(&text.nfkd().collect::<String>()).nfkd().filter(|letter| !is_accent(*letter)) {
        // These have no decomposition, but people type them as plain letters.
        match letter {
            'æ' | 'ð' | 'ø' | 'þ' | 'đ' | 'ħ' | 'ı' | 'ł' | 'œ' => {
                plain.extend(deunicode::deunicode_char(letter))
            }
            _ => plain.push(letter),
        }
    }
    plain.nfc().collect()
}

/// The marks of other scripts, such as Devanagari's vowels, make a different word.
fn is_accent(letter: char) -> bool {
    matches!(letter, '\u{ad}' | '\u{300}'..='\u{36f}' | '\u{591}'..='\u{5bd}' | '\u{64b}'..='\u{65f}' | '\u{fe00}'..='\u{fe0f}')
}

/// Pictures, and the letters of scripts that put no space between words. A run of them is searched as a phrase.
fn stands_alone(letter: char) -> bool {
    matches!(
        letter,
        '\u{e00}'..='\u{eff}' | '\u{2600}'..='\u{27bf}' | '\u{3040}'..='\u{9fff}' | '\u{1f000}'..='\u{3ffff}'
    )
}
