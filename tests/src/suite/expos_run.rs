//! Our eXpOS, as `expos-run` gives it and as a student would build it.

use std::fs;

use tempfile::tempdir;

use crate::lab::Lab;

/// A folder with the files of some folders of `expos/os`.
fn lab_with(folders: &[(&str, &str)]) -> Lab {
    folders.iter().fold(Lab(tempdir().unwrap()), |lab, (from, to)| {
        lab.with_files(&format!("expos/os/{from}"), to)
    })
}

fn main_with(statements: &str) -> String {
    format!("int main() {{ decl int r, f; enddecl begin\n{statements}\nreturn r + f; end }}")
}

#[test]
fn the_folder_builds_the_disk_that_expos_run_writes() {
    let lab = lab_with(&[("", ""), ("two_cores", "two_cores")]);
    let others = ["startup", "secondary", "scheduler", "access_control"]
        .map(|it| format!("two_cores/{it}.spl"));
    lab.names().iter().chain(&others).for_each(|name| lab.compile(name));
    lab.run("xsm --write-library library.lib", "");
    for (machine, script) in [("expos", "load.txt"), ("nexsm", "two_cores/load.txt")] {
        // `expos-run` compiles all the files in its machine's dialect.
        for name in lab.names().iter().filter(|it| it.ends_with(".spl") && machine == "nexsm") {
            lab.run(&format!("spl --dialect nexsm {name}"), "");
        }
        assert_eq!(
            lab.run(
                &format!(
                    "xfs-interface --machine {machine} --disk-file {machine}.xfs run {script}"
                ),
                ""
            )
            .err,
            ""
        );
        let write = format!("expos-run --machine {machine} --write-disk {machine}.own");
        assert_eq!((lab.run(&write, "").err, lab.run(&write, "").status), (String::new(), 1));
        let image =
            |extension| fs::read(lab.0.path().join(format!("{machine}.{extension}"))).unwrap();
        assert!(image("xfs") == image("own"));
    }
}

#[test]
fn swapping_with_files_and_semaphores_is_right_at_any_timer() {
    let lab = lab_with(&[("examples", "")]);
    for (machine, flags) in [("expos", ""), ("nexsm", ""), ("nexsm", " --interleave 5")] {
        lab.run(&format!("expos-run crowd.expl --with tally.expl --machine {machine} --write-disk {machine}.xfs"), "");
        let sweep =
            format!("xsm --disk-file {machine}.xfs --check-kernel --sweep-timer 28..31{flags}");
        let run = lab.run(&sweep, "root\nroot\ncrowd.xsm\nShutdown\n");
        assert_eq!(
            (run.status, &run.out[..], &run.err[..]),
            (0, "timer 28..31: halts after 15 lines\n", "")
        );
    }
    assert_eq!(
        lab.run("expos-run crowd.expl --with tally.expl --timer 5", "").out,
        "done\n".repeat(10) + "55\n"
    );
    let swapped =
        lab.run("expos-run crowd.expl --with tally.expl --debug", "watch 29564\ncontinue\n").out;
    assert!(swapped.contains("goes from 0 to 1, at expos/os/pager.spl"), "{swapped}");
}

#[test]
fn logout_ends_busy_processes_and_frees_all_that_they_had() {
    let lab = lab_with(&[("examples", "")]);
    // The first leaves at once, so the shell goes on while the others write, fork and are swapped.
    let busy = r#"r = exposcall("Create", "b.dat", 1); f = exposcall("Open", "b.dat"); r = exposcall("Fork");
        if (r == 0) then while (1 == 1) do
          r = exposcall("Fork"); r = exposcall("Write", f, r); r = exposcall("Semget"); r = exposcall("Exec", "none");
          if (r != 0) then r = exposcall("Fork"); endif; if (r == 0) then r = exposcall("Exec", "tally.xsm"); endif;
        endwhile; endif;"#;
    lab.write("busy.expl", &main_with(busy));
    for machine in ["expos", "nexsm"] {
        let input = "root root busy.xsm Getuid root Getuid root Logout root root rm.xsm b.dat crowd.xsm Shutdown ".replace(' ', "\n");
        let run = lab.run(&format!("expos-run --machine {machine} --with busy.expl --with crowd.expl --with tally.expl --check-kernel"), &input);
        assert!(
            run.status == 0
                && run.err.is_empty()
                && run.out.ends_with("55\nCommand:\n")
                && !run.out.contains("OPEN"),
            "{run:?}"
        );
    }
}

#[test]
fn the_shell_and_its_programs_keep_users_and_files_and_no_kernel_is_changed() {
    let lab = lab_with(&[("examples", "")]);
    let session = |words: &str| {
        let run =
            lab.run("expos-run --disk-file my.xfs --with words.dat", &words.replace(' ', "\n"));
        assert_eq!((run.status, &run.err[..]), (0, ""));
        run.out.lines().filter(|it| !it.ends_with(':')).collect::<Vec<_>>().join(" ")
    };
    let first = "root root Newusr ann pw Logout ann no ann pw cp.xsm words.dat copy.dat Shutdown Logout root root Shutdown";
    assert_eq!(session(first), "BAD LOGIN BAD COMMAND");
    lab.write("other.xsm", "HALT\n");
    lab.run("xfs-interface --disk-file my.xfs load --os other.xsm", "");
    let second = "root root cat.xsm copy.dat lu.xsm Remusr ann ru.xsm ann Remusr ann Getuid ann rm.xsm words.dat ls.xsm Shutdown";
    let said = "child second kernel root ann BAD COMMAND BAD COMMAND root ls.xsm rm.xsm cp.xsm cat.xsm lu.xsm ru.xsm";
    assert_eq!(session(second), said);
    assert_eq!(lab.run("xsm --disk-file my.xfs", "").out, "Machine is halting.\n");
}

#[test]
fn faults_and_deadlocks_are_reported_at_the_programs_line() {
    let lab = Lab(tempdir().unwrap());
    let programs = [
        "f = exposcall(\"Fork\");\nif (f == 0) then write(1 / f); endif;\nr = exposcall(\"Wait\", f); write(7);",
        "f = exposcall(\"Fork\");\nr = exposcall(\"Wait\", 3 + f / 4);",
    ];
    let mut reports = String::new();
    for (program, machine) in programs.into_iter().zip(["nexsm", "expos"]) {
        lab.write("a.expl", &main_with(program));
        let run = lab.run(&format!("expos-run a.expl --machine {machine}"), "");
        assert_eq!(run.status, 3);
        reports += &(run.out + &run.err);
    }
    insta::assert_snapshot!(reports);
}
