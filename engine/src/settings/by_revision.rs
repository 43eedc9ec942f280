//! Finds the rights and the settings that go with one revision of the definitions.

use std::borrow::Cow;
use std::sync::Arc;

use store::{OrgKey, RevisionId, SettingsTransaction};

use super::{OrgSettings, Settings};
use crate::access::{Access, Authorized, Caller};
use crate::base::{Error, Result};
use crate::snapshot::Snapshot;

/// What a change of settings is checked against. All of it is of one revision.
pub(crate) struct EditContext {
    pub settings: Arc<OrgSettings>,
    editor: Authorized<'static>,
}

impl EditContext {
    /// The rights of whoever makes the change.
    pub fn access(&self) -> Access<'_> {
        self.editor.access()
    }
}

impl Settings {
    /// Gives the caller the rights that go with this snapshot. It fails as a lost race, to be
    /// retried, if the snapshot is not the newest.
    pub(crate) async fn authorize<'c>(&self, caller: &'c Caller, snapshot: &Arc<Snapshot>) -> Result<Authorized<'c>> {
        if let Some(authorized) = Authorized::new(Cow::Borrowed(caller), snapshot) {
            return Ok(authorized);
        }
        Box::pin(self.newest(caller.org)).await?;
        let principal = &caller.rights.principal;
        let renewed = Box::pin(self.caller(caller.org, principal, caller.base_url.clone())).await?;
        Authorized::new(Cow::Owned(renewed), snapshot).ok_or_else(Error::race)
    }

    /// Gives the caller the rights that go with a snapshot of `revision` or a later one.
    pub(crate) async fn authorize_at_least(&self, caller: &Caller, revision: i32) -> Result<Authorized<'static>> {
        self.snapshots.at_least(caller.org, revision).await?;
        let attempt = |snapshot| async move { Ok(self.authorize(caller, &snapshot).await?.into_owned()) };
        self.snapshots.retrying(caller.org, attempt).await
    }

    /// The settings that go with this snapshot, from the cache if it has them. It fails as a lost
    /// race if the snapshot is not the newest.
    pub(crate) async fn for_snapshot(&self, org: OrgKey, snapshot: &Snapshot) -> Result<Arc<OrgSettings>> {
        let cached = self.current(org).await?;
        if cached.revision_id() == snapshot.revision_id() {
            return Ok(cached);
        }
        self.newest_at(org, snapshot.revision_id()).await
    }

    /// The settings as the database has them now. It fails as a lost race if the definitions are no
    /// longer at `revision`.
    pub(crate) async fn newest_at(&self, org: OrgKey, revision: RevisionId) -> Result<Arc<OrgSettings>> {
        let settings = self.newest(org).await?;
        if settings.revision_id() != revision {
            return Err(Error::race());
        }
        Ok(settings)
    }

    /// Begins a change of settings that has to fit the definitions. Those cannot change until it
    /// ends.
    pub(crate) async fn begin_change_as(&self, caller: &Caller) -> Result<(SettingsTransaction<'_>, EditContext)> {
        // Reading these may need a snapshot, and so a connection.
        self.newest(caller.org).await?;
        self.snapshots.newest(caller.org).await?;
        let attempt = |snapshot: Arc<Snapshot>| async move {
            // This may need a connection, so it comes before the change holds one.
            let editor = self.authorize(caller, &snapshot).await?.into_owned();
            let (change, settings) = self.begin_change(caller.org).await?;
            if settings.revision_id() != snapshot.revision_id() {
                return Err(Error::race());
            }
            Ok((change, EditContext { settings, editor }))
        };
        self.snapshots.retrying(caller.org, attempt).await
    }
}
