//! The debugger: its prompt, and what each command does. `commands.rs` lists them.

mod commands;
mod cores;
mod evaluation;
mod expression;
mod goals;
mod kernel_view;
mod machine_view;
mod motion;
mod selection;
mod source_view;
mod stops;
mod tables;
mod timeline;

use frontend::Diagnostic;
use frontend::text::closest;
use xsm_machine::Model;

use crate::io::{self, Status, Terminal, Words};
use crate::run::Session;
use commands::Lab;
use expression::Expression;
use stops::{Breakpoint, Watch};
use timeline::Timeline;

struct Debugger<'a> {
    session: &'a mut Session,
    lab: Lab,
    timeline: Timeline<Terminal>,
    breakpoints: Vec<Breakpoint>,
    watches: Vec<Watch>,
    /// How many of those there have been.
    stops_set: i32,
    displays: Vec<(i32, Expression)>,
    /// The frame whose names are meant, as a backtrace numbers it.
    selected: usize,
    max_steps: u64,
    /// The step at which the machine halts, once it has been seen to.
    halts_at: Option<u64>,
    has_faulted: bool,
    /// The IP and SP of another process, while its variables are looked at.
    viewed: Option<(i32, i32)>,
}

/// What a command prints, or why it cannot.
type Answer = Result<String, String>;

pub(crate) fn debug(session: &mut Session, max_steps: u64) -> io::Result {
    let lab = match session.machine.model() {
        _ if session.machine.hardware().has_two_cores() => Lab::Nexsm,
        Model::Expos if session.machine.has_kernel() => Lab::Expos,
        Model::Expos => Lab::Compiler,
        Model::Xos => Lab::Xos,
        Model::Esim => Lab::Esim,
    };
    session.machine.allow_immediate_input();
    let timeline = Timeline::new(session, session.terminal().with_prompt());
    let mut debugger = Debugger {
        session,
        lab,
        timeline,
        breakpoints: Vec::new(),
        watches: Vec::new(),
        stops_set: 0,
        displays: Vec::new(),
        selected: 0,
        max_steps,
        halts_at: None,
        has_faulted: false,
        viewed: None,
    };
    let first_stop = debugger.start();
    debugger.show(Ok(first_stop))?;
    debugger.converse()?;
    debugger.session.has_halted = debugger.halts_at == Some(debugger.session.machine.steps());
    if debugger.has_faulted { Err(Status::Fault.into()) } else { Ok(()) }
}

impl Debugger<'_> {
    fn converse(&mut self) -> io::Result {
        let mut last = String::new();
        loop {
            let is_interactive = self.timeline.console().is_interactive();
            let words = if is_interactive { self.completions() } else { Words::default() };
            // Piped commands share standard input with the program, as at a terminal.
            let line = self.timeline.console().read_command("debug> ", || words.clone())?;
            let Some(line) = line else { return Ok(()) };
            if !is_interactive {
                io::print(format!("{}\n", format!("debug> {line}").trim_end()))?;
            }
            // An empty line repeats the last command.
            if !line.trim().is_empty() {
                last = line;
            }
            let words: Vec<_> = last.split_whitespace().collect();
            let Some((word, arguments)) = words.split_first() else { continue };
            let answer = match commands::find(word, self.lab) {
                Ok("exit") => return Ok(()),
                // These two short forms have another meaning, in the OS lab and in gdb.
                Ok("list")
                    if *word == "l" && !arguments.is_empty() && self.lab != Lab::Compiler =>
                {
                    self.carry_out("location", arguments)
                }
                Ok("line")
                    if *word == "i"
                        && arguments
                            .first()
                            .is_some_and(|it| it.starts_with(char::is_alphabetic)) =>
                {
                    self.carry_out("info", arguments)
                }
                Ok(name) => self.carry_out(name, arguments),
                Err(error) => Err(error),
            };
            if commands::find(word, self.lab) == Ok("run") {
                last.clear();
            }
            self.show(answer)?;
        }
    }

    fn show(&mut self, answer: Answer) -> io::Result {
        self.timeline.console().flush()?;
        io::show_all(&self.session.take_warnings());
        match answer {
            Ok(text) => io::print(text)?,
            Err(error) => io::show(Diagnostic::error(error)),
        }
        if io::signals::is_terminated() { Err(Status::Interrupted.into()) } else { Ok(()) }
    }

    fn completions(&self) -> Words {
        let registers =
            self.session.machine.hardware().registers().map(|register| register.to_string());
        Words {
            commands: commands::names(self.lab),
            arguments: self.known_names().into_iter().chain(registers).collect(),
            host_files: false,
        }
    }

    fn carry_out(&mut self, name: &'static str, arguments: &[&str]) -> Answer {
        match (name, arguments) {
            ("reg", _)
            | ("pcb" | "pagetable" | "diskmaptable" | "resourcetable" | "backtrace", [])
                if self.has_two_running() =>
            {
                self.for_each_core(|it| it.carry_out_on_core(name, arguments))
            }
            _ => self.carry_out_on_core(name, arguments),
        }
    }

    fn carry_out_on_core(&mut self, name: &'static str, arguments: &[&str]) -> Answer {
        let count = || arguments.first().map_or(Ok(1), |text| times(text));
        match (name, arguments) {
            ("accesslocktable", []) => Ok(self.locks()),
            ("help", []) => Ok(commands::help(self.lab)),
            ("help", [command]) => commands::help_on(command, self.lab),
            ("run", []) => self.run_again(),
            ("until", []) => self.until(None),
            ("until", [line]) => {
                self.until(Some(line.parse().map_err(|_| format!("`{line}` is not a line"))?))
            }
            ("up", [] | [_]) => self.move_out(count()?.min(i32::MAX as u64) as i64),
            ("down", [] | [_]) => self.move_out(-(count()?.min(i32::MAX as u64) as i64)),
            ("info", [subject, rest @ ..]) => self.info(subject, rest),
            ("display", []) => Ok(self.show_displays()),
            ("display", _) => self.add_display(&arguments.join(" ")),
            ("undisplay", _) => self.remove_displays(arguments),
            ("finish", []) => self.travel(name, 1),
            (
                "step" | "continue" | "line" | "next" | "back" | "backline" | "reverse"
                | "reverse-next",
                [] | [_],
            ) => self.travel(name, count()?),
            ("break", []) => Ok(self.list_breakpoints()),
            ("break" | "tbreak", _) => self.set_breakpoint(&arguments.join(" "), name == "tbreak"),
            ("delete", []) => {
                self.breakpoints.clear();
                Ok("Breakpoints cleared.\n".into())
            }
            ("delete", _) => self.delete(arguments),
            ("watch", [_, ..]) => self.set_watch(&arguments.join(" ")),
            ("watchclear", []) => {
                self.watches.clear();
                Ok("Watch points cleared.\n".into())
            }
            ("print", [_, ..]) => self.print(&arguments.join(" ")),
            ("processes", []) => self.processes(),
            ("backtrace", []) => Ok(self.calls()?.concat()),
            ("frame", []) => self.frame(self.selected as i32),
            ("frame", [depth]) => self.frame(number(depth)?),
            ("heap", []) => self.heap(),
            ("source", []) => self.source_lines(),
            ("reg", [] | [_] | [_, _]) => self.registers(arguments),
            ("mem", [first]) => self.pages(number(first)?, number(first)?),
            ("mem", [first, last]) => self.pages(number(first)?, number(last)?),
            ("val", [address]) => self.word_at(self.address_mode(), number(address)?),
            ("location", [address]) => self.word_at(self.session.machine.mode(), number(address)?),
            ("page", [address]) => self.page_of(number(address)?),
            ("list", []) => Ok(self.instructions()),
            ("stacktrace", []) => Ok(self.stack_top()),
            _ => tables::show(&self.session.machine, name, arguments)
                .unwrap_or_else(|| Err(commands::usage(name, self.lab))),
        }
    }
}

fn times(text: &str) -> Result<u64, String> {
    text.parse().ok().filter(|&times| times > 0).ok_or(format!("`{text}` is not a count"))
}

/// The end of an error message, if one of `known` is close to `name`.
fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    closest(name, known).map_or(String::new(), |near| format!("; did you mean `{near}`?"))
}

fn number(text: &str) -> Result<i32, String> {
    text.parse().map_err(|_| format!("`{text}` is not a number"))
}
