//! A file that takes its name only when it is whole.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::Failure;
use crate::data_dir::cannot;

pub struct Output {
    file: BufWriter<File>,
    /// `None` for a device or a pipe, which must not be replaced.
    draft: Option<TempPath>,
    path: PathBuf,
}

impl Output {
    pub fn new(path: &Path) -> Result<Self, Failure> {
        let whole = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let opened = match whole.parent().filter(|_| path.is_file() || !path.exists()) {
            Some(folder) => tempfile::NamedTempFile::new_in(folder).map(|draft| {
                let (file, draft) = draft.into_parts();
                (file, Some(draft))
            }),
            None => File::create(path).map(|file| (file, None)),
        };
        let (file, draft) = opened.map_err(|error| cannot("write", path, &error))?;
        Ok(Self { file: BufWriter::new(file), draft, path: whole })
    }

    pub fn finish(mut self) -> Result<(), Failure> {
        let named = self.file.flush().and_then(|()| self.draft.map_or(Ok(()), |draft| Ok(draft.persist(&self.path)?)));
        named.map_err(|error| cannot("write", &self.path, &error))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.file.flush()
    }
}
