//! `schemagate token`.

use std::time::Duration;

use clap::Subcommand;
use serde_json::json;

use super::{Connection, list, print, text};
use crate::Failure;

const CREATE: &str = "mutation($name: String!, $roles: [String!], $kind: TokenKind, $expiresIn: Int, $user: String) {
  createToken(name: $name, roles: $roles, kind: $kind, expiresIn: $expiresIn, user: $user) { id token }
}";
const LIST: &str = "query($after: ID) { tokens(after: $after) { id name kind roles expiresAt live } }";

#[derive(Subcommand)]
pub enum Token {
    /// Create a token and print it. It cannot be shown again
    Create {
        name: String,
        /// [default: your own]
        #[arg(long = "role", alias = "roles", value_delimiter = ',', value_name = "ROLE")]
        roles: Option<Vec<String>>,
        /// One that may stand in a web page
        #[arg(long)]
        publishable: bool,
        /// Such as 30d [default: never]
        #[arg(long, value_parser = humantime::parse_duration, value_name = "TIME")]
        expires_in: Option<Duration>,
        /// What equals_current_user compares with [default: the token's id]
        #[arg(long)]
        user: Option<String>,
        #[command(flatten)]
        connection: Connection,
    },
    List(Connection),
    Revoke {
        id: String,
        #[command(flatten)]
        connection: Connection,
    },
}

impl Token {
    pub async fn run(self) -> Result<(), Failure> {
        match self {
            Self::Create { name, roles, publishable, expires_in, user, connection } => {
                let (kind, seconds) =
                    (if publishable { "PUBLISHABLE" } else { "ACCESS" }, expires_in.map(|time| time.as_secs()));
                let variables =
                    json!({ "name": name, "roles": roles, "kind": kind, "expiresIn": seconds, "user": user });
                let created = connection.open()?.manage(CREATE, variables).await?;
                eprintln!("Created the token {}. It is shown only this once.", text(&created["id"]));
                print(&format!("{}\n", text(&created["token"])))
            }
            Self::List(connection) => {
                let (client, mut after) = (connection.open()?, None);
                loop {
                    let page = client.manage(LIST, json!({ "after": after })).await?;
                    for token in list(&page) {
                        let state = match token["expiresAt"].as_str() {
                            _ if token["live"] == false => "ended".to_owned(),
                            Some(end) => format!("until {}", end.get(..10).unwrap_or(end)),
                            None => "live".to_owned(),
                        };
                        let roles: Vec<String> = list(&token["roles"]).iter().map(text).collect();
                        let [id, kind, name] = ["id", "kind", "name"].map(|key| text(&token[key]));
                        print(&format!(
                            "{id}  {:<11}  {state:<16}  {name} ({})\n",
                            kind.to_lowercase(),
                            roles.join(", ")
                        ))?;
                    }
                    let Some(last) = list(&page).last() else { return Ok(()) };
                    after = Some(text(&last["id"]));
                }
            }
            Self::Revoke { id, connection } => {
                let revoked = connection
                    .open()?
                    .manage("mutation($id: ID!) { revokeToken(id: $id) }", json!({ "id": id }))
                    .await?;
                if revoked == true {
                    print("Revoked.\n")
                } else {
                    Err(format!("there is no live token \"{id}\"").into())
                }
            }
        }
    }
}
