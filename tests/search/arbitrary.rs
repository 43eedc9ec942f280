//! Seeded random text, cursors and paths. `SCHEMAGATE_TEST_ROUNDS` makes the runs longer.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use super::{assert_finds, filtered, notes};
use crate::support::documents::put;
use crate::support::{Error, TestApp};

const SEED: u64 = 19_700_101;

const PIECES: [&str; 62] = [
    " ",
    " ",
    " ",
    "\"",
    "'",
    "\\",
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    " TO ",
    " AND ",
    " OR ",
    "NOT ",
    "-",
    "!",
    "+",
    "*",
    ":",
    ">",
    "<=",
    "&&",
    "||",
    "%",
    "_",
    "?",
    "$1",
    ";--",
    ":*",
    "^",
    "NEAR(",
    "title:",
    "pages:",
    "at:",
    "done:",
    "labels:",
    "place:",
    "place.city:",
    "parent:",
    "extra:",
    "_id:",
    "_type:",
    "_exists_:",
    "apple",
    "red",
    "9",
    "1e999999999",
    "-0.5",
    "2025-01-31",
    "9999-12-31",
    "ß",
    "İ",
    "\u{301}",
    "東",
    "😀",
    "ﷺ",
    "\u{a0}",
    "\u{202e}",
    "\n",
    "“",
];

const AWKWARD: [&str; 11] = [
    "it's",
    "\"",
    "\\",
    "\\\"'\\",
    "'); DROP TABLE records; --",
    "' OR '1'='1",
    "$1 ? :name",
    "%_",
    "$.a[0]",
    "{a,b}",
    "\\u0000",
];

fn rounds() -> usize {
    std::env::var("SCHEMAGATE_TEST_ROUNDS").map_or(150, |rounds| rounds.parse().unwrap())
}

fn text(random: &mut StdRng) -> String {
    let some: String = (0..random.random_range(1..10)).map(|_| *PIECES.choose(random).unwrap()).collect();
    if random.random_ratio(1, 25) { some.repeat(300) } else { some }
}

/// A real cursor with something of it changed. Most keep its mark, so that their values get as far as they can.
fn forged(random: &mut StdRng, cursor: &str) -> String {
    let (mark, position) = cursor.split_at(4);
    let values = json!([null, 0, -1, i64::MAX, i64::MIN, 2_147_483_648_i64, 1.5, "", "\0", "'", [], text(random)]);
    let value = values.as_array().unwrap().choose(random).unwrap().clone();
    let mut position: Vec<Value> = serde_json::from_slice(&URL_SAFE_NO_PAD.decode(position).unwrap()).unwrap();
    let at = random.random_range(0..position.len());
    match random.random_range(0..8) {
        0 => return text(random),
        1 => return cursor[..random.random_range(0..cursor.len())].to_owned(),
        2 => return format!("{cursor}.{value}.{}", std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() + 200),
        3 => position.push(value),
        _ => position[at] = value,
    }
    format!("{mark}{}", URL_SAFE_NO_PAD.encode(json!(position).to_string()))
}

async fn two_notes(app: &TestApp) {
    let first = json!({ "code": "a", "title": "red apple", "pages": 9, "done": true, "at": "2025-01-31T10:00:00Z" });
    notes(app, json!([first, { "code": "b", "title": "apple", "parent": "a", "labels": ["red"] }])).await;
}

on_both_databases!(
    async fn no_search_text_is_an_error(app: TestApp) {
        two_notes(&app).await;
        let query = "query($text: String!) {
            notes(search: $text) { totalCount nodes { children(search: $text) { nodes { code } } } }
            searchRecords(query: $text) { totalCount nodes { _id } }
            noteGroups(by: [done], search: $text) { count }
        }";
        let random = &mut StdRng::seed_from_u64(SEED);
        for _ in 0..rounds() {
            let text = text(random);
            let found = app.data_with(query, json!({ "text": text })).await;
            assert_eq!(found["notes"]["totalCount"], found["searchRecords"]["totalCount"], "{text}");
            assert_eq!(found["notes"]["totalCount"], found["notes"]["nodes"].as_array().unwrap().len(), "{text}");
        }
        assert_eq!(app.error_with(query, json!({ "text": "a\0" })).await.code, "BAD_USER_INPUT");
    }

    async fn a_forged_cursor_is_a_position_or_bad_input(app: TestApp) {
        two_notes(&app).await;
        let mut lists = Vec::new();
        for list in [
            "{ notes(PAGE) EDGES }",
            "{ notes(PAGE, orderBy: [{ pages: DESC }, { at: ASC }]) EDGES }",
            "{ notes(PAGE, orderBy: [{ _version: ASC }, { _createdAt: DESC }, { parent: { title: ASC } }]) EDGES }",
            "{ notes(PAGE, orderBy: [{ code: ASC }]) EDGES }",
            r#"{ notes(PAGE, search: "apple") EDGES }"#,
            r#"{ note(externalId: "a") { children(PAGE) EDGES } }"#,
            "{ activityFeed(PAGE) EDGES }",
        ] {
            let list = list.replace("EDGES", "{ edges { cursor } }");
            lists.push((app.text(&list.replace("PAGE", "first: 1")).await, list));
        }
        let (random, mut outcomes) = (&mut StdRng::seed_from_u64(SEED), std::collections::BTreeSet::new());
        for _ in 0..2 * rounds() {
            let (cursor, list) = lists.choose(random).unwrap();
            let (cursor, side) = (forged(random, cursor), ["after", "before"].choose(random).unwrap());
            let query = format!("query($cursor: String) {}", list.replace("PAGE", &format!("{side}: $cursor")));
            let code = Error::first_of(&app.send(&query, json!({ "cursor": cursor })).await).map(|error| error.code);
            assert!(code.as_ref().is_none_or(|code| code == "BAD_USER_INPUT"), "{code:?} from {query} with {cursor}");
            outcomes.insert(code);
        }
        assert_eq!(outcomes.len(), 2, "some cursors must be accepted, and some refused");
    }

    async fn quotes_backslashes_and_sql_stay_text(app: TestApp) {
        notes(&app, json!([])).await;
        for (at, text) in AWKWARD.into_iter().enumerate() {
            let record = json!({ "code": at.to_string(), "title": text, "body": format!("{text} w{at}"), "extra": { text: { text: text } } });
            put(&app, "Note", record).await;
        }
        for (at, text) in AWKWARD.into_iter().enumerate() {
            for filter in [
                json!({ "title": { "eq": text } }),
                json!({ "title": { "in": [text, "none"] } }),
                json!({ "body": { "icontains": format!("{text} W{at}") } }),
                json!({ "extra": { "path": [text, text], "eq": text } }),
                json!({ "extra": { "path": [text], "isNull": false } }),
            ] {
                assert_eq!(filtered(&app, filter.clone()).await, at.to_string(), "{filter}");
            }
            let typed = format!("w{at} ({text}");
            assert_finds(&app, &[(typed.as_str(), at.to_string().as_str())]).await;
        }
        let mut sorted = AWKWARD;
        sorted.sort_unstable();
        assert_eq!(app.values("{ noteGroups(by: [title]) { key { title } } }").await, json!(sorted));
    }
);
