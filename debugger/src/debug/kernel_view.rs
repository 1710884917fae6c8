//! A booted disk in its own terms: aliases and constants, the chain of calls, and the processes.

use expos::kernel::tables::Process;
use xsm_machine::{Mode, Register};

use super::{Answer, Call, Debugger, Expression, Location, Shown};
use crate::Compiled;

impl Debugger {
    /// The routine and the instruction of the selected frame, if that is the kernel's.
    pub(super) fn selected_routine(&self) -> Option<(&Compiled, usize)> {
        match self.selected.checked_sub(1) {
            _ if self.run.machine.mode() == Mode::User || self.viewed.is_some() => None,
            None => self.run.here(),
            Some(call) => self
                .run
                .compiled_at(Mode::Kernel, self.run.places().current_calls().get(call)?.site),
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
        let others = self.run.disk_code.all().map(|(_, it)| it);
        let routines = self.selected_routine().map(|(it, _)| it).into_iter().chain(others);
        routines.flat_map(|it| &it.program.constants)
    }

    pub(super) fn kernel_names(&self) -> impl Iterator<Item = String> {
        let files = self
            .run
            .disk_code
            .all()
            .filter_map(|(_, it)| it.source.name().rsplit(['/', '\\']).next());
        let aliases = self.aliases().into_iter().map(|(name, _)| name);
        aliases.chain(self.constants().map(|(name, _)| name.clone())).chain(files.map(String::from))
    }

    /// The value of an expression in any process's innermost frame.
    pub fn value_in(&mut self, pid: i32, expression: &Expression) -> Answer<Shown> {
        let process = Process::known(self.run.machine.state()).find(|it| it.pid() == pid);
        let (view, position) =
            self.run.places().view_of(process.ok_or(format!("there is no process {pid}"))?);
        let position =
            position.ok_or(format!("the kernel has not saved where process {pid} is"))?;
        // The variables are looked up as if that process ran.
        let machine = std::mem::replace(&mut self.run.machine, view);
        self.viewed = Some(position);
        let answer = self.value(expression);
        (self.run.machine, self.viewed) = (machine, None);
        answer
    }

    /// The kernel's calls, which come before the program's in a backtrace.
    pub(super) fn kernel_calls(&self) -> Vec<Call> {
        if !self.is_in_booted_kernel() {
            return Vec::new();
        }
        let places = self.run.places();
        let call = |site| Call {
            name: self.run.region(Mode::Kernel, site),
            location: places
                .statement(Mode::Kernel, site)
                .map(|(it, span)| Location::new(it, span)),
            kernel_address: Some(site),
        };
        let callers = places.current_calls().into_iter().map(|it| it.site);
        [self.run.machine.ip()].into_iter().chain(callers).map(call).collect()
    }

    /// Whether a program runs, or the kernel works for one.
    pub fn has_process(&self) -> bool {
        self.run.places().position().is_some()
    }
}
