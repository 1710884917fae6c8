//! A booted disk in its own terms: aliases and constants, the chain of calls, and the processes.

use expos::kernel::tables::Process;
use frontend::text::table;
use xsm_machine::{Mode, Register};

use super::{Answer, Debugger, Lab, expression};
use crate::run::{Compiled, Places};

impl Debugger<'_> {
    /// The routine and the instruction of the selected frame, if that is the kernel's.
    pub(super) fn selected_routine(&self) -> Option<(&Compiled, usize)> {
        match self.selected.checked_sub(1) {
            _ if self.session.machine.mode() == Mode::User || self.viewed.is_some() => None,
            None => self.session.here(),
            Some(call) => self
                .session
                .compiled_at(Mode::Kernel, self.session.places().current_calls().get(call)?.site),
        }
    }

    /// The aliases that its statement can use.
    pub(super) fn aliases(&self) -> Vec<(String, Register)> {
        let aliases =
            self.selected_routine().into_iter().flat_map(|(it, line)| it.program.aliases_at(line));
        aliases.map(|it| (it.name.clone(), it.register)).collect()
    }

    /// Those of the running routine come first, since a file may define its own.
    pub(super) fn constants(&self) -> impl Iterator<Item = (&String, &i32)> {
        let others = self.session.disk_code.all().map(|(_, it)| it);
        let routines = self.selected_routine().map(|(it, _)| it).into_iter().chain(others);
        routines.flat_map(|it| &it.program.constants)
    }

    pub(super) fn kernel_names(&self) -> impl Iterator<Item = String> {
        let files = self
            .session
            .disk_code
            .all()
            .filter_map(|(_, it)| it.source.name().rsplit(['/', '\\']).next());
        let aliases = self.aliases().into_iter().map(|(name, _)| name);
        aliases.chain(self.constants().map(|(name, _)| name.clone())).chain(files.map(String::from))
    }

    /// An expression, or `PID:expression`.
    pub(super) fn print(&mut self, text: &str) -> Answer {
        match text.split_once(':').filter(|_| matches!(self.lab, Lab::Expos | Lab::Nexsm)) {
            Some((pid, text)) if let Ok(pid) = pid.trim().parse() => {
                self.print_in_process(pid, text)
            }
            _ => self.show_value(&expression::parse(text)?),
        }
    }

    fn print_in_process(&mut self, pid: i32, text: &str) -> Answer {
        let expression = expression::parse(text)?;
        let process = Process::known(self.session.machine.state()).find(|it| it.pid() == pid);
        let (view, position) =
            self.session.places().view_of(process.ok_or(format!("there is no process {pid}"))?);
        let position =
            position.ok_or(format!("the kernel has not saved where process {pid} is"))?;
        // The variables are looked up as if that process ran.
        let machine = std::mem::replace(&mut self.session.machine, view);
        self.viewed = Some(position);
        let answer = self.show_value(&expression);
        (self.session.machine, self.viewed) = (machine, None);
        answer
    }

    /// The kernel's calls, which come before the program's in a backtrace.
    pub(super) fn kernel_calls(&self) -> Vec<String> {
        let is_in_kernel = self.session.is_booted() && self.session.machine.mode() == Mode::Kernel;
        if is_in_kernel { self.session.chain() } else { Vec::new() }
    }

    pub(super) fn processes(&self) -> Answer {
        let places: Places = self.session.places();
        let state = places.machine.state();
        let row = |process: Process| {
            let mut what = if process.is_live() { process.state() } else { "not set".into() };
            what.extend(process.is_swapped_out().then_some(", swapped out"));
            let pid = match places.core_of(process) {
                Some(core) if self.lab == Lab::Nexsm => format!("{}* core {core}", process.pid()),
                Some(_) => format!("{}*", process.pid()),
                None => process.pid().to_string(),
            };
            let wait = process.wait().map_or(String::new(), |wait| wait.what);
            vec![pid, what, wait, places.standing(process).join(", from ")]
        };
        let rows: Vec<_> = Process::known(state).map(row).collect();
        if rows.is_empty() && places.position().is_some() {
            return Ok("A program runs, but the process table has no entry for it.\n".into());
        } else if rows.is_empty() {
            return Ok("The process table has no process.\n".into());
        }
        Ok(table(
            &[vec![["PID", "State", "Waits for", "Stands at"].map(String::from).into()], rows]
                .concat(),
        ))
    }
}
