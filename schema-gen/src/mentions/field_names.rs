//! Rewrites the parts of definitions that name a field or an option, so that they follow a change.

use serde_json::Value;

use super::places::{Naming, Syntax};
use super::syntax::{self, Mention, Replacement, Spelling};
use super::trail::{Change, FieldPair};
use super::{CannotFollow, Mentions, Reading, handlebars, search};
use crate::document::Template;
use crate::formats::Source;
use crate::migrate::Steps;
use crate::model::{CallRoot, Model, RecordType, ShapeRef};
use crate::{Id, TypeRename};

impl Mentions<'_> {
    /// Rewrites the names of fields and options in `sources`, which `new` is drafted from. Returns
    /// whether any source has changed, so that the model must be made again.
    pub fn carry_field_names(&mut self, sources: &mut [Source], new: &Model, steps: &Steps) -> bool {
        let old = self.old;
        let stored = self.stored(&search::of_fields(old, self.old_sources));
        let old_shapes = &old.shapes.iter().map(|shape| (shape.id, shape)).collect();
        let mut has_changed = false;
        for place in search::of_fields(new, sources) {
            let source = &mut sources[place.source];
            let reads_former_keys = self.given.contains(&source.key());
            let follow = |part: &Value, reading| {
                let change = Change { old, new, steps, old_shapes, reading, reads_former_keys };
                follow_part(change, place.syntax, part)
            };
            has_changed |= self.carry(source, &place, stored.get(&place.address).copied(), follow);
        }
        has_changed
    }
}

fn follow_part(change: Change<'_>, naming: Naming, part: &Value) -> Result<Value, CannotFollow> {
    let Naming { syntax, scope } = naming;
    let of_field = |identity: Id, follow: &dyn Fn(FieldPair<'_>) -> Result<Value, CannotFollow>| {
        change.field_pair(scope, identity).map_or_else(|| Ok(part.clone()), follow)
    };
    match (syntax, part) {
        (_, Value::Array(items)) => items.iter().map(|item| follow_part(change, naming, item)).collect(),
        (Syntax::Value(field), _) => of_field(field, &|pair| change.value(pair, part)),
        (Syntax::SchemaValue(field), _) => of_field(field, &|pair| change.value(pair, part).or(Ok(part.clone()))),
        (Syntax::Default(field), _) => of_field(field, &|pair| Ok(change.default(pair, part))),
        (Syntax::Keys, Value::String(key)) => Ok(change.follow(scope, &[key])?.keys.concat().into()),
        (Syntax::SchemaKeys, Value::String(key)) => Ok(schema_key(change, scope, key).into()),
        (Syntax::SchemaKeys, Value::Object(entries)) => {
            let entry = |(key, entry): (&String, &Value)| {
                let entry = if entry.is_array() { follow_part(change, naming, entry)? } else { entry.clone() };
                Ok((schema_key(change, scope, key), entry))
            };
            entries.iter().map(entry).collect()
        }
        (
            Syntax::Path | Syntax::ItemPath | Syntax::Handlebars | Syntax::Call | Syntax::Condition,
            Value::String(text),
        ) => follow_text(change, naming, text).map(Value::from),
        _ => Ok(part.clone()),
    }
}

/// A schema's keywords are written with its properties, so a key that is declared means that field.
fn schema_key(change: Change<'_>, scope: ShapeRef, key: &str) -> String {
    let followed = Change { reading: Reading::New, ..change }.follow(scope, &[key]);
    followed.map_or_else(|_| key.to_owned(), |trail| trail.keys.concat())
}

/// Rewrites the keys and the options that a text mentions, each where it stands.
fn follow_text(change: Change<'_>, naming: Naming, text: &str) -> Result<String, CannotFollow> {
    let Naming { syntax, scope } = naming;
    let is_key = |key: &str| change.is_key(scope, key);
    let mut replacements = Vec::new();
    let mentions = match syntax {
        Syntax::Handlebars => mentions_in_template(text, &is_key),
        Syntax::Call => mentions_in_call(change, scope, text, &mut replacements)?,
        Syntax::Condition => syntax::in_condition(text, &is_key),
        Syntax::ItemPath => vec![Mention { keys: syntax::through_items(text, &is_key), ..Mention::default() }],
        _ => {
            let keys = syntax::dotted(text, 0..text.len(), Spelling::Bare(""), &is_key);
            vec![Mention { keys, ..Mention::default() }]
        }
    };
    for mention in mentions {
        follow_mention(change, naming, mention, &mut replacements)?;
    }
    Ok(syntax::replaced(text, replacements))
}

fn mentions_in_template(text: &str, is_key: &dyn Fn(&str) -> bool) -> Vec<Mention> {
    if Template::parse(text).is_err() {
        return Vec::new();
    }
    let mut mentions = handlebars::mentions(text);
    // The document's keys stand under `entity` too, unless it has that key itself.
    if !is_key("entity") {
        for Mention { keys, .. } in &mut mentions {
            if keys.first().is_some_and(|first| first.text == "entity") {
                keys.remove(0);
            }
        }
    }
    mentions
}

/// Returns a call's paths into the record and its related ones, without their roots. A root that
/// would no longer mean the same is replaced.
fn mentions_in_call(
    change: Change<'_>,
    scope: ShapeRef,
    text: &str,
    replacements: &mut Vec<Replacement>,
) -> Result<Vec<Mention>, CannotFollow> {
    let Some(ty) = change.new.types.iter().find(|ty| ty.shape == scope) else { return Ok(Vec::new()) };
    let mut mentions = Vec::new();
    for mut mention in syntax::in_call(text) {
        let root = mention.keys.remove(0);
        let Some(FollowedRoot { name, shape }) = follow_root(change, ty, &root.text)? else { continue };
        if let Some((span, _)) = root.written
            && name != root.text
        {
            replacements.push(Replacement { span, text: name.to_owned() });
        }
        mentions.push(Mention { scope: Some(shape), ..mention });
    }
    Ok(mentions)
}

/// Adds the replacements that one mention needs, for its keys and for the value it is compared
/// with.
fn follow_mention(
    change: Change<'_>,
    naming: Naming,
    mention: Mention,
    replacements: &mut Vec<Replacement>,
) -> Result<(), CannotFollow> {
    let path: Vec<&str> = mention.keys.iter().map(|key| key.text.as_str()).collect();
    let trail = change.follow(mention.scope.unwrap_or(naming.scope), &path)?;
    for (key, new) in mention.keys.iter().zip(&trail.keys).filter(|(key, new)| key.text != **new) {
        let Some((span, spelling)) = &key.written else { continue };
        let Some(text) = spelling.spell(new) else {
            return Err(CannotFollow(format!("names \"{}\", and cannot spell its new key \"{new}\"", key.text)));
        };
        replacements.push(Replacement { span: span.clone(), text });
    }

    let Some(end) = trail.end else { return Ok(()) };
    if naming.syntax == Syntax::Handlebars {
        change.require_still_stored(end)?;
    }
    if mention.is_read {
        change.require_same_structure(end)?;
    }

    let Some(literal) = mention.compared else { return Ok(()) };
    // To compare with an option that is gone still has a meaning: no record has it.
    let Ok(mut value) = change.value(end, &literal.value) else { return Ok(()) };
    if naming.syntax == Syntax::Condition && !value.is_string() {
        value = value.to_string().into();
    }
    if value != literal.value {
        replacements.push(Replacement { span: literal.span, text: value.to_string() });
    }
    Ok(())
}

/// The first key of a path in a call, after the change.
struct FollowedRoot<'c> {
    name: &'c str,
    /// The shape of the record that it stands for.
    shape: ShapeRef,
}

/// Returns `None` for a root that stands for no record.
fn follow_root<'c>(
    change: Change<'c>,
    ty: &'c RecordType,
    root: &'c str,
) -> Result<Option<FollowedRoot<'c>>, CannotFollow> {
    let Change { old, new, .. } = change;
    let now = new.call_root(ty, root);
    let before = old.by_id(ty.id).and_then(|before| old.call_root(before, root));
    if let Some(CallRoot::Related(was)) = before
        && (change.reading == Reading::Old || now.is_none())
    {
        let field = new[ty.shape].by_identity(was.field.identity);
        let Some(related) = field.and_then(|field| new.related_by(field)) else {
            return Err(CannotFollow(format!("reads \"{root}\", which is no longer a relation to one record")));
        };
        let is_same = matches!(now, Some(CallRoot::Related(now)) if now.field.identity == was.field.identity);
        let name = if is_same { root } else { &related.field.key };
        return Ok(Some(FollowedRoot { name, shape: related.target.shape }));
    }
    let is_former_name = |rename: &TypeRename| rename.ty == ty.id && rename.from.eq_ignore_ascii_case(root);
    Ok(match now {
        Some(CallRoot::Record) => Some(FollowedRoot { name: root, shape: ty.shape }),
        Some(CallRoot::Related(related)) => Some(FollowedRoot { name: root, shape: related.target.shape }),
        None if new.type_renames.iter().any(is_former_name) => Some(FollowedRoot { name: "record", shape: ty.shape }),
        Some(CallRoot::Context) | None => None,
    })
}
