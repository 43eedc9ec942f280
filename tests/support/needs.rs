//! What a test needs and a machine may lack.
//!
//! Each function gives the thing or does not return: the test ends there and counts as ignored,
//! with a reason that says what to install or set. With `CI=true` it fails instead.

use std::path::{Path, PathBuf};
use std::{env, fs};

use super::harness::leave_out;

/// The address of a PostgreSQL server on which tests may create databases.
pub fn postgres_url() -> String {
    service_url("PostgreSQL", "SCHEMAGATE_TEST_POSTGRES_URL")
}

/// The address of a Redis server that the tests share.
pub fn redis_url() -> String {
    service_url("Redis", "SCHEMAGATE_TEST_REDIS_URL")
}

/// The folder of `initdb` and PostgreSQL's other programs, for a test that starts its own server.
pub fn postgres_programs() -> PathBuf {
    // Debian keeps them off `PATH`, in a folder for each version.
    let newest_of_debian = || {
        let versions = fs::read_dir("/usr/lib/postgresql").ok()?.flatten();
        versions.map(|version| version.path().join("bin/initdb")).filter(|path| path.is_file()).max()
    };
    let Some(initdb) = find_program("initdb").or_else(newest_of_debian) else {
        missing("needs PostgreSQL's server programs: install postgresql".into())
    };
    initdb.canonicalize().unwrap().parent().unwrap().to_owned()
}

/// The path of PgBouncer, which Debian puts where only root's `PATH` leads.
pub fn pgbouncer() -> PathBuf {
    let of_debian = PathBuf::from("/usr/sbin/pgbouncer");
    if of_debian.is_file() { of_debian } else { program("pgbouncer") }
}

/// One folder of the corpus.
pub fn corpus(name: &str) -> PathBuf {
    let reason = format!("needs the corpus: set SCHEMAGATE_CORPUS to a folder that holds {name}");
    // The corpus is not in the repository, so even CI may have none. One that it names must be whole.
    let Some(root) = env::var_os("SCHEMAGATE_CORPUS") else { missing_even_in_ci(reason) };
    Path::new(&root).join(name).canonicalize().unwrap_or_else(|_| missing(reason))
}

/// The folder of the JavaScript clients, with their packages installed and Node.js to run them.
pub fn node_scripts() -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/js");
    if !folder.join("node_modules").is_dir() || find_program("node").is_none() {
        missing("needs the JavaScript clients: install Node.js and run `npm ci --prefix tests/js`".into());
    }
    folder
}

/// A browser, in one of the places where `tests/js/browser.mjs` looks for it.
pub fn chromium() {
    let found = match env::var("CHROMIUM") {
        Ok(name) => find_program(&name),
        Err(_) => ["chromium", "chromium-browser", "google-chrome"].into_iter().find_map(find_program),
    };
    if found.is_none() {
        missing("needs a browser: install Chromium or Chrome, or set CHROMIUM to its path".into());
    }
}

/// A server that has the playground built in, and does not load it from a CDN.
pub fn bundled_playground() {
    if !playground::BUNDLED {
        missing("needs the bundled playground: build with Node.js installed and SCHEMAGATE_PLAYGROUND unset".into());
    }
}

/// Linux, which alone says in `/proc` how much memory a process has had at most.
pub fn linux() {
    if !cfg!(target_os = "linux") {
        missing("needs Linux, to measure memory".into());
    }
}

/// A Python that has Pydantic.
pub fn python_with_pydantic() -> PathBuf {
    let python = program("python3");
    let import = std::process::Command::new(&python).args(["-c", "import pydantic"]).output();
    if !import.is_ok_and(|output| output.status.success()) {
        missing("needs Pydantic: run `pip install pydantic`".into());
    }
    python
}

/// The path of a program that is on `PATH`.
pub fn program(name: &str) -> PathBuf {
    find_program(name).unwrap_or_else(|| missing(format!("needs the program {name}: install it")))
}

fn service_url(service: &str, variable: &str) -> String {
    let reason = format!("needs {service}: run under scripts/with-services, or set {variable}");
    env::var(variable).unwrap_or_else(|_| missing(reason))
}

fn find_program(name: &str) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?).map(|folder| folder.join(name)).find(|path| path.is_file())
}

fn missing(reason: String) -> ! {
    let is_ci = env::var("CI").is_ok_and(|value| value == "true");
    assert!(!is_ci, "CI=true leaves nothing out, and this test {reason}");
    missing_even_in_ci(reason)
}

fn missing_even_in_ci(reason: String) -> ! {
    // It reads only the exit status, so it would count the test as passed.
    let is_nextest = env::var_os("NEXTEST").is_some();
    assert!(!is_nextest, "cargo-nextest cannot ignore a test that has begun, and this one {reason}");
    leave_out(reason)
}
