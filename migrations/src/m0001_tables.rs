//! The first storage format. The `entities` crate says what each column holds.

use sea_orm_migration::prelude::{DbErr, DeriveMigrationName, MigrationTrait, SchemaManager, async_trait};

use crate::table::Type::{Bool, Int, Json, Long, Serial, Small, Text};
use crate::table::{Layout, index};

#[derive(DeriveMigrationName)]
pub(crate) struct Migration;

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        for table in TABLES {
            table.create(manager).await?;
        }
        Ok(())
    }

    /// The store runs all migrations in one transaction of its own.
    fn use_transaction(&self) -> Option<bool> {
        Some(false)
    }
}

const TABLES: &[Layout] = &[
    Layout {
        name: "orgs",
        key: &[("key", Long)],
        required: &[
            ("id", Text),
            ("revision", Int),
            ("created_at", Long),
            ("settling", Bool),
            ("dropped_position", Long),
            ("history_from", Long),
        ],
        indexes: &[index("by_id", "id").unique()],
        ..Layout::PLAIN
    },
    Layout { name: "registries", key: &[("org", Long)], required: &[("document", Text)], ..Layout::PLAIN },
    Layout {
        name: "revisions",
        key: &[("org", Long), ("revision", Int)],
        required: &[("created_at", Long), ("author", Text), ("changes", Text)],
        ..Layout::PLAIN
    },
    Layout {
        name: "definitions",
        key: &[("org", Long), ("key", Text), ("since", Int)],
        required: &[("source", Text)],
        optional: &[("until", Int)],
        ..Layout::PLAIN
    },
    Layout {
        name: "records",
        key: &[("org", Long), ("key", Long)],
        required: &[
            ("created_at", Long),
            ("updated_at", Long),
            ("activity", Long),
            ("type_id", Int),
            ("version", Int),
            ("revision", Int),
            ("id", Text),
            ("facts", Json),
            ("document", Text),
        ],
        optional: &[("deleted_at", Long)],
        indexes: &[index("by_type", "(org + 0), type_id, key"), index("by_id", "(org - 0), id").unique()],
        ..Layout::PLAIN
    },
    Layout {
        name: "links",
        key: &[("org", Long), ("source", Long), ("field", Int), ("target", Long)],
        required: &[("position", Int), ("at", Long), ("activity", Long)],
        indexes: &[index("by_target", "(org + 0), target, field, source")],
        narrow: true,
        ..Layout::PLAIN
    },
    Layout {
        name: "former_links",
        key: &[("org", Long), ("source", Long), ("field", Int), ("target", Long), ("until_activity", Long)],
        required: &[("until_at", Long), ("at", Long), ("activity", Long), ("position", Int)],
        indexes: &[index("by_target", "(org + 0), target, field, source"), index("by_end", "(org - 0), until_at")],
        narrow: true,
        ..Layout::PLAIN
    },
    Layout {
        name: "staged",
        key: &[("org", Long), ("record", Long)],
        required: &[("version", Int), ("revision", Int), ("facts", Json), ("document", Text), ("keys", Text)],
        ..Layout::PLAIN
    },
    Layout {
        name: "jobs",
        key: &[("org", Long), ("key", Long)],
        required: &[
            ("run_at", Long),
            ("created_at", Long),
            ("attempts", Int),
            ("kind", Small),
            ("id", Text),
            ("payload", Text),
        ],
        optional: &[("finished_at", Long), ("lane", Text), ("progress", Text), ("result", Text)],
        indexes: &[
            index("by_id", "(org + 0), id"),
            index("by_lane", "(org - 0), lane, key").only("finished_at IS NULL"),
            index("due", "kind, run_at").only("finished_at IS NULL"),
            index("finished", "finished_at").only("finished_at IS NOT NULL"),
        ],
        ..Layout::PLAIN
    },
    Layout {
        name: "record_keys",
        key: &[("org", Long), ("index_id", Int), ("value", Text), ("tie", Long)],
        required: &[("record", Long)],
        narrow: true,
        ..Layout::PLAIN
    },
    Layout {
        name: "counters",
        key: &[("org", Long), ("field", Int)],
        required: &[("last", Long)],
        narrow: true,
        ..Layout::PLAIN
    },
    Layout {
        name: "activities",
        key: &[("org", Long), ("key", Long)],
        required: &[
            ("arrival", Serial),
            ("at", Long),
            ("operations", Long),
            ("id", Text),
            ("kind", Text),
            ("types", Text),
            ("caller", Text),
        ],
        optional: &[("position", Long), ("title", Text), ("message", Text), ("payload", Text)],
        indexes: &[index("by_position", "(org + 0), position").unique()],
        ..Layout::PLAIN
    },
    Layout {
        name: "record_versions",
        key: &[("org", Long), ("activity", Long), ("ordinal", Long)],
        required: &[
            ("record", Long),
            ("at", Long),
            ("type_id", Int),
            ("version", Int),
            ("revision", Int),
            ("kind", Small),
            ("record_id", Text),
        ],
        optional: &[
            ("before_at", Long),
            ("before_deleted_at", Long),
            ("before_revision", Int),
            ("document", Text),
            ("before_facts", Json),
            ("before_document", Text),
        ],
        indexes: &[
            index("by_record", "(org + 0), record, version"),
            index("replacing", "(org - 0), type_id, at").only("before_at IS NOT NULL"),
        ],
        ..Layout::PLAIN
    },
];
