//! Builds and caches snapshots. A snapshot is everything that is made from one organisation's
//! definitions at one revision.

mod api;
mod cache;
mod federation;
mod generated;
mod roots;
pub(crate) mod sdl;

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Instant;

use apollo_compiler::ast::OperationType;
use async_graphql::dynamic::Schema;
use schema_gen::model::{Model, RecordType};
use schema_gen::{Bounds, graphql};
use store::{Reader, RevisionId, StoredDefinitions};
use tokio::sync::OnceCell;

use self::generated::Generated;
use self::roots::{Root, roots};
use crate::base::{Code, Error, Result, blocking};

pub(crate) use api::{Api, Document};
pub use cache::Snapshots;
pub(crate) use federation::composition_warnings;
pub(crate) use roots::Verb;

/// The memory that a snapshot takes for each character of the schema's names, types and
/// descriptions, as measured on the benchmark's organisations.
const BYTES_PER_CHARACTER: usize = 40;
/// How many snapshots this process has built.
static BUILT: AtomicU64 = AtomicU64::new(0);

/// The model and the GraphQL schema of one organisation at one revision.
///
/// It is immutable, so a request keeps the one that it began with and nothing needs invalidating.
pub struct Snapshot {
    pub revision: i32,
    /// See [`RevisionId`].
    stamp: i32,
    built_at: Instant,
    pub model: Model,
    /// A hash that changes whenever the SDL does.
    pub fingerprint: String,
    /// About how much memory it takes.
    pub(crate) bytes: usize,
    pub(crate) api: Arc<Api>,
    /// What each generated root field does, by its kind of operation and its name.
    pub(crate) roots: HashMap<(OperationType, String), Root>,
    introspection: OnceCell<Schema>,
    /// Whether some records may still have their form under this revision in the staged table. It
    /// does no harm if this stays true for too long.
    settling: AtomicBool,
}

impl Snapshot {
    /// The snapshot for a revision that is yet to be stored.
    pub(crate) fn new(revision: i32, model: Model) -> Result<Self> {
        Self::build(RevisionId::fresh(revision), model)
    }

    /// Generates and validates the model's GraphQL schema.
    pub(crate) fn build(revision: RevisionId, model: Model) -> Result<Self> {
        BUILT.fetch_add(1, Ordering::Relaxed);
        let schema = graphql::schema(&model).map_err(Error::internal)?;
        let Generated { document, characters } = generated::convert(schema.registry())?;
        // It is large, and so is what comes next.
        drop(schema);
        let api = Api::new(&document)?.with_renamed_types(&model.renamed_graphql_types);
        let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(&document.definitions);
        Ok(Self {
            revision: revision.number,
            stamp: revision.stamp,
            built_at: Instant::now(),
            api: Arc::new(api),
            fingerprint: format!("{hash:016x}"),
            bytes: characters * BYTES_PER_CHARACTER,
            roots: roots(&model),
            model,
            introspection: OnceCell::new(),
            settling: AtomicBool::new(false),
        })
    }

    /// Compiles stored definitions. They were accepted under the limits of their day, so no limit
    /// applies here.
    pub(crate) fn of_stored(mut stored: StoredDefinitions, federated: bool) -> Result<Self> {
        let compiled = schema_gen::compile(&stored.sources, &mut stored.registry, Bounds { fields: usize::MAX });
        let mut compiled =
            compiled.map_err(|refusal| Error::internal(format!("stored definitions are refused: {refusal:?}")))?;
        compiled.model.federated = federated;
        let snapshot = Self::build(stored.revision_id(), compiled.model)?;
        snapshot.set_has_staged_records(stored.settling);
        Ok(snapshot)
    }

    /// What the database must be at for a read or a write under it.
    pub(crate) fn revision_id(&self) -> RevisionId {
        RevisionId { number: self.revision, stamp: self.stamp }
    }

    /// Finds a type by a name that a caller has given.
    pub(crate) fn record_type(&self, name: &str) -> Result<&RecordType> {
        self.model.find(name).ok_or_else(|| Error::new(Code::NotFound, self.model.unknown_type(name)).of_definitions())
    }

    /// Returns how many snapshots this process has built.
    pub fn built() -> u64 {
        BUILT.load(Ordering::Relaxed)
    }

    /// Whether a read must also look in the staged table.
    pub(crate) fn has_staged_records(&self) -> bool {
        self.settling.load(Ordering::Relaxed)
    }

    /// Notes whether the staged table may still have records of this revision.
    pub(crate) fn set_has_staged_records(&self, settling: bool) {
        self.settling.store(settling, Ordering::Relaxed);
    }

    /// Has a reader give records in the form that they have under this revision.
    pub(crate) fn reader<'r>(&self, reader: Reader<'r>) -> Reader<'r> {
        reader.with_staged(self.has_staged_records().then_some(self.revision))
    }

    /// Prints the schema.
    pub async fn sdl(&self) -> Result<String> {
        let api = self.api.clone();
        blocking(move || Ok(sdl::print(&api.schema))).await
    }

    /// Prints the schema for an Apollo Federation gateway.
    pub(crate) async fn subgraph_sdl(&self) -> Result<String> {
        let api = self.api.clone();
        blocking(move || Ok(federation::subgraph_sdl(&api.schema))).await
    }

    /// Returns the schema that answers introspection. It is built on first use, because most
    /// organisations' callers never ask.
    pub(crate) async fn introspection(self: &Arc<Self>) -> Result<&Schema> {
        let snapshot = self.clone();
        let build = || blocking(move || graphql::schema(&snapshot.model).map_err(Error::internal));
        self.introspection.get_or_try_init(build).await
    }
}
