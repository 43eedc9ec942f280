//! Reads an organisation's settings from the database, and keeps them in this instance's memory.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock};
use std::time::{Duration, Instant};

use moka::sync::Cache;
use serde::de::DeserializeOwned;
use store::{Org, OrgKey, Reader, RevisionId, SettingKind};
use tokio::sync::watch;

use super::variables::SealedVariable;
use super::{Form, OrgSettings, Settings, Webhook, read_all};
use crate::access::{Principal, Rights, Role, bind};
use crate::base::{Code, Error, Result, Signal};

/// How long an entry that nobody uses stays in memory.
const MAX_IDLE: Duration = Duration::from_secs(30 * 60);
const MAX_CACHED_CALLERS: u64 = 20_000;

/// The settings and the callers' rights that this instance has in memory.
pub(super) struct SettingsCache {
    pub settings: Cache<OrgKey, Arc<OrgSettings>>,
    pub rights: Cache<RightsKey, Arc<Rights>>,
    pub admin: Arc<Rights>,
    pub default_org: RwLock<Option<OrgKey>>,
}

impl SettingsCache {
    pub fn new() -> Self {
        Self {
            settings: Cache::builder().time_to_idle(MAX_IDLE).build(),
            rights: Cache::builder().max_capacity(MAX_CACHED_CALLERS).time_to_idle(MAX_IDLE).build(),
            admin: Arc::new(Rights::admin()),
            default_org: RwLock::default(),
        }
    }
}

/// A caller, and the settings that their rights were worked out from. Settings that are read anew
/// lead to other keys, so cached rights never need invalidating.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct RightsKey {
    org: OrgKey,
    version: i64,
    read_at: Instant,
    principal: Principal,
}

impl RightsKey {
    pub fn new(org: OrgKey, settings: &OrgSettings, principal: &Principal) -> Self {
        Self { org, version: settings.version, read_at: settings.read_at, principal: principal.clone() }
    }
}

impl OrgSettings {
    pub(crate) fn revision_id(&self) -> RevisionId {
        RevisionId { number: self.revision, stamp: self.revision_stamp }
    }

    fn is_as_new_as(&self, org: &Org) -> bool {
        self.version >= org.settings_version && self.revision >= org.revision
    }

    fn is_version_of(&self, org: &Org) -> bool {
        self.version == org.settings_version && self.revision_id() == org.revision_id()
    }

    fn last_token(&self) -> MutexGuard<'_, Option<String>> {
        self.last_token.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Settings {
    /// A receiver that is woken whenever any organisation's roles or tokens may have changed.
    pub fn changes(&self) -> watch::Receiver<()> {
        self.changed.subscribe()
    }

    /// The organisations whose settings are in memory, and those settings.
    ///
    /// This does not count as a use, so idle entries still expire.
    pub(crate) fn cached(&self) -> Vec<(OrgKey, Arc<OrgSettings>)> {
        self.cache.settings.iter().map(|(org, settings)| (*org, settings)).collect()
    }

    /// Whether cached settings, and the rights that come from them, still hold. They must have been
    /// taken from the cache before `row` was read, or they could simply be newer.
    pub(crate) async fn still_hold(&self, reader: &Reader<'_>, cached: &OrgSettings, row: &Org) -> Result<bool> {
        if cached.version > row.settings_version {
            self.rewinds.notice(row.key, "a change of settings or definitions", cached.read_at);
        }
        if !cached.is_version_of(row) {
            return Ok(false);
        }
        let last_token = cached.last_token().clone();
        if last_token == row.last_token {
            return Ok(true);
        }
        // A token's row is never deleted, not even when it is revoked.
        if let Some(id) = &last_token
            && reader.setting(SettingKind::Token, id).await?.is_none()
        {
            self.rewinds.notice(row.key, "a token", cached.read_at);
            return Ok(false);
        }
        // `row` may be older than the token that has just been looked up, and one that is read now
        // cannot be.
        let Some(newest) = reader.org().await? else { return Ok(false) };
        let mut remembered = cached.last_token();
        if *remembered == last_token {
            *remembered = newest.last_token;
        }
        Ok(true)
    }

    /// Drops all that is cached, and tells whoever holds on to rights.
    pub(crate) fn forget_all(&self) {
        self.cache.settings.invalidate_all();
        self.cache.rights.invalidate_all();
        self.forget_default_org();
        self.changed.send_replace(());
    }

    /// Drops settings that are outdated, and tells whoever holds on to rights.
    pub(crate) fn forget(&self, org: OrgKey) {
        self.cache.settings.invalidate(&org);
        self.changed.send_replace(());
    }

    /// The settings as this instance has them. They may be one poll behind the database.
    pub(crate) async fn current(&self, org: OrgKey) -> Result<Arc<OrgSettings>> {
        match self.cache.settings.get(&org) {
            Some(settings) => Ok(settings),
            None => self.newest(org).await,
        }
    }

    /// The settings as the database has them now.
    pub(crate) async fn newest(&self, org: OrgKey) -> Result<Arc<OrgSettings>> {
        Box::pin(self.newest_through(&self.store.read(org), org)).await
    }

    /// Puts settings that were just stored into force on this instance, and tells the others.
    pub(crate) async fn reload_and_notify(&self, org: OrgKey) -> Result<()> {
        self.signals.send(Signal::Changed);
        if let Err(error) = self.newest(org).await {
            self.cache.settings.invalidate(&org);
            return Err(error);
        }
        self.changed.send_replace(());
        Ok(())
    }

    /// The settings that `reader` sees. They are read only if the cached ones no longer hold.
    pub(super) async fn newest_through(&self, reader: &Reader<'_>, org: OrgKey) -> Result<Arc<OrgSettings>> {
        let cached = self.cache.settings.get(&org);
        let row = read_org(reader).await?;
        if let Some(cached) = &cached
            && self.still_hold(reader, cached, &row).await?
        {
            return Ok(cached.clone());
        }
        let settings = Arc::new(self.read_one_version(reader, row.clone()).await?);
        let mut was_outdated = false;
        let should_replace = |present: &Arc<OrgSettings>| {
            let is_the_one_checked = cached.as_ref().is_some_and(|checked| Arc::ptr_eq(checked, present));
            was_outdated = is_the_one_checked || !present.is_as_new_as(&row);
            was_outdated
        };
        let entry = self.cache.settings.entry(org).or_insert_with_if(|| settings, should_replace);
        // The poll compares with the cache, so it will no longer notice this change.
        if was_outdated {
            self.changed.send_replace(());
        }
        Ok(entry.into_value())
    }

    /// Reads all the settings, and starts again if they have changed meanwhile.
    async fn read_one_version(&self, reader: &Reader<'_>, mut row: Org) -> Result<OrgSettings> {
        loop {
            let roles = self.read_roles(reader, &row).await?;
            let variables =
                read_by_key(reader, SettingKind::Variable, |sealed: &SealedVariable| &sealed.about.key).await?;
            let webhooks = read_by_key(reader, SettingKind::Webhook, |webhook: &Webhook| &webhook.id).await?;
            let forms = read_by_key(reader, SettingKind::Form, |form: &Form| &form.id).await?;
            let settings = OrgSettings {
                version: row.settings_version,
                revision: row.revision,
                revision_stamp: row.revision_stamp,
                read_at: Instant::now(),
                last_token: Mutex::new(row.last_token),
                org_id: row.id,
                roles,
                variables,
                webhooks,
                forms,
            };
            row = read_org(reader).await?;
            if settings.is_version_of(&row) {
                return Ok(settings);
            }
        }
    }

    /// The stored roles, with the names that types and fields have now, and the built-in ones.
    async fn read_roles(&self, reader: &Reader<'_>, row: &Org) -> Result<BTreeMap<String, Role>> {
        let mut roles = read_by_key(reader, SettingKind::Role, |role: &Role| &role.name).await?;
        for role in roles.values_mut() {
            if !role.is_bound {
                let snapshot = self.snapshots.at_least(row.key, row.revision).await?;
                *role = bind(role, &snapshot);
            }
        }
        for role in Role::built_in() {
            roles.insert(role.name.clone(), role);
        }
        Ok(roles)
    }
}

async fn read_by_key<T: DeserializeOwned>(
    reader: &Reader<'_>,
    kind: SettingKind,
    key_of: fn(&T) -> &String,
) -> Result<BTreeMap<String, T>> {
    let settings = read_all(reader, kind).await?;
    Ok(settings.into_iter().map(|setting| (key_of(&setting).clone(), setting)).collect())
}

async fn read_org(reader: &Reader<'_>) -> Result<Org> {
    let org = reader.org().await?;
    org.ok_or_else(|| Error::new(Code::Unauthenticated, "The organisation no longer exists"))
}
