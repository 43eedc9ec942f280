//! Runs the migrations that a database lacks, in one transaction and while no other instance does.

use migrations::Migrator;
use sea_orm::sea_query::{Expr, ExprTrait, Query};
use sea_orm::{
    ConnectionTrait, DatabaseConnection, DatabaseTransaction, IsolationLevel, SqliteTransactionMode, Statement,
    TransactionOptions, TransactionTrait,
};
use sea_orm_migration::MigratorTrait;

use crate::Result;
use crate::sql::{AdvisoryLock, Dialect};

/// SeaORM's usual list of applied migrations, which the first storage format used. It cannot be
/// shared: SeaORM refuses to run when it finds a migration there that it does not know.
const USUAL_LIST: &str = "seaql_migrations";

/// What came of migrating.
pub(crate) enum Migrated {
    UpToDate,
    /// Nothing was done, because the database has this migration and the binary does not.
    Unknown(String),
}

/// `settings` is SQL that the transaction runs first.
pub(crate) async fn migrate(connection: &DatabaseConnection, dialect: Dialect, settings: &str) -> Result<Migrated> {
    let options = TransactionOptions {
        isolation_level: (dialect == Dialect::Postgres).then_some(IsolationLevel::ReadCommitted),
        sqlite_transaction_mode: Some(SqliteTransactionMode::Immediate),
        ..TransactionOptions::default()
    };
    let transaction = connection.begin_with_options(options).await?;
    if !settings.is_empty() {
        transaction.execute_unprepared(settings).await?;
    }
    if dialect == Dialect::Postgres {
        transaction.execute_unprepared(&dialect.lock_sql(AdvisoryLock::Migrating)).await?;
    }

    if !has_table(&transaction, dialect, Migrator::LIST).await? {
        Migrator::install(&transaction).await?;
        move_from_usual_list(&transaction, dialect).await?;
    }
    let applied = Migrator::get_migration_models(&transaction).await?;
    if let Some(unknown) = first_unknown(applied.into_iter().map(|migration| migration.version)) {
        return Ok(Migrated::Unknown(unknown));
    }
    Migrator::up(&transaction, None).await?;
    transaction.commit().await?;
    Ok(Migrated::UpToDate)
}

/// The first of a database's migrations that this binary does not have.
pub(crate) fn first_unknown(applied: impl IntoIterator<Item = String>) -> Option<String> {
    let known = known_migrations();
    applied.into_iter().find(|name| !known.contains(name))
}

fn known_migrations() -> Vec<String> {
    Migrator::migrations().iter().map(|migration| migration.name().to_owned()).collect()
}

/// Moves our rows to our own list, and leaves those of any other application.
async fn move_from_usual_list(transaction: &DatabaseTransaction, dialect: Dialect) -> Result<()> {
    // Another application may have a migration of the same name as one of ours, but not this table.
    if !has_table(transaction, dialect, USUAL_LIST).await? || !has_table(transaction, dialect, "record_keys").await? {
        return Ok(());
    }
    let is_ours = Expr::col("version").is_in(known_migrations());
    let columns = ["version", "applied_at"];
    let ours = Query::select().columns(columns).from(USUAL_LIST).and_where(is_ours.clone()).take();
    let mut copy = Query::insert();
    copy.into_table(Migrator::LIST).columns(columns);
    copy.select_from(ours).map_err(|error| sea_orm::DbErr::Custom(error.to_string()))?;
    transaction.execute(&copy).await?;
    transaction.execute(Query::delete().from_table(USUAL_LIST).and_where(is_ours)).await?;

    // With this row, a binary of the first format still says that the database is newer.
    let any_row = Query::select().column("version").from(USUAL_LIST).limit(1).take();
    if transaction.query_one(&any_row).await?.is_none() {
        let mark = format!("INSERT INTO {USUAL_LIST} (version, applied_at) VALUES ('see_{}', 0)", Migrator::LIST);
        transaction.execute_unprepared(&mark).await?;
    }
    Ok(())
}

async fn has_table(transaction: &DatabaseTransaction, dialect: Dialect, name: &str) -> Result<bool> {
    let sql = match dialect {
        Dialect::Postgres => "SELECT 1 FROM pg_tables WHERE schemaname = current_schema() AND tablename = $1",
        Dialect::Sqlite => "SELECT 1 FROM sqlite_schema WHERE type = 'table' AND name = ?",
    };
    let statement = Statement::from_sql_and_values(transaction.get_database_backend(), sql, [name.into()]);
    Ok(transaction.query_one_raw(statement).await?.is_some())
}
