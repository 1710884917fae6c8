//! Errors for programs that do not fit: by how much, and what takes the room.

use std::cmp::Reverse;
use std::collections::HashMap;

use expos::abi;
use expos::disk::Slot;
use xsm_machine::{Model, Program, Span};

use crate::{Diagnostic, Severity, Unit, count};

/// How many instructions a user program may have.
pub fn most_instructions(model: Model) -> usize {
    match Slot::Init.placement(model).filter(|_| model != Model::Expos) {
        Some(slot) => slot.words / model.instruction_size() as usize,
        None => abi::MAX_INSTRUCTIONS,
    }
}

/// Makes it an error if the program that `compile` gives does not fit a process.
pub fn as_user_program(
    unit: &mut Unit,
    compile: impl FnOnce(&mut Unit) -> Option<Program>,
) -> Option<Program> {
    let program = compile(unit)?;
    // A listing helps to find what takes the room.
    if !unit.is_for_listing() {
        check_globals(unit, &program);
        check_slot(unit, &program, "an executable", most_instructions(program.model));
    }
    Some(program)
}

/// Reports a program of more than `most` instructions, which is what `slot` holds.
pub fn check_slot(unit: &mut Unit, program: &Program, slot: &str, most: usize) {
    let length = program.lines.len();
    if length <= most {
        return;
    }
    let mut parts: Vec<_> =
        program.functions.iter().map(|f| (format!("`{}`", f.name), f.lines.len() as i64)).collect();
    if parts.len() <= 1 {
        let mut by_line = HashMap::new();
        for span in program.lines.iter().filter_map(|line| line.span) {
            *by_line.entry(unit.source.line_number(span.start())).or_insert(0) += 1;
        }
        let mut lines: Vec<_> = by_line.into_iter().collect();
        lines.sort();
        parts = lines.into_iter().map(|(line, size)| (format!("line {line}"), size)).collect();
    }
    let first_too_many =
        program.lines[most..].iter().chain(program.lines.iter().rev()).find_map(|line| line.span);
    let message = format!("the program is too large by {}", count(length - most, "instruction"));
    unit.report
        .error(first_too_many.unwrap_or(Span::new(0, 0)), message)
        .label("the room runs out here")
        .note(format!("it has {length} instructions, and {slot} holds {most}"))
        .note(largest(parts));
}

/// Reports a program that is too large even to be optimized. `Some` if it is not.
pub fn check_steps(unit: &mut Unit, steps: usize, most: usize) -> Option<()> {
    if steps > most {
        let error = unit.report.error(Span::new(0, 0), "the program is too large");
        error.note(format!("it has {steps} steps of three-address code, and -O takes {most}"));
    }
    unit.report.no_errors()
}

/// Reports globals that leave a process no room for its stack.
pub fn check_globals(unit: &mut Unit, program: &Program) {
    let most = match program.model {
        Model::Expos => abi::MAX_GLOBAL_WORDS,
        // One page, less the frame of `main` and a system call.
        older => older.page_size() - 8,
    };
    // The words that `-O` adds have no span. They grow with the code, so one error does for both.
    let code_fits = program.lines.len() <= most_instructions(program.model);
    let globals = program.globals.iter().filter(|global| code_fits || global.span.is_some());
    let mut parts: Vec<_> =
        globals.clone().map(|global| (format!("`{}`", global.name), global.shape.size())).collect();
    let tables = program.layouts.iter().filter_map(|layout| layout.table.as_ref());
    parts.push(("the method tables".into(), tables.map(|(_, methods)| methods.len() as i64).sum()));
    let words = parts.iter().fold(0i64, |sum, part| sum.saturating_add(part.1));
    if words <= most.into() {
        return;
    }
    let biggest = globals.min_by_key(|global| Reverse(global.shape.size()));
    let span =
        biggest.and_then(|global| global.span).or(program.layouts.last().map(|layout| layout.span));
    let excess = count(words - i64::from(most), "word");
    unit.report
        .error(span.unwrap_or(Span::new(0, 0)), format!("the globals are too large by {excess}"))
        .note(format!("they take {words} words of the stack's memory, and at most {most} fit"))
        .note(largest(parts));
}

fn largest(mut parts: Vec<(String, i64)>) -> String {
    parts.sort_by_key(|part| Reverse(part.1));
    let shown = parts.iter().filter(|part| part.1 > 0).take(5);
    let shown: Vec<_> = shown.map(|(name, size)| format!("{name} ({size})")).collect();
    format!("most of the room goes to {}", shown.join(", "))
}

/// What `optimize` makes of a program whose plain code does not fit an executable, with a note that
/// says so. `None` if the plain code is to be kept.
pub fn optimized_to_fit(
    unit: &Unit,
    plain: &Program,
    optimize: impl FnOnce(&mut Unit) -> Option<Program>,
) -> Option<(Program, Diagnostic)> {
    let (length, most) = (plain.lines.len(), most_instructions(plain.model));
    // No pass makes a program a hundred times shorter, so that is not worth the wait.
    if length <= most || length > 100 * most || unit.is_for_listing() {
        return None;
    }
    // The warnings have been made once already. If this fails, the plain code's size is the error.
    let mut again = Unit::new(unit.source);
    again.heap = unit.heap;
    let optimized = optimize(&mut again)?;
    let name = unit.source.name();
    let note = format!(
        "{name} needs {length} instructions and only {most} fit, so it is compiled with -O"
    );
    Some((optimized, Diagnostic::new(Severity::Note, note)))
}
