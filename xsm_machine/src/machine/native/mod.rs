//! Runs hot code as x86-64 code.
//!
//! The unit is one chunk of memory. The interpreter counts the steps that it runs in each, and a chunk
//! that gets hot is translated whole. A write to any of its instructions throws the translation away.
//!
//! This file decides what to translate and when. `unit.rs` lays a chunk's code out. `operations.rs` has the
//! code for each instruction, with `places.rs` for its operands and `stack.rs` for the stack. `host.rs` says
//! where that code finds the machine, and `executable.rs` runs it.

#![allow(clippy::useless_conversion, reason = "dynasm converts each register's number")]

#[allow(unsafe_code)]
mod executable;
mod host;
mod operations;
mod places;
mod stack;
mod unit;

use super::chunks::{CHUNK, CHUNKS, WORDS};
use super::cores::{Core, NOT_PASSED};
use super::shortcuts::look_up;
use super::{Engine, LIBRARY_END, Machine, Mode};
use crate::Model;
use executable::Executables;
use host::{Exit, Setting, Space};

/// A translation pays for itself in about this many steps.
const HOT: u64 = 20_000;
/// Each translation of a chunk doubles the wait for the next, up to this many times.
const MOST_DOUBLINGS: u32 = 12;
/// Fewer steps than this do not pay for the way into native code and out again.
const WORTH_ENTERING: u64 = 24;

/// For each word of a chunk, a yes or a no.
type Marks = [bool; CHUNK];

/// The translations, and the counts that lead to them.
pub(super) struct Native {
    engine: Engine,
    /// With no more steps than this left, the interpreter runs.
    fewest_steps: u64,
    /// By physical chunk.
    usage: Vec<Usage>,
    executables: Executables,
    /// What the translations for user mode take its addresses to be.
    user_space: Space,
    steps: u64,
}

#[derive(Clone, Default)]
struct Usage {
    /// The steps that have been interpreted here since the last change.
    heat: u64,
    translations: u32,
    /// Where control has come in from other chunks.
    arrivals: Option<Box<Marks>>,
    /// Whether the translation lacks one of those.
    has_new_arrival: bool,
    /// The translation's logical address and its mode.
    translated_at: Option<(i32, Mode)>,
}

/// A copy of a machine starts cold.
impl Clone for Native {
    fn clone(&self) -> Native {
        Native { steps: self.steps, ..Native::new(self.engine) }
    }
}

impl Native {
    pub(super) fn new(engine: Engine) -> Native {
        let (usage, executables) = (vec![Usage::default(); CHUNKS], Executables::default());
        let fewest_steps = match engine {
            Engine::TranslatesHotCode => WORTH_ENTERING,
            Engine::TranslatesAtOnce => 0,
            Engine::Interpreter => u64::MAX,
        };
        Native { engine, fewest_steps, usage, executables, user_space: Space::Paged, steps: 0 }
    }

    pub(super) fn steps(&self) -> u64 {
        self.steps
    }

    /// The instructions in a physical chunk have changed.
    pub(super) fn forget(&mut self, chunk: usize) {
        self.executables.remove(chunk);
        self.usage[chunk] =
            Usage { translations: self.usage[chunk].translations, ..Usage::default() };
    }

    /// Whether the chunk in which the core is, at this physical address, is translated for it.
    #[inline]
    fn is_translated(&self, core: &Core, physical: usize) -> bool {
        let start = core.ip & -(CHUNK as i32);
        self.usage[physical / CHUNK].translated_at == Some((start, core.mode))
            && (core.mode == Mode::Kernel
                || self.user_space == Space::of(&core.shortcuts[Mode::User as usize]))
    }

    fn heat_needed(&self, chunk: usize) -> u64 {
        match self.engine {
            Engine::TranslatesAtOnce => 0,
            _ => HOT << self.usage[chunk].translations.min(MOST_DOUBLINGS),
        }
    }
}

impl Machine {
    /// As `interpret`, but with native code where there is some. `from` is where the stretch before began.
    #[inline(always)]
    pub(super) fn run_stretch(&mut self, left: &mut u64, from: i32) -> Option<()> {
        let (Machine { core, memory, references, .. }, before) = (&mut *self, *left);
        let native = &mut memory.native;
        if before <= native.fewest_steps {
            return self.interpret_unwatched(left);
        }
        let (physical, fits) = match (core.mode, core.shortcuts[Mode::User as usize].flat_end) {
            (Mode::Kernel, _) => (core.ip as u32 as usize, true),
            (Mode::User, Some(end)) => {
                (core.ip as u32 as usize, native.user_space == Space::Flat(end))
            }
            (Mode::User, None) => {
                let physical = look_up(&core.shortcuts[Mode::User as usize].fetch, core.ip)?;
                (physical, native.is_translated(core, physical))
            }
        };
        let run = || native.executables.run(physical, core, &mut memory.words, references, left);
        let exit = (fits && physical < WORDS).then(run).flatten();
        native.steps += before - *left;
        match exit {
            Some(Exit::Jumped) => Some(()),
            Some(Exit::Unusual) => None,
            // After a passage into the library, the caller must count its steps first.
            Some(Exit::TooFewSteps) if self.core.left_at_border != NOT_PASSED => Some(()),
            Some(Exit::TooFewSteps) => self.interpret_unwatched(left),
            None => self.warm(left, from),
        }
    }

    /// With no parameter of type, the interpreter's loop is compiled only in this crate.
    #[inline(never)]
    fn interpret_unwatched(&mut self, left: &mut u64) -> Option<()> {
        self.interpret(left, &mut ())
    }

    /// Interprets until native code can take over, and translates the chunk if it is hot.
    #[inline(never)]
    fn warm(&mut self, left: &mut u64, from: i32) -> Option<()> {
        let physical = look_up(&self.core.shortcuts[self.core.mode as usize].fetch, self.core.ip)?;
        let is_translated = self.memory.native.is_translated(&self.core, physical);
        let (chunk, mode, size) =
            (physical / CHUNK, self.core.mode, self.model().instruction_size() as usize);
        self.memory.decoded(physical, mode)?;
        let native = &mut self.memory.native;
        let (needed, usage) = (native.heat_needed(chunk), &mut native.usage[chunk]);
        if (from ^ self.core.ip) as usize >= CHUNK {
            let arrivals = usage.arrivals.get_or_insert_with(|| Box::new([false; CHUNK]));
            usage.has_new_arrival |= !std::mem::replace(&mut arrivals[physical % CHUNK], true);
        }
        let is_wanted = !is_translated || usage.has_new_arrival;
        if is_wanted && usage.heat >= needed {
            self.translate_chunk(physical);
            return Some(());
        }
        let allowed = match is_translated {
            true => {
                let further = (physical..(chunk + 1) * CHUNK).step_by(size);
                further.take_while(|&at| !native.executables.has_entry(mode, at)).count() as u64
            }
            false => needed - usage.heat,
        };
        let (allowed, mut unused) = (allowed.min(*left), allowed.min(*left));
        let outcome = self.interpret(&mut unused, &mut ());
        self.memory.native.usage[chunk].heat += allowed - unused;
        *left -= allowed - unused;
        outcome.or((unused == 0 && *left > 0).then_some(()))
    }

    /// Translates the chunk in which IP is, at this physical address.
    #[cold]
    fn translate_chunk(&mut self, physical: usize) {
        let (chunk, mode, size) =
            (physical / CHUNK, self.core.mode, self.model().instruction_size());
        let (start, first) = (self.core.ip & -(CHUNK as i32), physical % size as usize);
        for offset in (first..CHUNK).step_by(size as usize) {
            let address = chunk * CHUNK + offset;
            if self.memory.decoded(address, mode).is_none()
                && let Ok(decoded) = self.decode(address, start + offset as i32)
            {
                self.remember(address, decoded);
            }
        }
        let setting = self.setting(chunk, start, first);
        let (native, code) = (
            &mut self.memory.native,
            self.memory.code[chunk].as_ref().expect("IP's instruction is decoded"),
        );
        if mode == Mode::User
            && std::mem::replace(&mut native.user_space, setting.space) != setting.space
        {
            for chunk in 0..CHUNKS {
                if native.usage[chunk].translated_at.is_some() {
                    native.forget(chunk);
                }
            }
        }
        let usage = &mut native.usage[chunk];
        let arrivals = usage.arrivals.as_deref().unwrap_or(&[false; CHUNK]);
        match native.executables.translate(&setting, code, arrivals) {
            Ok(()) => {
                (usage.heat, usage.has_new_arrival) = (0, false);
                (usage.translations, usage.translated_at) =
                    (usage.translations.saturating_add(1), Some((start, mode)));
            }
            // The host gives no executable memory.
            Err(_) => *native = Native { steps: native.steps, ..Native::new(Engine::Interpreter) },
        }
    }

    fn setting(&mut self, chunk: usize, start: i32, first: usize) -> Setting {
        let (model, mode) = (self.model(), self.core.mode);
        if !self.has_kernel {
            self.map_user_pages();
        }
        let space = match mode {
            Mode::Kernel => Space::Flat(self.hardware.pages() * model.page_size()),
            Mode::User => Space::of(&self.core.shortcuts[mode as usize]),
        };
        // Native code ends at the library's border, where its steps are counted and its calls are inspected. Only a `CALL 0` may pass.
        let side = match (model, mode) {
            (Model::Expos, Mode::User) if start < LIBRARY_END => 0..LIBRARY_END,
            (Model::Expos, Mode::User) => LIBRARY_END..i32::MAX,
            _ => 0..i32::MAX,
        };
        let linked = match space {
            Space::Flat(end) => side.start..side.end.min(end),
            Space::Paged => start..start + CHUNK as i32,
        };
        let refuses_text =
            model != Model::Expos || (mode == Mode::User && !self.supervised.is_empty());
        Setting { model, mode, space, chunk, start, first, linked, refuses_text }
    }
}
