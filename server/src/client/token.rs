//! The command `schemagate token`, which creates, lists and revokes tokens.

use std::time::Duration;

use clap::{Args, Subcommand};
use serde_json::{Value, json};

use super::{Client, Connection, list, print, text};
use crate::Failure;

const CREATE: &str = "mutation($name: String!, $roles: [String!], $kind: TokenKind, $expiresIn: Int, $user: String) {
  createToken(name: $name, roles: $roles, kind: $kind, expiresIn: $expiresIn, user: $user) { id token }
}";
const LIST: &str = "query($after: ID) { tokens(after: $after) { id name kind roles expiresAt live } }";
const REVOKE: &str = "mutation($id: ID!) { revokeToken(id: $id) }";

/// The subcommands of `token`.
#[derive(Subcommand)]
pub enum Token {
    /// Create a token and print it. It cannot be shown again
    Create(Create),
    /// List the tokens, oldest first
    List(Connection),
    /// Revoke a token, so that it stops working
    Revoke {
        /// The token's id, as list shows it
        id: String,
        #[command(flatten)]
        connection: Connection,
    },
}

/// The arguments of `token create`.
#[derive(Args)]
pub struct Create {
    /// A name that says what the token is for
    name: String,
    /// The roles that the token has [default: your own]
    #[arg(long = "role", alias = "roles", value_delimiter = ',', value_name = "ROLE")]
    roles: Option<Vec<String>>,
    /// Make a token that may be put in a public web page
    #[arg(long)]
    publishable: bool,
    /// When the token expires, such as 30d [default: never]
    #[arg(long, value_parser = humantime::parse_duration, value_name = "TIME")]
    expires_in: Option<Duration>,
    /// The user that equals_current_user compares with [default: the token's id]
    #[arg(long)]
    user: Option<String>,
    #[command(flatten)]
    connection: Connection,
}

impl Token {
    pub async fn run(self) -> Result<(), Failure> {
        match self {
            Self::Create(create) => create.run().await,
            Self::List(connection) => list_all(&connection.open()?).await,
            Self::Revoke { id, connection } => revoke(&connection.open()?, &id).await,
        }
    }
}

impl Create {
    async fn run(self) -> Result<(), Failure> {
        let variables = json!({
            "name": self.name,
            "roles": self.roles,
            "kind": if self.publishable { "PUBLISHABLE" } else { "ACCESS" },
            "expiresIn": self.expires_in.map(|time| time.as_secs()),
            "user": self.user,
        });
        let created = self.connection.open()?.manage(CREATE, variables).await?;
        eprintln!("Created the token {}. It is shown only this once.", text(&created["id"]));
        print(&format!("{}\n", text(&created["token"])))
    }
}

async fn list_all(client: &Client) -> Result<(), Failure> {
    let mut after = None;
    loop {
        let page = client.manage(LIST, json!({ "after": after })).await?;
        for token in list(&page) {
            print(&describe(token))?;
        }
        if after.is_none() && list(&page).is_empty() {
            eprintln!("There are no tokens.");
        }
        let Some(last) = list(&page).last() else { return Ok(()) };
        after = Some(text(&last["id"]));
    }
}

fn describe(token: &Value) -> String {
    let id = text(&token["id"]);
    let kind = text(&token["kind"]).to_lowercase();
    let name = text(&token["name"]);
    let roles: Vec<String> = list(&token["roles"]).iter().map(text).collect();
    let state = if token["live"] == false {
        "ended".to_owned()
    } else if let Some(expiry) = token["expiresAt"].as_str() {
        let date = expiry.get(.."YYYY-MM-DD".len()).unwrap_or(expiry);
        format!("until {date}")
    } else {
        "live".to_owned()
    };
    format!("{id}  {kind:<11}  {state:<16}  {name} ({})\n", roles.join(", "))
}

async fn revoke(client: &Client, id: &str) -> Result<(), Failure> {
    let revoked = client.manage(REVOKE, json!({ "id": id })).await?;
    if revoked != true {
        return Err(format!("there is no live token \"{id}\"").into());
    }
    print("Revoked.\n")
}
