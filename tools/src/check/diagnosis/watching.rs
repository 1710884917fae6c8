//! Steps through an executable, and notes what it does that a program's reader would know of.
//!
//! It needs no symbols, so the student's executable and ours are watched in the same way.

use std::collections::{HashMap, HashSet};

use expos::abi;
use xsm_machine::{BP, Instruction, Machine, Mode, Operand, Register, SP, Word};

use super::trace::{Act, Breach, Event, Origin, Trace};
use crate::check::execution::Script;

/// Twice what the longest program takes.
const MOST_STEPS: u64 = 1_000_000;
const SERVICES: [&str; 6] = ["Read", "Write", "Exit", "Heapset", "Alloc", "Free"];

struct Call {
    at: i32,
    /// Both as they are before the `CALL`.
    sp: i32,
    bp: Word,
    /// Whether a PUSH has written the word at SP. Below `main` there may be a global instead.
    has_pushed: bool,
    /// The `PUSH BP` that has filled the word above the return address.
    saved_bp_at: Option<i32>,
    /// The callee's stores above SP, by their addresses.
    unreserved: HashMap<i32, i32>,
    /// For each jump backwards in the callee: SP, and the count of calls, when it was last taken.
    turns: HashMap<i32, (i32, u32)>,
}

#[derive(Default)]
struct Watcher {
    trace: Trace,
    registers: HashMap<Register, Origin>,
    /// With the instruction that has written the word.
    memory: HashMap<i32, (Origin, i32)>,
    calls: Vec<Call>,
    calls_made: u32,
    blocks: HashSet<Word>,
    lost: Option<Breach>,
}

pub fn watch(mut machine: Machine, input: &[String]) -> Trace {
    let (mut watcher, mut script) = (Watcher::default(), Script::new(input));
    watcher.enter(&machine);
    while machine.steps() < MOST_STEPS {
        let Some(instruction) = machine.instruction_at(Mode::User, machine.ip()) else { break };
        let is_service = match instruction {
            Instruction::Call(target) => value(&machine, target) == abi::LIBRARY,
            other => matches!(other, Instruction::Int(_)),
        };
        let goes_on = if is_service {
            watcher.serve(&mut machine, &mut script)
        } else {
            watcher.look(&machine, instruction);
            expos::step(&mut machine, &mut script).is_ok()
        };
        if !goes_on {
            break;
        }
    }
    watcher.trace
}

fn value(machine: &Machine, operand: Operand) -> i32 {
    match operand {
        Operand::Register(register) | Operand::At(register) => machine.register(register).number(),
        Operand::Number(number) | Operand::AtAddress(number) => number,
        _ => -1,
    }
}

fn word_at(machine: &Machine, address: i32) -> Word {
    machine.peek(Mode::User, address).unwrap_or(Word::EMPTY)
}

fn made_at(at: i32) -> Origin {
    Origin { made_at: Some(at), ..Origin::default() }
}

impl Watcher {
    /// Before an instruction runs.
    fn look(&mut self, machine: &Machine, instruction: Instruction) {
        let (at, sp) = (machine.ip(), machine.sp());
        match instruction {
            Instruction::Mov(target, source) => self.copy(machine, target, source),
            Instruction::Arithmetic(_, target, Operand::Register(other))
            | Instruction::Compare(_, target, other) => {
                self.use_up(other);
                self.compute(target, at);
            }
            Instruction::Arithmetic(_, target, _)
            | Instruction::Inr(target)
            | Instruction::Dcr(target) => self.compute(target, at),
            Instruction::Push(register) => {
                let origin = self.use_up(register);
                self.memory.insert(sp.wrapping_add(1), (origin, at));
                let is_first = |call: &&mut Call| register == BP && sp == call.sp.wrapping_add(1);
                if let Some(call) = self.calls.last_mut().filter(is_first) {
                    call.saved_bp_at.get_or_insert(at);
                }
            }
            Instruction::Pop(register) => {
                self.set(register, self.memory.get(&sp).map_or(made_at(at), |it| it.0), at);
            }
            Instruction::Call(_) => {
                self.memory.insert(sp.wrapping_add(1), (made_at(at), at));
                self.enter(machine);
            }
            Instruction::Ret => self.leave(machine),
            Instruction::Jz(register, target) | Instruction::Jnz(register, target) => {
                self.use_up(register);
                self.turn(machine, target);
            }
            Instruction::Jmp(target) => self.turn(machine, target),
            _ => {}
        }
    }

    fn copy(&mut self, machine: &Machine, target: Operand, source: Operand) {
        let at = machine.ip();
        let (word, origin) = match source {
            Operand::Register(it) => (machine.register(it), self.origin(it)),
            Operand::At(_) | Operand::AtAddress(_) => {
                let address = value(machine, source);
                self.load(machine, address);
                let cell = self.memory.get(&address);
                let loaded = Some((address, cell.map(|it| it.1)));
                let result_of = cell.and_then(|it| it.0.result_of);
                (word_at(machine, address), Origin { made_at: Some(at), loaded, result_of })
            }
            Operand::Text(text) => (text, made_at(at)),
            _ => (value(machine, source).into(), made_at(at)),
        };
        if let Operand::Register(register) = target {
            return self.set(register, origin, at);
        }
        if let Operand::Register(register) = source {
            self.use_up(register);
        }
        let address = value(machine, target);
        if let Some(call) = self.calls.last_mut() {
            self.trace.has_unreserved |= address > machine.sp() && call.saved_bp_at.is_some();
            match address > machine.sp() {
                true => call.unreserved.insert(address, at),
                false => call.unreserved.remove(&address),
            };
        }
        // The word for a function's result is the last that its caller has pushed.
        let call = self.calls.iter().skip(1).last().filter(|call| call.sp == address);
        let result_of = call.filter(|call| call.has_pushed).map(|call| call.at);
        self.memory.insert(address, (Origin { result_of, ..origin }, at));
        let act = if result_of.is_some() { Act::Return } else { Act::Store };
        self.note(Event { act, word, at, origin });
    }

    fn load(&mut self, machine: &Machine, address: i32) {
        let store = self.calls.last().and_then(|call| call.unreserved.get(&address));
        if let (Some(&at), Some(&(_, push))) = (store, self.memory.get(&address))
            && let Some(Instruction::Push(_)) = machine.instruction_at(Mode::User, push)
        {
            self.breach(Breach::Unreserved { at, address, push });
        }
    }

    fn origin(&self, register: Register) -> Origin {
        self.registers.get(&register).copied().unwrap_or_default()
    }

    fn compute(&mut self, register: Register, at: i32) {
        self.use_up(register);
        self.registers.insert(register, made_at(at));
    }

    fn set(&mut self, register: Register, origin: Origin, at: i32) {
        let old = self.registers.insert(register, origin);
        if let Some(call) = old.and_then(|it| it.result_of)
            && !self.registers.values().any(|it| it.result_of == Some(call))
        {
            self.lost = Some(Breach::LostResult { at, call });
        }
    }

    /// Gives the register's origin.
    fn use_up(&mut self, register: Register) -> Origin {
        let origin = self.origin(register);
        if let Some(call) = origin.result_of {
            self.lost = None;
            let copies =
                self.registers.values_mut().chain(self.memory.values_mut().map(|it| &mut it.0));
            copies.filter(|it| it.result_of == Some(call)).for_each(|it| it.result_of = None);
        }
        Origin { result_of: None, ..origin }
    }

    fn note(&mut self, event: Event) {
        // A result may be popped to no purpose and then loaded, so it is lost only once the statement acts.
        if let Some(lost) = self.lost.take() {
            self.breach(lost);
        }
        self.trace.events.push(event);
    }

    fn breach(&mut self, breach: Breach) {
        let events = &self.trace.events;
        // A bad store is noticed only at the `RET`, but dates from when it was made.
        let store = match breach {
            Breach::Overwritten { at, .. } => events.iter().rposition(|it| it.at == at),
            _ => None,
        };
        self.trace.breach.get_or_insert((store.unwrap_or(events.len()), breach));
    }

    fn enter(&mut self, machine: &Machine) {
        let (at, sp, bp) = (machine.ip(), machine.sp(), machine.register(BP));
        let writer = self.memory.get(&sp).and_then(|it| machine.instruction_at(Mode::User, it.1));
        let has_pushed = matches!(writer, Some(Instruction::Push(_)));
        let (saved_bp_at, unreserved, turns) = Default::default();
        self.calls.push(Call { at, sp, bp, has_pushed, saved_bp_at, unreserved, turns });
        self.calls_made += 1;
    }

    fn leave(&mut self, machine: &Machine) {
        // The first entry stands for the code outside any call.
        let is_in_call = self.calls.len() > 1;
        let Some(call) = self.calls.pop_if(|_| is_in_call) else { return };
        let (at, words) = (machine.ip(), machine.sp().wrapping_sub(call.sp).wrapping_sub(1));
        // The instruction that has last written this word above the caller's, if it is not the right one.
        let overwritten = |word: i32, right: Option<i32>, what| {
            let at = self.memory.get(&call.sp.wrapping_add(word))?.1;
            let is_push = matches!(machine.instruction_at(Mode::User, at)?, Instruction::Push(_));
            (at != right?).then_some(Breach::Overwritten { at, call: call.at, what, is_push })
        };
        let breach = if words != 0 {
            Some(Breach::Unbalanced { at, words })
        } else if word_at(machine, machine.sp()).number() != call.at + 2 {
            overwritten(1, Some(call.at), "the return address")
        } else if machine.register(BP) != call.bp {
            overwritten(2, call.saved_bp_at, "the saved BP").or(Some(Breach::ChangedBp { at }))
        } else {
            None
        };
        breach.into_iter().for_each(|it| self.breach(it));
    }

    fn turn(&mut self, machine: &Machine, target: Operand) {
        let (at, sp, calls) = (machine.ip(), machine.sp(), self.calls_made);
        let Some(call) = self.calls.last_mut().filter(|_| value(machine, target) <= at) else {
            return;
        };
        // A loop that calls nothing may be one that makes room for variables.
        if let Some((before, then)) = call.turns.insert(at, (sp, calls))
            && before != sp
            && then != calls
        {
            self.breach(Breach::Creep { at, words: sp.wrapping_sub(before) });
        }
    }

    /// Runs a whole call to the library or the kernel. Gives whether it has returned.
    fn serve(&mut self, machine: &mut Machine, script: &mut Script) -> bool {
        let (at, sp, printed) = (machine.ip(), machine.sp(), script.output.len());
        let [name, first, second] = [4, 3, 2].map(|depth| word_at(machine, sp.wrapping_sub(depth)));
        let origin = self.memory.get(&sp.wrapping_sub(2)).map_or(made_at(at), |it| it.0);
        let before: Vec<_> = self.registers.keys().map(|&it| (it, machine.register(it))).collect();
        self.calls_made += 1;
        let instruction = machine.instruction_at(Mode::User, at).filter(|_| !name.is_text());
        if let Some(Instruction::Call(Operand::Register(register))) = instruction {
            let (word, target) = (machine.register(register), self.origin(register));
            self.breach(Breach::StrayCall { at, word, target });
        } else if let Some(Instruction::Call(_)) = instruction {
            let pushed =
                (1..=4).rev().map(|words| (words, word_at(machine, sp.wrapping_sub(words - 1))));
            let is_service = |word: Word| SERVICES.iter().any(|&it| word == it.into());
            if let Some((words, name)) = pushed.into_iter().find(|it| is_service(it.1)) {
                self.breach(Breach::ShortCall { at, name, words });
            }
        }
        let act =
            [("Alloc", Act::Alloc), ("Free", Act::Free)].into_iter().find(|it| name == it.0.into());
        if let Some((_, act)) = act {
            if act == Act::Free && !self.blocks.remove(&first) {
                let near = [
                    word_at(machine, first.number()),
                    second,
                    word_at(machine, sp.wrapping_sub(1)),
                ];
                let is_near = near.iter().any(|it| self.blocks.contains(it));
                self.breach(Breach::BadFree { at, word: first, is_near });
            }
            self.note(Event { act, word: Word::EMPTY, at, origin });
        }
        let mut is_running = true;
        while is_running {
            is_running = expos::step(machine, script).is_ok() && machine.steps() < MOST_STEPS;
            self.memory
                .extend(machine.written().iter().map(|&address| (address, (made_at(at), at))));
            if machine.ip() >= abi::HEADER {
                break;
            }
        }
        if script.output.len() > printed {
            self.note(Event { act: Act::Write, word: second, at, origin });
        }
        if matches!(act, Some((_, Act::Alloc))) {
            self.blocks.insert(word_at(machine, sp));
        }
        let changed =
            before.into_iter().filter(|&(it, word)| it != SP && machine.register(it) != word);
        self.registers.extend(changed.map(|(register, _)| (register, made_at(at))));
        is_running
    }
}
