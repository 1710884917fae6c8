//! Records the start of a run for the page.
//!
//! A step is one instruction of the program. What the library or the kernel does for it is part
//! of that step. Each step lists only what it changes, and the page works out how to undo it.

use std::collections::HashMap;
use std::ops::Range;

use xsm_machine::{Console, Frame, Instruction, Mode, OutputClosed, Register, Stop, Word};

use super::data::{self, Block, ConsoleLine, Recording, Step};
use crate::run::Run;

const MOST_RECORDED: usize = 20_000;
/// With the library's and the kernel's.
const MOST_EXECUTED: u64 = 20_000_000;

struct Transcript<'a> {
    read: &'a mut dyn FnMut() -> Option<Word>,
    lines: Vec<ConsoleLine>,
}

impl Console for Transcript<'_> {
    fn read(&mut self) -> Option<Word> {
        let word = (self.read)()?;
        self.lines.push(ConsoleLine { text: word.to_string(), is_input: true });
        Some(word)
    }

    fn write(&mut self, word: Word) -> Result<(), OutputClosed> {
        self.lines.push(ConsoleLine { text: word.to_string(), is_input: false });
        Ok(())
    }
}

struct Recorder<'a> {
    run: &'a mut Run,
    console: Transcript<'a>,
    names: Vec<Register>,
    /// What the page knows so far.
    registers: Vec<Word>,
    memory: HashMap<i32, Word>,
    blocks: Vec<Block>,
    written: Vec<i32>,
}

pub(super) fn record(run: &mut Run, read: &mut dyn FnMut() -> Option<Word>) -> Recording {
    let (model, mode) = (run.machine.model(), run.main_mode());
    let is_shown = |&register: &Register| {
        register != Register::IP && (mode == Mode::Kernel || model.is_user_register(register))
    };
    let names: Vec<_> = model.registers().filter(is_shown).collect();
    let console = Transcript { read, lines: Vec::new() };
    let registers = vec![Word::EMPTY; names.len()];
    let mut recorder = Recorder {
        run,
        console,
        names,
        registers,
        memory: HashMap::new(),
        blocks: Vec::new(),
        written: Vec::new(),
    };

    let (mut steps, mut outcome) = (Vec::new(), recorder.reach_program());
    let mut is_new_frame = true;
    loop {
        steps.push(recorder.changes(is_new_frame));
        if outcome.is_err() || steps.len() > MOST_RECORDED {
            break;
        }
        is_new_frame = recorder.may_change_frame();
        outcome = recorder.execute().and_then(|()| recorder.reach_program());
    }
    let ending = match outcome {
        Err(Stop::Halted) => "The program has ended.".to_string(),
        Ok(()) | Err(Stop::Paused) => "The recording ends here; the program goes on.".into(),
        Err(Stop::InputEnded) => {
            "The program reads here. Pipe its input to the compiler to record more.".into()
        }
        Err(stop) => format!("Fault: {}", recorder.run.explain(&stop).diagnostic.message()),
    };
    Recording {
        registers: recorder.names.iter().map(|register| register.name()).collect(),
        steps,
        ending,
    }
}

impl Recorder<'_> {
    /// Whether the next step may enter a function or leave one. Under a kernel any step may, since
    /// it can end in another process.
    fn may_change_frame(&self) -> bool {
        let machine = &self.run.machine;
        let next = machine.instruction_at(machine.mode(), machine.ip());
        self.run.main_mode() == Mode::User
            && (machine.has_kernel()
                || matches!(next, Some(Instruction::Call(_) | Instruction::Ret)))
    }

    fn execute(&mut self) -> Result<(), Stop> {
        if self.run.machine.steps() >= MOST_EXECUTED {
            return Err(Stop::Paused);
        }
        let outcome = self.run.step(&mut self.console);
        // A whole page from the disk is more than the page can show.
        let written = self.run.machine.written();
        if written.len() < 256 {
            self.written.extend(written);
        }
        outcome
    }

    fn reach_program(&mut self) -> Result<(), Stop> {
        while self.run.line_in_main().is_none() {
            self.execute()?;
        }
        Ok(())
    }

    fn changes(&mut self, is_new_frame: bool) -> Step {
        Step {
            line: self.run.line_in_main(),
            registers: self.changed_registers(),
            memory: self.changed_memory(),
            console: std::mem::take(&mut self.console.lines),
            frame: is_new_frame.then(|| self.frame()).flatten(),
            // Only a call can reach the library.
            blocks: if is_new_frame { self.changed_blocks() } else { Vec::new() },
        }
    }

    fn changed_blocks(&mut self) -> Vec<Block> {
        let block = |(words, is_freed): (Range<i32>, bool)| Block {
            start: words.start,
            words: words.len(),
            is_freed,
        };
        let now: Vec<_> = self.run.inspector.blocks().map(block).collect();
        let old = std::mem::replace(&mut self.blocks, now.clone());
        if old == now {
            return Vec::new();
        }
        let gone = old.iter().filter(|block| now.iter().all(|it| it.start != block.start));
        let gone = gone.map(|&block| Block { words: 0, ..block });
        gone.chain(now.iter().copied().filter(|block| !old.contains(block))).collect()
    }

    fn changed_registers(&mut self) -> Vec<(usize, String)> {
        let mut changed = Vec::new();
        for (index, &register) in self.names.iter().enumerate() {
            let now = self.run.machine.register(register);
            if std::mem::replace(&mut self.registers[index], now) != now {
                changed.push((index, now.to_string()));
            }
        }
        changed
    }

    fn changed_memory(&mut self) -> Vec<(i32, String)> {
        let (machine, mode) = (&self.run.machine, self.run.main_mode());
        let mut addresses = std::mem::take(&mut self.written);
        if mode == Mode::User && machine.has_kernel() {
            // Under a kernel the stack's page may be anywhere, so all of it is looked at.
            let page = machine.model().page_size();
            addresses = (3 * page..4 * page).collect();
        }
        let mut changed = Vec::new();
        for address in addresses {
            if let Some(now) = machine.peek(mode, address)
                && self.memory.insert(address, now).unwrap_or(Word::EMPTY) != now
            {
                changed.push((address, now.to_string()));
            }
        }
        changed
    }

    fn frame(&self) -> Option<data::Frame> {
        self.run.line_in_main()?;
        let (compiled, frames) = self.run.frames_at(self.run.main_mode(), self.run.machine.ip())?;
        let functions = &compiled.program.functions;
        let call = |frame: &Frame| {
            let index = functions.iter().position(|it| it.lines.contains(&frame.line))?;
            Some((index, frame.base))
        };
        let calls: Vec<_> = frames.iter().filter_map(call).collect();
        Some(data::Frame { depth: calls.len(), top: calls.first().copied() })
    }
}
