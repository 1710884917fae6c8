//! What each of the page's tools does with a text: compile it, list it, or load it.

use std::sync::Arc;

use debugger::assembly::Assembly;
use debugger::{Compiled, DiskCode, LineTable, Message, Run, explorer};
use expos::disk::{self, FileKind, Slot};
use expos::{library, os, xexe};
use frontend::size::{as_user_program, optimized_to_fit};
use frontend::{Phase, Source, Unit};
use serde::Deserialize;
use xsm_machine::{Disk, Hardware, Machine, Mode, Program, Timing};

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Tool {
    Stage1,
    Stage2,
    Stage3,
    Stage4,
    Stage5,
    Stage6,
    Stage7,
    Spl,
    Expos,
    Xsm,
}

/// What the student has before them.
#[derive(Deserialize)]
pub struct Work {
    tool: Tool,
    optimize: bool,
    source: String,
}

fn text_of(messages: &[Message]) -> String {
    Vec::from_iter(messages.iter().map(Message::text)).join("\n\n")
}

impl Work {
    pub fn name(&self) -> &'static str {
        match self.tool {
            Tool::Spl => "program.spl",
            Tool::Xsm => "program.xsm",
            _ => "program.expl",
        }
    }

    fn source(&self) -> Source {
        Source::new(self.name(), &self.source)
    }

    fn compile(&self, unit: &mut Unit) -> Option<Program> {
        let optimized = |unit: &mut Unit| stage7_oexpl::compile_through_ir(unit, true);
        let stage = |unit: &mut Unit| match self.tool {
            Tool::Stage1 => stage1_expr::compile(unit),
            Tool::Stage2 => stage2_static::compile(unit),
            Tool::Stage3 => stage3_flow::compile(unit),
            Tool::Stage4 => stage4_vars::compile(unit),
            Tool::Stage5 => stage5_functions::compile(unit),
            Tool::Stage6 => stage6_types::compile(unit),
            _ if self.optimize => optimized(unit),
            _ => {
                let plain = stage7_oexpl::compile(unit)?;
                Some(optimized_to_fit(unit, &plain, optimized).map_or(plain, |it| it.0))
            }
        };
        let program = match self.tool {
            Tool::Spl => spl::compile(unit, Hardware::EXPOS, Slot::StartUp),
            _ => as_user_program(unit, stage),
        };
        unit.report.no_errors().and(program)
    }

    /// The errors and the warnings.
    pub fn check(&self) -> Vec<Message> {
        let source = self.source();
        if self.tool == Tool::Xsm {
            return Assembly::executable(source).map_or_else(|errors| errors, |it| it.warnings);
        }
        let mut unit = Unit::new(&source);
        self.compile(&mut unit);
        Message::all_in(&unit.report, &source)
    }

    fn listing(&self, phase: Phase) -> Result<String, String> {
        if self.tool == Tool::Xsm {
            return Err("An executable is not compiled, so it has no phases.".into());
        }
        let source = self.source();
        let mut unit = Unit::new(&source);
        unit.wanted = Some(phase);
        self.compile(&mut unit);
        unit.listing.ok_or_else(|| text_of(&Message::all_in(&unit.report, &source)))
    }

    pub fn tokens(&self) -> Result<String, String> {
        self.listing(Phase::Tokens)
    }

    /// The grammar has each in a comment of its own.
    pub fn keywords(&self) -> Vec<String> {
        let grammar =
            Work { source: String::new(), ..*self }.listing(Phase::Grammar).unwrap_or_default();
        let comments = grammar.lines().filter(|it| it.starts_with("%token"));
        let words = comments.filter_map(|it| it.split_once("/* ")?.1.strip_suffix(" */"));
        words.filter(|it| it.chars().all(char::is_alphabetic)).map(String::from).collect()
    }

    /// The page of `--emit html`.
    pub fn explorer_page(&self, input: &[String]) -> Result<String, String> {
        self.tokens()?;
        let source = self.source();
        let mut unit = Unit::new(&source);
        unit.wanted = Some(Phase::Html);
        let program = self
            .compile(&mut unit)
            .ok_or_else(|| text_of(&Message::all_in(&unit.report, &source)))?;
        let mut run = self.without_system(Compiled::new(source.clone(), program));
        let mut input = input.iter().map(|it| it.as_str().into());
        Ok(explorer::page(&mut run, unit.tree.as_ref(), &unit.parse_steps, None, &mut || {
            input.next()
        }))
    }

    /// A run that has not started, or the errors.
    pub fn load(&self) -> Result<Run, String> {
        if self.tool == Tool::Xsm {
            let executable = Assembly::executable(self.source()).map_err(|it| text_of(&it))?;
            return Ok(Run::for_executable(Default::default(), executable, None));
        }
        let compiled = build(self.source(), |unit| self.compile(unit))?;
        if self.tool == Tool::Expos {
            on_expos(compiled)
        } else {
            Ok(self.without_system(compiled))
        }
    }

    fn without_system(&self, compiled: Compiled) -> Run {
        if self.tool != Tool::Spl {
            return Run::for_program(compiled, None, Default::default());
        }
        let mut disk = Disk::blank(Hardware::EXPOS);
        store(&mut disk, Slot::StartUp, &compiled.program.words());
        let mut run = Run::new(Machine::boot(disk, Timing::default()));
        run.machine_mut().allow_immediate_input();
        run.add_program(compiled, Mode::Kernel);
        run
    }
}

fn build(
    source: Source,
    compile: impl FnOnce(&mut Unit) -> Option<Program>,
) -> Result<Compiled, String> {
    let mut unit = Unit::new(&source);
    let program =
        compile(&mut unit).ok_or_else(|| text_of(&Message::all_in(&unit.report, &source)))?;
    Ok(Compiled::new(source, program))
}

fn store(disk: &mut Disk, slot: Slot, words: &[xsm_machine::Word]) {
    slot.placement(Hardware::EXPOS).expect("the machine has this slot").store(disk, words);
}

/// Our eXpOS, about to boot and run this program.
fn on_expos(main: Compiled) -> Result<Run, String> {
    const FILE: &str = "program.xsm";
    let (mut disk, mut sources) = (Disk::blank(Hardware::EXPOS), Vec::new());
    disk::format(&mut disk);
    store(&mut disk, Slot::Library, &library::built_in());
    for (slot, name, text) in os::slots_to_run(Hardware::EXPOS, FILE) {
        let compiled = build(Source::new(name, &text), |unit| match slot.is_kernel() {
            true => spl::compile(unit, Hardware::EXPOS, slot),
            false => stage7_oexpl::compile(unit),
        })?;
        let program = &compiled.program;
        store(
            &mut disk,
            slot,
            &if slot.is_kernel() { program.words() } else { xexe::words(program) },
        );
        sources.push((slot.flag(), compiled));
    }
    let kind = FileKind::Executable { lines: xexe::text(&main.program).lines().count() };
    disk::add(&mut disk, FILE, kind, &xexe::words(&main.program)).map_err(|it| it.to_string())?;
    let name = main.source.name().into();
    sources.push((FILE.into(), main));
    let code = DiskCode::new(&disk, |code| {
        let (_, it) = sources.iter().find(|it| it.0 == code.place)?;
        Some((it.source.name().into(), LineTable::new(&it.source, &it.program)))
    });
    let mut run = Run::boot(disk, Timing::default(), Arc::new(code));
    run.report_exceptions(Some(name));
    run.stop_when_stuck();
    Ok(run)
}
