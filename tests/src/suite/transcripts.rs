//! Runs the transcripts in `tests/`, and the commands that the docs show.
//! `TRYCMD=overwrite cargo test` records new output.

use crate::{STAGES, tool};

fn run(patterns: &[&str]) {
    let cases = trycmd::TestCases::new();
    for name in
        STAGES.map(|stage| stage.0).into_iter().chain(["spl", "apl", "xfs-interface", "typed"])
    {
        cases.register_bin(name, tool(name));
    }
    cases.register_bin("xsm", tool("redirect"));
    cases.register_bin("cargo", tool("cargo_run"));
    for pattern in patterns {
        cases.case(pattern);
    }
}

#[test]
fn tools() {
    run(&["*/*.trycmd"]);
}

#[test]
fn docs() {
    // The walk through the OS lab writes files, so it is linked in beside a sandbox.
    run(&[
        "../README.md",
        "../stage*/README.md",
        "../optimizer/README.md",
        "../docs/[!o]*.md",
        "os_lab/walk.md",
    ]);
}
