//! What the caller of an import may choose, and what it is told.

use std::sync::atomic::AtomicU64;

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize};

use crate::base::Spool;
use crate::transfer::cells::{DateOrder, DecimalMark, Percent};

/// A request to import files. They have arrived whole, so no transaction waits for their sender.
pub struct Import {
    pub files: Vec<ImportFile>,
    /// Whether the caller has sent a set of files, even if it has only one. Answers then say which
    /// file they are about.
    pub is_set: bool,
    pub options: ImportOptions,
    /// How many rows have been dealt with so far.
    pub progress: AtomicU64,
}

/// The records of one type.
pub struct ImportFile {
    pub type_name: String,
    /// What its name or its media type says. [`ImportOptions::format`] comes before it.
    pub format: Option<FileFormat>,
    pub content: Spool,
}

impl Import {
    /// Makes an import of one file.
    pub fn new(file: ImportFile, options: ImportOptions) -> Self {
        Self { is_set: false, ..Self::of_set(vec![file], options) }
    }

    /// Makes an import of one file for each of several types.
    pub fn of_set(files: Vec<ImportFile>, options: ImportOptions) -> Self {
        Self { files, is_set: true, options, progress: AtomicU64::new(0) }
    }
}

/// How a file is to be imported. What is not given is found out from the file.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
pub struct ImportOptions {
    pub format: Option<FileFormat>,
    pub encoding: Option<String>,
    pub delimiter: Option<String>,
    pub decimal: Option<DecimalMark>,
    pub date_order: Option<DateOrder>,
    pub time_zone: Option<String>,
    pub percent: Option<Percent>,
    /// The name or the number of a workbook's sheet.
    pub sheet: Option<String>,
    /// The keys that lead to the records in JSON, with dots between them or as a JSON Pointer.
    pub records_at: Option<String>,
    /// The field for each of some headings. In a query string it is a JSON object.
    #[serde(deserialize_with = "from_json_text")]
    pub map: IndexMap<String, String>,
    /// By default such columns are ignored, unless one looks like a typo or they outnumber the
    /// others.
    pub unknown_columns: Option<UnknownColumns>,
    pub dry_run: bool,
    pub skip_bad_rows: bool,
}

fn from_json_text<'de, D: Deserializer<'de>>(text: D) -> Result<IndexMap<String, String>, D::Error> {
    let invalid = |_| serde::de::Error::custom("must be a JSON object with a field's name for each heading");
    serde_json::from_str(&String::deserialize(text)?).map_err(invalid)
}

/// The format of an imported or exported file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FileFormat {
    #[default]
    Jsonl,
    Json,
    Csv,
    Tsv,
    /// A workbook. An import knows one by its content, and also takes `.xls` and `.ods`.
    Xlsx,
}

impl FileFormat {
    const ALL: [Self; 5] = [Self::Jsonl, Self::Json, Self::Csv, Self::Tsv, Self::Xlsx];

    /// The extension of its files, which is also its name.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Jsonl => "jsonl",
            Self::Json => "json",
            Self::Csv => "csv",
            Self::Tsv => "tsv",
            Self::Xlsx => "xlsx",
        }
    }

    /// The format that the extension of a file's name stands for.
    pub fn of_file(path: &std::path::Path) -> Option<Self> {
        let extension = path.extension()?;
        Self::ALL.into_iter().find(|format| extension.eq_ignore_ascii_case(format.extension()))
    }
}

/// What to do with a column whose heading names no field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum UnknownColumns {
    Refuse,
    Ignore,
    /// Its cells are stored as text, under a key that the definition does not declare.
    Keep,
}

/// How many rows have had each outcome.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Counts {
    pub created: u64,
    pub updated: u64,
    pub unchanged: u64,
    pub skipped: u64,
}

impl Counts {
    /// How many rows there were.
    pub(super) fn rows(self) -> u64 {
        self.created + self.updated + self.unchanged + self.skipped
    }

    pub(super) fn sum(all: &[Self]) -> Self {
        let total = |count: fn(&Self) -> u64| all.iter().map(count).sum();
        Self {
            created: total(|counts| counts.created),
            updated: total(|counts| counts.updated),
            unchanged: total(|counts| counts.unchanged),
            skipped: total(|counts| counts.skipped),
        }
    }
}

/// What has become of one file of a set.
#[derive(Debug, Serialize)]
pub struct ImportedFile {
    /// The definition's name.
    pub r#type: String,
    #[serde(flatten)]
    pub counts: Counts,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub header: Option<String>,
}

/// The result of an import.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Imported {
    #[serde(flatten)]
    pub counts: Counts,
    pub dry_run: bool,
    /// What was assumed about the file.
    pub warnings: Vec<String>,
    /// A table's header as it stands in the file, which the skipped rows need above them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub header: Option<String>,
    /// The files of a set, in the order in which they were sent.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<ImportedFile>,
    /// A line of JSON for each skipped row, with its `line`, its `text` and its `problems`. In a set
    /// it also has the position of its `file`.
    #[serde(skip)]
    pub skipped_rows: Option<std::fs::File>,
}
