//! `expl-check`, on our own compilers and on shell scripts that give them a fault or a habit.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::{TempDir, tempdir};

use crate::tool;

/// A folder whose script `compile` is this, with our tools on its path.
fn compiler(script: &str) -> TempDir {
    let folder = tempdir().unwrap();
    let tools = tool("xsm").parent().unwrap().display().to_string();
    fs::write(folder.path().join("compile"), format!("PATH='{tools}':$PATH\n{script}\n")).unwrap();
    folder
}

fn check(folder: &Path, flags: &str, command: &str) -> (i32, String) {
    let mut check = Command::new(tool("expl-check"));
    let output = check.args(flags.split(' ')).arg(command).current_dir(folder).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
}

fn check_script(flags: &str, script: &str) -> (i32, String) {
    check(compiler(script).path(), flags, "sh compile {source} {output}")
}

/// The report without the features that have passed.
fn failures(flags: &str, script: &str) -> String {
    let (status, report) = check_script(flags, script);
    assert_eq!(status, 1, "{report}");
    report.lines().filter(|line| !line.starts_with("ok ")).map(|line| format!("{line}\n")).collect()
}

#[test]
fn our_stages_pass_with_nothing_absent() {
    let stages = tests::STAGES.map(|stage| stage.0).into_iter().chain(["stage7_oexpl -O"]);
    for (number, stage) in (1..).zip(stages) {
        let flags = format!("--stage {number} --random 5");
        let (status, report) = check_script(&flags, &format!("exec {stage} $1 -o $2"));
        assert!(status == 0 && report.ends_with(" passed.\n"), "{report}");
    }
}

#[test]
fn habits_are_no_failures_and_the_folder_stays_as_it_is() {
    let folder = compiler(
        "cat >input.txt; echo parsing done; rm notes
         grep -qi 'write\\|end;\\|//\\|/\\*' input.txt && { echo syntax error; exit 1; }
         sed s/print/write/ input.txt | stage2_static - -o target.xsm
         exit 1",
    );
    let stale = "0\n2056\n0\n0\n0\n0\n0\n0\nINT 10\n";
    fs::write(folder.path().join("target.xsm"), stale).unwrap();
    fs::write(folder.path().join("notes"), "mine").unwrap();
    let (status, report) = check(folder.path(), "--stage 2", "sh compile");
    assert_eq!(status, 0, "{report}");
    assert!(
        report.starts_with("The programs are written with `end` with no `;`, `print`."),
        "{report}"
    );
    assert!(report.contains("absent  comments"), "{report}");
    assert_eq!(fs::read_to_string(folder.path().join("target.xsm")).unwrap(), stale);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);
}

#[test]
fn a_wrong_operator_is_one_group_and_a_generated_program_shrinks() {
    let script = "sed 's/>=/>/' $1 | stage3_flow - -o $2";
    insta::assert_snapshot!(failures("--stage 3", script));
    // No written program has this product, so only a generated one finds the fault.
    let folder = compiler("sed 's/(b [*] b)/(b + b)/' $1 | stage2_static - -o $2");
    check(folder.path(), "--stage 2 --random 8 --keep kept", "sh compile {source} {output}");
    let file = |seed| folder.path().join(format!("kept/seed_{seed}.expl"));
    let kept = (1..=8).find_map(|seed| fs::read_to_string(file(seed)).ok()).unwrap();
    assert!(kept.contains('*') && kept.lines().count() <= 5, "{kept}");
}

#[test]
fn the_machine_names_the_line_of_the_executable() {
    let script = "stage2_static $1 -o good && sed 's/^DIV.*/MOV R0, [9000]/' good >$2";
    insta::assert_snapshot!(failures("--stage 2", script));
}

#[test]
fn a_crash_a_hang_and_a_wrong_program_that_is_accepted() {
    let script = "grep -q 'z = ' $1 && kill -SEGV $$
        grep -q '/[*]' $1 && sleep 100
        stage2_static $1 -o $2 2>/dev/null || echo 'write(1);' | stage2_static - -o $2";
    let report = failures("--stage 2 --timeout 3", script);
    for problem in ["crashes", "does not finish", "accepts a wrong program"] {
        assert!(report.contains(&format!(": the compiler {problem}\n")), "{report}");
    }
}

#[test]
fn when_the_smallest_program_fails_no_other_is_tried() {
    insta::assert_snapshot!(failures("--stage 2", "echo cannot open input.txt"));
    let script = "stage2_static $1 -o good && grep -v CALL good >$2";
    assert!(
        failures("--stage 2", script).ends_with("once this one works.\n\nStage 2: 1 failed.\n")
    );
}

#[test]
fn a_wrong_file_or_library_gets_a_hint() {
    let report = failures("--stage 2", "echo 'write(7);' | stage2_static - -o $2");
    assert!(report.contains("start with `cp {source} input.txt;`"), "{report}");

    let folder = compiler("stage2_static $1 -o good && sed s/Write/Print/ good >$2");
    let below = folder.path().join("stage2");
    fs::create_dir(&below).unwrap();
    fs::rename(folder.path().join("compile"), below.join("compile")).unwrap();
    fs::write(folder.path().join("library.lib"), "RET\n").unwrap();
    let (_, report) = check(&below, "--stage 2", "sh compile {source} {output}");
    assert!(report.contains("add `--library ../library.lib`"), "{report}");
}

#[test]
fn a_not_that_the_lexer_drops_is_absent_and_one_without_effect_fails() {
    let without = |words: &str| {
        format!("grep -Eq 'not |![(]' $1 && exit 1; sed -E 's/{words}//' $1 | stage3_flow - -o $2")
    };
    let (status, report) = check_script("--stage 3", &without("NOT|ZQX"));
    assert!(status == 0 && report.ends_with(" passed, 4 absent.\n"), "{report}");
    let report = failures("--stage 3", &without("NOT"));
    assert!(report.contains("1. not: `NOT` has no effect"), "{report}");
}

#[test]
fn functions_are_declared_alone_for_a_compiler_that_needs_that() {
    let beside_others = r"^ *(tuple )?\w+ (\*?\w+\([^()]*\), |\*?\w+(\[[0-9]+\])*, .*[(]).*;";
    let script = format!("grep -Eq '{beside_others}' $1 && exit 1; stage7_oexpl $1 -o $2");
    let (status, report) = check_script("--stage 8 --random 20", &script);
    assert!(report.starts_with("The programs are written with each function declared alone."));
    assert!(status == 0 && report.ends_with(" passed.\n"), "{report}");
}

#[test]
fn a_compiler_that_needs_a_class_is_given_one() {
    let script = "stage7_oexpl $1 -o $2 && { grep -q '^class' $1 || sed -i.old /CALL/d $2; }";
    let report = failures("--stage 7", script);
    assert!(report.contains("1. a program with nothing to spare"), "{report}");
    assert!(report.ends_with(" passed, 1 failed.\n"), "{report}");
}

#[test]
fn reports_for_scripts_hold_any_text() {
    let script = "grep -q '(' $1 && { printf 'error <\"&\\033>'; exit 1; }; stage1_expr $1 -o $2";
    let (_, junit) = check_script("--stage 1 --format junit", script);
    assert!(junit.contains("error &lt;&quot;&amp;\u{fffd}&gt;"), "{junit}");
    let (status, json) = check_script("--stage 1 --format json", script);
    assert!(status == 1 && json.starts_with(r#"{"version":1,"stage":1,"#), "{json}");
    assert!(json.contains(r#""compiler":"error <\"&\u001b>""#), "{json}");
}

#[test]
fn keep_replaces_only_what_it_has_written() {
    let folder = compiler("exit 1");
    let keep = || check(folder.path(), "--stage 1 --keep .", "sh compile {source} {output}");
    let programs = || {
        let paths = fs::read_dir(folder.path()).unwrap().map(|it| it.unwrap().path());
        paths.filter(|it| it.extension().is_some_and(|it| it == "expl")).collect::<Vec<_>>()
    };
    keep();
    keep();
    let [program] = &programs()[..] else { panic!("the second run replaces the first one's") };
    fs::write(program, "mine").unwrap();
    keep();
    assert_eq!((&fs::read_to_string(program).unwrap()[..], programs().len()), ("mine", 2));
}

#[test]
fn an_executable_is_found_above_the_folder_and_beside_it() {
    for output in ["../../out.xsm", "../simulator/out.xsm"] {
        let top = compiler(&format!("exec stage1_expr $1 -o {output}"));
        let folder = top.path().join("lab/stage1");
        fs::create_dir_all(top.path().join("lab/simulator")).unwrap();
        fs::create_dir(&folder).unwrap();
        fs::rename(top.path().join("compile"), folder.join("compile")).unwrap();
        let (status, report) = check(&folder, "--stage 1", "sh compile {source}");
        assert!(status == 0 && !folder.join(output).exists(), "{report}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_compiler_that_takes_too_much_memory_is_told_so() {
    let hog = "exec dd if=/dev/zero bs=2300M count=1 2>/dev/null | sleep 60";
    let (status, report) = check_script("--stage 1 --timeout 60", hog);
    assert!(status == 1 && report.contains("more than 2 GiB"), "{report}");
}

#[test]
fn a_killed_check_takes_its_compiler_along_and_the_next_clears_its_copy() {
    use std::io::Read;
    let (folder, scratch) = (compiler("exit 1"), tempdir().unwrap());
    let pipe = folder.path().join("pipe");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let start = |command: &str| {
        let mut check = Command::new(tool("expl-check"));
        check.args(["--stage", "1", "--timeout", "1000", command]).env("TMPDIR", scratch.path());
        check.current_dir(folder.path()).stdout(std::process::Stdio::null()).spawn().unwrap()
    };
    let mut killed = start(&format!("sleep 1000 > '{}'", pipe.display()));
    // The pipe opens when the compiler has started, and ends when it has.
    let mut output = fs::File::open(&pipe).unwrap();
    killed.kill().and_then(|()| killed.wait()).unwrap();
    assert_eq!(output.read(&mut [0]).unwrap(), 0);
    assert_ne!(fs::read_dir(scratch.path()).unwrap().count(), 0);
    start("false").wait().unwrap();
    assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 0);
}

/// The report of a compiler that has one cause to mend.
fn only_cause(flags: &str, script: &str) -> String {
    let report = failures(flags, script);
    assert!(report.contains("1. ") && !report.contains("\n2. "), "{report}");
    report
}

#[test]
fn wrong_code_is_shown_where_it_parts_from_ours() {
    let script = r"stage2_static $1 -o good && sed -E 's/^SUB (R.), (R.)$/SUB \2, \1/' good >$2";
    insta::assert_snapshot!(only_cause("--stage 2 --only subtraction", script));
}

#[test]
fn a_wrong_instruction_that_many_programs_have_is_one_cause() {
    let report = only_cause("--stage 4", "stage4_vars $1 -o good && sed s/^LT/LE/ good >$2");
    assert!(report.contains("`<` does what `<=` should do"), "{report}");
}

#[test]
fn a_break_of_the_rules_for_calls_is_named() {
    for (edit, title) in [
        ("s/^POP BP/POP R9/", "a call changes BP"),
        ("s/^POP BP/NOP/", "a function does not leave the stack as it found it"),
        // The result goes to BP, and not to BP - 2.
        (r"s/^SUB \(R.\), 2$/NOP/", "overwrites the saved BP of `CALL"),
    ] {
        let script = format!("stage5_functions $1 -o good && sed '{edit}' good >$2");
        let report = failures("--stage 5 --only argument", &script);
        assert!(report.contains(title), "{report}");
    }
}

#[test]
fn a_refused_program_is_shrunk_and_shown_beside_one_that_is_taken() {
    let script = r"grep -q '\[[a-z]*\[' $1 && { echo syntax error; exit 1; }; stage4_vars $1 -o $2";
    insta::assert_snapshot!(only_cause("--stage 4", script));
}

#[test]
fn a_refusal_that_can_be_worked_round_is_said_once() {
    let script =
        "[ $(grep -c ') {$' $1) -gt 1 ] && exec stage5_functions $1 -o $2; echo syntax error";
    let report = only_cause("--stage 5", script);
    assert!(report.contains("the grammar needs a function before `main`"), "{report}");
    assert!(report.ends_with(" passed, 1 failed.\n"), "{report}");
}

#[test]
fn what_passes_in_one_program_is_not_absent_in_another() {
    let script = "grep -q 'while.*AND' $1 && { echo syntax error; exit 1; }; stage3_flow $1 -o $2";
    let report = only_cause("--stage 3", script);
    assert!(report.contains("1. and in a loop's condition: the compiler refuses"), "{report}");
}

#[test]
fn the_first_task_alone_passes_and_may_print_its_executable() {
    let folder = compiler("echo compiling; tr '*/%-' ' ' <$1 | stage1_expr - -o -");
    let (status, report) = check(folder.path(), "--stage 1", "sh compile {source}");
    assert!(status == 0 && report.contains("absent  unary minus"), "{report}");
}

#[test]
fn a_program_that_passes_when_it_is_respelt_says_what_the_compiler_minds() {
    for (edit, title) in [
        (r"s/\+ 47 % (5 \* 3)/+ 47 % (\1)/", "more brackets"),
        (r"s/\b(numberof)\w*/\1/g", "other names"),
        (r"s/(\w)-([0-9])/\1 \2/", "spaces"),
        (r"s/L1/2070/", "other strings"),
    ] {
        let script = format!("sed -E '{edit}' $1 | stage4_vars - -o $2");
        let report = only_cause("--stage 4", &script);
        assert!(report.contains(&format!(": it works only with {title}\n")), "{report}");
    }
}

#[test]
fn an_inverted_jump_is_one_cause_in_all_the_statements_that_have_it() {
    let report = only_cause("--stage 3", "stage3_flow $1 -o good && sed s/^JZ/JNZ/ good >$2");
    assert!(report.contains("the condition of `if`, `while` and `until` is inverted"), "{report}");
}

#[test]
fn a_program_that_cannot_be_shrunk_is_shown_beside_one_with_another_word() {
    let script = "grep -q 'str s' $1 && grep -q 'read(s)' $1 && { echo type error; exit 1; }
        stage4_vars $1 -o $2";
    let report = only_cause("--stage 4", script);
    assert!(report.contains("-   str s;\n    +   int s;"), "{report}");
}

#[test]
fn a_crash_on_the_smallest_program_is_no_refusal() {
    let report = failures("--stage 1", "kill -SEGV $$");
    assert!(report.starts_with("1. the smallest program: the compiler crashes"), "{report}");
}

#[test]
fn a_compiler_that_panics_names_its_own_line() {
    let script = "stage2_static $1 -o $2 2>/dev/null || { echo \"thread 'main' panicked at src/a.rs:7:9:\"; exit 101; }";
    let report = only_cause("--stage 2", script);
    assert!(report.contains(": the compiler crashes at src/a.rs:7:9\n"), "{report}");
}

#[test]
fn wrong_programs_that_one_missing_check_lets_through_are_one_cause() {
    // It has no check of an assignment's two sides, and leaves such a statement out.
    let script = r#"stage4_vars $1 -o $2 2>/dev/null ||
        sed -E 's/^ *(a = s|a = b < 2|s = 5|s.1. = 5);/write(1);/' $1 | stage4_vars - -o $2 2>/dev/null"#;
    let report = only_cause("--stage 4", script);
    assert!(
        report.contains("FAILED  types of conditions")
            && report.contains("FAILED  names and types")
    );
}

#[test]
fn locals_that_get_no_room_are_one_cause() {
    let script = r"stage5_functions $1 -o good && sed '/^MOV BP, SP/{n;/^MOV R0, -\?[01]$/{:a;n;s/^PUSH R0/NOP/;ta}}' good >$2";
    let report = only_cause("--stage 5 --only local", script);
    assert!(report.contains(": the stack overwrites locals\n"), "{report}");
}
