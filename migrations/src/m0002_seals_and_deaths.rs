//! The second storage format: the past that has been read is sealed, a job counts the runs that never ended, what a
//! database can lose by going back has an identity, records have more facts, and the feed tells caches what to forget.

use sea_orm_migration::prelude::{DbErr, DeriveMigrationName, MigrationTrait, SchemaManager, async_trait};
use sea_orm_migration::sea_orm::{ConnectionTrait, DbBackend};

#[derive(DeriveMigrationName)]
pub(crate) struct Migration;

#[async_trait::async_trait]
impl MigrationTrait for Migration {
    async fn up(&self, manager: &SchemaManager) -> Result<(), DbErr> {
        let connection = manager.get_connection();
        connection.execute_unprepared(SEALED_AT).await?;
        connection.execute_unprepared(UNENDED_RUNS).await?;
        connection.execute_unprepared(CLEARANCE).await?;
        connection.execute_unprepared(JOBS_DUE_BY_ORG).await?;
        for sql in IDENTITIES {
            connection.execute_unprepared(sql).await?;
        }
        connection.execute_unprepared(REINDEX).await?;
        for sql in FOR_CACHES {
            connection.execute_unprepared(sql).await?;
        }
        for (number, sql) in (1..).zip(RECORD_INDEXES) {
            tracing::info!("making storage format 2: index {number} of {} on the records", RECORD_INDEXES.len());
            connection.execute_unprepared(sql).await?;
        }
        if manager.get_database_backend() == DbBackend::Postgres {
            connection.execute_unprepared(POSTGRES_CONFIRM).await?;
            tracing::info!("making storage format 2: an index on the feed");
            connection.execute_unprepared(POSTGRES_PROBE).await?;
        }
        Ok(())
    }

    /// The store runs all migrations in one transaction of its own.
    fn use_transaction(&self) -> Option<bool> {
        Some(false)
    }
}

/// No write may be given this instant or an earlier one, because a read of the past has shown it.
const SEALED_AT: &str = "ALTER TABLE orgs ADD COLUMN sealed_at BIGINT NOT NULL DEFAULT 0";

const UNENDED_RUNS: &str = "ALTER TABLE jobs ADD COLUMN unended_runs INTEGER NOT NULL DEFAULT 0";

const CLEARANCE: &str = "ALTER TABLE answers ADD COLUMN clearance TEXT";

/// Finds an organisation's oldest jobs without going through the backlog of another.
const JOBS_DUE_BY_ORG: &str =
    "CREATE INDEX jobs_due_by_org ON jobs (kind, (org / 1), (run_at + 0)) WHERE finished_at IS NULL";

/// Facts now have undeclared values, phone numbers, and the words of more scripts. Each organisation gets a job that
/// derives them again, under the organisation's own key, which no other job has.
const REINDEX: &str = "INSERT INTO jobs (org, key, id, kind, run_at, created_at, attempts, payload) \
    SELECT key, key, 'reindex', 6, 0, created_at, 0, 'null' FROM orgs WHERE revision > 0";

/// A database that has gone back gives its numbers out again. These columns tell what had a number then from what has
/// it now.
const IDENTITIES: [&str; 7] = [
    "ALTER TABLE orgs ADD COLUMN revision_stamp INTEGER NOT NULL DEFAULT 0",
    "UPDATE orgs SET revision_stamp = revision",
    "ALTER TABLE orgs ADD COLUMN last_token TEXT",
    "ALTER TABLE orgs ADD COLUMN dropped_key BIGINT",
    "ALTER TABLE jobs ADD COLUMN lease BIGINT NOT NULL DEFAULT 0",
    "ALTER TABLE jobs ADD COLUMN steps BIGINT NOT NULL DEFAULT 0",
    "ALTER TABLE deliveries ADD COLUMN entry_key BIGINT",
];

/// Records that have the same instant come in the order of their keys, also when the newest come first.
const RECORD_INDEXES: [&str; 3] = [
    "CREATE INDEX records_by_creation ON records ((org * 1), type_id, created_at DESC, key)",
    "CREATE INDEX records_by_update ON records ((org / 1), type_id, updated_at DESC, key)",
    "CREATE INDEX records_deleted ON records ((org | 0), type_id, key) WHERE deleted_at IS NOT NULL",
];

const FOR_CACHES: [&str; 2] = [
    "ALTER TABLE orgs ADD COLUMN cache_epoch BIGINT NOT NULL DEFAULT 0",
    "ALTER TABLE activities ADD COLUMN touched TEXT",
];

/// `store::cache::probe` reads what the function gives. A stable function sees the same state as the statement that
/// calls it. The table's oid shows a restore, whose entries have the ids of earlier transactions. The default is set
/// apart from the column, so that the table is not written again.
const POSTGRES_PROBE: &str = "
ALTER TABLE activities ADD COLUMN transaction_id bigint;
ALTER TABLE activities ALTER COLUMN transaction_id SET DEFAULT pg_current_xact_id()::text::bigint;
CREATE INDEX activities_by_transaction ON activities ((org / 1), transaction_id) WHERE transaction_id IS NOT NULL;
CREATE FUNCTION probe_for_changes(of_org bigint, at_stamp int, known text, known_entry bigint, most int) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    state text := pg_current_snapshot();
    known_end bigint;
    state_end bigint;
    news json;
    report text;
BEGIN
    IF known IS DISTINCT FROM state THEN
        known_end := split_part(known, ':', 2);
        state_end := split_part(state, ':', 2);
        SELECT json_build_array(
            (known_entry IS NULL OR EXISTS (SELECT FROM activities WHERE org = of_org AND key = known_entry))::int,
            (SELECT key FROM activities WHERE org / 1 = of_org AND transaction_id < state_end
                ORDER BY transaction_id DESC LIMIT 1),
            json_agg(json_build_array(transaction_id, touched::json))
        ) INTO news FROM (
            SELECT transaction_id, touched FROM activities
            WHERE org / 1 = of_org AND transaction_id >= known_end AND transaction_id < state_end
            UNION ALL
            SELECT entry.* FROM unnest(string_to_array(split_part(known, ':', 3), ',')::bigint[]) was_open, LATERAL (
                SELECT transaction_id, touched FROM activities
                WHERE org / 1 = of_org AND transaction_id = was_open OFFSET 0
            ) entry
            LIMIT most
        ) unseen;
    END IF;
    SELECT json_build_array(
        (extract(epoch FROM pg_postmaster_start_time()) * 1000000)::bigint # 'activities'::regclass::oid::bigint,
        cache_epoch, dropped_position, state, news
    ) INTO report FROM orgs WHERE key = of_org AND revision_stamp = at_stamp;
    RETURN report;
END $$";

/// As the first format's. It also checks the revision's stamp, announces the instant of the writes and refuses one that
/// is sealed, and locks the records that are changed, which must be at the versions that were read.
const POSTGRES_CONFIRM: &str = "
CREATE FUNCTION confirm_writing(
    guard bigint, of_org bigint, at_revision int, at_stamp int, instant bigint,
    targets bigint[], changed bigint[], versions bigint[], deleted bigint[]
) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    holds boolean;
    target bigint;
    setting text := set_config('lock_timeout', '100ms', true);
    announced text := pg_advisory_xact_lock_shared((instant >> 31)::int, (instant & 2147483647)::int);
    locked text := pg_advisory_xact_lock_shared(guard);
BEGIN
    PERFORM FROM orgs WHERE key = of_org AND revision = at_revision AND revision_stamp = at_stamp
        AND NOT settling AND sealed_at < instant;
    holds := FOUND;
    FOR place IN 1..cardinality(changed) LOOP
        IF changed[place] = ANY(deleted) THEN
            PERFORM FROM records WHERE org = of_org AND key = changed[place] AND version = versions[place] FOR UPDATE;
        ELSE
            PERFORM FROM records WHERE org = of_org AND key = changed[place] AND version = versions[place]
                FOR NO KEY UPDATE;
        END IF;
        holds := holds AND FOUND;
    END LOOP;
    FOREACH target IN ARRAY targets LOOP
        PERFORM FROM records WHERE org = of_org AND key = target AND deleted_at IS NULL FOR KEY SHARE;
        holds := holds AND FOUND;
    END LOOP;
    IF NOT holds THEN
        RAISE serialization_failure USING MESSAGE = 'a write came second, and is made again';
    END IF;
END $$";
