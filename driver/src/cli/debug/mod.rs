//! The debugger at a terminal: its prompt, and the words for its commands and its answers.
//! `commands.rs` lists the commands.

mod commands;
mod kernel_view;
mod machine_view;
mod motion;
mod source_view;
mod stops;

use debugger::debug::Expression;
use debugger::{Debugger, Run};
use frontend::Diagnostic;
use xsm_machine::Model;

use crate::io::{self, Status, Terminal, Words};
use crate::run::{Session, terminal_for};
use commands::Lab;

struct Face {
    debugger: Debugger,
    lab: Lab,
    terminal: Terminal,
    displays: Vec<(i32, Expression)>,
    has_faulted: bool,
}

/// What a command prints, or why it cannot.
type Answer<T = String> = Result<T, String>;

pub(super) fn converse(session: &mut Session, max_steps: u64) -> io::Result {
    let machine = session.run.machine().clone();
    let lab = match machine.model() {
        _ if machine.hardware().has_two_cores() => Lab::Nexsm,
        Model::Expos if machine.has_kernel() => Lab::Expos,
        Model::Expos => Lab::Compiler,
        Model::Xos => Lab::Xos,
        Model::Esim => Lab::Esim,
    };
    let terminal = terminal_for(&session.run).with_prompt();
    let debugger = Debugger::new(std::mem::replace(&mut session.run, Run::new(machine)), max_steps);
    let mut face = Face { debugger, lab, terminal, displays: Vec::new(), has_faulted: false };
    let first_stop = face.start();
    let outcome = face.show(first_stop).and_then(|()| face.converse());
    // The disk is saved from the run, however this has ended.
    (session.has_halted, session.run) = (face.debugger.has_halted(), face.debugger.into_run());
    outcome.and(if face.has_faulted { Err(Status::Fault.into()) } else { Ok(()) })
}

impl Face {
    fn converse(&mut self) -> io::Result {
        let mut last = String::new();
        loop {
            let is_interactive = self.terminal.is_interactive();
            let words = if is_interactive { self.completions() } else { Words::default() };
            // Piped commands share standard input with the program, as at a terminal.
            let line = self.terminal.read_command("debug> ", || words.clone())?;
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
        self.terminal.flush()?;
        io::show_all(&self.debugger.take_warnings());
        match answer {
            Ok(text) => io::print(text)?,
            Err(error) => io::show(Diagnostic::error(error)),
        }
        if io::signals::is_terminated() { Err(Status::Interrupted.into()) } else { Ok(()) }
    }

    fn completions(&self) -> Words {
        let registers = self.debugger.machine().hardware().registers().map(|it| it.to_string());
        Words {
            commands: commands::names(self.lab),
            arguments: self.debugger.known_names().into_iter().chain(registers).collect(),
            host_files: false,
        }
    }

    fn carry_out(&mut self, name: &'static str, arguments: &[&str]) -> Answer {
        let count = || arguments.first().map_or(Ok(1), |text| times(text));
        let (debugger, lab) = (&self.debugger, self.lab);
        let machine = debugger.machine();
        match (name, arguments) {
            ("help", []) => Ok(commands::help(lab)),
            ("help", [command]) => commands::help_on(command, lab),
            ("run" | "finish" | "until", []) => self.travel(name, 1),
            ("until", [line]) => {
                self.until(line.parse().map_err(|_| format!("`{line}` is not a line"))?)
            }
            (
                "step" | "continue" | "line" | "next" | "back" | "backline" | "reverse"
                | "reverse-next",
                [] | [_],
            ) => self.travel(name, count()?),
            ("up", [] | [_]) => self.move_out(count()?.min(i32::MAX as u64) as i64),
            ("down", [] | [_]) => self.move_out(-(count()?.min(i32::MAX as u64) as i64)),
            ("frame", []) => self.frame(),
            ("frame", [depth]) => self.select_frame(number(depth)?),
            ("info", [subject, rest @ ..]) => self.info(subject, rest),
            ("display", []) => Ok(self.show_displays()),
            ("display", _) => self.add_display(&arguments.join(" ")),
            ("undisplay", _) => self.remove_displays(arguments),
            ("break", []) => Ok(self.list_breakpoints()),
            ("break" | "tbreak", _) => self.set_breakpoint(&arguments.join(" "), name == "tbreak"),
            ("delete", _) => self.delete(arguments),
            ("watch", [_, ..]) => self.set_watch(&arguments.join(" ")),
            ("watchclear", []) => self.clear_watches(),
            ("print", [_, ..]) => self.print(&arguments.join(" ")),
            ("backtrace", []) => self.on_each_core(|it| Ok(source_view::calls(it)?.concat())),
            ("heap", []) => self.heap(),
            ("source", []) => self.source_lines(),
            ("processes", []) => Ok(self.processes()),
            ("accesslocktable", []) => Ok(self.locks()),
            ("reg", [] | [_] | [_, _]) => {
                self.on_each_core(|it| machine_view::registers(it.machine(), lab, arguments))
            }
            ("mem", [first]) => self.pages(number(first)?, number(first)?),
            ("mem", [first, last]) => self.pages(number(first)?, number(last)?),
            ("val", [address]) => self.word_at(debugger.address_mode(), number(address)?),
            ("location", [address]) => self.word_at(machine.mode(), number(address)?),
            ("page", [address]) => self.page_of(number(address)?),
            ("list", []) => Ok(self.instructions()),
            ("stacktrace", []) => Ok(self.stack_top()),
            _ => self.table(name, arguments).unwrap_or_else(|| Err(commands::usage(name, lab))),
        }
    }
}

fn times(text: &str) -> Answer<u64> {
    text.parse().ok().filter(|&times| times > 0).ok_or(format!("`{text}` is not a count"))
}

fn number(text: &str) -> Answer<i32> {
    text.parse().map_err(|_| format!("`{text}` is not a number"))
}
