//! Runs the transcripts in `tests/`, and the commands that the docs show.
//! `TRYCMD=overwrite cargo test` records new output.

use std::fs;
use std::path::Path;

use crate::{TOOLS, root, tool};

fn run(patterns: &[&Path]) {
    let cases = trycmd::TestCases::new();
    for name in tests::STAGES.map(|stage| stage.0).into_iter().chain(TOOLS) {
        cases.register_bin(name, tool(name));
    }
    for pattern in patterns {
        cases.case(pattern);
    }
}

fn copy_examples(from: &str, to: &Path) {
    for entry in fs::read_dir(root().join(from)).unwrap().map(Result::unwrap) {
        // A reader who has followed the page has left a disk there.
        if entry.path().is_file() && entry.file_name() != "disk.xfs" {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

/// Runs a transcript in a copy of some examples. trycmd takes that from the folder beside it.
fn run_in_examples(transcript: &str, of: &str) {
    let folder = tempfile::tempdir().unwrap();
    let [copy, examples] = ["lab.md", "lab.in"].map(|name| folder.path().join(name));
    fs::create_dir(&examples).unwrap();
    copy_examples(of, &examples);
    // Those for two cores take some files from the folder above.
    copy_examples("spl/examples", folder.path());
    fs::copy(root().join(transcript), &copy).unwrap();
    run(&[&copy]);
    if std::env::var("TRYCMD").is_ok_and(|mode| mode == "overwrite") {
        fs::copy(&copy, root().join(transcript)).unwrap();
    }
}

#[test]
fn tools() {
    run(&[Path::new("*/*.trycmd")]);
}

#[test]
fn docs() {
    run(&[
        "../README.md",
        "../stage*/README.md",
        "../optimizer/README.md",
        "../expos/os/README.md",
        "../docs/[!o]*.md",
    ]
    .map(Path::new));
}

#[test]
fn the_walk_through_the_os_lab() {
    run_in_examples("docs/os-lab.md", "spl/examples");
}

#[test]
fn the_example_kernel() {
    run_in_examples("tests/os_lab/kernel.md", "spl/examples");
}

#[test]
fn the_walk_through_two_cores() {
    run_in_examples("docs/os-lab-two-cores.md", "spl/examples/two_cores");
}
