//! The OS roadmap's first stages, where programs are written by hand and commands are pasted.

use tempfile::tempdir;

use crate::lab::Lab;

/// One process with its code at address 0, under handlers that only halt.
fn running(program: &str) -> Lab {
    let lab = Lab(tempdir().unwrap());
    let boot = r#"loadi(70, 7); loadi(2, 15); loadi(22, 35);
        PTBR = PAGE_TABLE_BASE; PTLR = 2;
        [PTBR] = 70; [PTBR + 1] = "0100"; [PTBR + 2] = 71; [PTBR + 3] = "0110";
        [71 * 512] = 0; SP = 512; ireturn;"#;
    for (name, text) in [("boot.spl", boot), ("halt.spl", "halt;"), ("init.xsm", program)] {
        lab.write(name, text);
        lab.compile(name);
    }
    let commands = "fdisk\nload --os boot.xsm\nload --exhandler halt.xsm\nload --int=10 halt.xsm\n";
    assert_eq!(lab.run("xfs-interface", commands).err, "");
    lab
}

#[test]
fn what_goes_wrong_in_a_hand_written_program_is_said() {
    let programs = [
        "MOV R0, 5\nMOV R1, 0\nDIV R0, R1\nINT 10\n",
        "0 MOV R0, 1\n2 BRKP\n4 INT 10\n",
        "MOV R0, 1\nMOV R1 2\nEXIT\n",
    ];
    let said = programs.map(|program| {
        let lab = running(program);
        let (load, run) =
            (lab.run("xfs-interface load --init init.xsm", ""), lab.run("xsm --timer 0", ""));
        assert_eq!((load.status, run.status, &run.out[..]), (0, 0, "Machine is halting.\n"));
        load.err + &run.err
    });
    insta::assert_snapshot!(said.join("\n"));
}

#[test]
fn a_process_with_no_state_is_listed_and_is_no_library() {
    let lab = running("BRKP\nINT 10\n");
    lab.run("xfs-interface load --init init.xsm", "");
    let said = lab.run("xsm --timer 0 --debug", "ps\n").out;
    assert!(said.contains("address 2 of its program") && !said.contains("library"), "{said}");
}

#[test]
fn only_a_pasted_command_gets_a_warning() {
    let lab = Lab(tempdir().unwrap());
    let lines = "# load the kernel\n# run it\n# load --os a.xsm\n#fdisk\n";
    assert_eq!(lab.run("xfs-interface", lines).err.matches("warning").count(), 2);
    lab.write("script", lines);
    assert_eq!(lab.run("xfs-interface run script", "").err, "");
}

#[test]
fn export_needs_no_path_and_spares_the_original() {
    let lab = Lab(tempdir().unwrap());
    lab.write("a.dat", "one\n");
    lab.run("xfs-interface", "fdisk\nload --data a.dat\n");
    assert_eq!(
        (lab.run("xfs-interface export a.dat", "").status, &lab.read("a.dat")[..]),
        (1, "one\n")
    );
    std::fs::remove_file(lab.0.path().join("a.dat")).unwrap();
    assert_eq!(lab.run("xfs-interface export a.dat", "").status, 0);
    assert!(lab.read("a.dat").starts_with("one\n\n"));
    assert!(lab.run("xfs-interface export", "").err.contains("export NAME [PATH]"));
}

#[test]
fn no_tool_writes_into_another_machines_image() {
    for (its, other) in [("xos", "expos"), ("expos", "xos"), ("esim", "expos"), ("xos", "nexsm")] {
        let lab = Lab(tempdir().unwrap());
        lab.write("a.xsm", "HALT\n");
        lab.run(&format!("xfs-interface --machine {its}"), "fdisk\nload --os a.xsm\n");
        let image = || std::fs::read(lab.0.path().join("disk.xfs")).unwrap();
        let before = image();
        for command in
            ["xfs-interface{} load --int=timer a.xsm", "xfs-interface{} rm --os", "xsm{}"]
        {
            let run = lab.run(&command.replace("{}", &format!(" --machine {other}")), "");
            assert!(run.status == 1 && run.err.contains(&format!("--machine {its}")), "{run:?}");
        }
        assert!(image() == before);
    }
}

#[test]
fn spl_warns_of_constants_that_only_the_editor_would_read() {
    let lab = Lab(tempdir().unwrap());
    std::fs::create_dir_all(lab.0.path().join("os/src")).unwrap();
    lab.write("os/splconstants.cfg", "READY 7\nRUNNING 2\n");
    let compile = |text| {
        lab.write("os/src/a.spl", text);
        lab.run("spl --check os/src/a.spl", "").err
    };
    assert!(compile("print READY;").contains("`READY` is 1 here"));
    assert_eq!(compile("print RUNNING;"), "");
}
