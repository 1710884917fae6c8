//! A kernel as the course's debuggers show it: its tables, its processes and its cores.

use debugger::debug::tables::{self, Contents};
use debugger::{Debugger, ProcessView};
use expos::kernel::tables::{core_name, lock_name};
use frontend::text::table;

use super::{Answer, Face, Lab, number};

const LOCKS: std::ops::Range<i32> = 29576..29579;
/// As the course's debugger has them.
const HEADINGS: [&str; 2] = ["PRIMARY_CORE:", "SECONDARY_CORE:"];

impl Face {
    /// While two cores run, both answers under their headings. It is an error only if neither has one.
    pub(super) fn on_each_core(&mut self, answer: impl Fn(&Debugger) -> Answer) -> Answer {
        if !self.debugger.has_two_running() {
            return answer(&self.debugger);
        }
        match [0, 1].map(|core| self.debugger.on_core(core, |it| answer(it))) {
            [Err(why), Err(_)] => Err(why),
            answers => {
                let texts = answers.into_iter().map(|it| it.unwrap_or_else(|why| why + "\n"));
                Ok(HEADINGS
                    .iter()
                    .zip(texts)
                    .map(|(heading, text)| format!("{heading}\n{text}"))
                    .collect())
            }
        }
    }

    /// `None` if `name` is no table, or does not take these arguments.
    pub(super) fn table(&mut self, name: &str, arguments: &[&str]) -> Option<Answer> {
        let read = |it: &Debugger, pid| {
            Some(tables::read(it.machine(), name, pid)?.map(|it| laid_out(&it)))
        };
        let is_of_process = read(&self.debugger, Some(0)).is_some();
        match arguments {
            [] if is_of_process => {
                Some(self.on_each_core(|it| read(it, None).expect("it is a table")))
            }
            [] => read(&self.debugger, None),
            [pid] if is_of_process => {
                number(pid).map_or_else(|why| Some(Err(why)), |it| read(&self.debugger, Some(it)))
            }
            _ => None,
        }
    }

    pub(super) fn processes(&self) -> String {
        let row = |it: ProcessView| {
            let pid = match it.core {
                Some(core) if self.lab == Lab::Nexsm => format!("{}* core {core}", it.pid),
                Some(_) => format!("{}*", it.pid),
                None => it.pid.to_string(),
            };
            let state = it.state.unwrap_or("not set".into())
                + if it.is_swapped_out { ", swapped out" } else { "" };
            vec![pid, state, it.waits_for.unwrap_or_default(), it.stands_at.join(", from ")]
        };
        let mut rows = vec![["PID", "State", "Waits for", "Stands at"].map(String::from).into()];
        rows.extend(self.debugger.run().processes().into_iter().map(row));
        match rows.len() {
            1 if self.debugger.has_process() => {
                "A program runs, but the process table has no entry for it.\n".into()
            }
            1 => "The process table has no process.\n".into(),
            _ => table(&rows),
        }
    }

    pub(super) fn locks(&self) -> String {
        let row = |address: i32| {
            let holder = self.debugger.holder_of(address);
            let holder =
                holder.map(|(core, place)| format!("taken by {} at {place}", core_name(core)));
            let word = self.debugger.machine().state().word(address);
            vec![format!("{}:", lock_name(address)), word.to_string(), holder.unwrap_or_default()]
        };
        table(&LOCKS.map(row).collect::<Vec<_>>())
    }
}

fn laid_out(Contents { fields, entries, .. }: &Contents) -> String {
    if let [entry] = &entries[..] {
        let row = |(name, value): (&&str, &String)| vec![format!("{name}:"), value.clone()];
        return table(&fields.iter().zip(entry).map(row).collect::<Vec<_>>());
    }
    let mut rows = vec![["Entry"].iter().chain(fields).map(|it| it.to_string()).collect()];
    // A run of equal entries is one row.
    let mut first = 0;
    for run in entries.chunk_by(|one, other| one == other) {
        let numbers = if run.len() == 1 {
            first.to_string()
        } else {
            format!("{first}-{}", first + run.len() - 1)
        };
        rows.push([vec![numbers], run[0].clone()].concat());
        first += run.len();
    }
    table(&rows)
}
