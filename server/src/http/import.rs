//! `POST /import/TYPE`.

use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::{Path, State};
use engine::{Error, Imported, Limit};
use futures_util::StreamExt;
use tokio::io::AsyncWriteExt;

use super::auth::Authenticated;
use super::{App, Refusal};
use crate::files::Spooled;

pub async fn import(
    State(app): State<Arc<App>>,
    Authenticated(caller): Authenticated,
    Path(type_name): Path<String>,
    body: Body,
) -> Result<Json<Imported>, Refusal> {
    let source = spool(&app, body).await?;
    Ok(Json(app.engine.import(&caller, &type_name, Arc::new(source)).await?))
}

/// The whole file arrives before the transaction opens, so a slow sender holds no lock.
async fn spool(app: &App, body: Body) -> engine::Result<Spooled> {
    let limits = app.engine.limits();
    let spool = tempfile::NamedTempFile::new().map_err(Error::internal)?;
    let mut file = tokio::fs::File::from_std(spool.reopen().map_err(Error::internal)?);
    let (mut chunks, mut bytes, mut lines) = (body.into_data_stream(), 0, 1);
    while let Some(chunk) = limits.in_time(async { Ok(chunks.next().await) }).await? {
        let chunk = chunk.map_err(|_| Error::bad_input("The file broke off"))?;
        bytes += chunk.len() as u64;
        if bytes > app.max_import_bytes {
            return Err(Error::limit(
                Limit::ImportBytes,
                format!("An imported file may have {} bytes", app.max_import_bytes),
            ));
        }
        lines += chunk.iter().filter(|byte| matches!(byte, b'\n' | b'\r')).count();
        file.write_all(&chunk).await.map_err(Error::internal)?;
    }
    file.flush().await.map_err(Error::internal)?;
    Ok(Spooled::new(spool, lines, limits))
}
