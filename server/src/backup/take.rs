//! Takes a backup: the database at one moment, the objects that it names, and the keys.

use std::collections::HashSet;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use engine::{BackupLock, ObjectOwner};
use store::DatabaseCopy;
use tempfile::TempPath;
use walkdir::WalkDir;

use super::archive::{self, LeftOut, Manifest};
use super::scratch::{Scratch, sync_folder};
use super::{Interruption, run_blocking};
use crate::data_dir::{self, ADMIN_TOKEN, DATABASE, DataDir, MASTER_KEY, OBJECTS, cannot};
use crate::places::Places;
use crate::serve::{ObjectsLocation, non_empty};
use crate::{Failure, client};

const PG_DUMP: &str = "`pg_dump --format=custom --file FILE URL`";
const LOCK_PAUSE: Duration = Duration::from_millis(50);
/// A gateway takes the lock only for an instant, so after this many tries it is another backup's.
const TRIES_BEFORE_NOTICE: u32 = 10;

/// The arguments of `backup`.
#[derive(Args)]
pub struct Backup {
    /// The file to write, which must not exist
    file: PathBuf,
    /// The gateway's data folder
    #[arg(long, env = "SCHEMAGATE_DATA_DIR", value_name = "DIR", default_value = data_dir::DEFAULT_PATH)]
    data_dir: PathBuf,
    /// The gateway's database [default: the one that it last started with]
    #[arg(long, env = "SCHEMAGATE_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    database_url: Option<String>,
    /// Where the gateway keeps files [default: where it did when it last started]
    #[arg(long, env = "SCHEMAGATE_OBJECT_STORE", value_name = "PLACE")]
    object_store: Option<String>,
}

/// What is to be copied.
struct Source {
    database: PathBuf,
    objects: Option<PathBuf>,
    /// Each key's name and file.
    keys: Vec<(&'static str, PathBuf)>,
    manifest: Manifest,
}

impl Backup {
    pub async fn run(self) -> Result<(), Failure> {
        run_blocking(move |interruption| self.take(interruption)).await
    }

    fn take(&self, interruption: &Interruption) -> Result<(), Failure> {
        let source = self.find_source()?;
        if self.file.symlink_metadata().is_ok() {
            return Err(format!("{} exists already; choose another name, or delete it", self.file.display()).into());
        }
        let cannot_write = |error: io::Error| cannot("write", &self.file, &error);
        let file = std::path::absolute(&self.file).map_err(cannot_write)?;
        let folder = file.parent().unwrap_or(&file);
        Scratch::remove_abandoned(folder);
        let scratch = Scratch::new_in(folder).map_err(cannot_write)?;

        let draft = scratch.path().join("archive");
        let mut archive = archive::Writer::create(&draft, &source.manifest).map_err(cannot_write)?;
        let files = source.copy_into(&mut archive, &scratch, interruption)?;
        archive.finish().map_err(cannot_write)?;
        let draft = TempPath::try_from_path(draft).map_err(cannot_write)?;
        draft.persist_noclobber(&file).map_err(|failure| cannot_write(failure.error))?;
        sync_folder(folder).map_err(cannot_write)?;

        source.manifest.warn_of_what_is_left_out();
        let files = counted(files, "file");
        client::print(&format!("Backed up the database and {files} to {}\n", self.file.display()))
    }

    fn find_source(&self) -> Result<Source, Failure> {
        let places = self.find_places()?;
        let Some(database) = places.sqlite.map(|path| self.data_dir.join(path)) else {
            return Err(format!("this gateway keeps its data in PostgreSQL; back that up with {PG_DUMP}").into());
        };
        if !database.is_file() {
            let advice = format!("give the gateway's --data-dir or --database-url, or for PostgreSQL use {PG_DUMP}");
            return Err(format!("there is no database at {}; {advice}", database.display()).into());
        }

        let mut left_out = Vec::new();
        let mut objects = None;
        match places.objects.map(|path| self.data_dir.join(path)) {
            None => left_out.push(LeftOut::Bucket),
            Some(folder) if is_there(&folder)? => objects = Some(folder),
            Some(_) => left_out.push(LeftOut::MissingFolder),
        }
        let mut keys = Vec::new();
        for (name, is_given, part) in [
            (MASTER_KEY, places.is_master_key_given, LeftOut::MasterKey),
            (ADMIN_TOKEN, places.is_admin_token_given, LeftOut::AdminToken),
        ] {
            let path = self.data_dir.join(name);
            let has_file = is_there(&path)?;
            if is_given || !has_file {
                left_out.push(part);
            }
            // A key that is not in use now may still be the one that encrypted the secrets.
            if has_file {
                keys.push((name, path));
            }
        }
        Ok(Source { database, objects, keys, manifest: Manifest::new(left_out) })
    }

    /// What the gateway has noted in its folder, unless a flag says otherwise.
    fn find_places(&self) -> Result<Places, Failure> {
        let data_dir = DataDir::new(&self.data_dir);
        let mut places = Places::read(&data_dir)?;
        if let Some(url) = non_empty(&self.database_url) {
            places.set_database(&url.parse()?, &data_dir);
        }
        if let Some(location) = non_empty(&self.object_store) {
            places.set_objects(ObjectsLocation::parse(location)?.folder(), &data_dir);
        }
        Ok(places)
    }
}

impl Source {
    /// Returns how many files' content it has copied.
    fn copy_into(
        &self,
        archive: &mut archive::Writer,
        scratch: &Scratch,
        interruption: &Interruption,
    ) -> Result<usize, Failure> {
        // This comes first, so that every file which the copy names keeps its content.
        let _lock = self.objects.as_deref().map(|folder| lock(folder, interruption)).transpose()?;
        let copy_path = scratch.path().join(DATABASE);
        let copy = interruption.wait_for(DatabaseCopy::make(&self.database, &copy_path))?;
        let mut copy =
            copy.map_err(|error| format!("cannot copy the database {}: {error}", self.database.display()))?;

        for (name, path) in self.keys.iter().chain([&(DATABASE, copy_path)]) {
            add_file(archive, Path::new(name), path, interruption).map_err(|error| cannot("copy", path, &error))?;
        }
        let files = match &self.objects {
            Some(folder) => add_objects(archive, folder, &mut copy, interruption)?,
            None => 0,
        };
        interruption.wait_for(copy.close())??;
        Ok(files)
    }
}

/// Something that cannot be looked at is an error, and is not taken for missing.
fn is_there(path: &Path) -> Result<bool, Failure> {
    path.try_exists().map_err(|error| cannot("read", path, &error))
}

fn lock(folder: &Path, interruption: &Interruption) -> Result<BackupLock, Failure> {
    let mut tries = 0;
    loop {
        if let Some(lock) = BackupLock::try_take(folder).map_err(|error| cannot("lock", folder, &error))? {
            return Ok(lock);
        }
        tries += 1;
        if tries == TRIES_BEFORE_NOTICE {
            eprintln!("Waiting for another backup of this gateway to end");
        }
        interruption.wait_for(tokio::time::sleep(LOCK_PAUSE))?;
    }
}

/// Adds the objects that the copy names, and returns how many of them are files' content. Any other
/// would be restored with no record, so that no purge could reach it.
fn add_objects(
    archive: &mut archive::Writer,
    folder: &Path,
    copy: &mut DatabaseCopy,
    interruption: &Interruption,
) -> Result<usize, Failure> {
    let mut files = 0;
    let mut lacking: HashSet<_> = interruption.wait_for(copy.uploads())??.into_iter().collect();
    // The folder may have other things in it, such as a `lost+found` that we cannot read.
    let may_be_ours =
        |entry: &walkdir::DirEntry| entry.depth() != 1 || entry.file_name().to_string_lossy().parse::<i64>().is_ok();
    for entry in WalkDir::new(folder).follow_links(true).max_depth(3).into_iter().filter_entry(may_be_ours) {
        let path = match entry {
            Ok(entry) => entry.into_path(),
            Err(error) if error.io_error().is_some_and(is_gone) => continue,
            Err(error) => return Err(format!("cannot list the files: {error}").into()),
        };
        let object = path.strip_prefix(folder)?;
        let Some(owner) = ObjectOwner::of(object) else { continue };
        let is_named = match &owner {
            ObjectOwner::File(org, record) => interruption.wait_for(copy.has_record(*org, *record))??,
            ObjectOwner::Answer(org, key) => interruption.wait_for(copy.has_answer(*org, key))??,
        };
        if !is_named {
            continue;
        }
        if let ObjectOwner::File(org, record) = owner {
            lacking.remove(&(org, record));
        }
        let is_file = matches!(owner, ObjectOwner::File(..));
        match add_file(archive, &Path::new(OBJECTS).join(object), &path, interruption) {
            Ok(()) => files += usize::from(is_file),
            // A large response lasts only minutes, and may have expired.
            Err(error) if is_gone(&error) && !is_file => {}
            Err(error) => return Err(cannot("copy", &path, &error)),
        }
    }
    if !lacking.is_empty() {
        let files = counted(lacking.len(), "uploaded file");
        let folder = folder.display();
        eprintln!("warning: the backup lacks the content of {files}, which is not in {folder}; check --object-store");
    }
    Ok(files)
}

fn counted(count: usize, thing: &str) -> String {
    if count == 1 { format!("1 {thing}") } else { format!("{count} {thing}s") }
}

fn is_gone(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::NotFound
}

fn add_file(archive: &mut archive::Writer, name: &Path, path: &Path, interruption: &Interruption) -> io::Result<()> {
    let file = File::open(path)?;
    archive.add(name, file.metadata()?.len(), interruption.watching(file))
}
