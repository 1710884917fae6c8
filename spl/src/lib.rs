//! The compiler for the three system programming languages: eXpOS's SPL, XOS's SPL and SPSIL.
//!
//! Read `spl.l` and `spl.y` first, then each phase in its turn.

mod ast;
mod cli;
mod codegen;
mod constants;
mod dialect;
mod fold;
mod lints;
mod resolve;
mod tree;

use expos::disk::Slot;
use frontend::Unit;
use frontend::syntax::Grammar;
use xsm_machine::{Model, Program, Span};

pub use cli::main;
use constants::Constants;

lrlex::lrlex_mod!("spl.l");
lrpar::lrpar_mod!("spl.y");

static GRAMMAR: Grammar = Grammar::new(spl_l::lexerdef, spl_y::token_epp, include_str!("spl.y"));

/// Compiles a routine in the dialect of `model`, for the address and the size of `slot`.
pub fn compile(unit: &mut Unit, model: Model, slot: Slot) -> Option<Program> {
    pipeline(unit, &[model], Some(slot), &Constants::new())
}

/// `dialects` are those that the file may be in. `overrides` come from `splconstants.cfg`.
fn pipeline(
    unit: &mut Unit,
    dialects: &[Model],
    slot: Option<Slot>,
    overrides: &Constants,
) -> Option<Program> {
    let mut tokens = unit.scan(&GRAMMAR)?;
    let vocabulary = dialect::Vocabulary::new(&tokens, overrides);
    let model = vocabulary.detect(&tokens, dialects);
    unit.model = model;
    vocabulary.apply(&mut tokens, model, &mut unit.report);
    unit.report.no_errors()?;
    unit.skip_stray_characters(&mut tokens);
    let mut program = unit.parse(&GRAMMAR, tokens, |lexer| spl_y::parse(lexer).0)?;
    unit.show_tree(|| tree::program(&program))?;
    let constants = vocabulary.constants(model).clone();
    let names = resolve::resolve(&mut program, model, constants, &mut unit.report);
    unit.report.no_errors()?;
    unit.show_symbols(|| names.symbols.clone())?;

    let Some(slot) = slot else {
        return Some(names.describe(codegen::generate(&program, model, 0)));
    };
    let Some(placement) = slot.placement(model) else {
        unit.report
            .error(Span::new(0, 0), format!("the {} machine has no slot for {slot}", model.name()));
        return None;
    };
    let code = codegen::generate(&program, model, placement.origin);
    let most = placement.words / model.instruction_size() as usize;
    frontend::size::check_slot(unit, &code, &slot.to_string(), most);
    Some(names.describe(code))
}
