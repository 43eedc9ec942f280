use serde_json::json;

use crate::support::fixtures::library;
use crate::support::{TestApp, Walk, leaves};

/// Every way to read. `AT` stands for `asOf`, or for nothing.
const EVERYTHING: &str = r#"{
    book(externalId: "b1" AT) { _version _updatedAt _data author { name mentor { code } } tags { nodes { code } } }
    renamed: book(externalId: "b9" AT) { title }
    byTitle: books(orderBy: [{ title: DESC }] AT) { totalCount nodes { code title } }
    skipped: books(orderBy: [{ pages: ASC }], offset: 1, first: 2 AT) { nodes { code } pageInfo { hasNextPage } }
    tail: books(orderBy: [{ author: { name: ASC } }], last: 2 AT) { nodes { code } }
    indexed: books(filter: { title: { in: ["Dune", "Atlas", "Zoo"] } } AT) { totalCount nodes { code } }
    byAnn: books(filter: { author: { name: { eq: "Ann" } } } AT) { totalCount nodes { code } }
    old: books(filter: { tags: { some: { code: { eq: "old" } } } } AT) { nodes { code } }
    writers: authors(filter: { books: { some: { pages: { gt: 100 } } } } AT) { nodes { code } }
    authors(first: 9 AT) { nodes { code books(orderBy: [{ title: ASC }]) { totalCount nodes { title } } } }
    tags(first: 9 AT) { nodes { code books { nodes { code } } } }
    gone: books(deleted: ONLY AT) { totalCount nodes { code _deletedAt } }
    all: books(deleted: INCLUDE AT) { totalCount }
}"#;

on_both_databases!(
    async fn every_read_of_an_instant_gives_what_it_gave_then(app: TestApp) {
        library(&app).await;
        let (b2, bob) = (super::id_of(&app, "book", "b2").await, super::id_of(&app, "author", "bob").await);
        let writes = [
            r#"updateBook(externalId: "b1", input: { title: "Zoo", author: { externalId: "ann" } })"#,
            r#"updateBook(externalId: "b1", input: { tags: { remove: [{ externalId: "old" }], add: [{ externalId: "sea" }] } })"#,
            r#"a: updateBook(externalId: "b3", input: { tags: { add: [{ externalId: "old" }] } }) { code }
               updateBook(externalId: "b3", input: { tags: { set: [{ externalId: "war" }] }, pages: 5 })"#,
            r#"createBook(input: { code: "b5", title: "Atlas", pages: 200, author: { externalId: "cy" } })"#,
            r#"deleteBook(externalId: "b2")"#,
            r#"updateAuthor(externalId: "ann", input: { name: "Zoe", code: "zoe" })"#,
            r#"deleteTag(externalId: "war") { code } deleteAuthor(externalId: "bob")"#,
            &format!(r#"restoreBook(id: "{b2}") {{ code }} restoreAuthor(id: "{bob}")"#),
            r#"updateBook(externalId: "b1", input: { code: "b9", tags: { set: [{ externalId: "old" }] } })"#,
            r#"createBook(input: { code: "b1", title: "Dune" })"#,
        ];
        let mut seen = Vec::new();
        for write in writes {
            seen.push((app.last_instant().await, app.data(&EVERYTHING.replace(" AT)", ")")).await));
            app.data(&format!("mutation {{ {write} {{ code }} }}")).await;
        }
        for (at, (instant, answer)) in seen.into_iter().enumerate() {
            let then = app.data(&EVERYTHING.replace(" AT)", &format!(r#" asOf: "{instant}")"#))).await;
            for (alias, expected) in answer.as_object().unwrap() {
                assert_eq!(&then[alias], expected, "{alias} before write {at}");
            }
        }
    }

    async fn the_past_pages_and_stands_beside_the_present(app: TestApp) {
        library(&app).await;
        let then = app.last_instant().await;
        app.data(r#"mutation { updateBooks(filter: { pages: { eq: 400 } }, input: { title: "A" }) { count } }"#).await;
        let query =
            format!(r#"{{ books(asOf: "{then}", orderBy: [{{ title: ASC }}], PAGE) {{ nodes {{ title }} INFO }} }}"#);
        for walk in [Walk::Forward(1), Walk::Backward(3)] {
            let titles = leaves(&app.walk(&query, &json!({}), walk).await.into());
            assert_eq!(titles, json!(["Atlas", "Birds", "Coral", "Dune"]));
        }
        let query = format!(
            r#"{{
                then: book(externalId: "b1", asOf: "{then}") {{ title }}
                now: book(externalId: "b1") {{ title }}
                early: books(asOf: "0001-01-01T00:00:00Z") {{ totalCount }}
                late: book(externalId: "b1", asOf: "9999-12-31T23:59:59+02:00") {{ title }}
            }}"#
        );
        assert_eq!(app.values(&query).await, json!(["Dune", "A", 0, "A"]));
    }
);
