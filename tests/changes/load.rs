//! Changes while others read and write.

use serde_json::{Value, json};
use tokio::sync::watch;
use tokio::task::JoinSet;

use super::{cat, requiring, text};
use crate::support::documents::stored;
use crate::support::{Client, Error, TestApp, Walk};

const CLIENTS: usize = 16;
const CHANGES: usize = 100;
const REQUESTS_A_CHANGE: usize = 2;

/// `name` and `visits` never change. The bound of `size` keeps falling, and `mark` keeps changing its key and type.
fn step(n: usize) -> ([Value; 1], Value) {
    let key = |n: usize| format!("mark{}", n / 4);
    let properties = json!({
        "name": { "type": "string", "x-indexed": true },
        "visits": { "type": "integer" },
        "size": { "type": "integer", "maximum": 2 * CHANGES - n, "x-indexed": n % 3 == 0 },
        key(n): { "type": if n % 4 < 2 { "integer" } else { "string" }, "default": if n % 4 < 2 { json!(7) } else { json!("7") } },
        format!("extra{n}"): text(),
    });
    let rename = (n % 4 == 0).then(|| key(n));
    let migration = json!({ "type": "Cat", "field": key(n.saturating_sub(1)), "renameTo": rename, "convert": true });
    (requiring(&key(n), cat(properties)), json!({ "migrations": [migration], "allowDataLoss": true }))
}

/// Keeps pace with the changes, so that a slow machine does not pile up records. Gives the number of its rounds.
async fn work(client: Client, own: usize, mut changes: watch::Receiver<usize>) -> usize {
    let mut round = 0;
    while let Ok(n) = changes.changed().await.map(|()| *changes.borrow_and_update()) {
        for _ in 0..REQUESTS_A_CHANGE {
            round += 1;
            match own % 4 {
                0 | 1 => {
                    let query = format!(
                        r#"{{ cats(filter: {{ name: {{ eq: "n{own}" }} }}, orderBy: [{{ name: ASC }}]) {{ totalCount nodes {{ code }} }} }}"#
                    );
                    assert_eq!(client.values(&query).await, json!([1, own.to_string()]));
                }
                2 => {
                    let mutation = format!(
                        r#"mutation {{
                            updateCat(externalId: "{own}", input: {{ visits: {round} }}) {{ visits }}
                            upsertCat(input: {{ code: "{own}-{}", visits: {round} }}) {{ visits }}
                        }}"#,
                        round / 20
                    );
                    assert_eq!(client.values(&mutation).await, json!([round, round]));
                }
                // This fits before the change that is under way, and not after it.
                _ => {
                    let size = 2 * CHANGES + 1 - n;
                    let mutation = format!(
                        r#"mutation {{ updateCat(externalId: "{own}", input: {{ size: {size} }}) {{ code }} }}"#
                    );
                    let refusal = Error::first_of(&client.send(&mutation, json!({})).await);
                    refusal.inspect(|error| error.assert_invalid("VALIDATION_FAILED", &["/size"]));
                }
            }
        }
    }
    round
}

on_both_databases!(
    async fn a_hundred_changes_under_load_fail_no_request_and_leave_every_record_valid(app: TestApp) {
        app.apply(&step(0).0).await;
        app.create_all("Cat", (0..CLIENTS).map(|own| json!({ "code": own.to_string(), "name": format!("n{own}") })))
            .await;
        let other = app.second_instance(&[]).await;
        let (under_way, changes) = watch::channel(0);
        let mut clients = JoinSet::new();
        for own in 0..CLIENTS {
            let client = if own < CLIENTS / 2 { app.clone() } else { other.clone() };
            clients.spawn(work(client, own, changes.clone()));
        }
        for n in 1..=CHANGES {
            under_way.send_replace(n);
            let (definitions, options) = step(n);
            assert_eq!([&app, &other][n % 2].change(&definitions, options).await["revision"], n + 1);
        }
        drop(under_way);
        let rounds = clients.join_all().await;
        assert!(rounds.iter().all(|rounds| *rounds >= CHANGES / 4), "{rounds:?}");

        let mark = format!("mark{}", CHANGES / 4);
        for node in app.walk("{ cats(PAGE) { nodes { _data } INFO } }", &json!({}), Walk::Forward(1000)).await {
            let document = &node["_data"];
            assert_eq!(&stored(&app, "Cat", None, document.clone()).await, document);
            let is_declared = |key: &String| ["code", "name", "visits", "size", &mark].contains(&key.as_str());
            assert!(document[&mark] == 7 && document.as_object().unwrap().keys().all(is_declared), "{document}");
        }
    }
);
