//! The migrations of the fixed tables. Definitions never cause one.

mod m0001_tables;
mod m0002_seals_and_deaths;
mod table;

use sea_orm_migration::{MigrationTrait, MigratorTrait};

pub struct Migrator;

impl MigratorTrait for Migrator {
    fn migrations() -> Vec<Box<dyn MigrationTrait>> {
        vec![Box::new(m0001_tables::Migration), Box::new(m0002_seals_and_deaths::Migration)]
    }
}
