//! Opens the object store.

use std::path::PathBuf;
use std::sync::Arc;

use object_store::aws::AmazonS3Builder;
use object_store::local::LocalFileSystem;
use object_store::prefix::PrefixStore;
use object_store::{ObjectStore, RetryConfig};

use crate::Failure;
use crate::data_dir::{DataDir, cannot};

pub struct Objects {
    pub store: Arc<dyn ObjectStore>,
    /// Where it keeps them, unless that is a bucket.
    pub folder: Option<PathBuf>,
}

pub fn open(place: Option<&str>, folder: &DataDir) -> Result<Objects, Failure> {
    let path = match place.filter(|place| !place.is_empty()).map(|place| (place, place.split_once("://"))) {
        Some((_, Some(("s3", rest)))) => return Ok(Objects { store: s3(rest)?, folder: None }),
        Some((_, Some(("file", path))) | (path, None)) => path.into(),
        Some(_) => return Err("--object-store is a folder or s3://BUCKET/PREFIX".into()),
        None => folder.place("objects")?,
    };
    std::fs::create_dir_all(&path).map_err(|error| cannot("make the folder", &path, &error))?;
    let store = Arc::new(LocalFileSystem::new_with_prefix(&path)?.with_fsync(true));
    Ok(Objects { store, folder: Some(path) })
}

fn s3(place: &str) -> Result<Arc<dyn ObjectStore>, Failure> {
    let (bucket, prefix) = place.split_once('/').unwrap_or((place, ""));
    // A caller is waiting, so the usual three minutes of retries are too long.
    let retry =
        RetryConfig { max_retries: 3, retry_timeout: std::time::Duration::from_secs(15), ..RetryConfig::default() };
    let store = AmazonS3Builder::from_env().with_bucket_name(bucket).with_retry(retry).build();
    Ok(Arc::new(PrefixStore::new(
        store.map_err(|error| format!("cannot use the bucket \"{bucket}\": {error}"))?,
        prefix,
    )))
}
