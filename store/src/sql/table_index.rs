//! The tables, and the indexes through which statements read them.

use sea_orm::sea_query::{DeleteStatement, Expr, ExprTrait, Query, UpdateStatement};

use crate::OrgKey;

/// A table, read through one of its indexes.
///
/// Each index of a table begins with its own spelling of the organisation: `org` for the primary
/// key, and such as `org + 0` for the others. A statement uses one spelling, so only one index
/// fits it. The spellings here must be those of the migrations.
#[derive(Clone, Copy)]
pub(crate) struct TableIndex {
    pub(super) table: &'static str,
    pub(super) org: &'static str,
    /// The columns that tell an organisation's rows apart: the rest of the primary key.
    pub(super) row_key: &'static [&'static str],
}

impl TableIndex {
    pub const ACTIVITIES: Self = Self::table("activities", &["key"]);
    pub const ACTIVITIES_BY_POSITION: Self = Self::ACTIVITIES.spelled("org + 0");
    pub const ACTIVITIES_BY_RECORD: Self = Self::ACTIVITIES.spelled("org - 0");
    pub const ANSWERS: Self = Self::table("answers", &["key"]);
    pub const COUNTERS: Self = Self::table("counters", &["field"]);
    pub const DEFINITIONS: Self = Self::table("definitions", &["key", "since"]);
    pub const DELIVERIES: Self = Self::table("deliveries", &["webhook", "position", "ordinal"]);
    pub const FORMER_LINKS: Self = Self::table("former_links", &["source", "field", "target", "until_activity"]);
    pub const FORMER_LINKS_BY_TARGET: Self = Self::FORMER_LINKS.spelled("org + 0");
    pub const FORMER_LINKS_BY_END: Self = Self::FORMER_LINKS.spelled("org - 0");
    pub const JOBS: Self = Self::table("jobs", &["key"]);
    pub const JOBS_BY_ID: Self = Self::JOBS.spelled("org + 0");
    pub const JOBS_BY_LANE: Self = Self::JOBS.spelled("org - 0");
    pub const KEYS: Self = Self::table("record_keys", &["index_id", "value", "tie"]);
    pub const LINKS: Self = Self::table("links", &["source", "field", "target"]);
    pub const LINKS_BY_TARGET: Self = Self::LINKS.spelled("org + 0");
    pub const MENTIONS: Self = Self::table("mentions", &["record", "answer"]);
    pub const RECORDS: Self = Self::table("records", &["key"]);
    pub const RECORDS_BY_TYPE: Self = Self::RECORDS.spelled("org + 0");
    pub const RECORDS_BY_ID: Self = Self::RECORDS.spelled("org - 0");
    /// Each type's records, newest first.
    pub const RECORDS_BY_CREATION: Self = Self::RECORDS.spelled("org * 1");
    /// Each type's records, the last that was written first.
    pub const RECORDS_BY_UPDATE: Self = Self::RECORDS.spelled("org / 1");
    /// Each type's deleted records.
    pub const DELETED_RECORDS: Self = Self::RECORDS.spelled("org | 0");
    pub const REGISTRIES: Self = Self::table("registries", &["org"]);
    pub const REVISIONS: Self = Self::table("revisions", &["revision"]);
    pub const SETTINGS: Self = Self::table("settings", &["kind", "key"]);
    pub const STAGED: Self = Self::table("staged", &["record"]);
    pub const VERSIONS: Self = Self::table("record_versions", &["activity", "ordinal"]);
    pub const VERSIONS_BY_RECORD: Self = Self::VERSIONS.spelled("org + 0");
    /// The versions that replaced another, by type and instant.
    pub const VERSIONS_REPLACING: Self = Self::VERSIONS.spelled("org - 0");

    const fn table(table: &'static str, row_key: &'static [&'static str]) -> Self {
        Self { table, org: "org", row_key }
    }

    const fn spelled(self, org: &'static str) -> Self {
        Self { org, ..self }
    }

    /// The same table, read through its primary key.
    pub(super) fn primary_key(self) -> Self {
        self.spelled("org")
    }

    /// Deletes the organisation's rows that pass a condition.
    pub fn delete(self, org: OrgKey, condition: Expr) -> DeleteStatement {
        Query::delete().from_table(self.table).and_where(self.is_of(org)).and_where(condition).take()
    }

    /// Starts an update of the organisation's rows that pass a condition.
    pub fn update(self, org: OrgKey, condition: Expr) -> UpdateStatement {
        Query::update().table(self.table).and_where(self.is_of(org)).and_where(condition).take()
    }

    fn is_of(self, org: OrgKey) -> Expr {
        Expr::cust(self.org).eq(org.0)
    }
}
