//! Bundles `web/` and writes the table of assets that `lib.rs` includes. All work happens in `OUT_DIR`, because
//! the source tree may be read-only or shared, as it is under `cargo install`.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

const NPM: &str = if cfg!(windows) { "npm.cmd" } else { "npm" };
const INSTALL_INPUTS: &[&str] = &["package.json", "package-lock.json"];
const BUNDLE_INPUTS: &[&str] = &["build.mjs", "tsconfig.json", "src"];
/// Each asset's name and its source, which a browser runs as it is.
const CDN_ASSETS: &[(&str, &str)] = &[("main.js", "cdn.js"), ("main.css", "shell.css"), ("shell.js", "shell.js")];

/// Files by their name under `/assets/`.
type Assets = Vec<(String, PathBuf)>;

fn main() -> io::Result<()> {
    let web = cargo_dir("CARGO_MANIFEST_DIR").join("web");
    let out = cargo_dir("OUT_DIR");

    println!("cargo::rustc-check-cfg=cfg(bundled)");
    // Not all of `web/`: a developer's `node_modules` is in there.
    for input in INSTALL_INPUTS.iter().chain(BUNDLE_INPUTS) {
        println!("cargo::rerun-if-changed=web/{input}");
    }

    let assets = match bundle_if_possible(&web, &out.join("web"))? {
        Ok(assets) => {
            println!("cargo::rustc-cfg=bundled");
            assets
        }
        Err(reason) => {
            for line in format!("the playground will load GraphiQL from a CDN: {reason}").lines() {
                println!("cargo::warning={line}");
            }
            CDN_ASSETS.iter().map(|(name, source)| (name.to_string(), web.join("src").join(source))).collect()
        }
    };
    let (page, mut contents) = (web.join("src/index.html"), DefaultHasher::new());
    for file in assets.iter().map(|(_, file)| file).chain([&page]) {
        fs::read(file)?.hash(&mut contents);
    }
    println!("cargo::rustc-env=ASSETS_HASH={:x}", contents.finish());
    fs::write(out.join("assets.rs"), asset_table(&page, &assets))
}

/// The inner error is the reason to fall back to the CDN; the outer one fails the build.
fn bundle_if_possible(web: &Path, work: &Path) -> io::Result<Result<Assets, String>> {
    match watched_var("SCHEMAGATE_PLAYGROUND").as_str() {
        "" => {}
        "cdn" => return Ok(Err("SCHEMAGATE_PLAYGROUND=cdn is set".into())),
        other => return Err(io::Error::other(format!("SCHEMAGATE_PLAYGROUND must be `cdn` or unset, not `{other}`"))),
    }
    let retry = "To bundle it, mend that, run `cargo clean -p schemagate-playground` (with `--release` for a \
                 release build) and build again.";
    if let Some(tool) = ["node", NPM].into_iter().find(|tool| run(Command::new(tool).arg("--version")).is_err()) {
        println!("cargo::rerun-if-env-changed=PATH");
        return Ok(Err(format!("`{tool}` is not on PATH (Node.js 20 or later is needed).\n{retry}")));
    }
    match bundle(web, work) {
        Ok(assets) => Ok(Ok(assets)),
        Err(cause) if watched_var("CI") == "true" => {
            eprintln!("{cause}");
            Err(io::Error::other("the playground could not be bundled, which is an error when CI=true"))
        }
        Err(cause) => Ok(Err(format!("{cause}\n{retry}"))),
    }
}

fn bundle(web: &Path, work: &Path) -> io::Result<Assets> {
    let mut inputs = DefaultHasher::new();
    let dist = work.join("dist");

    // Left in place, a source file that has since been deleted could still be imported.
    remove_dir(&work.join("src"))?;
    fs::create_dir_all(work)?;

    for input in INSTALL_INPUTS {
        copy_and_hash(&web.join(input), &work.join(input), &mut inputs)?;
    }
    unless_done(&work.join("node_modules/.inputs"), inputs.finish(), || {
        run(Command::new(NPM)
            .args(["ci", "--omit=dev", "--ignore-scripts", "--no-audit", "--no-fund"])
            .current_dir(work))
    })?;

    for input in BUNDLE_INPUTS {
        copy_and_hash(&web.join(input), &work.join(input), &mut inputs)?;
    }
    unless_done(&work.join("dist.inputs"), inputs.finish(), || {
        remove_dir(&dist)?;
        run(Command::new("node").arg("build.mjs").current_dir(work))
    })?;

    Ok(sorted_names(&dist)?.into_iter().map(|name| (name.clone(), dist.join(name))).collect())
}

/// Cargo reruns this script as a whole and by modification time; the stamp skips a step whose contents are the same.
fn unless_done(stamp: &Path, inputs: u64, step: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    let inputs = inputs.to_string();
    if let Ok(done) = fs::read_to_string(stamp) {
        if done == inputs {
            return Ok(());
        }
        // A step that fails halfway must not pass for the earlier one.
        fs::remove_file(stamp)?;
    }
    step()?;
    fs::write(stamp, inputs)
}

fn copy_and_hash(from: &Path, to: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    from.file_name().hash(hasher);
    if from.is_dir() {
        fs::create_dir_all(to)?;
        return sorted_names(from)?.iter().try_for_each(|name| copy_and_hash(&from.join(name), &to.join(name), hasher));
    }
    // Not `fs::copy`, which would carry over a read-only mode and fail the next time.
    let bytes = fs::read(from)?;
    bytes.hash(hasher);
    fs::write(to, bytes)
}

fn run(command: &mut Command) -> io::Result<()> {
    let output = command.output()?;
    if output.status.success() {
        return Ok(());
    }
    let words: Vec<_> =
        [command.get_program()].into_iter().chain(command.get_args()).map(|w| w.to_string_lossy()).collect();
    let stderr = String::from_utf8_lossy(&output.stderr);
    let cause: Vec<_> = stderr.lines().filter(|line| !line.trim().is_empty()).take(15).collect();
    Err(io::Error::other(format!("`{}` failed ({}):\n{}", words.join(" "), output.status, cause.join("\n"))))
}

fn asset_table(page: &Path, assets: &Assets) -> String {
    let row = |url: &str, file: &Path| format!("({url:?}, {:?}, include_bytes!({file:?})),\n", content_type(file));
    let rows: String = assets.iter().map(|(name, file)| row(&format!("/assets/{name}"), file)).collect();
    format!("&[\n{}{rows}]\n", row("/", page))
}

fn content_type(file: &Path) -> &'static str {
    match file.extension().and_then(|extension| extension.to_str()) {
        Some("html") => "text/html; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("txt") => "text/plain; charset=utf-8",
        Some("ttf") => "font/ttf",
        _ => "application/octet-stream",
    }
}

fn sorted_names(dir: &Path) -> io::Result<Vec<String>> {
    let names = fs::read_dir(dir)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()));
    let mut names = names.collect::<io::Result<Vec<_>>>()?;
    names.sort();
    Ok(names)
}

fn remove_dir(dir: &Path) -> io::Result<()> {
    if dir.exists() { fs::remove_dir_all(dir) } else { Ok(()) }
}

fn watched_var(name: &str) -> String {
    println!("cargo::rerun-if-env-changed={name}");
    env::var(name).unwrap_or_default()
}

fn cargo_dir(name: &str) -> PathBuf {
    env::var_os(name).unwrap_or_else(|| panic!("Cargo sets {name}")).into()
}
