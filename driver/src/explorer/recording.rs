//! Records the start of a run for the page.
//!
//! A step is one instruction of the program. What the library or the kernel does for it is part
//! of that step. Each step lists only what it changes, and the page works out how to undo it.

use std::collections::HashMap;
use std::io::{self, IsTerminal};

use serde_json::{Value, json};
use xsm_machine::{Console, Instruction, Mode, OutputClosed, Register, Stop, Word};

use crate::run::Session;
use crate::terminal::Terminal;

const MOST_RECORDED: usize = 20_000;
/// With the library's and the kernel's.
const MOST_EXECUTED: u64 = 20_000_000;

/// Takes input from a pipe or a file, but never waits at a terminal.
struct Transcript {
    input: Option<Terminal>,
    lines: Vec<Value>,
}

impl Console for Transcript {
    fn read(&mut self) -> Option<Word> {
        self.input
            .as_mut()?
            .read()
            .inspect(|word| self.lines.push(json!({ "text": word.to_string(), "isInput": true })))
    }

    fn write(&mut self, word: Word) -> Result<(), OutputClosed> {
        self.lines.push(json!({ "text": word.to_string() }));
        Ok(())
    }
}

struct Recorder<'a> {
    session: &'a mut Session,
    console: Transcript,
    names: Vec<Register>,
    /// What the page knows so far.
    registers: Vec<Word>,
    memory: HashMap<i32, Word>,
    written: Vec<i32>,
}

pub(super) fn record(session: &mut Session) -> Value {
    let (model, mode) = (session.machine.model(), session.main_mode());
    let is_shown = |&register: &Register| {
        register != Register::IP && (mode == Mode::Kernel || model.is_user_register(register))
    };
    let names: Vec<_> = model.registers().filter(is_shown).collect();
    let console = Transcript {
        input: (!io::stdin().is_terminal()).then(|| session.terminal()),
        lines: Vec::new(),
    };
    let registers = vec![Word::EMPTY; names.len()];
    let mut recorder = Recorder {
        session,
        console,
        names,
        registers,
        memory: HashMap::new(),
        written: Vec::new(),
    };

    let (mut steps, mut outcome) = (Vec::new(), recorder.reach_program());
    let mut is_new_frame = true;
    loop {
        steps.push(recorder.changes(is_new_frame));
        let Some(line) =
            recorder.line().filter(|_| outcome.is_ok() && steps.len() <= MOST_RECORDED)
        else {
            break;
        };
        let instruction =
            recorder.session.main_program().map(|main| main.program.lines[line].instruction);
        is_new_frame = mode == Mode::User
            && (model != xsm_machine::Model::Expos
                || matches!(instruction, Some(Instruction::Call(_) | Instruction::Ret)));
        outcome = recorder.execute().and_then(|()| recorder.reach_program());
    }
    let ending = match outcome {
        Err(Stop::Halted) => "The program has ended.".to_string(),
        Ok(()) | Err(Stop::Paused) => "The recording ends here; the program goes on.".into(),
        Err(Stop::InputEnded) => {
            "The program reads here. Pipe its input to the compiler to record more.".into()
        }
        Err(stop) => format!("Fault: {}", recorder.session.explain(&stop).headline()),
    };
    json!({ "registers": recorder.names.iter().map(|it| it.name()).collect::<Value>(), "steps": steps, "ending": ending })
}

impl Recorder<'_> {
    /// The instruction of the main program that is about to run.
    fn line(&self) -> Option<usize> {
        let (compiled, line) = self.session.here()?;
        std::ptr::eq(compiled, self.session.main_program()?).then_some(line)
    }

    fn execute(&mut self) -> Result<(), Stop> {
        if self.session.machine.steps() >= MOST_EXECUTED {
            return Err(Stop::Paused);
        }
        let outcome = expos::step(&mut self.session.machine, &mut self.console);
        // A whole page from the disk is more than the page can show.
        self.written.extend(
            self.session
                .machine
                .written()
                .iter()
                .filter(|_| self.session.machine.written().len() < 256),
        );
        outcome
    }

    fn reach_program(&mut self) -> Result<(), Stop> {
        while self.line().is_none() {
            self.execute()?;
        }
        Ok(())
    }

    fn changes(&mut self, is_new_frame: bool) -> Value {
        let (machine, mode) = (&self.session.machine, self.session.main_mode());
        let mut step = json!({ "line": self.line() });
        let now = self.names.iter().map(|&register| machine.register(register));
        let registers =
            (0..).zip(now.zip(&mut self.registers)).filter(|(_, (now, known))| now != *known);
        let registers: Vec<_> = registers
            .map(|(index, (now, known))| {
                *known = now;
                json!([index, now.to_string()])
            })
            .collect();

        // Under a kernel the stack's page may be anywhere, so all of it is looked at.
        let (mut addresses, page) =
            (std::mem::take(&mut self.written), machine.model().page_size());
        if mode == Mode::User && machine.has_kernel() {
            addresses = (3 * page..4 * page).collect();
        }
        let words = addresses
            .into_iter()
            .filter_map(|address| Some((address, machine.peek(mode, address)?)));
        let memory = words.filter(|&(address, word)| {
            self.memory.insert(address, word).unwrap_or(Word::EMPTY) != word
        });
        let memory: Vec<_> =
            memory.map(|(address, word)| json!([address, word.to_string()])).collect();

        for (key, list) in [
            ("registers", registers),
            ("memory", memory),
            ("console", std::mem::take(&mut self.console.lines)),
        ] {
            if !list.is_empty() {
                step[key] = list.into();
            }
        }
        if is_new_frame
            && let Some((compiled, frames)) =
                self.session.frames_at(mode, machine.ip()).filter(|_| self.line().is_some())
        {
            let index_of = |function| {
                compiled.program.functions.iter().position(|it| std::ptr::eq(it, function))
            };
            let calls: Vec<_> = frames
                .iter()
                .filter_map(|frame| Some((index_of(frame.function?)?, frame.base)))
                .collect();
            // The callers' frames are known from earlier steps.
            step["frame"] = json!({ "depth": calls.len(), "top": calls.first() });
        }
        step
    }
}
