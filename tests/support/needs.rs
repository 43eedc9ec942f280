//! What a machine may lack. Each gives `None` and says so, or fails the test in CI.

use std::collections::BTreeSet;
use std::env;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

pub fn postgres_url() -> Option<String> {
    let url = env::var("SCHEMAGATE_TEST_POSTGRES_URL").ok();
    need(url, "the PostgreSQL tests: set SCHEMAGATE_TEST_POSTGRES_URL, or run under scripts/with-services")
}

pub fn redis_url() -> Option<String> {
    let url = env::var("SCHEMAGATE_TEST_REDIS_URL").ok();
    need(url, "the Redis tests: set SCHEMAGATE_TEST_REDIS_URL, or run under scripts/with-services")
}

/// One folder of the corpus.
pub fn corpus(name: &str) -> Option<PathBuf> {
    let folder = env::var_os("SCHEMAGATE_CORPUS").and_then(|root| Path::new(&root).join(name).canonicalize().ok());
    need(folder, &format!("the tests on {name}: set SCHEMAGATE_CORPUS to the folder that holds it"))
}

/// The folder of the JavaScript clients.
pub fn node_scripts() -> Option<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/js");
    let ready = folder.join("node_modules").is_dir() && find_program("node").is_some();
    need(ready.then_some(folder), "the JavaScript clients: install Node.js and run `npm ci --prefix tests/js`")
}

pub fn chromium() -> Option<PathBuf> {
    let found = match env::var("CHROMIUM") {
        Ok(name) => find_program(&name),
        Err(_) => ["chromium", "chromium-browser", "google-chrome"].into_iter().find_map(find_program),
    };
    need(found, "the browser test: install Chromium, or set CHROMIUM to its path")
}

pub fn bundled_playground() -> Option<()> {
    need(playground::BUNDLED.then_some(()), "the browser test: this build loads GraphiQL from a CDN")
}

pub fn program(name: &str) -> Option<PathBuf> {
    need(find_program(name), &format!("the tests that run {name}: install it"))
}

fn find_program(name: &str) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?).map(|folder| folder.join(name)).find(|path| path.is_file())
}

fn need<T>(found: Option<T>, left_out: &str) -> Option<T> {
    static SAID: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    if found.is_none() {
        assert!(env::var("CI").as_deref() != Ok("true"), "CI may not leave out {left_out}");
        if SAID.lock().unwrap().insert(left_out.to_owned()) {
            // `eprintln!` is captured, and shown only for a test that fails.
            std::io::stderr().write_all(format!("\nLEFT OUT {left_out}\n").as_bytes()).unwrap();
        }
    }
    found
}
