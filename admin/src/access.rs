//! Manages roles, tokens and the keys that sign them.

use async_graphql::{Context, Enum, ID, Object, SimpleObject};
use engine::{NewRole, NewToken, Right};
use serde_json::json;

use super::scalars::{DateTime, Json};
use super::{Call, KeyKind, Result};

struct Role(engine::Role);

#[Object]
impl Role {
    async fn name(&self) -> &str {
        &self.0.name
    }

    async fn grants(&self) -> Vec<Json> {
        self.0.grants.iter().map(|grant| Json(json!(grant))).collect()
    }

    /// The only GraphQL documents that its holders may send.
    async fn operations(&self) -> Option<&Vec<String>> {
        self.0.operations.as_ref()
    }

    async fn built_in(&self) -> bool {
        self.0.is_built_in()
    }

    /// The types, attributes and options that its grants name and the definitions lack.
    async fn warnings(&self, context: &Context<'_>) -> Result<Vec<String>> {
        let (engine, caller) = Call::parts(context);
        let snapshot = engine.snapshots.current(caller.org).await?;
        Ok(self.0.warnings(&snapshot.model))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Enum)]
enum TokenKind {
    Access,
    /// A token that may be put in a public web page.
    Publishable,
}

/// A null kind means an access token.
fn key_kind(kind: Option<TokenKind>) -> KeyKind {
    match kind {
        Some(TokenKind::Access) | None => KeyKind::Access,
        Some(TokenKind::Publishable) => KeyKind::Publishable,
    }
}

#[derive(SimpleObject)]
struct Token {
    id: ID,
    name: String,
    kind: TokenKind,
    roles: Vec<String>,
    /// The user that `equals_current_user` compares with.
    user: String,
    /// Whether it has neither expired nor been revoked.
    live: bool,
    created_at: DateTime,
    created_by: Json,
    expires_at: Option<DateTime>,
    revoked_at: Option<DateTime>,
}

impl From<engine::Token> for Token {
    fn from(token: engine::Token) -> Self {
        Self {
            live: token.is_live(),
            id: ID(token.id),
            name: token.name,
            kind: if token.publishable { TokenKind::Publishable } else { TokenKind::Access },
            roles: token.roles,
            user: token.user,
            created_at: DateTime(token.created_at),
            created_by: Json(json!(token.created_by)),
            expires_at: token.expires_at.map(DateTime),
            revoked_at: token.revoked_at.map(DateTime),
        }
    }
}

#[derive(SimpleObject)]
struct CreatedToken {
    /// The token itself. It is not stored, and cannot be shown again.
    token: String,
    #[graphql(flatten)]
    about: Token,
}

/// The caller.
#[derive(SimpleObject)]
struct Me {
    org: ID,
    identity: Json,
    roles: Vec<String>,
    admin: bool,
    /// The actions that the caller may take without any condition.
    actions: Vec<&'static str>,
}

#[derive(Default)]
pub struct Queries;

#[derive(Default)]
pub struct Mutations;

#[Object(name = "AccessQueries")]
impl Queries {
    async fn me(&self, context: &Context<'_>) -> Result<Me> {
        let (engine, caller) = Call::parts(context);
        let org = ID(engine.settings.org_id(caller).await?);
        let rights = &caller.rights;
        let actions = Right::ALL.iter().filter(|right| rights.may(**right)).map(|right| right.name()).collect();
        Ok(Me {
            org,
            identity: Json(json!(caller.identity())),
            roles: rights.roles.clone(),
            admin: rights.require_admin().is_ok(),
            actions,
        })
    }

    async fn roles(&self, context: &Context<'_>) -> Result<Vec<Role>> {
        let (engine, caller) = Call::parts(context);
        Ok(engine.settings.roles(caller).await?.into_iter().map(Role).collect())
    }

    /// The tokens, oldest first.
    async fn tokens(&self, context: &Context<'_>, first: Option<i32>, after: Option<ID>) -> Result<Vec<Token>> {
        let (engine, caller) = Call::parts(context);
        let limit = Call::of(context).page_size(first)?;
        let tokens = engine.settings.tokens(caller, &after.unwrap_or_default(), limit).await?;
        Ok(tokens.into_iter().map(Token::from).collect())
    }
}

#[Object(name = "AccessMutations")]
impl Mutations {
    /// Creates or replaces a role. The caller can grant only what they have themselves.
    async fn put_role(
        &self,
        context: &Context<'_>,
        name: String,
        grants: Vec<Json>,
        operations: Option<Vec<String>>,
    ) -> Result<Role> {
        let (engine, caller) = Call::parts(context);
        let grants = grants.into_iter().map(|Json(grant)| grant).collect();
        let role = engine.settings.put_role(caller, NewRole { name, grants, operations }).await?;
        Ok(Role(role))
    }

    async fn delete_role(&self, context: &Context<'_>, name: String) -> Result<bool> {
        let (engine, caller) = Call::parts(context);
        Ok(engine.settings.delete_role(caller, &name).await?)
    }

    async fn create_token(
        &self,
        context: &Context<'_>,
        name: String,
        #[graphql(desc = "The token's roles. By default they are the caller's own.")] roles: Option<Vec<String>>,
        #[graphql(default_with = "Some(TokenKind::Access)")] kind: Option<TokenKind>,
        #[graphql(desc = "The seconds until the token expires.")] expires_in: Option<i32>,
        #[graphql(desc = "The user that `equals_current_user` compares with.")] user: Option<String>,
    ) -> Result<CreatedToken> {
        let Call { engine, keys, caller } = Call::of(context);
        caller.rights.require(Right::CreateToken)?;
        let signer = keys.signer(key_kind(kind)).await?;
        let publishable = kind == Some(TokenKind::Publishable);
        let new_token = NewToken { name, publishable, roles, user, seconds: expires_in };
        let token = engine.settings.create_token(caller, new_token).await?;
        let org_id = engine.settings.org_id(caller).await?;
        Ok(CreatedToken { token: signer.sign(&token, org_id)?, about: token.into() })
    }

    /// Revokes a token. It returns false if there is none, or it has been revoked already.
    async fn revoke_token(&self, context: &Context<'_>, id: ID) -> Result<bool> {
        let (engine, caller) = Call::parts(context);
        Ok(engine.settings.revoke_token(caller, &id).await?)
    }

    /// Makes a new key that signs from now on, and returns its id. Live tokens go on working.
    async fn rotate_signing_key(
        &self,
        context: &Context<'_>,
        #[graphql(default_with = "Some(TokenKind::Access)")] kind: Option<TokenKind>,
    ) -> Result<ID> {
        let call = Call::of(context);
        call.caller.rights.require_admin()?;
        let key_id = call.keys.rotate(key_kind(kind)).await?;
        Ok(ID(key_id))
    }

    /// Withdraws an earlier key. Every token that it signed stops working within a minute.
    async fn retire_signing_key(&self, context: &Context<'_>, id: ID) -> Result<bool> {
        let call = Call::of(context);
        call.caller.rights.require_admin()?;
        Ok(call.keys.retire(&id).await?)
    }
}
