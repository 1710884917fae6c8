//! The compiler's pipeline. Read `expl.l` and `expl.y` first. Then each module needs only those
//! before it: `ast`, `symbols`, `frame`, `types`, `classes`, `check`, `codegen`, `lower`.

mod ast;
mod check;
mod classes;
mod codegen;
mod frame;
mod lower;
// It serves the language server and is no part of the lesson, so it is outside `src`.
#[path = "../editor/names.rs"]
mod names;
mod reporting;
mod symbols;
mod types;

use frontend::Unit;
use frontend::syntax::{Grammar, expl};
use reporting::tree;

lrlex::lrlex_mod!("expl.l");
lrpar::lrpar_mod!("expl.y");

const STAGE: usize = 7;
static GRAMMAR: Grammar = Grammar::new(expl_l::lexerdef, expl_y::token_epp, include_str!("expl.y"));

/// Compiles one source file. Errors go to `unit.report`.
pub fn compile(unit: &mut Unit) -> Option<xsm_machine::Program> {
    let (program, symbols, frames) = front_end(unit)?;
    Some(codegen::generate(&program, &symbols, &frames))
}

/// The same by way of three-address code, which is what `-O` does.
pub fn compile_through_ir(unit: &mut Unit, optimize: bool) -> Option<xsm_machine::Program> {
    let (program, symbols, frames) = front_end(unit)?;
    let (mut code, uses) = lower::lower(&program, &symbols, &frames);
    frontend::size::check_steps(unit, code.steps(), optimizer::MOST_STEPS)?;
    if optimize {
        optimizer::optimize(&mut code);
    }
    unit.show_ir(|| code.to_string())?;
    let mut compiled = optimizer::generate(code);
    uses.into_iter().for_each(|(span, what)| compiled.describe_use(span, what));
    compiled.results.extend(frames.values().map(|it| (it.name.clone(), it.result_type.shape())));
    compiled.layouts.extend(reporting::side_table::tuple_layouts(&symbols));
    Some(compiled)
}

fn front_end(unit: &mut Unit) -> Option<(ast::Program, symbols::Symbols, frame::Frames)> {
    let tokens = expl::scan(unit, &GRAMMAR, STAGE)?;
    let mut program = unit.parse(&GRAMMAR, tokens, |lexer| expl_y::parse(lexer).0)?;
    unit.show_tree(|| tree::program(&program))?;
    let (symbols, frames) = check::check(&mut program, unit.heap, &mut unit.report);
    if let Some(names) = &mut unit.names {
        names::collect(&program, &symbols, &frames, unit.source.text().len(), names);
        return None;
    }
    unit.report.no_errors()?;
    Some((program, symbols, frames))
}
