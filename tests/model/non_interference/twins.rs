//! The two organisations, and what the test knows of their records.

use serde_json::json;

use super::definitions::{Definitions, Home, Type};
use super::role::{Role, USER};
use crate::model::trial::{Checked, Trial, data_of, items};
use crate::support::Client;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Left, Self::Right];
}

pub struct Twins {
    orgs: [Org; 2],
    pub role: Role,
    pub definitions: Definitions,
    /// Those of each revision, from the first.
    pub revisions: Vec<Definitions>,
    pub records: Vec<Record>,
    /// Whether a change has left the test no values that it knows to hide or to show a new record.
    pub is_role_outgrown: bool,
    stamps_made: usize,
}

pub struct Org {
    pub admin: Client,
    /// Has the role.
    pub holder: Client,
    /// Of the entry before all writes.
    pub first_cursor: String,
    /// One after each step, so the same position in both organisations is the same moment.
    pub instants: Vec<String>,
}

/// It has the same id and code in both organisations, though a hidden one may exist in only one.
#[derive(Clone)]
pub struct Record {
    pub ty: Type,
    pub id: String,
    pub code: String,
    /// A record never comes back into sight, because its history would come with it.
    pub is_hidden: bool,
    /// Steps leave it alone.
    pub is_fixed: bool,
    pub lives: [Life; 2],
}

#[derive(Clone, Copy, PartialEq)]
pub enum Life {
    Unborn,
    Live,
    Deleted,
    Purged,
}

impl Record {
    pub fn life(&self, side: Side) -> Life {
        self.lives[side as usize]
    }
}

impl Twins {
    pub async fn new(trial: &mut Trial, role: Role) -> Checked<Self> {
        let definitions = Definitions::first();
        trial.note(format!("putRole {}", json!(role.grants)));
        let orgs = [Org::new(trial, &definitions, &role).await?, Org::new(trial, &definitions, &role).await?];
        let revisions = vec![definitions.clone()];
        Ok(Self { orgs, role, definitions, revisions, records: Vec::new(), is_role_outgrown: false, stamps_made: 0 })
    }

    pub fn org(&self, side: Side) -> &Org {
        &self.orgs[side as usize]
    }

    /// The position in `records` of the one with this code, which is added if there is none.
    pub fn position_of(&mut self, ty: Type, code: &str) -> usize {
        self.records.iter().position(|record| record.ty == ty && record.code == code).unwrap_or_else(|| {
            let id = format!("00000000-0000-4000-8000-{:012}", self.records.len());
            let is_hidden = self.role.hides_type(ty);
            let lives = [Life::Unborn; 2];
            self.records.push(Record { ty, id, code: code.to_owned(), is_hidden, is_fixed: false, lives });
            self.records.len() - 1
        })
    }

    /// Each write of a visible record changes its stamp, so that it makes a version in both organisations.
    pub fn new_stamp(&mut self) -> String {
        self.stamps_made += 1;
        format!("stamp{}", self.stamps_made)
    }

    pub async fn remember_moment(&mut self) {
        for org in &mut self.orgs {
            org.instants.push(org.admin.last_instant().await);
        }
    }

    /// A field is not called by its key where that has been the name of another.
    pub async fn learn_names(&mut self) {
        for ty in [Type::Team, Type::Payee, Type::Client, Type::Bank] {
            let name = self.definitions.name(ty);
            let query = format!(r#"{{ definition(name: "{name}") {{ fields {{ key graphqlName }} }} }}"#);
            let answer = self.orgs[0].admin.admin().data(&query).await;
            for attribute in self.definitions.attributes.iter_mut().filter(|it| it.home == Home::Type(ty)) {
                let served = items(&answer["definition"]["fields"]).find(|field| field["key"] == attribute.key);
                attribute.name = served.unwrap()["graphqlName"].as_str().unwrap().to_owned();
            }
        }
    }
}

impl Org {
    async fn new(trial: &mut Trial, definitions: &Definitions, role: &Role) -> Checked<Self> {
        const GIVE_ROLE: &str = r#"mutation($grants: [JSON!]!, $user: String) {
            putRole(name: "tested", grants: $grants) { name }
            createToken(name: "tested", roles: ["tested"], user: $user) { token }
        }"#;
        let id = trial.new_org().await;
        let admin = trial.admin(0, &id);
        admin.apply(&definitions.sources()).await;
        let response = admin.admin().send(GIVE_ROLE, json!({ "grants": role.grants, "user": USER })).await;
        let holder =
            admin.stranger().with_token(data_of(GIVE_ROLE, response)?["createToken"]["token"].as_str().unwrap());
        let first_cursor = crate::feed::last_cursor(&admin).await;
        Ok(Self { admin, holder, first_cursor, instants: Vec::new() })
    }
}
