//! The compiler for APL and APSIL, the languages of user programs on XOS and ESIM.
//!
//! Read `apl.l` and `apl.y` first, then each phase in its turn.

mod ast;
mod check;
#[cfg(not(target_family = "wasm"))]
mod cli;
mod codegen;
mod dialect;
#[cfg(not(target_family = "wasm"))]
mod kernels;
mod system_calls;
mod tree;

use frontend::Unit;
use frontend::syntax::Grammar;
use xsm_machine::{Model, Program};

#[cfg(not(target_family = "wasm"))]
pub use cli::main;

lrlex::lrlex_mod!("apl.l");
lrpar::lrpar_mod!("apl.y");

static GRAMMAR: Grammar = Grammar::new(apl_l::lexerdef, apl_y::token_epp, include_str!("apl.y"));

/// Compiles one source file: as APSIL if its name ends in `.apsil`, and otherwise as APL.
pub fn compile(unit: &mut Unit) -> Option<Program> {
    let model = if unit.source.name().to_lowercase().ends_with(".apsil") {
        Model::Esim
    } else {
        Model::Xos
    };
    unit.model = model;
    let mut tokens = unit.scan(&GRAMMAR)?;
    dialect::apply(&mut tokens, model, &mut unit.report);
    unit.report.no_errors()?;
    unit.skip_stray_characters(&mut tokens);
    let tokens = unit.rewrite_c_habits(tokens);
    let mut program = unit.parse(&GRAMMAR, tokens, |lexer| apl_y::parse(lexer).0)?;
    unit.show_tree(|| tree::program(&program))?;
    let symbols = check::check(&mut program, model, &mut unit.report);
    unit.report.no_errors()?;
    Some(codegen::generate(&program, model, &symbols))
}
