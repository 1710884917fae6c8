//! Puts a check on a copy of the student's disk, where that stage's kernel will run it.

use expos::disk::{self, FileKind, Slot};
use expos::{library, xexe};
use xsm_machine::Word;

use super::catalogue::{Check, DataFile};
use super::program::Program;
use crate::system::System;

/// The programs are marked with this number and those after it.
pub const FIRST_MARK: i32 = 7_654_000;

const IDLE: &str = "while (0 == 0) do endwhile;";
/// Stage 13's kernel halts when any process ends, so there the third process must not.
const COMPANION: &str = r#"for i < 6 { write("other") => other * 0; }"#;

/// From stage 21 on, a check is a file that INIT or the shell runs. Its children may outlive it a little.
/// Only root may shut down.
fn starter(file: &str, is_root: bool) -> String {
    let end = if is_root { "Shutdown() => any * 0;" } else { "until (0 == 1);" };
    let wait = "r = 0; while (r == 0) do Wait(c) => any * 0; endwhile;";
    format!(r#"child {{ Exec("{file}"); }} {wait} nap(40); write("over"); {end}"#)
}

pub struct Prepared {
    pub system: System,
    /// In the order of their marks. The check's own is the first.
    pub programs: Vec<Program>,
    /// For a second boot: the check's program `again`, what starts that, and its slot.
    pub again: Option<(usize, usize, Slot)>,
}

impl Prepared {
    pub fn new(kernel: &System, stage: u8, check: &Check, stack: Option<i32>) -> Prepared {
        let mut it = Prepared { system: kernel.clone(), programs: Vec::new(), again: None };
        it.system.store(Slot::Library, &library::built_in());
        it.compile("check", &check.programs[0].1, stack);
        // Before Exec, a kernel may know a file by its blocks, so the files stay where they are.
        if stage >= 17 {
            disk::format(&mut it.system.disk);
        } else if stage >= 13 {
            it.replace_executables(if stage == 13 { IDLE } else { COMPANION }, check.has_companion);
        }
        if stage >= 12 {
            it.put_in(Slot::Idle, "idle", IDLE);
        }

        let own_login = check.programs.iter().find(|it| it.0 == "login");
        let is_root = check.user.is_none() && own_login.is_none();
        let first = if stage >= 26 { Slot::Shell } else { Slot::Init };
        if stage <= 20 || check.is_shell {
            it.system.store_program(first, &it.programs[0].compiled);
        } else {
            it.add_executable("check.xsm", 0);
            it.put_in(first, "starter", &starter("check.xsm", is_root));
        }
        let login = match &check.user {
            Some(user) => format!(r#"Login("{user}", "pw") => any * 0; until (0 == 1);"#),
            None => r#"Login("root", "root") => any * 0; until (0 == 1);"#.into(),
        };
        if stage >= 26 {
            it.put_in(Slot::Init, "login", own_login.map_or(&login, |it| &it.1));
        }
        for (name, short) in check.programs[1..].iter().filter(|it| it.0 != "login") {
            let index = it.compile(name.trim_end_matches(".xsm"), short, None);
            it.add_executable(if name == "again" { "again.xsm" } else { name }, index);
            if name == "again" {
                it.again =
                    Some((index, it.compile("starter", &starter("again.xsm", true), None), first));
            }
        }
        it.add_users_and_files(check);
        it
    }

    fn compile(&mut self, name: &str, short: &str, stack: Option<i32>) -> usize {
        let mark = FIRST_MARK + self.programs.len() as i32;
        self.programs.push(Program::new(&format!("<{name}>"), mark, short, stack));
        self.programs.len() - 1
    }

    fn put_in(&mut self, slot: Slot, name: &str, short: &str) -> usize {
        let index = self.compile(name, short, None);
        self.system.store_program(slot, &self.programs[index].compiled);
        index
    }

    fn add_executable(&mut self, name: &str, index: usize) {
        self.system
            .add_program(name, &self.programs[index].compiled)
            .expect("a fresh disk has room");
    }

    fn replace_executables(&mut self, short: &str, is_awaited: bool) {
        let index = self.compile(
            "other",
            &short.replace(" * 0", if is_awaited { " * 6" } else { " * 0" }),
            None,
        );
        let words = xexe::words(&self.programs[index].compiled.program);
        let files = disk::files(&self.system.disk).unwrap_or_default();
        for &block in
            files.iter().filter(|it| it.name.ends_with(".xsm")).filter_map(|it| it.blocks.first())
        {
            let block = self.system.disk.block_mut(block);
            block.fill(Word::EMPTY);
            block[..words.len()].copy_from_slice(&words);
        }
    }

    fn add_users_and_files(&mut self, check: &Check) {
        let password: i32 = b"pw".iter().map(|&byte| i32::from(byte)).sum();
        for (index, name) in check.users.iter().enumerate() {
            // The user table starts at word 448 of block 4, with the kernel and root.
            let entry = &mut self.system.disk.block_mut(4)[452 + 2 * index..][..2];
            entry.copy_from_slice(&[name.as_str().into(), password.into()]);
        }
        for DataFile { name, words, owner } in &check.files {
            self.add_data(name, *words);
            let Some((owner, is_exclusive)) = owner else { continue };
            let user =
                check.users.iter().position(|it| it == owner).map_or(1, |index| index as i32 + 2);
            let (inode, permission) = (self.files() - 1, i32::from(!is_exclusive).into());
            let disk = &mut self.system.disk;
            disk.block_mut(3)[16 * inode + 3..][..2].copy_from_slice(&[user.into(), permission]);
            disk.block_mut(5)[8 * inode + 3..][..2]
                .copy_from_slice(&[owner.as_str().into(), permission]);
        }
        while let Some(wanted) = check.free_blocks
            && let surplus @ 1.. = disk::free_list(&self.system.disk)[..256]
                .iter()
                .filter(|it| it.number() == 0)
                .count()
                - wanted
        {
            self.add_data(&format!("f{}.dat", self.files()), 512 * surplus.min(4));
        }
        while check.free_inodes.is_some_and(|wanted| 60 - self.files() > wanted) {
            self.add_data(&format!("f{}.dat", self.files()), 0);
        }
    }

    fn files(&self) -> usize {
        disk::files(&self.system.disk).map_or(0, |files| files.len())
    }

    fn add_data(&mut self, name: &str, words: usize) {
        let words: Vec<Word> = (1..=words as i32).map(Word::from).collect();
        self.system.add_file(name, FileKind::Data, &words).expect("a fresh disk has room");
    }
}
