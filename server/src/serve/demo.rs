//! Loads the small CRM of `examples/crm` for `serve --demo`.

use std::sync::Arc;

use engine::{Apply, Caller, Engine, Import, ImportFile, ImportOptions, Spool};
use include_dir::{Dir, include_dir};

use crate::Failure;

static CRM: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../examples/crm");
/// The types in the order of their import. Each refers only to those before it.
const TYPES: [&str; 4] = ["company", "contact", "product", "order"];

fn file(path: &str) -> &'static [u8] {
    CRM.get_file(path).map(|file| file.contents()).unwrap_or_default()
}

/// The query that the playground opens with.
pub fn query() -> String {
    String::from_utf8_lossy(file("query.graphql")).into_owned()
}

/// Loads the demo, and returns whether the organisation now has it. An organisation that has
/// definitions already is left as it is.
pub async fn load(engine: &Engine, caller: &Caller) -> Result<bool, Failure> {
    let snapshot = engine.snapshots.current(caller.org).await?;
    if snapshot.revision > 0 {
        let has_demo = TYPES.iter().all(|name| snapshot.model.find(name).is_some());
        if !has_demo {
            tracing::warn!("the demo is not loaded, because there are definitions already");
        }
        return Ok(has_demo);
    }
    let mut documents = Vec::new();
    for name in TYPES {
        documents.push(serde_json::from_slice(file(&format!("definitions/{name}.json")))?);
    }
    engine.definitions.apply(caller, Apply { documents, ..Apply::default() }).await?;
    for name in TYPES {
        let rows = futures_util::stream::iter([Ok(file(&format!("records/{name}.jsonl")).into())]);
        let content = Spool::receive(rows, &engine.limits, |_| Ok(())).await?;
        let file = ImportFile { type_name: name.to_owned(), format: None, content };
        let import = Import::new(file, ImportOptions::default());
        engine.transfers.import(caller, Arc::new(import)).await?;
    }
    Ok(true)
}
