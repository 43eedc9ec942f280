//! What a backup has, and what it leaves behind.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use serde_json::json;

use super::{
    FILE, assert_says, back_up, count_objects, entries, files_with_content, mode, restore, start_restored, upload,
    with_files,
};
use crate::support::fixtures::library;
use crate::support::{Client, Home, Process, TestApp, eventually, run};

const KEY: &str = "a-master-key-that-is-given-as-a-flag";

async fn purge(client: &Client, id: &str) {
    client.data(&format!(r#"mutation {{ deleteFile(id: "{id}", purge: true) {{ _id }} }}"#)).await;
}

/// Takes the lock that a backup has while it runs.
fn lock_objects(home: &Home) -> File {
    let folder = File::open(home.data_folder().join("objects")).unwrap();
    folder.lock().unwrap();
    folder
}

/// Starts a backup, which then waits for the lock.
async fn start_waiting_backup(home: &Home) -> Process {
    let backup = Process::spawn(&mut home.command(&["backup", FILE]));
    eventually("the backup to wait", async || backup.stderr().contains("Waiting").then_some(())).await;
    backup
}

#[test]
async fn a_restored_gateway_has_the_records_files_and_keys() {
    let app = with_files(&[]).await;
    library(&app).await;
    upload(&app, "kept", b"").await;
    let deleted = upload(&app, "deleted", b"").await;
    app.data(&format!(r#"mutation {{ deleteFile(id: "{deleted}") {{ _id }} }}"#)).await;
    let signed_url = app.text("{ files { nodes { url } } }").await;
    app.home.write("schemagate-data/objects/1/files/5", "has no record");

    let taken = back_up(&app.home).await;
    assert_eq!(taken.stderr, "");
    assert_says(&taken.succeeds(), "2 files");
    assert_eq!(entries(app.home.path()), [FILE, "schemagate-data"]);
    assert_eq!(mode(&app.home.path().join(FILE)), 0o600);

    let restored = start_restored(&app.home, &[]).await;
    let folder = restored.home.data_folder();
    let modes = ["", "objects", "schemagate.db", "master-key", "admin-token"].map(|name| mode(&folder.join(name)));
    assert_eq!(modes, [0o700, 0o700, 0o600, 0o600, 0o600]);
    assert_eq!(restored.token(), app.token());
    let download = restored.anonymous().get(signed_url.strip_prefix(app.url()).unwrap());
    assert_eq!(download.send().await.unwrap().text().await.unwrap(), "kept");
    restored.data(&format!(r#"mutation {{ restoreFile(id: "{deleted}") {{ _id }} }}"#)).await;
    assert_eq!(files_with_content(&restored).await, ["kept", "deleted"]);
    assert_eq!(count_objects(&restored.home), 2);
    assert_eq!(restored.values(r#"{ books(search: "dune") { nodes { title } } }"#).await, json!(["Dune"]));
}

#[test]
async fn every_file_in_the_copy_has_its_content_whatever_is_purged_meanwhile() {
    let app = with_files(&[]).await;
    // Slow to compress, so that many purges fall between the copy of the database and its end.
    let noise: Vec<u8> = (0..100_000).map(|_| rand::random()).collect();
    let mut ids = std::collections::VecDeque::new();
    for number in 0..20 {
        ids.push_back(upload(&app, &format!("old{number}"), &noise).await);
    }

    let churn = async {
        for number in 0..5000 {
            ids.push_back(upload(&app, &format!("new{number}"), b"").await);
            purge(&app, &ids.pop_front().unwrap()).await;
        }
        std::future::pending::<()>().await;
    };
    tokio::select! {
        taken = back_up(&app.home) => taken.succeeds(),
        () = churn => unreachable!(),
    };

    let restored = start_restored(&app.home, &[]).await;
    let files = files_with_content(&restored).await.len();
    assert!(files == 20 || files == 21, "{files} files");
    assert_eq!(count_objects(&restored.home), files);
}

#[test]
async fn content_that_is_purged_during_a_backup_is_erased_after_it_even_across_a_restart() {
    let mut app = with_files(&[]).await;
    let id = upload(&app, "purged", b"").await;
    app.admin().data(r#"mutation { createOrg(id: "gone") { id } }"#).await;
    app.cli(&["apply", "blueprint:file", "--org", "gone"]).await.succeeds();
    upload(&app.with_header("X-Org", "gone"), "of-an-organisation", b"").await;

    let backup = lock_objects(&app.home);
    purge(&app, &id).await;
    app.admin().data(r#"mutation { deleteOrg(id: "gone") }"#).await;
    let put_off = "SELECT 1 FROM jobs WHERE finished_at IS NULL AND attempts > 1";
    eventually("the erasure to be put off", async || (app.home.count(put_off).await == 1).then_some(())).await;
    // The purge's job has been due for longer, and is not even claimed.
    assert_eq!(app.home.count("SELECT 1 FROM jobs WHERE finished_at IS NULL AND attempts = 0").await, 1);
    assert_eq!(count_objects(&app.home), 2);

    app.restart(&[]).await;
    drop(backup);
    eventually("the content to be erased", async || (count_objects(&app.home) == 0).then_some(())).await;
}

#[test]
async fn uploads_whose_content_is_not_in_the_folder_are_counted_in_a_warning() {
    let app = with_files(&[]).await;
    upload(&app, "kept", b"").await;
    purge(&app, &upload(&app, "purged", b"").await).await;
    app.data(r#"mutation { createFile(input: { filename: "never uploaded" }) { _id } }"#).await;
    assert_eq!(back_up(&app.home).await.stderr, "");

    fs::create_dir(app.home.path().join("unmounted")).unwrap();
    let taken = run(&mut app.home.command(&["backup", "other", "--object-store", "unmounted"])).await;
    assert_says(&taken.stderr, "lacks the content of 1 uploaded file");
    assert_says(&taken.succeeds(), "0 files");
}

#[test]
async fn a_backup_that_is_stopped_or_fails_leaves_no_file_and_replaces_none() {
    let app = TestApp::sqlite(&[]).await;
    let home = &app.home;
    let other_backup = lock_objects(home);

    let mut stopped = start_waiting_backup(home).await;
    stopped.terminate();
    assert!(!stopped.exit().await.success());
    assert_eq!(entries(home.path()), ["schemagate-data"]);

    start_waiting_backup(home).await.kill();
    assert!(!home.path().join(FILE).exists());

    // This one also removes what the killed one has left.
    let mut overtaken = start_waiting_backup(home).await;
    home.write(FILE, "precious");
    drop(other_backup);
    assert!(!overtaken.exit().await.success());
    assert_says(&back_up(home).await.fails(), "exists already");
    assert_eq!(fs::read_to_string(home.path().join(FILE)).unwrap(), "precious");
    assert_eq!(entries(home.path()), [FILE, "schemagate-data"]);

    assert_says(&run(&mut home.command(&["backup", "nowhere/file"])).await.fails(), "cannot write nowhere/file");
}

#[test]
async fn neither_command_migrates_an_older_database() {
    let database = fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/storage/format-1/sqlite.db")).unwrap();
    let home = Home::sqlite();
    home.write("schemagate-data/schemagate.db", &database);
    back_up(&home).await.succeeds();
    assert!(fs::read(home.data_folder().join("schemagate.db")).unwrap() == database);

    let copy = Home::sqlite();
    restore(&copy, &home.path().join(FILE)).await.succeeds();
    assert_eq!(copy.count("SELECT 1 FROM seaql_migrations").await, 1);
    assert_eq!(TestApp::start(copy, &[]).await.values("{ books { totalCount } }").await, json!([2]));
}

#[test]
async fn a_database_and_files_elsewhere_are_found_and_a_given_key_is_said_to_be_missing() {
    for objects in ["uploads", "schemagate-data"] {
        let app =
            with_files(&["--database-url", "sqlite://app.db", "--object-store", objects, "--master-key", KEY]).await;
        upload(&app, "elsewhere", b"").await;
        let taken = back_up(&app.home).await;
        assert_says(&taken.stderr, "does not have the master key");
        assert_eq!(taken.stderr.lines().count(), 1, "{taken:?}");

        let home = Home::sqlite();
        assert_says(&restore(&home, &app.home.path().join(FILE)).await.stderr, "the same --master-key");
        assert_eq!(entries(&home.data_folder()), ["admin-token", "objects", "schemagate.db"]);
        assert_eq!(files_with_content(&*TestApp::start(home, &["--master-key", KEY]).await).await, ["elsewhere"]);
    }
}

#[test]
async fn a_gateway_with_no_data_folder_is_named_by_flags_and_a_bucket_is_said_to_be_missing() {
    let places = ["--database-url", "sqlite://app.db", "--object-store", "s3://bucket"];
    let flags = [&places[..], &["--master-key", KEY, "--admin-token", KEY]].concat();
    // Nothing is stored, so the bucket is never called.
    let app = TestApp::start_with(Home::sqlite(), &flags, &[("AWS_SKIP_SIGNATURE", "true")]).await;
    assert_says(&back_up(&app.home).await.fails(), "there is no database at");

    let taken = run(app.home.command(&["backup", FILE]).args(places)).await;
    for part in ["is in a bucket", "the master key", "the admin token"] {
        assert_says(&taken.stderr, part);
    }
    taken.succeeds();
    assert!(!app.home.data_folder().exists());
}

#[test]
async fn a_copied_data_folder_is_backed_up_and_not_its_original() {
    let mut app = with_files(&[]).await;
    upload(&app, "original", b"").await;
    app.process.kill();
    let moved = Home::sqlite();
    run(Command::new("cp").arg("-R").arg(app.home.data_folder()).arg(moved.data_folder())).await.succeeds();
    drop(app);
    back_up(&moved).await.succeeds();
    assert_eq!(files_with_content(&*start_restored(&moved, &[]).await).await, ["original"]);
}

#[test]
async fn both_commands_point_a_postgres_gateway_to_pg_dump() {
    // It has been on SQLite, whose database is still there.
    let home = Home::postgres().await;
    let mut on_sqlite = Process::spawn(home.serve(&[]).env_remove("SCHEMAGATE_DATABASE_URL"));
    on_sqlite.printed("Listening on ").await;
    on_sqlite.kill();
    let app = TestApp::start(home, &[]).await;
    assert_says(&back_up(&app.home).await.fails(), "in PostgreSQL; back that up with `pg_dump");
    assert_says(&restore(&app.home, Path::new(FILE)).await.fails(), "pg_dump");
    assert_eq!(entries(app.home.path()), ["schemagate-data"]);

    let elsewhere = Home::sqlite();
    let url = app.home.postgres_url().unwrap();
    for command in ["backup", "restore"] {
        let refused = run(elsewhere.command(&[command, FILE]).env("SCHEMAGATE_DATABASE_URL", url.as_str())).await;
        assert_says(&refused.fails(), "keeps its data in PostgreSQL");
    }
}
