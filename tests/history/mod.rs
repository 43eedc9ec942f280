//! Reading the past, and bringing it back.

mod as_of;
mod purge;
mod purged_files;
mod restore;
mod retention;
mod sealed;
mod stable;
mod versions;

use crate::support::Client;

/// The `_id` of the record that a root field such as `book` finds by this external id.
async fn id_of(client: &Client, field: &str, code: &str) -> String {
    client.text(&format!(r#"{{ {field}(externalId: "{code}") {{ _id }} }}"#)).await
}
