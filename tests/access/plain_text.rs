//! Quotes, backslashes and SQL stay text, in names and in grants.

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use super::{PUT_ROLE, allow, code_of, deny, issue, only_own, only_where, put_role};
use crate::support::TestApp;
use crate::support::documents::put;
use crate::support::fixtures::definition;

const PIECES: [&str; 16] = [
    "'",
    "\"",
    "\\",
    "\\'",
    "''",
    "%",
    "_",
    "?",
    "$1",
    "--",
    "/*",
    "`",
    "' OR '1'='1",
    "'); DROP TABLE records; --",
    "é",
    "{a,b}",
];

fn nasty(random: &mut StdRng) -> String {
    let pieces: String = (0..random.random_range(1..4)).map(|_| *PIECES.choose(random).unwrap()).collect();
    format!("a{}{pieces}'", random.random::<u16>())
}

on_both_databases!(
    async fn names_and_conditions_are_never_sql(app: TestApp) {
        let seeds = std::env::var("SCHEMAGATE_TEST_SEEDS").map_or(8, |seeds| seeds.parse().unwrap());
        for seed in 0..seeds {
            let random = &mut StdRng::seed_from_u64(seed);
            let [name, key, secret, value, other] = [(); 5].map(|()| nasty(random));
            let (admin, named) = (app.admin(), json!({ "name": name, "grants": [] }));
            for mutation in ["mutation($name: ID!) { createOrg(id: $name) { id } }", PUT_ROLE] {
                assert_eq!(admin.error_with(mutation, named.clone()).await.code, "BAD_USER_INPUT", "{name}");
            }
            for field in ["deleteOrg(id: $name)", "revokeToken(id: $name)"] {
                let answer = admin.data_with(&format!("mutation($name: ID!) {{ done: {field} }}"), named.clone()).await;
                assert_eq!(answer["done"], false);
            }
            let foreign = app.with_header("X-Org", &name.replace('é', "e")).send("{ __typename }", json!({})).await;
            assert_eq!(code_of(&foreign).unwrap(), "NOT_FOUND");

            let text = json!({ "type": "string", "x-indexed": seed % 2 == 0 });
            app.apply(&[definition(&name, json!({ &key: text, &secret: text, "owner": text }))]).await;
            let id = put(&app, &name, json!({ "code": "yes", &key: value, &secret: "s", "owner": other })).await;
            let hidden = put(&app, &name, json!({ "code": "no", &key: other, "owner": value })).await;
            let view = allow("entity:view", &format!("{name}:*"));
            let hide = deny("entity:attribute:view", &format!("{name}:*:{secret}"));
            for grant in [only_where(view.clone(), &key, &value), only_own(view)] {
                put_role(&app, "role", &[grant, hide.clone()]).await;
                let caller = issue(&app, json!({ "roles": ["role"], "user": other })).await;
                let query = format!(
                    r#"{{ a: anyRecord(id: "{id}") {{ _type _data }} b: anyRecord(id: "{hidden}") {{ _id }} }}"#
                );
                let shown = json!({ "_type": name, "_data": { "code": "yes", &key: value, "owner": other } });
                assert_eq!(caller.data(&query).await, json!({ "a": shown, "b": Value::Null }), "seed {seed}");
            }
        }
    }
);
