//! All the tests that span crates, in one binary, so that they are linked once.

mod files;
mod machine;
mod optimizer;
mod properties;
mod snapshots;
mod stages;
mod transcripts;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use driver::compiler::Compile;
use proptest::test_runner::{Config, RngSeed};

const STAGES: [(&str, Compile); 7] = [
    ("stage1_expr", stage1_expr::compile),
    ("stage2_static", stage2_static::compile),
    ("stage3_flow", stage3_flow::compile),
    ("stage4_vars", stage4_vars::compile),
    ("stage5_functions", stage5_functions::compile),
    ("stage6_types", stage6_types::compile),
    ("stage7_oexpl", stage7_oexpl::compile),
];

fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

/// The path of a freshly built tool. `cargo test` does not build other packages' binaries.
fn tool(name: &str) -> PathBuf {
    static BUILT: OnceLock<()> = OnceLock::new();
    let typed = Path::new(env!("CARGO_BIN_EXE_typed"));
    BUILT.get_or_init(|| {
        let mut build = Command::new(env!("CARGO"));
        // With `--tests` the libraries have the same features as for this test, and are reused.
        build.args(["build", "--quiet", "--workspace", "--bins", "--tests"]).current_dir(root());
        build.args((!cfg!(debug_assertions)).then_some("--release"));
        build.arg("--target-dir").arg(typed.ancestors().nth(2).unwrap());
        assert!(build.status().unwrap().success(), "the tools do not build");
    });
    typed.with_file_name(format!("{name}{}", std::env::consts::EXE_SUFFIX))
}

/// A package's examples with one extension: each one's path, text and input.
fn examples(package: &str, extension: &str) -> Vec<(PathBuf, String, String)> {
    let entries = std::fs::read_dir(root().join(package).join("examples")).unwrap();
    let mut paths: Vec<_> = entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().unwrap() == extension)
        .collect();
    paths.sort();
    let read = |path: &Path| std::fs::read_to_string(path).unwrap_or_default();
    paths
        .into_iter()
        .map(|path| (path.clone(), read(&path), read(&path.with_extension("in"))))
        .collect()
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2017), failure_persistence: None, ..Config::default() }
}
