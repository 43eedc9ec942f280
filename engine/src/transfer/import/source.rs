//! Reads the rows of one file as edits. All of it blocks.

use std::ops::ControlFlow;
use std::sync::Arc;

use jiff::tz::TimeZone;
use schema_gen::document::{Arrival, Document, cast};
use schema_gen::model::{Model, RecordType};
use schema_gen::{Id, Problem, values};
use serde_json::Value;
use store::BatchSize;

use super::delimited::Cell;
use super::evidence::Evidence;
use super::input::{Input, InputKind};
use super::json::{JsonRows, Layout};
use super::options::ImportOptions;
use super::repeats::{Comparison, Repeats};
use super::table::{self, RowValues, Table};
use super::text::RawRow;
use super::{header, survey, wrapper};
use crate::base::{Error, Limit, Limits, RECORDS_PER_BATCH, Result, json_bytes};
use crate::records::ImportedRow;
use crate::snapshot::Snapshot;
use crate::transfer::UnknownColumns;
use crate::transfer::cells::{self, Columns, Spelling};
use crate::transfer::keys::{KeyMatcher, KeyReport};

/// A row of the file, read as far as it can be without the database.
pub(in crate::transfer) struct Row {
    pub origin: Origin,
    pub content: Content,
}

/// Where a row comes from.
pub(in crate::transfer) struct Origin {
    /// How many rows come before it.
    pub position: usize,
    pub line: u64,
    /// Its text in the file.
    pub bytes: Vec<u8>,
}

/// What a row asks for, or what is wrong with it.
type Content = std::result::Result<ImportedRow, Vec<Problem>>;

enum Format {
    Json { layout: Layout, spelling: Spelling },
    Table(Table),
}

/// A file that can be read any number of times.
pub(in crate::transfer) struct Source {
    snapshot: Arc<Snapshot>,
    /// The index of the imported type in the model.
    type_index: usize,
    columns: Columns,
    unknown_columns: Option<UnknownColumns>,
    limits: Limits,
    input: Input,
    format: Format,
}

impl Source {
    /// Finds out from the file whatever the options do not say.
    pub fn new(input: Input, options: &ImportOptions, snapshot: Arc<Snapshot>, ty: Id, limits: Limits) -> Result<Self> {
        let model = &snapshot.model;
        let type_index = model.types.iter().position(|own| own.id == ty);
        let type_index = type_index.ok_or_else(|| Error::internal("an imported type is not in its model"))?;
        let mut columns = Columns::of(model, &model.types[type_index]);
        for (heading, field) in &options.map {
            columns.choose(heading, field).map_err(Error::bad_input)?;
        }
        let unknown_columns = options.unknown_columns;
        let empty = Format::Json { layout: Layout::Lines, spelling: Spelling::default() };
        let mut source = Self { snapshot, type_index, columns, unknown_columns, limits, input, format: empty };

        let spelling = given_spelling(options)?;
        let mut warnings = Vec::new();
        match &source.input.kind {
            InputKind::Empty => {}
            InputKind::Json => source.format = source.survey_json(options, spelling, &mut warnings)?,
            InputKind::Table(dialects) => {
                let Self { columns, input, .. } = &source;
                let model = source.model();
                let mut table = header::find(model, source.ty(), options, columns, input, dialects, &mut warnings)?;
                survey::complete(model, &mut table, input, spelling, &mut warnings)?;
                source.format = Format::Table(table);
            }
        }
        source.input.warnings.append(&mut warnings);
        Ok(source)
    }

    /// Reads JSON through, to learn how it spells its values and what becomes of its keys.
    fn survey_json(
        &self,
        options: &ImportOptions,
        mut spelling: Spelling,
        warnings: &mut Vec<String>,
    ) -> Result<Format> {
        let matcher = self.key_matcher();
        let layout = wrapper::layout(&self.input, options.records_at.as_deref(), &matcher, warnings)?;
        let mut rows = JsonRows::new(self.input.open(), layout.clone(), self.limits);
        let mut report = KeyReport::default();
        let mut evidence = Evidence::default();
        let mut unused_choices: Vec<&String> = options.map.keys().collect();
        while let Some(row) = rows.read()? {
            let Ok(row) = row.content else { continue };
            unused_choices.retain(|chosen| !row.keys().any(|key| cells::is_same_heading(key, chosen)));
            if let Ok(document) = matcher.read(row, &mut report) {
                evidence.note_object(self.model(), self.ty().shape, &document);
            }
        }
        warnings.extend(report.warnings(self.model(), self.ty()));
        warnings.extend(unused_choices.iter().map(|key| format!("--map names \"{key}\", which no row has at its top")));
        evidence.settle(&mut spelling, warnings);
        Ok(Format::Json { layout, spelling })
    }

    fn key_matcher(&self) -> KeyMatcher<'_> {
        KeyMatcher { model: self.model(), ty: self.ty(), columns: &self.columns, unknown: self.unknown_columns }
    }

    pub fn model(&self) -> &Model {
        &self.snapshot.model
    }

    /// Returns the type that is imported.
    pub fn ty(&self) -> &RecordType {
        &self.model().types[self.type_index]
    }

    /// Returns the file's layout, unless it is JSON.
    pub(super) fn table(&self) -> Option<&Table> {
        match &self.format {
            Format::Table(table) => Some(table),
            Format::Json { .. } => None,
        }
    }

    /// Returns how much is written at once. A new record has its defaults, however short its row
    /// is.
    pub fn batch_size(&self) -> BatchSize {
        let fields = &self.model()[self.ty().shape].fields;
        let default_bytes = fields.iter().filter_map(|field| field.default.as_ref()).map(json_bytes).sum();
        self.limits.batch(RECORDS_PER_BATCH).growing_by(default_bytes)
    }

    /// Names all that was assumed, guessed or left out. `repeats` is what a whole reading has found.
    pub fn warnings(&self, repeats: &Repeats) -> Result<Vec<String>> {
        let mut warnings = self.input.warnings.clone();
        match &self.format {
            Format::Table(table) => warnings.extend(table.guesses()),
            Format::Json { spelling, .. } => {
                warnings.extend(spelling.guesses.sentences().into_iter().map(|guess| format!("In the file, {guess}")));
            }
        }
        if !repeats.is_empty() {
            let mut comparison = Comparison::default();
            self.for_each_row(|row| {
                if let Ok(ImportedRow { edit, id }) = &row.content
                    && let Some(name) =
                        self.name_of(&edit.plain_values(&self.ty().definition.external_id), id.as_deref())
                {
                    repeats.compare(&mut comparison, &name, row.origin.line, edit);
                }
                ControlFlow::Continue(())
            })?;
            warnings.push(repeats.warning(&comparison));
        }
        Ok(warnings)
    }

    /// Reads the file from its start, and gives `visit` each row until it breaks.
    pub fn for_each_row(&self, visit: impl FnMut(Row) -> ControlFlow<()>) -> Result<Repeats> {
        let mut text = self.input.open();
        let mut repeats = Repeats::default();
        match &self.format {
            Format::Json { layout, spelling } => {
                let mut rows = JsonRows::new(text, layout.clone(), self.limits);
                self.visit_rows(|| rows.read(), |row| self.json_content(row, spelling, &mut repeats), visit)?;
            }
            Format::Table(table) => {
                let to_content = |cells| self.table_content(table, cells, &mut repeats);
                self.visit_rows(|| table.read(&mut text), to_content, visit)?;
            }
        }
        Ok(repeats.finish())
    }

    /// `to_content` is given what each readable row holds.
    fn visit_rows<T>(
        &self,
        mut next_row: impl FnMut() -> Result<Option<RawRow<T>>>,
        mut to_content: impl FnMut(T) -> Content,
        mut visit: impl FnMut(Row) -> ControlFlow<()>,
    ) -> Result<()> {
        let mut position = 0;
        while let Some(RawRow { line, bytes, content }) = next_row()? {
            if position == self.limits.import_rows {
                return Err(Error::limit(Limit::ImportRows, format!("An imported file may have {position} rows")));
            }
            let content = match content {
                Ok(held) => to_content(held),
                Err(reason) => Err(vec![Problem::new("", reason)]),
            };
            let origin = Origin { position, line, bytes };
            if visit(Row { origin, content }).is_break() {
                break;
            }
            position += 1;
        }
        Ok(())
    }

    fn json_content(&self, row: Document, spelling: &Spelling, repeats: &mut Repeats) -> Content {
        let ty = self.ty();
        let mut document = self.key_matcher().read(row, &mut KeyReport::default())?;
        let mut problems = Vec::new();
        spelling.document(self.model(), ty.shape, &mut document, &mut problems);
        if !problems.is_empty() {
            return Err(problems);
        }
        if ty.lenient {
            cast::document(self.model(), ty.shape, &mut document);
        }
        self.is_repeat(&document, repeats);
        self.imported_row(document)
    }

    fn table_content(&self, table: &Table, cells: Vec<Cell>, repeats: &mut Repeats) -> Content {
        if table.is_header(&cells) {
            return Err(vec![Problem::new("", "this repeats the header; remove it")]);
        }
        let RowValues { mut document, mut empty_places } = table.values(self.model(), cells)?;
        if self.is_repeat(&document, repeats) {
            empty_places.clear();
        }
        let to_unset = table::clear_empty_places(&mut document, empty_places);
        let mut row = self.imported_row(document)?;
        for place in to_unset {
            table::unset(&mut row.edit, &place.parents, &place.key);
        }
        Ok(row)
    }

    /// Notes which record a row is about, and returns whether an earlier row was too.
    fn is_repeat(&self, document: &Document, repeats: &mut Repeats) -> bool {
        let id = document.get(cells::ID).and_then(|id| self.model().record_id(self.ty(), id));
        self.name_of(document, id.as_deref()).is_some_and(|name| repeats.note(&name))
    }

    /// Returns what a row is matched by: its external id, or its `_id` if the type has none.
    fn name_of(&self, values: &Document, id: Option<&str>) -> Option<String> {
        if self.ty().has_external_id() { self.ty().external_id(values) } else { id.map(str::to_owned) }
    }

    fn imported_row(&self, document: Document) -> Content {
        let value = Value::Object(document);
        let problems = values::unstorable(&value);
        match value {
            Value::Object(mut document) if problems.is_empty() => {
                let id = self.model().take_record_id(self.ty(), &mut document);
                let edit = Arrival::Imported.document(self.model(), self.ty().shape, document);
                Ok(ImportedRow { edit, id })
            }
            _ => Err(problems),
        }
    }
}

/// Returns what the options say of how values are spelled.
fn given_spelling(options: &ImportOptions) -> Result<Spelling> {
    let zone = options.time_zone.as_deref().map(time_zone).transpose()?;
    let ImportOptions { decimal, date_order, percent, .. } = *options;
    Ok(Spelling { decimal, order: date_order, zone, percent, ..Spelling::default() })
}

fn time_zone(name: &str) -> Result<TimeZone> {
    TimeZone::get(name).map_err(|_| Error::bad_input(format!("\"{name}\" is not a time zone such as Europe/Berlin")))
}
