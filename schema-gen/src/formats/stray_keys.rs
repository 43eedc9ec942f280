//! Warns of keys that look like ours but are not read: misspelt, in another format's spelling, or in
//! the wrong place.
//!
//! Any other unknown key is left alone. Vendors' files have many, for their own user interfaces.

use super::reader::{Located, Reader};
use crate::schema::subschema_pointers;

/// Keys with spaces between them.
type Keys = &'static str;

/// The keys that a format reads, beyond those that all formats have.
#[derive(Clone, Copy)]
pub(super) struct Vocabulary {
    /// At the top of a definition.
    pub of_type: Keys,
    pub of_field: Keys,
    /// The keys that its vendor has, and that only look like ours.
    pub passed_over: Keys,
}

const OF_EVERY_TYPE: Keys =
    "description external_id_field title_template hooks x-hooks graphql_object_name x-graphql-object-name";
/// What a field of any format but JSON Schema may have, beside [`FIELD_KEYWORDS`].
const OF_EVERY_FIELD: Keys =
    "description default deprecated sorted_by remote indexed unique searchable graphql_name on_delete inverse";
const FIELD_KEYWORDS: Keys = "x-sorted-by x-remote x-indexed x-unique x-searchable x-graphql-name x-on-delete";
/// Our keywords that only JSON Schema has.
const SCHEMA_KEYWORDS: Keys = "x-scale x-inverse x-relation x-group";
/// The settings that have a meaning only on a field, and only at the top.
const ONLY_OF_FIELDS: Keys = "unique indexed searchable x-unique x-indexed x-searchable";
const ONLY_OF_TYPES: Keys = "external_id_field title_template plural_name hooks x-hooks";
const STANDARD_KEYWORDS: Keys = "$ref $defs $schema $comment $anchor $dynamicRef $dynamicAnchor $recursiveRef \
    $recursiveAnchor definitions type enum const title description default examples deprecated readOnly writeOnly \
    nullable format pattern minLength maxLength minimum maximum exclusiveMinimum exclusiveMaximum multipleOf items \
    prefixItems additionalItems unevaluatedItems contains minContains maxContains minItems maxItems uniqueItems \
    properties required additionalProperties patternProperties unevaluatedProperties propertyNames minProperties \
    maxProperties dependencies dependentRequired dependentSchemas allOf anyOf oneOf contentEncoding \
    contentMediaType contentSchema";
/// What other vocabularies put in schemas.
const FOREIGN_KEYWORDS: Keys = "example comment descriptions schema x-rule x-value";

/// What people write for a key of ours, though it is not close to it in spelling.
const SYNONYMS: [(&str, &str); 8] = [
    ("enum", "options"),
    ("externalid", "externalidfield"),
    ("primarykey", "externalidfield"),
    ("index", "indexed"),
    ("isunique", "unique"),
    ("isrequired", "required"),
    ("plural", "pluralname"),
    ("pluralname", "plural"),
];

/// What may stand in one object.
struct Expected<'k> {
    /// The keys that are read here.
    read: &'k [Keys],
    /// The keys that need no warning, though they are not read.
    passed_over: Keys,
    /// The keys that belong elsewhere, and the words for that place.
    misplaced: &'k [(Keys, &'static str)],
}

/// Checks the keys at the top of a definition that is not itself a JSON Schema.
pub(super) fn check_type(reader: &mut Reader<'_, '_>, vocabulary: Vocabulary) {
    let root = reader.root.clone();
    let read = &[vocabulary.of_type, OF_EVERY_TYPE];
    let misplaced = &[(ONLY_OF_FIELDS, "on a field")];
    check(reader, &root, &Expected { read, passed_over: vocabulary.passed_over, misplaced });
}

/// Checks the keys of a field that is not written in JSON Schema.
pub(super) fn check_field(reader: &mut Reader<'_, '_>, field: &Located<'_>, vocabulary: Vocabulary) {
    let read = &[vocabulary.of_field, OF_EVERY_FIELD, FIELD_KEYWORDS];
    let misplaced = &[(ONLY_OF_TYPES, "at the top of the definition")];
    check(reader, field, &Expected { read, passed_over: vocabulary.passed_over, misplaced });
}

/// Checks the keys of an envelope, of which `own` are its format's.
pub(super) fn check_envelope(reader: &mut Reader<'_, '_>, own: Keys) {
    let root = reader.root.clone();
    let misplaced =
        &[(ONLY_OF_FIELDS, "on a field"), ("properties required additionalProperties", "inside \"schema\"")];
    check(reader, &root, &Expected { read: &[own, OF_EVERY_TYPE], passed_over: "", misplaced });
}

/// Checks the keywords of a JSON Schema at every depth. `of_type` are its format's own keys at the
/// top of a schema that has no envelope.
pub(super) fn check_schema(reader: &mut Reader<'_, '_>, schema: &Located<'_>, of_type: Keys) {
    let has_envelope = schema.pointer != reader.root.pointer;
    let top = if has_envelope { "beside \"schema\", not inside it" } else { "at the top of the definition" };
    let keywords = [STANDARD_KEYWORDS, FIELD_KEYWORDS, SCHEMA_KEYWORDS];
    let of_root: &[Keys] = if has_envelope {
        &[STANDARD_KEYWORDS, "x-graphql-object-name"]
    } else {
        &[STANDARD_KEYWORDS, of_type, OF_EVERY_TYPE]
    };
    let misplaced = &[(ONLY_OF_TYPES, top), (ONLY_OF_FIELDS, "on a field")];
    for pointer in subschema_pointers(schema.value) {
        let Some(value) = schema.value.pointer(&pointer) else { continue };
        let read = if pointer.is_empty() { of_root } else { &keywords };
        let subschema = Located { value, pointer: format!("{}{pointer}", schema.pointer) };
        check(reader, &subschema, &Expected { read, passed_over: FOREIGN_KEYWORDS, misplaced });
    }
}

fn check(reader: &mut Reader<'_, '_>, object: &Located<'_>, expected: &Expected<'_>) {
    for (key, _) in object.value.as_object().into_iter().flatten() {
        if let Some(advice) = expected.advice_on(key)
            && let Some(entry) = object.get(key)
        {
            reader.warning(&entry, format!("\"{key}\" {advice}"));
        }
    }
}

impl Expected<'_> {
    /// Returns what to say about a key, if it is not read but looks as if it were meant to be.
    fn advice_on(&self, key: &str) -> Option<String> {
        let read = || self.read.iter().flat_map(|keys| keys.split_whitespace());
        if read().chain(self.passed_over.split_whitespace()).any(|known| known == key) {
            return None;
        }
        // Others have keywords that begin with `x-`, and those are no slips for standard ones.
        let is_extension = key.starts_with("x-");
        let candidates = read().filter(|known| !is_extension || !is_standard(known));
        if let Some(meant) = nearest(key, candidates) {
            return Some(format!("is unknown, and has no effect; did you mean \"{meant}\"?"));
        }
        self.misplaced.iter().find_map(|(keys, place)| {
            let meant = keys.split_whitespace().find(|known| bare(known) == bare(key))?;
            let spelling = if keys.split_whitespace().any(|known| known == key) { "it" } else { meant };
            Some(format!("has no effect here; {spelling} belongs {place}"))
        })
    }
}

fn is_standard(key: &str) -> bool {
    STANDARD_KEYWORDS.split_whitespace().any(|standard| standard == key)
}

/// Returns the known key that differs from `key` only in its spelling, or by a slip.
fn nearest<'k>(key: &str, known: impl Iterator<Item = &'k str>) -> Option<&'k str> {
    const MAX_KEY_BYTES: usize = 40;
    if key.len() > MAX_KEY_BYTES {
        return None;
    }
    let given = bare(key);
    let synonym = SYNONYMS.iter().find(|(written, _)| *written == given).map(|(_, meant)| *meant);
    let distance_to = |known: &str| {
        let known = bare(known);
        let distance = if synonym == Some(&known) { 1 } else { strsim::damerau_levenshtein(&given, &known) };
        (distance <= allowed_slips(&given, &known)).then_some(distance)
    };
    let near = known.filter_map(|known| Some((distance_to(known)?, known)));
    near.min_by_key(|(distance, _)| *distance).map(|(_, known)| known)
}

/// A short word is one letter away from many others, so there a slip is only a swap of letters, or
/// one more or less at the end.
fn allowed_slips(given: &str, known: &str) -> usize {
    let has_same_letters = given.len() == known.len() && given.chars().all(|letter| known.contains(letter));
    let has_same_start = given.len() > 2 && (given.starts_with(known) || known.starts_with(given));
    match known.len() {
        0..=4 => usize::from(has_same_letters || has_same_start),
        5..=11 => 1,
        _ => 2,
    }
}

/// Returns a key without what spellings differ in: `x-`, letter case and separators.
fn bare(key: &str) -> String {
    let key = key.to_lowercase();
    let word = key.strip_prefix("x-").or_else(|| key.strip_prefix("x_")).unwrap_or(&key);
    word.chars().filter(|letter| !matches!(letter, '-' | '_' | ' ' | '$')).collect()
}
