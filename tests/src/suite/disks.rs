//! Disk images: what is on one is never lost.

use std::fs;
use std::io::{BufRead, BufReader};

use tempfile::tempdir;

use crate::files::{run, start};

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

#[test]
fn loads_at_the_same_time_all_reach_the_disk() {
    let folder = tempdir().unwrap();
    run(folder.path(), "xfs-interface fdisk", b"");
    let load = |number| {
        fs::write(folder.path().join(format!("f{number}.dat")), "x\n").unwrap();
        start(folder.path(), &format!("xfs-interface load --data f{number}.dat"))
    };
    for mut child in [0, 1, 2, 3, 4, 5].map(load) {
        assert!(child.wait().unwrap().success());
    }
    assert_eq!(run(folder.path(), "xfs-interface ls", b"").1.matches(".dat").count(), 6);
}

#[test]
fn a_load_waits_for_the_machine_and_a_kill_leaves_no_lock() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    run(folder, "spl - -o boot.xsm", b"print 1; spin: goto spin;");
    run(folder, "xfs-interface", b"fdisk\nload --os boot.xsm\n");
    fs::write(folder.join("a.dat"), "x\n").unwrap();
    let (mut machine, mut line) = (start(folder, "xsm"), String::new());
    BufReader::new(machine.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    let mut load = start(folder, "xfs-interface load --data a.dat");
    BufReader::new(load.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
    let looked = run(folder, "xfs-interface ls", b"");
    machine.kill().and_then(|()| machine.wait()).unwrap();
    assert!(line.contains("in use") && looked.0 == 0 && !looked.1.contains("a.dat"), "{line}");
    assert!(load.wait().unwrap().success());
    assert!(run(folder, "xfs-interface ls", b"").1.contains("a.dat"));
}
