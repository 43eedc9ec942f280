//! A job that keeps dying with its server is given up. One that waits, or is handed over, is not.

use serde_json::{Value, json};

use super::{define_docs, doc};
use crate::support::fixtures::definition;
use crate::support::{TestApp, eventually};

const RECORDS: usize = 300;
/// One record a step, so that a job lasts long enough to be caught running.
const SLOWLY: [&str; 2] = ["--batch-bytes", "1"];
const SLOWLY_AND_ONCE: [&str; 4] = ["--batch-bytes", "1", "--max-job-deaths", "1"];

async fn with_docs(app: &mut TestApp, flags: &[&str]) {
    define_docs(app).await;
    app.create_all("Doc", (0..RECORDS).map(|number| json!({ "code": number.to_string(), "rank": number }))).await;
    app.restart(flags).await;
}

async fn until_a_job_has(app: &TestApp, condition: &str) {
    let sql = format!("SELECT 1 FROM jobs WHERE {condition}");
    eventually(condition, async || (app.home.count(&sql).await > 0).then_some(())).await;
}

/// Starts a change, and leaves once its job meets a condition.
async fn start_change(app: &TestApp, changed: Value, condition: &str) {
    let definitions = [changed];
    tokio::select! {
        ended = app.try_change(&definitions, json!({})) => panic!("the change ended too soon: {ended:?}"),
        () = until_a_job_has(app, condition) => {}
    }
}

/// Does not wait for the leases to run out.
async fn kill_and_restart(app: &mut TestApp, flags: &[&str]) {
    app.process.kill();
    app.home.execute("UPDATE jobs SET run_at = 0").await;
    *app = app.second_instance(flags).await;
}

const HAS_STAGED: &str = "EXISTS (SELECT 1 FROM staged)";

on_both_databases!(
    async fn a_change_that_dies_three_times_is_failed_and_undone(mut app: TestApp) {
        with_docs(&mut app, &SLOWLY).await;
        let keys = app.home.count("SELECT 1 FROM record_keys").await;
        start_change(&app, doc(true), HAS_STAGED).await;
        for run in 1..=3 {
            until_a_job_has(&app, &format!("attempts = {run} AND result IS NULL")).await;
            kill_and_restart(&mut app, &SLOWLY).await;
        }
        assert_eq!(app.finished_job().await["phase"], "REFUSED");
        let reason = app.admin().text("{ changeJobs { result } }").await;
        assert!(reason.contains("died 3 times") && reason.contains("max-job-deaths"), "{reason}");
        assert_eq!(app.revision().await, 1);
        assert_eq!(app.home.count("SELECT 1 FROM staged").await, 0);
        assert_eq!(app.home.count("SELECT 1 FROM record_keys").await, keys);

        app.restart(&[]).await;
        assert_eq!(app.apply(&[doc(true)]).await["revision"], 2);
    }

    async fn a_change_that_has_taken_effect_is_finished_however_often_it_dies(mut app: TestApp) {
        with_docs(&mut app, &SLOWLY_AND_ONCE).await;
        app.apply(&[doc(true)]).await;
        assert_eq!(app.newest_job().await["phase"], "REWRITING");
        kill_and_restart(&mut app, &["--max-job-deaths", "1"]).await;
        assert_eq!(app.finished_job().await["phase"], "DONE");
        assert_eq!(app.values("{ docs(filter: { rank: { gte: 0 } }) { totalCount } }").await, json!([RECORDS]));
    }

    async fn a_job_that_is_handed_over_has_not_died(mut app: TestApp) {
        with_docs(&mut app, &SLOWLY_AND_ONCE).await;
        start_change(&app, doc(true), "attempts = 1").await;
        app.process.terminate();
        assert!(app.process.exit().await.success());
        assert_eq!(app.home.count("SELECT 1 FROM jobs WHERE result IS NULL").await, 1);
        let app = app.second_instance(&["--max-job-deaths", "1"]).await;
        assert_eq!(app.finished_job().await["phase"], "DONE");
        assert_eq!(app.revision().await, 2);
    }

    async fn a_job_that_only_waited_has_not_died(mut app: TestApp) {
        with_docs(&mut app, &SLOWLY_AND_ONCE).await;
        start_change(&app, doc(true), "attempts = 1").await;
        start_change(&app, definition("Shelf", json!({})), "attempts = 0").await;
        kill_and_restart(&mut app, &SLOWLY_AND_ONCE).await;
        app.finished_job().await;
        assert_eq!(app.admin().values("{ changeJobs { phase } }").await, json!(["DONE", "REFUSED"]));
    }

    async fn a_task_of_a_batch_that_dies_is_failed_with_its_reason(mut app: TestApp) {
        with_docs(&mut app, &SLOWLY_AND_ONCE).await;
        let query = "mutation { updateDocs(filter: { rank: { gte: 0 } }, input: { rank: -1 }) { count } }";
        let submit =
            app.request(reqwest::Method::POST, "/batch/jobs").json(&json!({ "operations": [{ "query": query }] }));
        let batch: Value = submit.send().await.unwrap().json().await.unwrap();
        until_a_job_has(&app, "attempts = 1").await;
        kill_and_restart(&mut app, &SLOWLY_AND_ONCE).await;

        until_a_job_has(&app, "finished_at IS NOT NULL").await;
        let place = format!("/batch/jobs/{}", batch["id"].as_str().unwrap());
        let batch: Value = app.get(&place).send().await.unwrap().json().await.unwrap();
        assert_eq!(batch["tasks"][0]["response"]["errors"][0]["extensions"]["limit"], "max-job-deaths", "{batch}");
        assert_eq!(app.values("{ docs(filter: { rank: { gte: 0 } }) { totalCount } }").await, json!([RECORDS]));
    }
);
