//! Has the parts of definitions that name a field or an option follow it through a change.

use serde_json::Value;

use super::places::{Naming, Syntax};
use super::syntax::{self, Mention, Spelling};
use super::trail::{Change, Passage};
use super::{Mentions, Reading, Stuck, handlebars, search};
use crate::Id;
use crate::document::Template;
use crate::formats::Source;
use crate::migrate::Steps;
use crate::model::{Model, ShapeRef};

/// What a call's templates know the record as, beside its definition's name.
const RECORD: [&str; 3] = ["record", "Entity", "previous"];
/// What else they know, which a definition of the same name does not hide.
const OTHER_ROOTS: [&str; 7] = ["env", "Options", "args", "Scope", "caller", "auth", "AuthResponse"];

impl Mentions<'_> {
    /// `new` is drafted from `sources`. Returns whether any of them has changed, so that it must be made again.
    pub fn carry_field_names(&mut self, sources: &mut [Source], new: &Model, steps: &Steps) -> bool {
        let old = self.old;
        let stored = self.stored(&search::of_fields(old, self.old_sources));
        let old_shapes = &old.shapes.iter().map(|shape| (shape.id, shape)).collect();
        let mut has_changed = false;
        for place in search::of_fields(new, sources) {
            let source = &mut sources[place.source];
            let reads_former_keys = self.given.contains(&source.key());
            let follow = |part: &Value, reading| {
                follow_part(Change { old, new, steps, old_shapes, reading, reads_former_keys }, place.syntax, part)
            };
            has_changed |= self.carry(source, &place, stored.get(&place.address).copied(), follow);
        }
        has_changed
    }
}

fn follow_part(change: Change<'_>, naming: Naming, part: &Value) -> Result<Value, Stuck> {
    let Naming { syntax, scope } = naming;
    let of_field = |identity: Id, follow: &dyn Fn(Passage<'_>) -> Result<Value, Stuck>| {
        change.passage(scope, identity).map_or_else(|| Ok(part.clone()), follow)
    };
    match (syntax, part) {
        (_, Value::Array(items)) => items.iter().map(|item| follow_part(change, naming, item)).collect(),
        (Syntax::Value(field), _) => of_field(field, &|passage| change.value(passage, part)),
        (Syntax::SchemaValue(field), _) => of_field(field, &|passage| change.value(passage, part).or(Ok(part.clone()))),
        (Syntax::Default(field), _) => of_field(field, &|passage| Ok(change.default(passage, part))),
        (Syntax::Keys, Value::String(key)) => Ok(change.follow(scope, &[key])?.keys.concat().into()),
        (Syntax::SchemaKeys, Value::String(key)) => Ok(schema_key(change, scope, key).into()),
        (Syntax::SchemaKeys, Value::Object(entries)) => {
            let entry = |(key, entry): (&String, &Value)| {
                let entry = if entry.is_array() { follow_part(change, naming, entry)? } else { entry.clone() };
                Ok((schema_key(change, scope, key), entry))
            };
            entries.iter().map(entry).collect()
        }
        (Syntax::Path | Syntax::Handlebars | Syntax::Call | Syntax::Condition, Value::String(text)) => {
            follow_text(change, naming, text).map(Value::from)
        }
        _ => Ok(part.clone()),
    }
}

/// A schema's keywords are written with its properties, so a key that is declared means that field.
fn schema_key(change: Change<'_>, scope: ShapeRef, key: &str) -> String {
    let followed = Change { reading: Reading::New, ..change }.follow(scope, &[key]);
    followed.map_or_else(|_| key.to_owned(), |trail| trail.keys.concat())
}

fn follow_text(change: Change<'_>, Naming { syntax, scope }: Naming, text: &str) -> Result<String, Stuck> {
    let is_key = |key: &str| change.is_key(scope, key);
    let mut edits = Vec::new();
    let mentions = match syntax {
        Syntax::Handlebars if Template::parse(text).is_err() => Vec::new(),
        Syntax::Handlebars => {
            let mut mentions = handlebars::mentions(text);
            // The document's keys stand under `entity` too.
            for Mention { keys, .. } in mentions.iter_mut().filter(|_| !is_key("entity")) {
                if keys.first().is_some_and(|first| first.text == "entity") {
                    keys.remove(0);
                }
            }
            mentions
        }
        Syntax::Call => {
            let mut mentions = syntax::in_call(text);
            mentions.retain_mut(|mention| {
                let root = mention.keys.remove(0);
                let meaning = root_meaning(change, scope, &root.text);
                if let (Root::FormerName, Some((span, _))) = (meaning, root.written) {
                    edits.push((span, RECORD[0].to_owned()));
                }
                meaning != Root::Other
            });
            mentions
        }
        Syntax::Condition => syntax::in_condition(text, &is_key),
        _ => vec![Mention {
            keys: syntax::dotted(text, 0..text.len(), Spelling::Bare(""), &is_key),
            ..Mention::default()
        }],
    };

    for mention in mentions {
        let path: Vec<&str> = mention.keys.iter().map(|key| key.text.as_str()).collect();
        let trail = change.follow(scope, &path)?;
        for (key, new) in mention.keys.iter().zip(&trail.keys).filter(|(key, new)| key.text != **new) {
            let Some((span, spelling)) = &key.written else { continue };
            let unwritable = || Stuck(format!("names \"{}\", and cannot spell its new key \"{new}\"", key.text));
            edits.push((span.clone(), spelling.spell(new).ok_or_else(unwritable)?));
        }
        let Some(end) = trail.end else { continue };
        if syntax == Syntax::Handlebars {
            change.require_still_stored(end)?;
        }
        if mention.is_read {
            change.require_same_build(end)?;
        }
        let Some(literal) = mention.compared else { continue };
        // To compare with an option that is gone still has a meaning: no record has it.
        let Ok(mut value) = change.value(end, &literal.value) else { continue };
        if syntax == Syntax::Condition && !value.is_string() {
            value = value.to_string().into();
        }
        if value != literal.value {
            edits.push((literal.span, value.to_string()));
        }
    }
    Ok(syntax::replaced(text, edits))
}

/// What the first key of a path in a call stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Root {
    Record,
    /// The record, by a name that its definition no longer has.
    FormerName,
    Other,
}

fn root_meaning(change: Change<'_>, scope: ShapeRef, root: &str) -> Root {
    let is_root = |name: &str| name.eq_ignore_ascii_case(root);
    let Some(ty) = change.new.types.iter().find(|ty| ty.shape == scope) else { return Root::Other };
    let mut former_names = change.new.type_renames.iter().filter(|rename| rename.ty == ty.id);
    match () {
        () if OTHER_ROOTS.into_iter().any(is_root) => Root::Other,
        () if RECORD.into_iter().any(is_root) || is_root(ty.name()) => Root::Record,
        () if former_names.any(|rename| is_root(&rename.from)) => Root::FormerName,
        () => Root::Other,
    }
}
