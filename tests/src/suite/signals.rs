//! Ctrl-C, SIGTERM and `nohup`.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

use tempfile::tempdir;

use crate::files::{run, start};
use crate::tool;

const SPINNING: &str = "write(1);\nwhile (a == a) do b = 1; endwhile;\n";

/// Waits for the tool to print `text`, which shows that it has got under way.
fn wait_for(child: &mut Child, text: &str) {
    let mut lines = BufReader::new(child.stdout.as_mut().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains(text)));
}

fn send(child: &Child, signal: &str) {
    Command::new("sh").arg("-c").arg(format!("kill -{signal} {}", child.id())).status().unwrap();
}

#[test]
fn ctrl_c_names_the_line() {
    let folder = tempdir().unwrap();
    std::fs::write(folder.path().join("p.expl"), SPINNING).unwrap();
    let mut child = start(folder.path(), "stage3_flow p.expl");
    wait_for(&mut child, "1");
    send(&child, "INT");
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    assert!(String::from_utf8_lossy(&output.stderr).contains("p.expl:2"));
}

#[test]
fn sigterm_ends_the_debugger() {
    let folder = tempdir().unwrap();
    std::fs::write(folder.path().join("p.expl"), SPINNING).unwrap();
    let mut child = start(folder.path(), "stage3_flow --debug p.expl");
    let mut commands = child.stdin.take().unwrap();
    commands.write_all(b"continue\n").unwrap();
    wait_for(&mut child, "continue");
    send(&child, "TERM");
    assert!(!child.wait().unwrap().success());
}

#[test]
fn a_hang_up_leaves_a_machine_under_nohup_running() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let boot = "print 1; loadi(8, 21); PTBR = 30000; PTLR = 1; [30000] = 70; [70 * 512] = \"JMP 0\"; SP = 100; read; ireturn;";
    run(folder, "spl - -o boot.xsm", boot.as_bytes());
    run(folder, "spl - -o console.xsm", b"halt;");
    run(folder, "xfs-interface", b"fdisk\nload --os boot.xsm\nload --int=console console.xsm\n");
    let mut command = Command::new("nohup");
    command.arg(tool("xsm")).args(["--timer", "0"]).current_dir(folder);
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    wait_for(&mut child, "1");
    send(&child, "HUP");
    child.stdin.take().unwrap().write_all(b"word\n").unwrap();
    assert!(child.wait().unwrap().success());
}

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
        wait_for(&mut child, "1");
        if status == 130 {
            send(&child, "INT");
        }
        assert_eq!(child.wait().unwrap().code(), Some(status));
        assert!(
            run(folder, "xfs-interface copy 100 100 -", b"").1.contains(&format!("kept{number}"))
        );
    }
}

#[test]
fn the_disk_is_saved_while_nobody_reads_the_output() {
    for (signal, flags) in [("TERM", ""), ("HUP", " --trace"), ("INT", "")] {
        let folder = tempdir().unwrap();
        let folder = folder.path();
        let boot = "[20000] = \"kept\"; loadi(6, 19); store(39, 100); PTBR = 30000; PTLR = 1; [30000] = 70;
                    [70 * 512] = \"JMP 0\"; SP = 100; ireturn;";
        run(folder, "spl - -o boot.xsm", boot.as_bytes());
        run(folder, "spl - -o disk.xsm", b"while (1 == 1) do print 123456789; endwhile;");
        run(folder, "xfs-interface", b"fdisk\nload --os boot.xsm\nload --int=disk disk.xsm\n");
        let mut child = start(folder, &format!("xsm --timer 0{flags}"));
        wait_for(&mut child, "123456789");
        // The pipe fills meanwhile. If it has not, the test is only a weaker one.
        std::thread::sleep(std::time::Duration::from_millis(300));
        send(&child, signal);
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert!(run(folder, "xfs-interface copy 100 100 -", b"").1.contains("kept"));
    }
}
