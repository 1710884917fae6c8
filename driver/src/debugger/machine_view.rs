//! The machine as the course's debuggers show it: registers, words and instructions.

use std::path::Path;

use frontend::text::table;
use xsm_machine::{BP, Mode, Register};

use super::{Answer, Debugger, Lab, tables};
use crate::io::write_file;

impl Debugger<'_> {
    /// How `val`, `mem` and `watch` read an address: as the program does in the compiler lab, and
    /// as the kernel does in the others.
    pub(super) fn address_mode(&self) -> Mode {
        if self.lab == Lab::Compiler { Mode::User } else { Mode::Kernel }
    }

    pub(super) fn next_instruction(&self) -> String {
        let machine = &self.session.machine;
        let (mode, ip) = (machine.mode(), machine.ip());
        let text = machine.text_at(mode, ip).unwrap_or_else(|| "(not in memory)".into());
        let mut place = format!("step {}", machine.steps());
        if self.session.here().is_none() {
            place += &format!(", {}", self.session.region(mode, ip));
        }
        if self.lab == Lab::Nexsm {
            place += &format!(", core {}", machine.core());
        }
        if machine.has_kernel() {
            place += if mode == Mode::User { ", user mode" } else { ", kernel mode" };
            place.extend(tables::current_pid(machine).map(|pid| format!(", PID {pid}")));
        }
        format!("{ip:5}: {text}   ({place})\n")
    }

    pub(super) fn registers(&self, names: &[&str]) -> Answer {
        let machine = &self.session.machine;
        let mut all: Vec<_> = machine.hardware().registers().collect();
        // The compiler lab's order: IP, SP, BP, the other special registers, then the numbered.
        if self.lab == Lab::Compiler {
            all.retain(|register| !register.is_port());
            all.rotate_left(20);
            all[..3].reverse();
        }
        let index = |name: &&str| {
            all.iter()
                .position(|&it| Some(it) == Register::named(name))
                .ok_or(format!("there is no register `{name}`"))
        };
        let (first, last) =
            (names.first().map_or(Ok(0), index)?, names.last().map_or(Ok(all.len() - 1), index)?);
        let cells: Vec<_> = all[first.min(last)..=first.max(last)]
            .iter()
            .map(|&it| format!("{it}: {}", machine.register(it)))
            .collect();
        Ok(table(&cells.chunks(5).map(<[String]>::to_vec).collect::<Vec<_>>()))
    }

    pub(super) fn word_at(&self, mode: Mode, address: i32) -> Answer {
        let word = self.session.machine.peek(mode, address);
        word.map(|word| format!("{word}\n")).ok_or(format!("there is no word at address {address}"))
    }

    pub(super) fn page_of(&self, address: i32) -> Answer {
        let (machine, size) = (&self.session.machine, self.session.machine.model().page_size());
        let physical = machine
            .locate(machine.mode(), address)
            .ok_or(format!("there is no word at address {address}"))?;
        Ok(format!("Page Number: {}  Offset: {}\n", physical / size, physical % size))
    }

    pub(super) fn pages(&self, first: i32, last: i32) -> Answer {
        let (machine, size) = (&self.session.machine, self.session.machine.model().page_size());
        let mut text = String::new();
        for page in first.min(last)..=first.max(last) {
            text += &format!("Page: {page}\n");
            for offset in 0..size {
                let address = page.saturating_mul(size).saturating_add(offset);
                let word = machine
                    .peek(self.address_mode(), address)
                    .ok_or(format!("there is no page {page}"))?;
                match self.lab {
                    Lab::Compiler if word.bytes().is_empty() => {}
                    Lab::Compiler => text += &format!("{address}: {word}\n"),
                    _ => text += &format!("{offset}: {word}\n"),
                }
            }
        }
        if self.lab == Lab::Compiler {
            return Ok(text);
        }
        write_file(Path::new("mem"), text.as_bytes()).map_err(|error| {
            error.messages.iter().map(|it| it.diagnostic.message()).collect::<String>()
        })?;
        Ok("Written to file mem\n".into())
    }

    pub(super) fn instructions(&self) -> String {
        let machine = &self.session.machine;
        let line = |distance: i32| {
            let address =
                machine.ip().checked_add(distance * machine.model().instruction_size())?;
            let text = machine.text_at(machine.mode(), address).filter(|text| !text.is_empty())?;
            Some(format!("{address:5}{} {text}\n", if distance == 0 { "*" } else { " " }))
        };
        (-10..=10).filter_map(line).collect()
    }

    pub(super) fn stack_top(&self) -> String {
        let machine = &self.session.machine;
        let row = |depth: i32| {
            let address = machine.sp().checked_sub(depth)?;
            let name = if depth == 0 { "[SP]".into() } else { format!("[SP-{depth}]") };
            Some(vec![
                name,
                address.to_string(),
                machine.peek(machine.mode(), address)?.to_string(),
            ])
        };
        let rows: Vec<_> = (0..12).filter_map(row).collect();
        format!("SP: {}  BP: {}\n{}", machine.sp(), machine.register(BP).number(), table(&rows))
    }
}
