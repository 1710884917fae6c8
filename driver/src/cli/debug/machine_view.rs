//! The machine as the course's debuggers show it: registers, words and instructions.

use std::path::Path;

use debugger::Debugger;
use debugger::debug::tables;
use frontend::text::table;
use xsm_machine::{BP, Machine, Mode, Register};

use super::{Answer, Face, Lab};
use crate::io::write_file;

pub(super) fn next_instruction(debugger: &Debugger) -> String {
    let (machine, next) = (debugger.machine(), debugger.run().next_instruction());
    let text = next.text.unwrap_or_else(|| "(not in memory)".into());
    let mut place = format!("step {}", machine.steps());
    if !next.is_users {
        place += &format!(", {}", next.region);
    }
    if machine.hardware().has_two_cores() {
        place += &format!(", core {}", machine.core());
    }
    if machine.has_kernel() {
        place += if machine.mode() == Mode::User { ", user mode" } else { ", kernel mode" };
        place.extend(tables::current_pid(machine).map(|pid| format!(", PID {pid}")));
    }
    format!("{:5}: {text}   ({place})\n", machine.ip())
}

pub(super) fn registers(machine: &Machine, lab: Lab, names: &[&str]) -> Answer {
    let mut all: Vec<_> = machine.hardware().registers().collect();
    // The compiler lab's order: IP, SP, BP, the other special registers, then the numbered.
    if lab == Lab::Compiler {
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

impl Face {
    pub(super) fn word_at(&self, mode: Mode, address: i32) -> Answer {
        let word = self.debugger.machine().peek(mode, address);
        word.map(|word| format!("{word}\n")).ok_or(format!("there is no word at address {address}"))
    }

    pub(super) fn page_of(&self, address: i32) -> Answer {
        let (machine, size) =
            (self.debugger.machine(), self.debugger.machine().model().page_size());
        let physical = machine
            .locate(machine.mode(), address)
            .ok_or(format!("there is no word at address {address}"))?;
        Ok(format!("Page Number: {}  Offset: {}\n", physical / size, physical % size))
    }

    pub(super) fn pages(&self, first: i32, last: i32) -> Answer {
        let (machine, size) =
            (self.debugger.machine(), self.debugger.machine().model().page_size());
        let mut text = String::new();
        for page in first.min(last)..=first.max(last) {
            text += &format!("Page: {page}\n");
            for offset in 0..size {
                let address = page.saturating_mul(size).saturating_add(offset);
                let word = machine
                    .peek(self.debugger.address_mode(), address)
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
        let machine = self.debugger.machine();
        let line = |distance: i32| {
            let address =
                machine.ip().checked_add(distance * machine.model().instruction_size())?;
            let text = machine.text_at(machine.mode(), address).filter(|text| !text.is_empty())?;
            Some(format!("{address:5}{} {text}\n", if distance == 0 { "*" } else { " " }))
        };
        (-10..=10).filter_map(line).collect()
    }

    pub(super) fn stack_top(&self) -> String {
        let machine = self.debugger.machine();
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
