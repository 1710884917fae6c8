//! What a transcript cannot hold: odd bytes, large inputs, pipes and links.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use tempfile::tempdir;

use crate::tool;

pub fn start(folder: &Path, command: &str) -> Child {
    let mut words = command.split(' ');
    let mut command = Command::new(tool(words.next().unwrap()));
    command
        .args(words)
        .current_dir(folder)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// The exit status, standard output and standard error.
pub fn run(folder: &Path, command: &str, input: &[u8]) -> (i32, String, String) {
    let mut child = start(folder, command);
    let _ = child.stdin.take().unwrap().write_all(input);
    let output = child.wait_with_output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    (output.status.code().unwrap(), text(&output.stdout), text(&output.stderr))
}

/// A text as different editors save it.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect();
    let single_byte = text.chars().map(|c| c as u8).collect();
    vec![
        text.trim_end().into(),
        text.replace('\n', "\r").into(),
        marked.clone().into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        single_byte,
    ]
}

#[test]
fn source_and_input_read_the_same_however_they_were_saved() {
    let folder = tempdir().unwrap();
    let sources = encodings("// café\nread(a);\u{a0}read(b);\nwrite(a * b);\n");
    for (source, input) in sources.iter().zip(encodings(" 6\u{a0}\n7\n")) {
        fs::write(folder.path().join("p.expl"), source).unwrap();
        assert_eq!(
            run(folder.path(), "stage2_static p.expl", &input),
            (0, "42\n".into(), String::new())
        );
    }
}

#[test]
fn what_is_too_large_or_too_deep_is_refused_in_words() {
    let folder = tempdir().unwrap();
    let nested = |open: &str, inner: &str, close: &str, depth| {
        format!("{}{inner}{}", open.repeat(depth), close.repeat(depth))
    };
    for (text, phrase) in [
        (" ".repeat((1 << 20) + 1), "the limit is 1 MiB"),
        ("\0\0\0\u{1}".into(), "not a text file"),
        (format!("write({});", nested("(", "1", ")", 1001)), "nested too deep"),
        (format!("write({}1);", "- ".repeat(1001)), "nested too deep"),
        (format!("f({}1);", "1, ".repeat(512)), "the limit is 512 arguments"),
        ("a = 1 ".repeat(50_000), "expected an operator"),
        (nested("if (1 < 2) then ", "", "endif;", 1001), "nested too deep"),
        (format!("write(1{});", "+1".repeat(10_001)), "too long"),
        (format!("decl int a; enddecl read(a); write(a{});", "*a".repeat(9_999)), "too large by"),
        (
            format!("decl int a; enddecl read(a); {}", "if (a<1&&a<2) then endif;".repeat(20_000)),
            "too large by",
        ),
        (format!("write({});", "n".repeat(256)), "the limit is 255 characters"),
        (format!("decl int a{}; enddecl", "[1]".repeat(33)), "the limit is 32 dimensions"),
        ("/* ".repeat(100_000), "never closed"),
        ("? ; ".repeat(100_000), "first 50 errors"),
    ] {
        fs::write(folder.path().join("p.expl"), text).unwrap();
        let (status, _, errors) = run(folder.path(), "stage7_oexpl p.expl", b"");
        assert!(status == 1 && errors.contains(phrase), "{phrase}: {status} {errors:.500}");
    }
    fs::write(folder.path().join("p.expl"), format!("write({});", nested("(", "1", ")", 990)))
        .unwrap();
    assert_eq!(run(folder.path(), "stage7_oexpl p.expl", b"").1, "1\n");
}

#[test]
fn a_program_that_is_too_large_is_optimized_by_stage_7_and_refused_by_stage_6() {
    let folder = tempdir().unwrap();
    let text = format!("decl int a; enddecl\n{}write(a);", "a = a + 1;\n".repeat(300));
    fs::write(folder.path().join("p.expl"), text).unwrap();
    let (status, output, note) = run(folder.path(), "stage7_oexpl p.expl", b"");
    assert!(
        (status, output.as_str()) == (0, "300\n") && note.contains("compiled with -O"),
        "{note}"
    );
    let (status, _, error) = run(folder.path(), "stage6_types p.expl", b"");
    assert!(status == 1 && error.contains("too large by 207 instructions"), "{error}");
}

#[test]
fn a_failed_compilation_leaves_the_old_output() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("out.xsm"), "old").unwrap();
    for command in ["stage7_oexpl - -o out.xsm", "spl - -o out.xsm", "apl - -o out.xsm"] {
        assert_eq!(run(folder.path(), command, b"1 +").0, 1);
        assert_eq!(fs::read_to_string(folder.path().join("out.xsm")).unwrap(), "old");
    }
}

#[test]
fn a_closed_pipe_ends_a_run_quietly() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("p.expl"), "while (a == a) do write(a); endwhile;").unwrap();
    let mut child = start(folder.path(), "stage3_flow p.expl");
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}

#[test]
fn a_long_line_is_one_word_and_an_endless_one_is_a_fault() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("p.expl"), "decl str a; enddecl read(a); read(a); write(a);")
        .unwrap();
    let outcome = |length| {
        run(folder.path(), "stage4_vars p.expl", ("x".repeat(length) + "\n next \n").as_bytes())
    };
    assert_eq!(outcome(70_000).1, "next\n");
    let (status, _, error) = outcome(2 << 20);
    assert!(status == 3 && error.contains("longer than 1 MiB"), "{error}");
}

#[test]
fn words_that_are_held_survive_a_flood_of_others() {
    let folder = tempdir().unwrap();
    let text = r#"decl str first, s; enddecl read(first); repeat read(s); until (s == "end"); write(first);"#;
    fs::write(folder.path().join("p.expl"), text).unwrap();
    let input: String = (0..60_000).map(|number| format!("word{number}\n")).collect();
    assert_eq!(run(folder.path(), "stage4_vars p.expl", (input + "end").as_bytes()).1, "word0\n");
}

#[test]
fn a_repair_cannot_make_a_tree_too_deep() {
    let folder = tempdir().unwrap();
    let text = format!(
        "integer main() {{ integer a; a = {}1; return 0; }}",
        ("1+".repeat(9_000) + ";").repeat(40)
    );
    assert_eq!(run(folder.path(), "apl -", text.as_bytes()).0, 1);
}

#[cfg(unix)]
#[test]
fn an_output_keeps_its_links_and_a_log_its_past() {
    let folder = tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let has_code = |name| fs::read_to_string(path(name)).unwrap().contains("2056");
    fs::write(path("p.expl"), "write(1);").unwrap();
    fs::write(path("old.xsm"), "x".repeat(5000)).unwrap();
    fs::hard_link(path("old.xsm"), path("twin.xsm")).unwrap();
    std::os::unix::fs::symlink("new.xsm", path("dangling.xsm")).unwrap();
    for output in ["old.xsm", "dangling.xsm"] {
        assert_eq!(run(folder.path(), &format!("stage2_static p.expl -o {output}"), b"").0, 0);
    }
    assert!(has_code("new.xsm") && path("dangling.xsm").is_symlink());
    assert_eq!(fs::read(path("twin.xsm")).unwrap(), fs::read(path("new.xsm")).unwrap());

    fs::write(path("log"), "earlier\n").unwrap();
    let log = fs::OpenOptions::new().append(true).open(path("log")).unwrap();
    let mut command = Command::new(tool("stage2_static"));
    assert!(
        command
            .arg(path("p.expl"))
            .args(["-o", "/dev/stdout"])
            .stdout(log)
            .status()
            .unwrap()
            .success()
    );
    assert!(fs::read_to_string(path("log")).unwrap().starts_with("earlier\n0\n2056"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 6);
}

/// A stand-in for the system's calls lets a new file fail as a full quota on a network does.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn an_error_at_flush_or_close_leaves_the_old_file() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let is_written = "(fcntl(file, F_GETFL) & O_ACCMODE) != O_RDONLY && file > 2";
    run(folder, "xfs-interface fdisk", b"");
    fs::write(folder.join("a.dat"), "word\n").unwrap();
    let image = fs::read(folder.join("disk.xfs")).unwrap();
    for call in ["fsync", "close"] {
        let stand_in = format!(
            "#include <errno.h>\n#include <fcntl.h>\n#include <sys/syscall.h>\nlong syscall(long, ...);
             int {call}(int file) {{ return {is_written} ? errno = EDQUOT, -1 : syscall(SYS_{call}, file); }}"
        );
        fs::write(folder.join("quota.c"), stand_in).unwrap();
        let mut cc = Command::new("cc");
        cc.args(["-shared", "-fPIC", "quota.c", "-o", "quota.so"]).current_dir(folder);
        assert!(cc.status().unwrap().success());
        let mut load = Command::new(tool("xfs-interface"));
        load.args(["load", "--data", "a.dat"]).env("LD_PRELOAD", folder.join("quota.so"));
        let output = load.current_dir(folder).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(fs::read(folder.join("disk.xfs")).unwrap() == image);
        assert_eq!(fs::read_dir(folder).unwrap().count(), 4);
    }
}
