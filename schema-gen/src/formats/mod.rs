//! Reads each definition format.
//!
//! A format's whole job is to say the same thing in JSON Schema with our `x-` keywords. The later
//! stages of compiling do not ask which format a definition came in.

mod active_campaign;
mod amend;
mod attributes;
pub mod blueprints;
mod clarify;
mod common;
mod definition;
mod endgrate;
mod json_schema;
pub mod openapi;
mod reach;
mod reader;
mod source;
mod stray_keys;
#[cfg(test)]
mod tests;
mod zaius;

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

pub use amend::Amendment;
pub(crate) use clarify::name_in_key;
pub use definition::Definition;
pub(crate) use source::EXTENSION_PREFIX;
pub use source::Source;

use crate::problem::{Place, Report};
use crate::{Problem, values};
use reader::Reader;

/// Declares [`Format`] from one list, so that no format can be left out of detection.
macro_rules! formats {
    ($($(#[$doc:meta])* $variant:ident => $module:ident,)*) => {
        /// A way of writing definitions. Its name is stored with each source.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "SCREAMING_SNAKE_CASE")]
        pub enum Format {
            $($(#[$doc])* $variant,)*
        }

        impl Format {
            const IN_DETECTION_ORDER: &[Self] = &[$(Self::$variant),*];

            fn handler(self) -> Handler {
                match self {
                    $(Self::$variant => $module::HANDLER,)*
                }
            }
        }
    };
}

// A document is in the first format that recognises it, so those with the most distinctive keys
// come first. JSON Schema takes any document, and stays last.
formats! {
    /// Endgrate's JSON Schemas.
    Endgrate => endgrate,
    /// Reach's envelopes and schema mappings.
    Reach => reach,
    /// ActiveCampaign's custom object schemas.
    ActiveCampaign => active_campaign,
    /// CRM-style attributes, as epilot writes them.
    Attributes => attributes,
    /// Zaius objects, and the files that extend them.
    Zaius => zaius,
    /// Clarify's objects.
    Clarify => clarify,
    /// JSON Schema, bare or in an envelope.
    JsonSchema => json_schema,
}

impl Format {
    /// Tells a document's format from its keys.
    pub fn detect(document: &Value) -> Self {
        let recognises = |format: &Self| (format.handler().recognises)(document);
        Self::IN_DETECTION_ORDER.iter().copied().find(recognises).unwrap_or(Self::JsonSchema)
    }
}

/// The functions that a format's module provides.
struct Handler {
    /// Says whether a document looks like one of this format.
    recognises: fn(&Value) -> bool,
    /// Finds the name and the document of each definition that a document holds.
    split: fn(&Value) -> Result<Vec<NamedDocument>, Problem>,
    /// Fills in the reader's definition from one of those documents.
    read: fn(&mut Reader<'_, '_>),
}

/// The document of one definition, and that definition's name.
struct NamedDocument {
    name: String,
    document: Value,
}

impl NamedDocument {
    /// Returns the parts of a document that holds only one definition.
    fn single(name: String, document: &Value) -> Vec<Self> {
        vec![Self { name, document: document.clone() }]
    }
}

/// Reads every source. One with problems still gives a definition, so that others can refer to it
/// and be checked.
pub(crate) fn read_all(sources: &[Source], report: &mut Report) -> Vec<Arc<Definition>> {
    let mut definitions: Vec<Definition> =
        (0..sources.len()).map(|position| read_one(sources, position, report)).collect();
    remove_ambiguous_aliases(&mut definitions);
    check_ids_are_unique(&definitions, report);
    definitions.into_iter().map(Arc::new).collect()
}

fn read_one(sources: &[Source], position: usize, report: &mut Report) -> Definition {
    let source = &sources[position];
    let mut reader = Reader::new(position, sources, report);
    (source.format.handler().read)(&mut reader);
    for extension in source.extension_roots() {
        reader.root = extension;
        zaius::read_fields(&mut reader);
    }
    reader.definition
}

/// Removes each alias that is also a definition's name or another alias.
fn remove_ambiguous_aliases(definitions: &mut [Definition]) {
    let mut uses = HashMap::<String, usize>::new();
    for name in definitions.iter().flat_map(Definition::all_names) {
        *uses.entry(values::fold(name)).or_default() += 1;
    }
    for definition in definitions {
        definition.aliases.retain(|alias| uses[&values::fold(alias)] == 1);
    }
}

fn check_ids_are_unique(definitions: &[Definition], report: &mut Report) {
    let mut names_by_id = HashMap::new();
    for (position, definition) in definitions.iter().enumerate() {
        if let Some(other) = names_by_id.insert(definition.id.to_lowercase(), &definition.name) {
            report.problem(position, Place::Source("/id".into()), format!("\"{other}\" has the same id"));
        }
    }
}
