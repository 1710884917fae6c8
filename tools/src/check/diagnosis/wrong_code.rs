//! What is wrong with one executable.

use debugger::assembly::Assembly;
use expos::abi;
use xsm_machine::{SP, Stop};

use super::finding::{Finding, without_particulars};
use super::parting::{self, Listing, UNRESERVED};
use super::watching::watch;
use crate::check::compiler::has_header;
use crate::check::execution::{self, Ending, MOST_STEPS, Reference, Script};
use crate::check::programs::Program;
use crate::check::trial::{Bench, Trial};

/// More than any program's variables take, and less than would leave its stack too small.
const MORE_ROOM: i32 = 400;

pub fn examine(bench: &Bench, program: &Program, trial: &Trial) -> Finding {
    let Some(file) = &trial.compilation.executable else { return Finding::default() };
    if !has_header(file.text()) {
        let first = file.text().lines().next().unwrap_or_default();
        return Finding::proved(
            "the executable has no header",
            format!("Its first line is `{first}`."),
            "Write the header first, for every program: the eight lines 0, 2056, 0, 0, 0, 0, 0, 0.",
        );
    }
    let code = file.text().to_uppercase();
    if trial.has_right_output() && !code.contains("EXIT") && !code.contains("INT 10") {
        let advice =
            "End the code with a call to \"Exit\", with all five words pushed, or with INT 10.";
        return Finding::proved("the executable does not exit", String::new(), advice);
    }
    let has_faulted = trial.run().is_none_or(|run| run.ending == Ending::Fault);
    let by_machine = || {
        let said =
            trial.explanations().iter().find_map(|it| it.lines().next()?.strip_prefix("error: "));
        let said = said.filter(|_| has_faulted);
        Finding {
            key: said.map(without_particulars),
            title: said.map(String::from),
            ..Finding::default()
        }
    };
    let (Ok(executable), Some(reference)) =
        (Assembly::executable(file.clone()), Reference::of(program))
    else {
        return by_machine();
    };
    let trace = watch(execution::load(&executable, bench.library.as_ref()), &program.input);
    let fault = has_faulted.then(by_machine);
    let finding =
        parting::compare(&reference, &program.input, &Listing(&executable), &trace, fault.as_ref());
    match finding {
        // Globals above SP look like locals, until the experiment tells them apart.
        Some(finding) if finding.is_proved() && finding.key.as_deref() != Some(UNRESERVED) => {
            finding
        }
        _ if !trial.has_right_output()
            && is_right_with_more_room(bench, program, trial, &executable) =>
        {
            Finding::proved(
                "the stack overwrites variables",
                format!("The output is right if SP starts {MORE_ROOM} words higher."),
                "Set SP above the last word of the last variable, before the first PUSH or CALL. Count every element of an array.",
            )
        }
        // That proves nothing alone, but puts the failure with one that has the proof.
        Some(finding) if trace.has_unreserved => {
            Finding { key: Some(UNRESERVED.into()), ..finding }
        }
        _ => finding.unwrap_or_else(by_machine),
    }
}

/// An experiment: the same executable, with SP raised as soon as it has been set.
fn is_right_with_more_room(
    bench: &Bench,
    program: &Program,
    trial: &Trial,
    executable: &Assembly,
) -> bool {
    let mut machine = execution::load(executable, bench.library.as_ref());
    let mut script = Script::new(&program.input);
    let start = machine.sp();
    while machine.steps() < 1000 && (machine.sp() == start || machine.sp() < abi::STACK - 1) {
        if expos::step(&mut machine, &mut script).is_err() {
            return false;
        }
    }
    machine.set_register(SP, machine.sp().wrapping_add(MORE_ROOM).into());
    let stop = expos::run(&mut machine, &mut script, MOST_STEPS);
    stop == Stop::Halted && script.output == trial.expected
}
