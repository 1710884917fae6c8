//! A run, a short stretch at a time, so that the page never freezes.

use std::collections::VecDeque;

use debugger::debug::{Motion, Shown, Stop};
use debugger::{Debugger, Message, Run};
use serde::Serialize;
use xsm_machine::{self as machine, Console, OutputClosed, Word};

use crate::tools::Work;

/// Each is a few milliseconds' work.
const STEPS_OF_RUN: u64 = 500_000;
const STEPS_OF_DEBUGGER: u64 = 30_000;

pub struct Session {
    /// The name of the student's source.
    name: &'static str,
    engine: Engine,
    /// The compiler's warnings, until they have been shown.
    warnings: Vec<Message>,
}

enum Engine {
    Plain(Box<Run>, Queues),
    Debugged(Box<Debugger>),
}

#[derive(Default)]
struct Queues {
    input: VecDeque<Word>,
    output: Vec<Word>,
}

impl Console for Queues {
    fn read(&mut self) -> Option<Word> {
        self.input.pop_front()
    }

    fn write(&mut self, word: Word) -> Result<(), OutputClosed> {
        self.output.push(word);
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum State {
    Running,
    Reading,
    Paused,
    Ended,
}

#[derive(Serialize)]
pub struct Progress {
    state: State,
    output: Vec<String>,
    messages: Vec<String>,
    /// The student's line at which something has gone wrong.
    fault: Option<usize>,
    view: Option<View>,
}

/// What the debugger shows while the run is paused.
#[derive(Serialize)]
struct View {
    line: Option<usize>,
    calls: Vec<String>,
    variables: Vec<String>,
    heap: Vec<String>,
}

impl Session {
    pub fn new(work: &Work, is_debugged: bool) -> Result<Session, String> {
        let run = work.load()?;
        let engine = match is_debugged {
            true => Engine::Debugged(Box::new(Debugger::new(run, u64::MAX))),
            false => Engine::Plain(Box::new(run), Queues::default()),
        };
        Ok(Session { name: work.name(), engine, warnings: work.check() })
    }

    /// Gives the lines that have code, and so have got one.
    pub fn set_breakpoints(&mut self, lines: &[usize]) -> Vec<usize> {
        let Engine::Debugged(debugger) = &mut self.engine else { return lines.into() };
        let old: Vec<_> = debugger.breakpoints().iter().map(|it| it.number).collect();
        debugger.delete(&old).expect("they are its own");
        let set = |line: &usize| {
            debugger.set_breakpoint(&format!("{}:{line}", self.name), None, false).is_ok()
        };
        lines.iter().copied().filter(set).collect()
    }

    pub fn begin(&mut self, motion: &str) -> Result<(), String> {
        let Engine::Debugged(debugger) = &mut self.engine else { return Ok(()) };
        debugger.begin(match (motion, debugger.has_source()) {
            ("start", _) => Motion::Start,
            ("step", true) => Motion::Line,
            ("next", true) => Motion::Next,
            ("back", true) => Motion::BackLine,
            ("step" | "next", false) => Motion::Steps(1),
            ("back", false) => Motion::Back(1),
            _ => Motion::Continue,
        })
    }

    pub fn give_input(&mut self, line: &str) {
        let bytes = line.trim().as_bytes();
        let word = Word::from_bytes(&bytes[..bytes.len().min(Word::CAPACITY)]);
        match &mut self.engine {
            Engine::Plain(_, queues) => queues.input.push_back(word),
            Engine::Debugged(debugger) => debugger.give_input(Some(word)),
        }
    }

    pub fn advance(&mut self) -> Progress {
        let mut messages = std::mem::take(&mut self.warnings);
        let (state, fault, output, view) = match &mut self.engine {
            Engine::Plain(run, queues) => {
                let (state, fault) = advance_run(run, queues);
                messages.extend(run.take_warnings());
                (state, fault, std::mem::take(&mut queues.output), None)
            }
            Engine::Debugged(debugger) => {
                let (state, fault) = match debugger.resume(STEPS_OF_DEBUGGER) {
                    None => (State::Running, None),
                    Some(Stop::NeedsInput) => (State::Reading, None),
                    Some(Stop::Halted) => (State::Ended, None),
                    Some(Stop::Fault(message) | Stop::Exception(message)) => {
                        (State::Paused, Some(message))
                    }
                    Some(_) => (State::Paused, None),
                };
                messages.extend(debugger.take_warnings());
                let view = (state == State::Paused).then(|| view(debugger, self.name));
                (state, fault, debugger.take_output(), view)
            }
        };
        let line = |it: &Message| it.line()?.strip_prefix(self.name)?[1..].parse().ok();
        Progress {
            state,
            output: output.iter().map(Word::to_string).collect(),
            fault: fault.as_ref().and_then(line),
            messages: messages.iter().chain(&fault).map(Message::text).collect(),
            view,
        }
    }
}

fn advance_run(run: &mut Run, queues: &mut Queues) -> (State, Option<Message>) {
    match run.advance(queues, STEPS_OF_RUN.min(run.longest_slice())) {
        machine::Stop::Paused => {
            run.stuck().map_or((State::Running, None), |it| (State::Ended, Some(it)))
        }
        machine::Stop::InputEnded => (State::Reading, None),
        machine::Stop::Halted => (State::Ended, None),
        // The kernel ends that process, and the others go on.
        stop @ machine::Stop::Exception(_) => (State::Running, Some(run.explain(&stop))),
        stop => (State::Ended, Some(run.explain(&stop))),
    }
}

fn view(debugger: &Debugger, name: &str) -> View {
    let calls = debugger.calls().unwrap_or_default();
    let mut places = calls.iter().filter_map(|it| it.location.clone()).chain(debugger.location());
    let lists = match debugger.has_source() {
        true => vec![debugger.arguments(), debugger.locals(), debugger.globals()],
        false => vec![Ok(debugger.registers())],
    };
    let variable = |it: Shown| format!("{} = {}", it.name, it.text);
    let call = |it: &debugger::debug::Call| match &it.location {
        Some(place) => format!("{}, at {}:{}", it.name, place.source.name(), place.line()),
        None => it.name.clone(),
    };
    View {
        line: places.find(|it| it.source.name() == name).map(|it| it.line()),
        calls: calls.iter().map(call).collect(),
        variables: lists.into_iter().flatten().flatten().map(variable).collect(),
        heap: debugger
            .heap()
            .into_iter()
            .flatten()
            .map(|it| format!("{}: {}", it.path, it.value))
            .collect(),
    }
}
