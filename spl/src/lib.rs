//! The compiler for the system programming languages: the SPL of eXpOS, NEXSM and XOS, and SPSIL.
//!
//! Read `spl.l` and `spl.y` first, then each phase in its turn.

mod ast;
#[cfg(not(target_family = "wasm"))]
mod cli;
mod codegen;
mod constants;
mod dialect;
mod fold;
mod lints;
mod names;
mod resolve;
mod tree;

use expos::disk::Slot;
use frontend::syntax::Grammar;
use frontend::{Report, Source, Unit};
use xsm_machine::{Hardware, Program, Span};

#[cfg(not(target_family = "wasm"))]
pub use cli::{constants_above, main};
use constants::Constants;

lrlex::lrlex_mod!("spl.l");
lrpar::lrpar_mod!("spl.y");

static GRAMMAR: Grammar = Grammar::new(spl_l::lexerdef, spl_y::token_epp, include_str!("spl.y"));

/// Compiles a routine in a machine's dialect, for the address and the size of `slot`.
pub fn compile(unit: &mut Unit, machine: impl Into<Hardware>, slot: Slot) -> Option<Program> {
    pipeline(unit, &[machine.into()], Some(slot), &Constants::new())
}

/// Compiles a routine as `spl --check` does. `constants` is the `splconstants.cfg` that goes with it.
pub fn check(unit: &mut Unit, constants: Option<&Source>) -> Option<Program> {
    let overrides =
        constants.map(|it| constants::parse(it, &mut Report::default())).unwrap_or_default();
    pipeline(unit, dialect::candidates(unit.source.name(), false, &overrides), None, &overrides)
}

/// `dialects` are those that the file may be in. `overrides` come from `splconstants.cfg`.
fn pipeline(
    unit: &mut Unit,
    dialects: &[Hardware],
    slot: Option<Slot>,
    overrides: &Constants,
) -> Option<Program> {
    let mut tokens = unit.scan(&GRAMMAR)?;
    dialect::free_names(&mut tokens);
    let vocabulary = dialect::Vocabulary::new(&tokens, overrides);
    let dialect = vocabulary.detect(&tokens, dialects);
    unit.model = dialect.model();
    vocabulary.apply(&mut tokens, dialect, &mut unit.report);
    unit.report.no_errors().or(unit.names.is_some().then_some(()))?;
    unit.skip_stray_characters(&mut tokens);
    let mut program = unit.parse(&GRAMMAR, tokens, |lexer| spl_y::parse(lexer).0)?;
    unit.show_tree(|| tree::program(&program))?;
    let constants = vocabulary.constants(dialect).clone();
    let names = resolve::resolve(&mut program, dialect, constants, unit);
    unit.report.no_errors()?;
    unit.show_symbols(|| names.symbols.clone())?;

    let Some(slot) = slot else {
        return Some(names.describe(codegen::generate(&program, dialect, 0)));
    };
    let Some(placement) = slot.placement(dialect) else {
        unit.report.error(
            Span::new(0, 0),
            format!("the {} machine has no slot for {slot}", dialect.name()),
        );
        return None;
    };
    let code = codegen::generate(&program, dialect, placement.origin);
    let most = placement.words / dialect.model().instruction_size() as usize;
    frontend::size::check_slot(unit, &code, &slot.to_string(), most);
    Some(names.describe(code))
}
