//! Keeps an upload in a temporary file, so that it can be read once it has arrived whole.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use futures_util::{Stream, StreamExt};
use tokio::io::AsyncWriteExt;

use super::{Error, Limits, Result};

/// A file that has arrived whole. It has no name, so nothing is left of it however the process
/// ends.
#[derive(Clone)]
pub struct Spool {
    file: Arc<Mutex<File>>,
    size: u64,
}

/// Reads a spool. Readers share the file's one handle, so each keeps its own offset.
pub(crate) struct SpoolReader {
    file: Arc<Mutex<File>>,
    size: u64,
    offset: u64,
}

impl Spool {
    /// Writes a stream to a new spool. `check_size` is told the size so far, and may refuse it.
    pub async fn receive(
        mut content: impl Stream<Item = Result<Bytes>> + Unpin,
        limits: &Limits,
        check_size: impl Fn(u64) -> Result<()>,
    ) -> Result<Self> {
        let file = tempfile::tempfile().map_err(Error::internal)?;
        let mut file = tokio::fs::File::from_std(file);
        let mut size = 0;
        while let Some(chunk) = limits.in_time(async { content.next().await.transpose() }).await? {
            size += chunk.len() as u64;
            check_size(size)?;
            file.write_all(&chunk).await.map_err(Error::internal)?;
        }
        file.flush().await.map_err(Error::internal)?;
        let file = file.into_std().await;
        Ok(Self { file: Arc::new(Mutex::new(file)), size })
    }

    /// Takes a file that has been written whole.
    pub fn of_file(file: File) -> io::Result<Self> {
        Ok(Self { size: file.metadata()?.len(), file: Arc::new(Mutex::new(file)) })
    }

    /// Returns its size in bytes.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Returns a blocking reader, at the start.
    pub(crate) fn reader(&self) -> SpoolReader {
        SpoolReader { file: self.file.clone(), size: self.size, offset: 0 }
    }

    /// Returns the file, at its start, to be read without blocking.
    pub(crate) fn into_file(self) -> Result<tokio::fs::File> {
        let file = self.file.lock().unwrap_or_else(PoisonError::into_inner).try_clone();
        let mut file = file.map_err(Error::internal)?;
        file.rewind().map_err(Error::internal)?;
        Ok(file.into())
    }
}

impl Read for SpoolReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.offset))?;
        let count = file.read(buffer)?;
        self.offset += count as u64;
        Ok(count)
    }
}

impl Seek for SpoolReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(distance) => self.size.checked_add_signed(distance),
            SeekFrom::Current(distance) => self.offset.checked_add_signed(distance),
        };
        self.offset = offset.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.offset)
    }
}
