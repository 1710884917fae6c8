//! Warnings about a run that goes on, each given once for its place.

use std::mem::{Discriminant, discriminant};

use expos::abi;
use expos::inspector::{Mistake, Site};
use expos::library;
use frontend::{Diagnostic, Source, count};
use xsm_machine::{Console, Instruction, Mode, OutputClosed, Span, Use, Word};

use super::{Run, wording};
use crate::Message;

/// A kind of warning, and where in its file its place starts.
pub(super) type Key = (Kind, Option<usize>);

#[derive(PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Mistake(Discriminant<Mistake>),
    /// Several programs may be on one disk, so it has the name of the source.
    Use(Use, String),
    /// With the whole place.
    Kernel(String),
}

/// A console that notes what is read through it.
pub(super) struct Overheard<'a> {
    pub(super) console: &'a mut dyn Console,
    pub(super) read: Option<Word>,
}

impl Console for Overheard<'_> {
    fn read(&mut self) -> Option<Word> {
        self.read = self.console.read();
        self.read
    }

    fn write(&mut self, word: Word) -> Result<(), OutputClosed> {
        self.console.write(word)
    }
}

const DIGITS_ARE_NUMBERS: &str = "to the machine, an optional sign and any digits are a number";

impl Run {
    /// The text that the code at a site came from.
    pub(super) fn span_of(&self, site: Site) -> Option<(&Source, Span)> {
        site.into_iter().find_map(|address| self.span_at(Mode::User, address))
    }

    pub(super) fn place_of(&self, site: Site) -> String {
        let place = self.span_of(site).map(|(source, span)| source.place(span));
        place.unwrap_or_else(|| format!("address {}", site[0]))
    }

    fn warn(&mut self, kind: Kind, site: Site, warning: impl FnOnce(&Run) -> Diagnostic) {
        if self.warned.insert((kind, self.span_of(site).map(|(_, span)| span.start()))) {
            let (mut warning, place) = (warning(self), self.span_of(site));
            if let Some((_, span)) = place {
                warning.at(span);
            }
            self.warnings.push(Message::new(warning, place.map(|(source, _)| source)));
        }
    }

    /// Makes warnings of what the inspector has found.
    pub(super) fn word_mistakes(&mut self) {
        for (site, mistake) in self.inspector.take_mistakes() {
            self.warn(Kind::Mistake(discriminant(&mistake)), site, |it| it.describe(&mistake));
        }
    }

    fn describe(&self, mistake: &Mistake) -> Diagnostic {
        let mut warning;
        match *mistake {
            Mistake::UseAfterFree(freed) => {
                warning = Diagnostic::warning("this uses a block that has been freed");
                warning.note(format!("it was freed at {}", self.place_of(freed)));
            }
            Mistake::SecondFree(freed) => {
                warning = Diagnostic::warning("this frees a block that has been freed already");
                warning.note(format!("it was freed at {}", self.place_of(freed)));
            }
            Mistake::BlocksLost(blocks) => {
                let blocks = count(blocks, "block");
                warning =
                    Diagnostic::warning(format!("this empties the heap, with {blocks} in use"));
                warning.help("call `initialize()` once, before the first allocation");
            }
            Mistake::UnknownCode(code) => {
                warning = Diagnostic::warning(format!("the library has no service {code:?}"));
                warning.label("this call does nothing, and gives -1");
                match nearest_code(code) {
                    Some(near) => warning.help(format!("did you mean {near:?}?")),
                    None if code.is_text() => &mut warning,
                    None => warning.help(FIVE_WORDS),
                };
            }
            Mistake::ShortExit(missing) => {
                let missing = count(missing, "word");
                warning =
                    Diagnostic::warning(format!("this call to \"Exit\" pushes {missing} too few"));
                warning.label("so the library does not find the function code").help(FIVE_WORDS);
            }
            Mistake::OverwrittenRegister(register, call) => {
                warning = Diagnostic::warning(format!("{register} is used after a system call"));
                warning
                    .note(format!("the call is at {}", self.place_of(call)))
                    .note("the course's kernel overwrites R3 to R5, R16 and R17 in INT 6 and INT 7")
                    .help("push the registers in use before the call, and pop them after it");
            }
            _ => warning = Diagnostic::warning(format!("{mistake:?}")),
        }
        warning
    }

    /// If the source at `site` makes this use of a word, the kind of the warnings about it.
    fn kind_of_use(&self, what: Use, site: Site) -> Option<Kind> {
        let (compiled, span) = site.into_iter().find_map(|address| {
            let (compiled, line) = self.compiled_at(Mode::User, address)?;
            Some((compiled, compiled.program.lines[line].span?))
        })?;
        (compiled.program.use_at(span) == Some(what))
            .then(|| Kind::Use(what, compiled.source.name().into()))
    }

    /// Looks at a word that has been read in `mode`.
    pub(super) fn check_input(&mut self, word: Word, mode: Mode, site: Site) {
        if let Some(warning) = wording::read_into_integer(word).filter(|_| mode == Mode::User)
            && let Some(kind) = self.kind_of_use(Use::ReadsNumber, site)
        {
            self.warn(kind, site, |_| warning);
        }
    }

    /// Looks at the next instruction, for a string that it will take for a number.
    pub(super) fn check_strings(&mut self, site: Site) {
        let machine = &self.machine;
        if self.user_programs.is_empty() || machine.mode() != Mode::User {
            return;
        }
        // The library comes here for each word that it prints, and nearly all are plain.
        let is_plain = |word: Word| word == word.normalized();
        if !machine.has_kernel()
            && machine.ip() < abi::HEAP
            && machine.physical(machine.sp().wrapping_sub(2)).is_some_and(is_plain)
        {
            return;
        }
        // Most instructions that come here have not run before, and the side table saves parsing them.
        let known = (!machine.has_kernel())
            .then(|| self.here())
            .flatten()
            .map(|(it, line)| it.program.lines[line].instruction);
        let (what, message) = match known
            .or_else(|| machine.instruction_at(Mode::User, machine.ip()))
        {
            Some(Instruction::Compare(test, left, right)) => {
                let (left, right) = (machine.register(left), machine.register(right));
                // A string that has never been set holds 0, and is meant to equal "".
                let is_unset = |word: Word| word == Word::EMPTY || word == 0.into();
                if left.is_text()
                    || right.is_text()
                    || is_unset(left) && is_unset(right)
                    || test.holds(left.compare(right))
                        == test.holds(left.bytes().cmp(&right.bytes()))
                {
                    return;
                }
                let numbers = format!("the numbers {} and {}", left.number(), right.number());
                (Use::ComparesText, format!("\"{left}\" and \"{right}\" are compared as {numbers}"))
            }
            Some(Instruction::Int(7)) if !machine.has_kernel() => {
                let word = machine.peek(Mode::User, machine.sp().wrapping_sub(2));
                let Some(word) = word.filter(|word| *word != word.normalized()) else { return };
                (Use::WritesText, format!("the string \"{word}\" is printed as {}", word.number()))
            }
            _ => return,
        };
        if let Some(kind) = self.kind_of_use(what, site) {
            self.warn(kind, site, |_| {
                Diagnostic::warning(message).note(DIGITS_ARE_NUMBERS).clone()
            });
        }
    }
}

const FIVE_WORDS: &str = "push the function code, three arguments and a word for the result";

fn nearest_code(code: Word) -> Option<String> {
    let known: Vec<_> = library::codes().iter().map(Word::to_string).collect();
    match code.to_string().to_lowercase().as_str() {
        "initialize" | "init" => Some("Heapset".into()),
        "print" => Some("Write".into()),
        _ => frontend::text::closest(&code.to_string(), known.iter().map(String::as_str))
            .map(String::from),
    }
}
