//! A routine that runs past its last line. The compiler ends each file with a `HALT` that the source
//! does not have.

use std::collections::BTreeSet;

use expos::disk::Slot;
use frontend::Diagnostic;
use xsm_machine::{Mode, Register, Span};

use crate::Message;
use crate::run::{Compiled, Run};

/// A module takes the number of the function that is wanted in R1.
const FUNCTION: Register = Register::r(1);

impl Run {
    pub(super) fn warn_of_running_off_the_end(&mut self) {
        let site = self.machine.ip() - self.machine.model().instruction_size();
        let Some((compiled, line)) =
            self.compiled_at(Mode::Kernel, site).filter(|_| self.checker.is_some())
        else {
            return;
        };
        // A kernel may well mean to stop at the end of the others.
        let slot = match Slot::at(self.machine.hardware(), site) {
            None
            | Some(
                Slot::StartUp | Slot::SECONDARY | Slot::ExceptionHandler | Slot::Interrupt(10 | 15),
            ) => return,
            Some(slot) => slot,
        };
        if compiled.program.lines[line].span.is_some() || line == 0 {
            return;
        }
        let message = self.missing_function(compiled, slot, site);
        let message = message.unwrap_or_else(|| self.missing_return(compiled, slot));
        self.wrong_halt = Some(message.clone());
        self.warnings.push(message);
    }

    fn missing_return(&self, Compiled { source, program, .. }: &Compiled, slot: Slot) -> Message {
        let text = source.text().trim_end();
        let ends = program.lines.iter().filter_map(|it| it.span).map(|it| it.end());
        let last = ends.max().unwrap_or(text.len());
        let start = text[..last.min(text.len())].rfind('\n').map_or(0, |at| at + 1);
        let mut warning = Diagnostic::warning(runs_past(source.name()));
        warning.at(Span::new(start, last));
        let is_module = matches!(slot, Slot::Module(_));
        if let Some(call) = self.places().current_calls().first().filter(|_| is_module) {
            warning.note(format!("it was called at {}", self.places().cite(call.site)));
        }
        let word = if is_module { "return" } else { "ireturn" };
        warning.help(format!("every way through it must end in `{word};`"));
        Message::new(warning, Some(source))
    }

    /// The caller's mistake, if the module tests for other functions than the one that is asked for.
    fn missing_function(&self, module: &Compiled, slot: Slot, end: i32) -> Option<Message> {
        let (places, wanted) = (self.places(), self.machine.register(FUNCTION));
        let call = places.calls(end, self.machine.sp()).first()?.site;
        let set_at = self.checker.as_ref()?.maker_of(FUNCTION);
        let is_callers =
            set_at.is_none_or(|it| Slot::at(self.machine.hardware(), it) != Some(slot));
        let known =
            functions_of(module).filter(|it| is_callers && !it.contains(&wanted.number()))?;
        let mut warning = Diagnostic::warning(format!(
            "this asks {slot} for function {wanted:?}, which it lacks"
        ));
        let numbers: Vec<_> = known.iter().map(i32::to_string).collect();
        let name = module.source.name();
        warning.note(format!("{name} tests R1 only for {}", numbers.join(", ")));
        if let Some(set_at) = set_at {
            warning.note(format!("R1 was set at {}", places.cite(set_at)));
        }
        warning.note(format!("so {}", runs_past(name)));
        Some(self.at_site(warning, call))
    }
}

fn runs_past(file: &str) -> String {
    format!("the kernel runs past the end of {file}, and that halts the machine")
}

/// The numbers that a module compares R1 with, as in `if (function == GET_FREE_PAGE)`. `None` if
/// there are none, or if one is not plain.
fn functions_of(Compiled { source, program, .. }: &Compiled) -> Option<BTreeSet<i32>> {
    let mut numbers = BTreeSet::new();
    for (index, line) in program.lines.iter().enumerate().filter(|(_, it)| it.starts_statement) {
        let is_function = |name: &str| {
            name == FUNCTION.name()
                || program.aliases_at(index).any(|it| it.name == name && it.register == FUNCTION)
        };
        let text = line.span.map_or("", |span| source.slice(span));
        let Some(condition) = text.strip_prefix("if").and_then(|it| it.split("then").next()) else {
            continue;
        };
        for (left, right) in
            condition.split(['(', ')', '|', '&']).filter_map(|it| it.split_once("=="))
        {
            let other = match (left.trim(), right.trim()) {
                (name, other) | (other, name) if is_function(name) => other,
                _ => continue,
            };
            numbers.insert(other.parse().ok().or(program.constants.get(other).copied())?);
        }
    }
    Some(numbers).filter(|it| !it.is_empty())
}
