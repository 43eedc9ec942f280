//! Indexed reads and writes do not read all of a type, and a compound index changes no answer.

use sea_orm::{ConnectionTrait, Database, DatabaseConnection, Statement};
use serde_json::{Value, json};

use crate::support::documents::import;
use crate::support::fixtures::definition;
use crate::support::{Home, TestApp, Walk, eventually};

const RECORDS: usize = 4000;
const FLAGS: [&str; 2] = ["--log", "info,sql=debug"];

const INDEXED: [&str; 16] = [
    r#"{ song(externalId: "s7") { name disc { code } } }"#,
    r#"{ songs(filter: { name: { eq: "name 7" } }) { totalCount nodes { code } } }"#,
    r#"{ songs(orderBy: [{ name: DESC }], first: 5) { nodes { code } } }"#,
    r#"{ songs(filter: { name: { gte: "name 3" } }, orderBy: [{ name: ASC }], first: 5) { nodes { code } } }"#,
    r#"{ songs(filter: { genre: { eq: "g1" } }, orderBy: [{ name: ASC }], first: 5) { nodes { code } } }"#,
    r#"{ songs(search: "3999") { totalCount nodes { code } } }"#,
    r#"{ disc(externalId: "d3") { songs(first: 3) { aggregate { max { name } } nodes { disc { code } } } } }"#,
    r#"{ songs(filter: { _or: [{ name: { eq: "name 3999" } }, { _externalId: { eq: "s9" } }] }) { totalCount nodes { code } } }"#,
    "{ songs(orderBy: [{ _createdAt: DESC }], first: 5) { nodes { code } } }",
    "{ songs(orderBy: [{ _updatedAt: DESC }], first: 5) { nodes { code } } }",
    r#"{ songs(filter: { name: { eq: "name 3999" } }, deleted: INCLUDE) { totalCount nodes { code } } }"#,
    "{ songs(orderBy: [{ name: ASC }], deleted: INCLUDE, first: 5) { nodes { code } } }",
    "{ songs(deleted: ONLY) { totalCount nodes { code } } }",
    r#"mutation { updateSongs(filter: { code: { in: ["s1", "s2"] } }, input: { disc: { externalId: "d9" } }) { count } }"#,
    r#"mutation { deleteSongs(filter: { code: { in: ["s3", "s4"] } }) { count } }"#,
    r#"mutation { deleteSong(externalId: "s5", purge: true) { _id } }"#,
];

fn song(genre: Value) -> Value {
    let mut song = definition(
        "Song",
        json!({
            "name": { "type": "string", "x-indexed": true },
            "genre": genre,
            "disc": { "$ref": "schemas/Disc", "x-inverse": "songs" },
        }),
    );
    song["schema"]["required"] = json!(["code", "name"]);
    song
}

async fn catalogue(home: Home) -> TestApp {
    let app = TestApp::start(home, &FLAGS).await;
    app.apply(&[definition("Disc", json!({})), song(json!({ "type": "string", "x-sorted-by": ["name"] }))]).await;
    import(&app, "Disc", &(0..200).map(|at| json!({ "code": format!("d{at}") })).collect::<Vec<_>>()).await.succeeds();
    let row = |at| json!({ "code": format!("s{at}"), "name": format!("name {at}"), "genre": format!("g{}", at % 3), "disc": format!("d{}", at % 200) });
    import(&app, "Song", &(0..RECORDS).map(row).collect::<Vec<_>>()).await.succeeds();
    app
}

/// A backend hands in its counts as it ends.
async fn rows_read(app: &mut TestApp, db: &DatabaseConnection) -> i64 {
    let number = async |sql: &str| {
        let row = db.query_one_raw(Statement::from_string(db.get_database_backend(), sql)).await.unwrap();
        row.unwrap().try_get_by_index::<i64>(0).unwrap()
    };
    app.process.kill();
    let ours =
        "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'schemagate'";
    eventually("the server's connections to end", async || (number(ours).await == 0).then_some(())).await;
    number("SELECT ((SELECT sum(idx_tup_read) FROM pg_stat_user_indexes) + (SELECT sum(seq_tup_read) FROM pg_stat_user_tables))::bigint").await
}

#[test]
async fn postgres_reads_few_rows_for_indexed_work() {
    let home = Home::postgres().await;
    let mut app = catalogue(home).await;
    let db = Database::connect(app.home.postgres_url().unwrap().as_str()).await.unwrap();
    let mut before = rows_read(&mut app, &db).await;
    for (query, is_indexed) in INDEXED.iter().map(|query| (*query, true)).chain([("{ songs { totalCount } }", false)]) {
        app.restart(&[]).await;
        app.data(query).await;
        let after = rows_read(&mut app, &db).await;
        assert_eq!(after - before < RECORDS as i64 / 4, is_indexed, "{} rows for {query}", after - before);
        before = after;
    }
}

#[test]
async fn sqlite_plans_indexed_work_through_indexes() {
    let app = catalogue(Home::sqlite()).await;
    let db = Database::connect(format!("sqlite://{}", app.home.data_folder().join("schemagate.db").display()))
        .await
        .unwrap();
    for (at, (query, is_indexed)) in
        INDEXED.iter().map(|query| (*query, true)).chain([("{ songs { totalCount } }", false)]).enumerate()
    {
        app.with_header("X-Request-Id", &format!("planned-{at}")).data(query).await;
        let mut steps = Vec::new();
        for line in app.logs_of(&format!("planned-{at}")).await.iter().filter(|line| line["target"] == "sql") {
            let sql = line["message"].as_str().unwrap();
            if !sql.starts_with("BEGIN") {
                let plan = db.query_all_raw(Statement::from_string(
                    db.get_database_backend(),
                    format!("EXPLAIN QUERY PLAN {sql}"),
                ));
                steps.extend(plan.await.unwrap().iter().map(|step| step.try_get::<String>("", "detail").unwrap()));
            }
        }
        // What keeps to no more than the organisation, or to it and the type, reads all of that.
        let is_wide = |step: &String| ["(org=?)", "(<expr>=?)", "AND type_id=?)"].iter().any(|end| step.ends_with(end));
        // These have few rows, or are read in order only until a page is full.
        let stops_early = |step: &String| {
            let indexes = ["activities_by_position", "records_deleted", "records_by_creation", "records_by_update"];
            indexes.iter().any(|index| step.contains(index))
        };
        let is_wide = |step: &String| is_wide(step) && !stops_early(step) || step.starts_with("SCAN r");
        let sorts = steps.iter().any(|step| step.contains("TEMP B-TREE"));
        assert!(!(query.contains("At: DESC") && sorts), "{query}\n{steps:#?}");
        assert_eq!(!steps.iter().any(is_wide), is_indexed, "{query}\n{steps:#?}");
    }
}

#[test]
async fn a_create_takes_two_round_trips_to_postgres() {
    let home = Home::postgres().await;
    let app = TestApp::start(home, &FLAGS).await;
    app.apply(&[definition("Disc", json!({})), song(json!({ "type": "string" }))]).await;
    app.data(r#"mutation { createDisc(input: { code: "d" }) { _id } }"#).await;
    let create =
        r#"mutation { createSong(input: { code: "s", name: "n", disc: { externalId: "d" } }) { disc { code } } }"#;
    app.with_header("X-Request-Id", "create").data(create).await;
    assert_eq!(app.logs_of("create").await.iter().filter(|line| line["target"] == "sql").count(), 2);
}

on_both_databases!(
    async fn a_compound_index_changes_no_answer_and_no_cursor(app: TestApp) {
        app.apply(&[definition("Disc", json!({})), song(json!({ "type": "string" }))]).await;
        let long = "x".repeat(250);
        let (genres, names) =
            (["a", "a1", "1:a", "", &long], ["b", "", "1b", "é\t\\N\n", "b", &long, &format!("{long}a")]);
        let row = |at: usize| json!({ "code": format!("s{at}"), "name": names[at % 7], "genre": genres[at % 5] });
        import(&app, "Song", &(0..70).map(row).collect::<Vec<_>>()).await.succeeds();
        let answers = async || {
            let mut answers = Vec::new();
            for (genre, direction) in genres.iter().flat_map(|genre| [(genre, "ASC"), (genre, "DESC")]) {
                let list = format!(
                    r#"songs(filter: {{ genre: {{ eq: "{genre}" }} }}, orderBy: [{{ name: {direction} }}], PAGE)"#
                );
                answers.push(
                    app.data(&format!(
                        "{{ {} {{ totalCount edges {{ cursor }} }} }}",
                        list.replace("PAGE", "offset: 2")
                    ))
                    .await,
                );
                for walk in [Walk::Forward(4), Walk::Backward(5)] {
                    let nodes =
                        app.walk(&format!("{{ {list} {{ nodes {{ code name }} INFO }} }}"), &json!({}), walk).await;
                    assert_eq!(nodes.len(), 14);
                    answers.push(nodes.into());
                }
            }
            answers
        };
        let without = answers().await;
        app.apply(&[song(json!({ "type": "string", "x-sorted-by": ["name"] }))]).await;
        assert_eq!(answers().await, without);

        let refusal = app.apply_error(&[song(json!({ "type": "string", "x-sorted-by": ["disc"] }))]).await;
        refusal.assert_invalid("INVALID_DEFINITION", &["/0/schema/properties/genre"]);
    }
);
