//! Which compiler a file is for.

use std::fs::File;
use std::path::Path;

use driver::cli::stage::Compile;
use frontend::size::{as_user_program, check_globals};
use frontend::{Source, Unit};

const STAGES: [Compile; 7] = [
    stage1_expr::compile,
    stage2_static::compile,
    stage3_flow::compile,
    stage4_vars::compile,
    stage5_functions::compile,
    stage6_types::compile,
    stage7_oexpl::compile,
];

#[derive(Clone)]
pub(super) enum Language {
    /// With its stage.
    Expl(u8),
    /// With its `splconstants.cfg`.
    Spl(Option<Source>),
    Spsil,
    Apl,
    Apsil,
}

impl Language {
    /// By the editor's name for the language, or else by the extension. Any other file is ExpL.
    pub(super) fn of(id: &str, path: &Path, stage: u8) -> Language {
        let named = |name: &str| match name.to_lowercase().as_str() {
            "expl" => Some(Language::Expl(stage)),
            "spl" => Some(Language::Spl(constants_for(path))),
            "spsil" => Some(Language::Spsil),
            "apl" => Some(Language::Apl),
            "apsil" => Some(Language::Apsil),
            _ => None,
        };
        named(id).or_else(|| named(path.extension()?.to_str()?)).unwrap_or(Language::Expl(stage))
    }

    /// Its extension, by which the compilers know a dialect.
    pub(super) fn id(&self) -> &'static str {
        match self {
            Language::Expl(_) => "expl",
            Language::Spl(_) => "spl",
            Language::Spsil => "spsil",
            Language::Apl => "apl",
            Language::Apsil => "apsil",
        }
    }

    /// Fills the unit's report as `--check` would.
    pub(super) fn check(&self, unit: &mut Unit) {
        match self {
            // Code that is too long may still fit under -O, and that takes too long for each key.
            Language::Expl(7) => stage7_oexpl::compile(unit).inspect(|it| check_globals(unit, it)),
            Language::Expl(stage) => as_user_program(unit, STAGES[usize::from(stage - 1)]),
            Language::Spl(constants) => spl::check(unit, constants.as_ref()),
            Language::Spsil => spl::check(unit, None),
            Language::Apl | Language::Apsil => as_user_program(unit, apl::compile),
        };
    }

    /// Fills the unit's names. Stage 7 takes the programs of all the stages that have any.
    pub(super) fn find_names(&self, unit: &mut Unit) {
        match self {
            Language::Expl(_) => _ = stage7_oexpl::compile(unit),
            Language::Spl(_) | Language::Spsil => self.check(unit),
            Language::Apl | Language::Apsil => {}
        }
    }
}

fn constants_for(path: &Path) -> Option<Source> {
    let file = spl::constants_above(path).filter(|_| path.is_absolute())?;
    Source::from_reader("splconstants.cfg", File::open(file).ok()?).ok()
}
