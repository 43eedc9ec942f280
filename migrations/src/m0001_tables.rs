//! The first storage format. The `entities` crate says what each column holds.

use sea_orm_migration::prelude::{DbErr, DeriveMigrationName, MigrationTrait, SchemaManager, async_trait};
use sea_orm_migration::sea_orm::{ConnectionTrait, DbBackend};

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
        let is_postgres = manager.get_database_backend() == DbBackend::Postgres;
        let more: &[&str] = if is_postgres { &[POSTGRES_WORDS, POSTGRES_CONFIRM] } else { &[SQLITE_WORDS] };
        for sql in more {
            manager.get_connection().execute_unprepared(sql).await?;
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
            ("settings_version", Long),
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
            ("words", Text),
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
        name: "answers",
        key: &[("org", Long), ("key", Text)],
        required: &[("expires_at", Long), ("request", Text)],
        optional: &[("body", Text)],
        indexes: &[index("expiring", "expires_at")],
        ..Layout::PLAIN
    },
    Layout {
        name: "mentions",
        key: &[("org", Long), ("record", Long), ("answer", Text)],
        required: &[("expires_at", Long)],
        indexes: &[index("expiring", "expires_at")],
        narrow: true,
        ..Layout::PLAIN
    },
    Layout {
        name: "settings",
        key: &[("org", Long), ("kind", Small), ("key", Text)],
        required: &[("document", Text)],
        ..Layout::PLAIN
    },
    Layout {
        name: "deliveries",
        key: &[("org", Long), ("webhook", Text), ("position", Long), ("ordinal", Long)],
        required: &[("at", Long), ("attempts", Int), ("delivered", Bool), ("event", Text)],
        optional: &[("status", Int), ("error", Text)],
        indexes: &[index("by_age", "at")],
        narrow: true,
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
        optional: &[
            ("position", Long),
            ("title", Text),
            ("message", Text),
            ("payload", Text),
            ("group_id", Text),
            ("record", Long),
            ("record_id", Text),
        ],
        indexes: &[
            index("by_position", "(org + 0), position").unique(),
            index("by_record", "(org - 0), record").only("record IS NOT NULL"),
        ],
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

/// Our connections forbid bitmap scans, which are the only way to read a GIN index, so a function allows them for
/// itself. Every search reads the whole pending list, so that is kept short.
const POSTGRES_WORDS: &str = "
    CREATE INDEX records_by_words ON records USING gin (array_to_tsvector(string_to_array(words, ' ')))
        WITH (gin_pending_list_limit = 512) WHERE words <> '';
    CREATE FUNCTION records_with_words(wanted tsquery, most bigint) RETURNS TABLE (found bigint)
    LANGUAGE plpgsql STABLE SET enable_bitmapscan = on AS $$ BEGIN
        RETURN QUERY SELECT key FROM records
        WHERE words <> '' AND array_to_tsvector(string_to_array(words, ' ')) @@ wanted LIMIT most;
    END $$";

/// Takes a writer's locks, and fails unless what it has presumed still holds. Unlike a subquery, each step sees what
/// committed while it waited. A statement that commits by itself must not wait long: it could outlast its request, and
/// holds up the others of its group.
const POSTGRES_CONFIRM: &str = "
CREATE FUNCTION confirm_writing(guard bigint, of_org bigint, at_revision int, targets bigint[]) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    holds boolean;
    target bigint;
    setting text := set_config('lock_timeout', '100ms', true);
    locked text := pg_advisory_xact_lock_shared(guard);
BEGIN
    PERFORM FROM orgs WHERE key = of_org AND revision = at_revision AND NOT settling;
    holds := FOUND;
    FOREACH target IN ARRAY targets LOOP
        PERFORM FROM records WHERE org = of_org AND key = target AND deleted_at IS NULL FOR KEY SHARE;
        holds := holds AND FOUND;
    END LOOP;
    IF NOT holds THEN
        RAISE serialization_failure USING MESSAGE = 'a write came second, and is made again';
    END IF;
END $$";

/// With `secure-delete`, a purged record's words leave the index at once, and not at some later merge.
const SQLITE_WORDS: &str = "
    CREATE VIRTUAL TABLE record_words USING fts5(words, content = '', columnsize = 0, detail = none, tokenize = 'ascii');
    INSERT INTO record_words (record_words, rank) VALUES ('secure-delete', 1);
    CREATE TRIGGER words_inserted AFTER INSERT ON records BEGIN
        INSERT INTO record_words (rowid, words) VALUES (new.key, new.words);
    END;
    CREATE TRIGGER words_updated AFTER UPDATE OF words ON records WHEN old.words <> new.words BEGIN
        INSERT INTO record_words (record_words, rowid, words) VALUES ('delete', old.key, old.words);
        INSERT INTO record_words (rowid, words) VALUES (new.key, new.words);
    END;
    CREATE TRIGGER words_deleted AFTER DELETE ON records BEGIN
        INSERT INTO record_words (record_words, rowid, words) VALUES ('delete', old.key, old.words);
    END";
