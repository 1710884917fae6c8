//! Trees, tables and assembly. `INSTA_UPDATE=always cargo test` records new ones.

use std::process::Command;

use crate::{root, tool};

fn emit(name: &str, arguments: &str) -> String {
    let output =
        Command::new(tool(name)).args(arguments.split(' ')).current_dir(root()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn phases() {
    for (snapshot, name, arguments) in [
        ("stage3_tokens", "stage3_flow", "--emit tokens stage3_flow/examples/small.expl"),
        ("stage4_assembly", "stage4_vars", "--emit asm stage4_vars/examples/pascal.expl"),
        ("stage5_graph", "stage5_functions", "--emit dot stage5_functions/examples/small.expl"),
        ("stage7_tree", "stage7_oexpl", "--emit ast stage7_oexpl/examples/tree.expl"),
        ("stage7_symbols", "stage7_oexpl", "--emit symbols stage7_oexpl/examples/tree.expl"),
        ("stage7_ir", "stage7_oexpl", "-O --emit ir stage7_oexpl/examples/shapes.expl"),
        ("stage7_optimized", "stage7_oexpl", "-O --emit asm stage5_functions/examples/sort.expl"),
        ("spl_tree", "spl", "--emit ast spl/examples/scheduler.spl"),
        ("spl_assembly", "spl", "--emit asm spl/examples/read.spl"),
        ("apl_tree", "apl", "--emit ast apl/examples/family.apl"),
        ("apl_assembly", "apl", "--emit asm apl/examples/family.apl"),
        ("apsil_assembly", "apl", "--emit asm apl/examples/buffer.apsil"),
    ] {
        insta::assert_snapshot!(snapshot, emit(name, arguments));
    }
}
