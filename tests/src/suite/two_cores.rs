//! NEXSM through its tools: turns, locks, lost updates, its dialect and its images.

use std::fs;

use insta::assert_snapshot;
use tempfile::tempdir;

use crate::lab::{Lab, Run};

const LOADS: &str = "loadi(128, 512); loadi(132, 516); SP = 40000;\n";

/// A disk with start-up code for each core, and module 8.
fn lab(primary: &str, secondary: &str, module: &str) -> Lab {
    let lab = Lab(tempdir().unwrap());
    lab.run("xfs-interface --machine nexsm fdisk", "");
    let (primary, secondary) = (format!("{LOADS}{primary}"), format!("SP = 41000;\n{secondary}"));
    for (name, slot, text) in [
        ("one", "--os=primary", &*primary),
        ("two", "--os=secondary", &secondary),
        ("module", "--module 8", module),
    ] {
        lab.write(&format!("{name}.spl"), text);
        assert_eq!(lab.run(&format!("spl --dialect nexsm {name}.spl"), "").err, "");
        assert_eq!(lab.run(&format!("xfs-interface load {slot} {name}.xsm"), "").err, "");
    }
    lab
}

/// Both cores call the module, and the primary then prints word 45000.
fn both_calling(module: &str) -> Lab {
    let primary = "start;\nR9 = 0;\ncall MOD_8;\nwhile ([45001] == 0) do endwhile;\nprint [45000];";
    lab(primary, "call MOD_8;\n[45001] = 1;\nparked: goto parked;", module)
}

fn counting(take: &str, release: &str) -> String {
    format!(
        "R0 = 0;\nwhile (R0 < 50) do\n{take}\n[45000] = [45000] + 1;\n{release}\nR0 = R0 + 1;\nendwhile;\nreturn;"
    )
}

fn checked(lab: &Lab, flags: &str) -> Run {
    lab.run(format!("xsm --check-kernel --max-steps 3000000 {flags}").trim_end(), "")
}

fn taking(lock: &str) -> String {
    format!("while (tsl({lock}) == 1) do continue; endwhile;")
}

#[test]
fn a_lost_update_is_named_and_changes_no_output() {
    let lab = both_calling(&counting("", ""));
    let run = checked(&lab, "");
    assert_eq!((run.status, &*run.out), (0, "50\nMachine is halting.\n"));
    assert_eq!(run.out, lab.run("xsm", "").out);
    assert_snapshot!(run.err);
}

#[test]
fn two_different_locks_guard_nothing() {
    let run = checked(
        &both_calling(&counting(&taking("KERN_LOCK + CORE"), "[KERN_LOCK + CORE] = 0;")),
        "",
    );
    assert!(
        run.err.contains("held KERN_LOCK") && run.err.contains("held SCHED_LOCK"),
        "{}",
        run.err
    );
}

#[test]
fn a_read_before_the_lock_is_taken_is_followed_through_the_call() {
    let module = format!(
        "R1 = [45000];\nmultipush(R1); call take; multipop(R1);\n[45000] = R1 + 1;\n[GLOCK] = 0;\nreturn;\ntake: {} return;",
        taking("GLOCK")
    );
    let run = checked(&both_calling(&module), "");
    assert!(
        run.err.contains("module.spl:3:1") && run.err.contains("read it at module.spl:1"),
        "{}",
        run.err
    );
}

#[test]
fn right_locks_get_no_warning_in_any_interleaving() {
    let peterson = "[45010 + CORE] = 1; [45012] = 1 - CORE;
        while ([45011 - CORE] == 1 && [45012] == 1 - CORE) do endwhile;";
    for module in
        [counting(&taking("GLOCK"), "[GLOCK] = 0;"), counting(peterson, "[45010 + CORE] = 0;")]
    {
        let lab = both_calling(&module);
        for flags in (0..6).map(|seed| format!("--interleave {seed}")).chain([String::new()]) {
            let run = checked(&lab, &flags);
            assert_eq!((&*run.out, &*run.err), ("100\nMachine is halting.\n", ""), "{flags}");
        }
    }
}

#[test]
fn a_seed_gives_one_run_and_seeds_give_several() {
    let lab = both_calling(&counting("", ""));
    let outputs = || {
        (0..5).map(|seed| lab.run(&format!("xsm --interleave {seed}"), "").out).collect::<Vec<_>>()
    };
    let first = outputs();
    assert_eq!(first, outputs());
    assert!(first.iter().any(|it| *it != first[0]));
}

#[test]
fn a_lock_that_is_never_released_is_named_with_its_holder() {
    let take = format!("{}\nreturn;", taking("R1"));
    let (wait, done) = ("while ([45001] == 0) do endwhile;", "[45001] = 1;");
    let cases = [
        (
            format!("R1 = KERN_LOCK;\ncall MOD_8;\nstart;\n{wait}"),
            format!("R1 = KERN_LOCK;\ncall MOD_8;\n{done}"),
        ),
        ("R1 = 45005;\ncall MOD_8;\ncall MOD_8;".into(), String::new()),
        (
            format!(
                "start;\nR1 = KERN_LOCK; call MOD_8;\n[45002] = 1; {wait}\nR1 = GLOCK; call MOD_8;"
            ),
            format!(
                "R1 = GLOCK; call MOD_8;\n{done} while ([45002] == 0) do endwhile;\nR1 = KERN_LOCK; call MOD_8;"
            ),
        ),
        ("[GLOCK] = 1;\nR1 = GLOCK;\ncall MOD_8;".into(), String::new()),
    ];
    let report = |(primary, secondary): (String, String)| {
        let lab = lab(&primary, &secondary, &take);
        let run = checked(&lab, "");
        assert_eq!(run.status, 3);
        assert_eq!(checked(&lab, "--interleave 1").err.lines().next(), run.err.lines().next());
        run.err
    };
    assert_snapshot!(cases.map(report).concat());
}

#[test]
fn a_lock_that_is_held_for_long_is_no_hang() {
    let primary = format!(
        "{} start; R0 = 0; while (R0 < 100000) do R0 = R0 + 1; endwhile; [GLOCK] = 0; parked: goto parked;",
        taking("GLOCK")
    );
    let run = checked(&lab(&primary, &format!("{} print 1;", taking("GLOCK")), ""), "");
    assert_eq!((&*run.out, &*run.err), ("1\nMachine is halting.\n", ""));
}

#[test]
fn reset_on_the_secondary_stops_the_secondary() {
    let primary = "start; R0 = 0; while (R0 < 9) do R0 = R0 + 1; endwhile; print CORE;";
    assert_eq!(
        lab(primary, "print CORE; reset; print 7;", "").run("xsm", "").out,
        "1\n0\nMachine is halting.\n"
    );
}

#[test]
fn both_cores_can_be_in_one_deep_expression() {
    let tree = (0..5)
        .fold("R1".to_string(), |tree, level| format!("({tree} {} {tree})", ["*", "+"][level % 2]));
    let lab = both_calling(&format!(
        "R1 = CORE + 1; [45002 + CORE] = {tree}; [45000] = [45002] + [45003]; return;"
    ));
    let value =
        |leaf: i32| (0..5).fold(leaf, |it, level| if level % 2 == 0 { it * it } else { it + it });
    assert_eq!(lab.run("xsm", "").out, format!("{}\nMachine is halting.\n", value(1) + value(2)));
}

#[test]
fn the_debugger_shows_both_cores_and_goes_back() {
    let lab = both_calling(&counting(&taking("GLOCK"), "[GLOCK] = 0;"));
    let commands = "watch 45000\nc\nalt\nreg R0 R0\nbacktrace\nprint CORE\nnext\nnext\nc\nreverse\nback\nsst\n";
    let run = lab.run("xsm --debug --check-kernel", commands);
    assert_snapshot!(run.out + &run.err);
}

#[test]
fn a_fault_says_which_core_it_is_on() {
    let run = lab("start;\nparked: goto parked;", "inline \"POP CORE\";", "").run("xsm", "");
    assert_snapshot!(run.err);
}

#[test]
fn the_dialect_is_told_from_its_words_and_leaves_them_free_as_names() {
    let lab = Lab(tempdir().unwrap());
    let run = |text: &str| {
        let Run { out, err, .. } = lab.run("spl --run -", text);
        out.replace('\n', " ") + err.lines().next().unwrap_or_default()
    };
    assert_eq!(run("print NUM_MEM_PAGES;"), "128 ");
    for sign in ["reset;", "R0 = CORE;", "R0 = tsl(9);", "R0 = GLOCK;", "inline \"TSL R0, [9]\";"] {
        assert_eq!(run(&format!("{sign} print NUM_MEM_PAGES;")), "144 ", "{sign}");
    }
    let names = "define tsl 2; alias reset R0; alias CORE R1; goto start; start: reset = tsl; CORE = reset; print CORE;";
    assert_eq!(run(&format!("{names} print DISK_SIZE;")), "2 512 ");
    assert_eq!(run(&format!("{names} reset; print tsl(tsl + 900); print DISK_SIZE;")), "2 0 528 ");
    assert_eq!(
        run("R0 = 4; [908] = 5; print [908] + tsl(900 + 2 * R0) * (R0 - 2) + [908];"),
        "16 "
    );
    assert_eq!(run("CORE = 1;"), "error: CORE is read-only");
}

#[test]
fn an_image_for_another_machine_is_refused_and_kept() {
    let lab = Lab(tempdir().unwrap());
    for machine in ["nexsm", "xos", "esim"] {
        lab.run(&format!("xfs-interface --disk-file {machine} --machine {machine} fdisk"), "");
        let run = lab.run(&format!("xfs-interface --disk-file {machine} --machine expos ls"), "");
        assert!(
            run.status == 1 && run.err.contains(&format!("pass `--machine {machine}`")),
            "{}",
            run.err
        );
        assert!(!run.err.contains("fdisk"));
    }
    assert_eq!(lab.run("xfs-interface --disk-file nexsm --machine expos fdisk", "").status, 1);
    assert!(
        lab.run("xfs-interface --disk-file nexsm df", "")
            .out
            .ends_with("Total no of Blocks = 528\n")
    );
    lab.run("xfs-interface fdisk", "");
    assert!(
        lab.run("xfs-interface load --os=secondary two.xsm", "").err.contains("--machine nexsm")
    );
}

#[test]
fn the_courses_folder_holds_a_disk_for_two_cores() {
    let lab = Lab(tempdir().unwrap());
    fs::create_dir(lab.0.path().join("nexfs-interface")).unwrap();
    lab.write("ten.xsm", &format!("{}{}", "0\n".repeat(8), "NOP\n".repeat(10)));
    let run = lab.run(
        "xfs-interface --disk-file nexfs-interface/disk.xfs",
        "fdisk\nload --exec ten.xsm\nls\n",
    );
    assert!(run.out.contains("ten.xsm \t Filesize 36\n"), "{}", run.out);
}

#[test]
fn a_loop_under_a_lock_is_the_mistake_on_either_core() {
    let take = "while (tsl(GLOCK) == 1) do continue; endwhile;";
    let looping =
        format!("{take}\n[40000] = 1;\nwhile (R1 < 3) do R2 = R1; endwhile;\n[GLOCK] = 0;");
    let waiting = format!("while ([40000] != 1) do continue; endwhile;\n{take}");
    for (first, second, guilty) in
        [(&looping, &waiting, "a.spl:3"), (&waiting, &looping, "b.spl:3")]
    {
        let lab = Lab(tempdir().unwrap());
        lab.write("a.spl", &format!("loadi(128, 512); start; {first}"));
        lab.write("b.spl", second);
        ["a.spl", "b.spl"].into_iter().for_each(|it| lab.compile(it));
        lab.run(
            "xfs-interface --machine nexsm",
            "fdisk\nload --os=primary a.xsm\nload --os=secondary b.xsm\n",
        );
        let report = lab.run("xsm --check-kernel", "").err;
        assert!(
            report.contains("a loop that can never end") && report.contains(guilty),
            "{report}"
        );
    }
}
