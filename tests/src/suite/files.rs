//! What a transcript cannot hold: odd bytes, large inputs, pipes and signals.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use tempfile::tempdir;

use crate::tool;

fn start(folder: &Path, command: &str) -> Child {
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
fn run(folder: &Path, command: &str, input: &[u8]) -> (i32, String, String) {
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
fn a_damaged_or_full_disk_is_an_error_that_changes_nothing() {
    let folder = tempdir().unwrap();
    let (folder, image) = (folder.path(), folder.path().join("disk.xfs"));
    let mut script = String::from("fdisk\n");
    for number in 0..47 {
        fs::write(folder.join(format!("f{number}.dat")), "x\n".repeat(2048)).unwrap();
        script += &format!("load --data f{number}.dat\n");
    }
    let (status, _, error) = run(folder, "xfs-interface", script.as_bytes());
    assert!(status == 1 && error.contains("needs 4 blocks and 3 are free"), "{error}");

    let whole = fs::read(&image).unwrap();
    let mut bad_inode = whole.clone();
    bad_inode[3 * 8192 + 24 * 16..][..4].copy_from_slice(b"900\0");
    for (bytes, phrase) in [
        (whole.clone(), "disk is full"),
        (whole[..50_000].to_vec(), "middle of block 6"),
        (bad_inode, "block 900"),
    ] {
        fs::write(&image, &bytes).unwrap();
        let (status, _, error) = run(folder, "xfs-interface load --data f46.dat", b"");
        assert!(status == 1 && error.contains(phrase), "{error}");
        assert!(fs::read(&image).unwrap() == bytes);
    }
}

#[cfg(unix)]
#[test]
fn what_the_machine_stored_is_kept_however_the_run_ends() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let endings =
        [("halt;", 0), ("R0 = [-1];", 3), ("spin: goto spin;", 3), ("spin: goto spin;", 130)];
    for (number, (ending, status)) in endings.into_iter().enumerate() {
        let boot = format!(
            "[20000] = \"kept{number}\"; loadi(6, 19); store(39, 100); PTBR = 30000; PTLR = 1; [30000] = 70;
             [70 * 512] = \"JMP 0\"; SP = 100; ireturn;"
        );
        run(folder, "spl - -o boot.xsm", boot.as_bytes());
        run(folder, "spl - -o disk.xsm", format!("print 1; {ending}").as_bytes());
        run(folder, "xfs-interface", b"fdisk\nload --os boot.xsm\nload --int=disk disk.xsm\n");
        let mut child = start(
            folder,
            if status == 130 { "xsm --timer 0" } else { "xsm --timer 0 --max-steps 1000" },
        );
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
        if status == 130 {
            Command::new("sh").arg("-c").arg(format!("kill -INT {}", child.id())).status().unwrap();
        }
        assert_eq!(child.wait().unwrap().code(), Some(status));
        assert!(
            run(folder, "xfs-interface copy 100 100 -", b"").1.contains(&format!("kept{number}"))
        );
    }
}
