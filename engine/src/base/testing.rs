//! Helpers for the unit tests of every folder.

use std::fmt::Debug;
use std::time::Duration;

use schema_gen::formats::Source;
use schema_gen::model::Model;
use schema_gen::{Bounds, Registry};
use serde_json::Value;

use super::Limits;

/// Returns limits that a test reaches only if it lowers one.
pub(crate) fn limits() -> Limits {
    const MB: usize = 1 << 20;
    const MINUTE: Duration = Duration::from_secs(60);
    Limits {
        body_bytes: MB,
        input_bytes: MB,
        tokens: 10_000,
        batch_bytes: MB,
        job_deaths: 3,
        record_bytes: MB,
        definition_bytes: MB,
        response_bytes: MB,
        upload_bytes: MB as u64,
        import_rows: 1000,
        workbook_bytes: MB,
        export_records: 1000,
        transfer_time: MINUTE,
        depth: 20,
        nesting: 64,
        fields: 1000,
        conditions: 1000,
        page_size: 1000,
        reads: 1000,
        writes: 1000,
        definitions: 1000,
        definition_fields: 1000,
        time: MINUTE,
        management_time: MINUTE,
        operations: 100,
        large_response_bytes: MB,
        remote_calls: 100,
        remote_bytes: MB,
        remote_time: MINUTE,
        webhook_time: MINUTE,
        webhook_retry_after: MINUTE,
        schema_cache_bytes: MB,
    }
}

/// Compiles one valid definition.
pub(crate) fn model(definition: &Value) -> Model {
    let sources = Source::identify(definition, None).unwrap();
    schema_gen::compile(&sources, &mut Registry::default(), Bounds { fields: 1000 }).unwrap().model
}

/// Runs a table of inputs and expected outputs, and fails with every case that differs.
#[track_caller]
pub(crate) fn check<Input, Output, Expected>(cases: &[(Input, Expected)], run: impl Fn(&Input) -> Output)
where
    Input: Debug,
    Output: Debug + PartialEq<Expected>,
    Expected: Debug,
{
    let mut failures = Vec::new();
    for (input, expected) in cases {
        let output = run(input);
        if output != *expected {
            failures.push(format!("{input:?}\n  expected {expected:?}\n       got {output:?}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
