//! The compiler's pipeline. Read `expl.l` and `expl.y` first, then each phase in its turn.

mod ast;
mod check;
mod classes;
mod codegen;
mod frame;
mod lower;
mod symbols;
mod tree;
mod types;

use frontend::Unit;
use frontend::syntax::{Grammar, expl};

lrlex::lrlex_mod!("expl.l");
lrpar::lrpar_mod!("expl.y");

const STAGE: usize = 7;
static GRAMMAR: Grammar = Grammar::new(expl_l::lexerdef, expl_y::token_epp, include_str!("expl.y"));

/// Compiles one source file. Errors go to `unit.report`.
pub fn compile(unit: &mut Unit) -> Option<xsm_machine::Program> {
    let (program, symbols) = front_end(unit)?;
    Some(codegen::generate(&program, &symbols))
}

/// The same by way of three-address code, which is what `-O` does.
pub fn compile_through_ir(unit: &mut Unit, optimize: bool) -> Option<xsm_machine::Program> {
    let (program, symbols) = front_end(unit)?;
    let mut code = lower::lower(&program, &symbols);
    if optimize {
        optimizer::optimize(&mut code);
    }
    unit.show_ir(|| code.to_string())?;
    Some(optimizer::generate(code))
}

fn front_end(unit: &mut Unit) -> Option<(ast::Program, symbols::Symbols)> {
    let tokens = expl::scan(unit, &GRAMMAR, STAGE)?;
    let mut program = unit.parse(&GRAMMAR, tokens, |lexer| expl_y::parse(lexer).0)?;
    unit.show_tree(|| tree::program(&program))?;
    let symbols = check::check(&mut program, &mut unit.report);
    unit.report.no_errors()?;
    Some((program, symbols))
}
