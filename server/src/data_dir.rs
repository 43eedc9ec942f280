//! The data folder: the SQLite database, and what lets commands beside it find their server.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::Failure;

pub const USUAL: &str = "schemagate-data";
pub const ADMIN_TOKEN: &str = "admin-token";
pub const MASTER_KEY: &str = "master-key";
pub const URL: &str = "url";

pub struct DataDir(pub PathBuf);

impl DataDir {
    /// The path of an entry, in a folder that then exists and that only its owner can enter.
    pub fn place(&self, name: &str) -> Result<PathBuf, Failure> {
        let mut folder = std::fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
        folder.recursive(true).create(&self.0).map_err(|error| cannot("make the data folder", &self.0, &error))?;
        Ok(self.0.join(name))
    }

    pub fn read(&self, name: &str) -> Result<Option<String>, Failure> {
        let path = self.0.join(name);
        match std::fs::read_to_string(&path) {
            Ok(text) => Ok(Some(text.trim().to_owned()).filter(|text| !text.is_empty())),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(cannot("read", &path, &error)),
        }
    }

    pub fn write(&self, name: &str, text: &str) -> Result<(), Failure> {
        let path = self.place(name)?;
        self.draft(text).and_then(|draft| Ok(draft.persist(&path)?)).map_err(|error| cannot("write", &path, &error))?;
        Ok(())
    }

    /// The secret in this file, which is made if there is none. Instances that start together get the same one.
    pub fn secret(&self, name: &str) -> Result<String, Failure> {
        if let Some(secret) = self.read(name)? {
            return Ok(secret);
        }
        let path = self.place(name)?;
        match self.draft(&hex::encode(rand::random::<[u8; 32]>())).and_then(|draft| Ok(draft.persist_noclobber(&path)?))
        {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => Err(cannot("write", &path, &error)),
            _ => self
                .read(name)?
                .ok_or_else(|| format!("{} is empty; delete it to have a new one made", path.display()).into()),
        }
    }

    /// A temporary file has mode 0600, and is only ever seen whole.
    fn draft(&self, text: &str) -> io::Result<tempfile::NamedTempFile> {
        let mut file = tempfile::NamedTempFile::new_in(&self.0)?;
        writeln!(file, "{text}")?;
        file.as_file().sync_all()?;
        Ok(file)
    }
}

pub fn cannot(verb: &str, path: &Path, error: &io::Error) -> Failure {
    format!("cannot {verb} {}: {error}", path.display()).into()
}
