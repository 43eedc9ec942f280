//! Recognises how Pydantic and Zod write decimals and optional values.
//!
//! Read word for word, those would be `JSON` or `String`. A field that is stored so already stays
//! so, because its clients rely on that.

use serde_json::Value;

use super::alternative::Alternative;
use super::classify::Class;
use super::node::Node;
use super::{FieldSite, Mapper};
use crate::model::{Item, Kind, Scalar};

/// Some versions of Pydantic give the text of a decimal a pattern, which begins so.
const DECIMAL_PATTERN_START: &str = "^(?!^[-+.]*$)[+-]?0*";

/// A decimal, as Pydantic writes it.
pub(super) struct Decimal {
    pub scalar: Scalar,
    /// Whether its schema lets any text through.
    pub loose: bool,
}

impl<'d> Mapper<'d, '_> {
    /// Whether this is Zod's `{ "not": {} }`, the branch of an optional value that is absent.
    pub(super) fn stands_for_absence(&self, alternative: &Alternative<'d>, site: &FieldSite, depth: usize) -> bool {
        let allows_all = |schema: &Value| schema.as_object().is_some_and(|keywords| keywords.is_empty());
        alternative.values_of("not").any(allows_all) && !self.is_stored_as(Kind::Json, site, depth)
    }

    /// Recognises a number or a text, which Pydantic takes for a decimal, or only the text, which it
    /// gives.
    pub(super) fn generated_decimal(
        &mut self,
        alternatives: &[Alternative<'d>],
        classes: &[Class],
        annotations: &[Node<'d>],
        site: &FieldSite,
        depth: usize,
    ) -> Option<Decimal> {
        let has_pattern = alternatives.last()?.values_of("pattern").filter_map(Value::as_str).any(is_decimal_pattern);
        let (as_text, word_for_word) = match classes {
            [Class::Scalar(Scalar::Float), Class::Scalar(Scalar::String)] => (false, Kind::Json),
            [Class::Scalar(Scalar::String)] if has_pattern => (true, Kind::Scalar(Scalar::String)),
            _ => return None,
        };
        if self.is_stored_as(word_for_word, site, depth) {
            return None;
        }
        if !has_pattern {
            // Pydantic gives every field a title, which tells this from others' unions of the two.
            let choice = annotations.iter().find(|node| node.has("anyOf"))?;
            self.schemas.at(site.source(), &site.origin.1)?.get("title")?;
            let reason = "this is read as a decimal, since Pydantic writes one so, and other text reads as null; \
                to have any number or text, write \"type\": [\"number\", \"string\"]";
            self.warning(choice, reason);
        }
        Some(Decimal { scalar: Scalar::Decimal { scale: None, as_text }, loose: !has_pattern })
    }

    /// Whether records have the field as this kind, inside `depth` lists.
    fn is_stored_as(&self, mut kind: Kind, site: &FieldSite, depth: usize) -> bool {
        for _ in 0..depth {
            kind = Kind::List(Box::new(Item { kind, nullable: false }));
        }
        self.registry.has_storage(site.identity, &kind.class(&self.model.relations))
    }
}

fn is_decimal_pattern(pattern: &str) -> bool {
    pattern.starts_with(DECIMAL_PATTERN_START)
}
