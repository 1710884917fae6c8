//! The compiler's pipeline. Read `expl.l` and `expl.y` first. Then each module needs only those
//! before it: `ast`, `symbols`, `frame`, `types`, `check`, `codegen`.

mod ast;
mod check;
mod codegen;
mod frame;
mod reporting;
mod symbols;
mod types;

use frontend::Unit;
use frontend::syntax::{Grammar, expl};
use reporting::tree;

lrlex::lrlex_mod!("expl.l");
lrpar::lrpar_mod!("expl.y");

const STAGE: usize = 6;
static GRAMMAR: Grammar = Grammar::new(expl_l::lexerdef, expl_y::token_epp, include_str!("expl.y"));

/// Compiles one source file. Errors go to `unit.report`.
pub fn compile(unit: &mut Unit) -> Option<xsm_machine::Program> {
    let (program, symbols, frames) = front_end(unit)?;
    Some(codegen::generate(&program, &symbols, &frames))
}

fn front_end(unit: &mut Unit) -> Option<(ast::Program, symbols::Symbols, frame::Frames)> {
    let tokens = expl::scan(unit, &GRAMMAR, STAGE)?;
    let mut program = unit.parse(&GRAMMAR, tokens, |lexer| expl_y::parse(lexer).0)?;
    unit.show_tree(|| tree::program(&program))?;
    let (symbols, frames) = check::check(&mut program, unit.heap, &mut unit.report);
    unit.report.no_errors()?;
    Some((program, symbols, frames))
}
