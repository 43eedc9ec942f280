//! The flags that say how a file of records is to be read, which `import` and `infer` share.

use clap::Args;
use serde::Serialize;

use super::FORMATS;

/// They are passed on to the server in the query string.
#[derive(Args, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Reading {
    /// The file's format [default: by its extension, or else by its content]
    #[arg(long, value_parser = FORMATS)]
    pub format: Option<String>,
    /// The file's encoding, such as windows-1250 or shift_jis [default: UTF-8, UTF-16 or
    /// Windows-1252, by the content]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// What separates the columns: one punctuation mark, or "tab" [default: by the header]
    #[arg(long, value_name = "SIGN")]
    delimiter: Option<String>,
    /// A workbook's sheet, by its name or number [default: the one named like the type, or else
    /// the first]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Where JSON has its list of records, such as data.items, or . for its top [default: the one
    /// list that fits]
    #[arg(long, value_name = "PATH")]
    records_at: Option<String>,
    /// The decimal mark, which settles what 1,234 is
    #[arg(long, value_parser = ["point", "comma"], value_name = "MARK")]
    decimal: Option<String>,
    /// Whether 12.5% is the number 12.5 or the fraction 0.125
    #[arg(long, value_parser = ["number", "fraction"], value_name = "WHAT")]
    percent: Option<String>,
    /// Whether 03/04/25 has the day, the month or the year first
    #[arg(long, value_parser = ["dmy", "mdy", "ymd"], value_name = "ORDER")]
    date_order: Option<String>,
    /// The time zone of date-times with no offset, such as Europe/Berlin [default: UTC]
    #[arg(long, value_name = "ZONE")]
    time_zone: Option<String>,
}
