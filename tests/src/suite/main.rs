//! All the tests that span crates, in one binary, so that they are linked once.

mod chapters;
#[cfg(unix)]
mod check;
mod debug_adapter;
mod debugging;
mod disks;
mod editors;
mod engines;
mod exercises;
mod expos_check;
mod expos_model;
mod expos_run;
mod files;
mod first_stages;
mod kernel_bugs;
mod kernels;
mod lab;
mod language_server;
mod machine;
mod optimizer;
mod properties;
#[cfg(unix)]
mod signals;
mod slips;
mod snapshots;
mod stages;
mod transcripts;
mod tuples;
mod two_cores;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use proptest::test_runner::{Config, RngSeed};
use tests::STAGES;

/// What `tests/src/bin/tool.rs` can be, besides a stage.
const TOOLS: [&str; 12] = [
    "expl",
    "expl-check",
    "expl-dap",
    "expl-lsp",
    "expos-check",
    "expos-run",
    "spl",
    "apl",
    "xsm",
    "xfs-interface",
    "typed",
    "cargo",
];

fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

/// The path of a tool: a name for the one binary that has them all.
fn tool(name: &str) -> PathBuf {
    static LINKED: OnceLock<()> = OnceLock::new();
    let (binary, folder) = (env!("CARGO_BIN_EXE_tool"), Path::new(env!("CARGO_TARGET_TMPDIR")));
    let path = |name: &str| folder.join(format!("{name}{}", std::env::consts::EXE_SUFFIX));
    LINKED.get_or_init(|| {
        // Another test process may be running these, so each is replaced in one step.
        let new = path(&std::process::id().to_string());
        for name in STAGES.map(|stage| stage.0).into_iter().chain(TOOLS) {
            fs::hard_link(binary, &new).or_else(|_| fs::copy(binary, &new).map(drop)).unwrap();
            fs::rename(&new, path(name)).unwrap();
            let _ = fs::remove_file(&new);
        }
    });
    path(name)
}

/// A package's examples with one extension: each one's path, text and input.
fn examples(package: &str, extension: &str) -> Vec<(PathBuf, String, String)> {
    let entries = fs::read_dir(root().join(package).join("examples")).unwrap();
    let mut paths: Vec<_> = entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|it| it == extension))
        .collect();
    paths.sort();
    let read = |path: &Path| fs::read_to_string(path).unwrap_or_default();
    paths
        .into_iter()
        .map(|path| (path.clone(), read(&path), read(&path.with_extension("in"))))
        .collect()
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2017), failure_persistence: None, ..Config::default() }
}
