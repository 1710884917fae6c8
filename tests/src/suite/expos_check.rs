//! `expos-check`, on right kernels and on kernels with one mistake.

use std::fs;

use tempfile::tempdir;

use crate::lab::{Lab, Run};

const STAGE_10: &[&str] = &["tests/early_kernels/stage10"];
const STAGE_14: &[&str] = &["tests/early_kernels/stage10", "tests/early_kernels/stage14"];
const WHOLE: &[&str] = &["expos/os"];

/// The disk of a kernel whose later folders replace files of the earlier, after some edits.
fn kernel(folders: &[&str], edits: &[(&str, &str, &str)]) -> Lab {
    let lab = folders.iter().fold(Lab(tempdir().unwrap()), |lab, it| lab.with_files(it, ""));
    edits.iter().for_each(|(file, old, new)| lab.edit(file, old, new));
    lab.names().iter().for_each(|name| lab.compile(name));
    lab.run("xsm --write-library library.lib", "");
    assert_eq!(lab.run("xfs-interface run load.txt", "").err, "");
    lab
}

fn check(lab: &Lab, flags: &str) -> Run {
    lab.run(&format!("expos-check --stage {flags}"), "")
}

fn assert_passes(run: Run, least: usize) {
    assert_eq!(run.status, 0, "{}{}", run.out, run.err);
    let passed: usize = run.out.rsplit(' ').nth(1).unwrap().parse().unwrap();
    assert!(passed >= least, "{}", run.out);
}

#[test]
fn our_system_passes_on_one_core() {
    assert_passes(check(&kernel(WHOLE, &[]), "27"), 300);
}

#[test]
fn our_system_passes_on_two_cores() {
    let lab = Lab(tempdir().unwrap());
    lab.run("expos-run --machine nexsm --write-disk disk.xfs", "");
    assert_passes(check(&lab, "28"), 300);
}

#[test]
fn early_kernels_pass_and_their_disks_stay_as_they_are() {
    for (folders, stage, least) in
        [(STAGE_10, "7", 9), (STAGE_10, "8", 10), (STAGE_10, "10", 20), (STAGE_14, "14", 25)]
    {
        let lab = kernel(folders, &[]);
        let image = || fs::read(lab.0.path().join("disk.xfs")).unwrap();
        let before = image();
        assert_passes(check(&lab, stage), least);
        assert!(image() == before);
    }
}

#[test]
fn a_wrong_result_names_the_line_that_stored_it() {
    let run = check(&kernel(STAGE_10, &[("write.spl", "result = -1", "result = 0")]), "10");
    assert_eq!(run.status, 1);
    insta::assert_snapshot!(run.out);
}

#[test]
fn a_kernel_that_does_not_boot_is_one_cause() {
    let run = check(&kernel(STAGE_10, &[("boot.spl", "ireturn;", "while (1) do endwhile;")]), "10");
    assert_eq!(run.status, 1);
    insta::assert_snapshot!(run.out);
}

#[test]
fn a_kernel_that_floods_the_console_is_stopped() {
    let flood = "while (word != 0) do print word; endwhile;";
    let run = check(&kernel(STAGE_10, &[("write.spl", "print word;", flood)]), "10");
    assert!(run.status == 1 && run.out.contains("write.spl:7") && run.out.len() < 4000, "{run:?}");
}

#[test]
fn a_missing_result_is_found_though_the_program_sees_the_right_one() {
    let store = "[[PTBR + 2 * ((SP - 1) / 512)] * 512 + (SP - 1) % 512] = result;";
    let lab = kernel(STAGE_10, &[("write.spl", store, "")]);
    let run = check(&lab, "10");
    assert!(run.out.contains("Write returns here, and has stored no result"), "{}", run.out);
}

#[test]
fn a_kept_disk_repeats_a_broken_table_under_check_kernel() {
    let lab = kernel(WHOLE, &[("resources.spl", "result + USERS] = 1;", "result + USERS] = 2;")]);
    let run = check(&lab, "27 --only Semget --keep kept --format json");
    let report: serde_json::Value = serde_json::from_str(&run.out).unwrap();
    assert_eq!((run.status, &report["version"]), (1, &1.into()));
    let text = check(&lab, "27 --only Semget --keep kept").out;
    let command = text.lines().find_map(|it| it.strip_prefix("To watch it: ")).unwrap();
    let watched = lab.run(&command.replace(" --debug", ""), "");
    assert!(watched.err.contains("semaphore 0 has the count 2"), "{watched:?}");
    assert!(watched.err.contains("resources.spl"), "{watched:?}");
}

#[test]
fn bad_requests_are_refused() {
    let lab = kernel(STAGE_10, &[]);
    for (flags, words) in
        [("6", "7..=28"), ("10 --only Fork", "Fork"), ("10 --disk-file none.xfs", "none.xfs")]
    {
        let run = check(&lab, flags);
        assert!(run.status == 2 && run.err.contains(words), "{run:?}");
    }
}
