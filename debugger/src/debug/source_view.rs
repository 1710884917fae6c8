//! The program in its own terms: lines, variables, frames and the heap.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use expos::abi;
use frontend::Source;
use xsm_machine::{BP, Frame, Register, SP, Shape, Span, Variable};

use super::{Answer, Debugger, Shown};
use crate::Compiled;
use crate::run::values::{Values, address_of};

/// A place in a source.
#[derive(Clone)]
#[non_exhaustive]
pub struct Location {
    /// The text.
    pub source: Source,
    /// The part of it.
    pub span: Span,
}

impl Location {
    pub(super) fn new(compiled: &Compiled, span: Span) -> Location {
        Location { source: compiled.source.clone(), span }
    }

    /// From 1.
    pub fn line(&self) -> usize {
        self.source.line_number(self.span.start())
    }
}

/// A call that has not returned.
#[non_exhaustive]
pub struct Call {
    /// A function with its arguments, or a routine of the kernel.
    pub name: String,
    /// Where it stands, if there is source for that.
    pub location: Option<Location>,
    /// The same as an address, if it is the kernel's.
    pub kernel_address: Option<i32>,
}

/// A word of a function's frame.
#[non_exhaustive]
pub struct FrameWord {
    /// Its logical address.
    pub address: i32,
    /// Its distance from BP.
    pub offset: i32,
    /// Such as `int n` or `return address`.
    pub label: String,
    /// What it holds.
    pub value: String,
}

/// A block of the heap.
#[non_exhaustive]
pub struct Block {
    /// Its type, its address and its fields.
    pub value: String,
    /// A variable or a field that leads to it.
    pub path: String,
}

/// A variable and its address.
type Located<'a> = (&'a Variable, i32);

impl Debugger {
    /// The calls of the program that is running, innermost first. There is at least one.
    pub(super) fn frames(&self) -> Result<(&Compiled, Vec<Frame<'_>>), String> {
        let machine = &self.run.machine;
        if !self.has_source() {
            return Err(
                "there is no source for this; `list` and `stacktrace` show the machine".into()
            );
        }
        let found = self.run.frames_at(machine.mode(), machine.ip());
        found
            .filter(|(_, frames)| !frames.is_empty())
            .ok_or("the machine is not in the program's code now".into())
    }

    /// Whether any of the code has source.
    pub fn has_source(&self) -> bool {
        self.run.main_program().is_some() || self.run.disk_code.all().next().is_some()
    }

    /// The same, but on a booted disk they are the process's even while the kernel works for it.
    fn program_frames(&self) -> Result<(&Compiled, Vec<Frame<'_>>), String> {
        if !self.run.is_booted() || !self.has_source() {
            return self.frames();
        }
        let places = self.run.places();
        let found = self.viewed.or_else(|| places.position()).and_then(|it| places.frames(it));
        found
            .filter(|(_, frames)| !frames.is_empty())
            .ok_or("there is no source for this process".into())
    }

    pub(super) fn values<'a>(&'a self, compiled: &'a Compiled) -> Values<'a> {
        Values { machine: &self.run.machine, program: &compiled.program }
    }

    /// The statement that is running, and the name of its function.
    pub fn current_statement(&self) -> Option<(Location, Option<&str>)> {
        let (compiled, frames) = self.frames().ok()?;
        let program = &compiled.program;
        let (index, span) =
            frames.iter().find_map(|frame| Some((frame.line, program.lines[frame.line].span?)))?;
        Some((Location::new(compiled, span), program.function_of(index).map(|it| it.name.as_str())))
    }

    /// The frame whose names are meant, as `calls` numbers it.
    pub fn selected(&self) -> usize {
        self.selected
    }

    /// Chooses that frame, until the run moves.
    pub fn select(&mut self, depth: usize) -> Answer<()> {
        self.calls()?.get(depth).ok_or(format!("there is no frame {depth}"))?;
        self.selected = depth;
        Ok(())
    }

    /// The program's frame that is selected. While one of the kernel's is, it is the innermost.
    pub(super) fn selected_frame(&self) -> Result<(&Compiled, Frame<'_>), String> {
        let (compiled, frames) = self.program_frames()?;
        let is_innermost = self.selected == 0 || self.viewed.is_some();
        let index =
            if is_innermost { 0 } else { self.selected.saturating_sub(self.kernel_calls().len()) };
        Ok((compiled, frames[index.min(frames.len() - 1)]))
    }

    /// The source and the line of the selected frame.
    pub fn selected_line(&self) -> Option<(&Source, usize)> {
        let (compiled, lines) = match self.selected {
            0 => self
                .frames()
                .ok()
                .map(|(it, frames)| (it, frames.iter().map(|it| it.line).collect()))?,
            _ if let Some((routine, line)) = self.selected_routine() => (routine, vec![line]),
            depth if depth < self.kernel_calls().len() => return None,
            _ => self.selected_frame().ok().map(|(it, frame)| (it, vec![frame.line]))?,
        };
        let span = lines.into_iter().find_map(|line| compiled.program.lines[line].span)?;
        Some((&compiled.source, compiled.source.line_number(span.start())))
    }

    /// The same, or why there is none.
    pub fn selected_source(&self) -> Answer<(&Source, usize)> {
        self.selected_line().map_or_else(
            || self.frames().and(Err("this instruction has no source line".into())),
            Ok,
        )
    }

    /// The parameters of the selected frame. A routine of the kernel has none.
    pub fn arguments(&self) -> Answer<Vec<Shown>> {
        if self.selected_routine().is_some() {
            return Ok(Vec::new());
        }
        let parameters =
            self.selected_frame()?.1.function.into_iter().flat_map(|it| &it.parameters);
        parameters.map(|it| self.value(&it.name.parse()?)).collect()
    }

    /// Its locals. A routine of the kernel has its aliases for those.
    pub fn locals(&self) -> Answer<Vec<Shown>> {
        if self.selected_routine().is_some() {
            return self.aliases().iter().rev().map(|it| self.value(&it.0.parse()?)).collect();
        }
        let locals = self.selected_frame()?.1.function.into_iter().flat_map(|it| &it.locals);
        locals.map(|it| self.value(&it.name.parse()?)).collect()
    }

    /// The program's globals, but for those that a local hides.
    pub fn globals(&self) -> Answer<Vec<Shown>> {
        let (compiled, in_scope) = self.variables()?;
        let is_hidden = |name: &str| in_scope.iter().filter(|it| it.0.name == name).count() > 1;
        let globals = compiled.program.globals.iter().filter(|it| !is_hidden(&it.name));
        globals.map(|it| self.value(&it.name.parse()?)).collect()
    }

    /// The registers that the running code can name.
    pub fn registers(&self) -> Vec<Shown> {
        let of_kernel = self.run.machine.has_kernel().then_some([Register::PTBR, Register::PTLR]);
        let all = [Register::IP, SP, BP].into_iter().chain((0..20).map(Register::r));
        let shown = |it: Register| Shown {
            name: it.name().into(),
            text: format!("{:?}", self.run.machine.register(it)),
            register: Some(it),
        };
        all.chain(of_kernel.into_iter().flatten()).map(shown).collect()
    }

    /// Where the next instruction comes from. For an executable that has no source, that is its own line.
    pub fn location(&self) -> Option<Location> {
        let (source, span) = self.run.span_at(self.run.machine.mode(), self.run.machine.ip())?;
        Some(Location { source: source.clone(), span })
    }

    /// The variables in scope, innermost first, each with its address.
    pub(super) fn variables(&self) -> Result<(&Compiled, Vec<Located<'_>>), String> {
        // Before the first instruction and after the last, the globals can still be seen.
        let (compiled, frame) = match self.selected_frame() {
            Ok((compiled, frame)) => (compiled, Some(frame)),
            Err(why) => (self.run.main_program().ok_or(why)?, None),
        };
        let locals = frame.iter().flat_map(in_frame);
        let globals = compiled.program.globals.iter().map(|global| (global, address_of(global, 0)));
        Ok((compiled, locals.chain(globals).collect()))
    }

    /// The names that a command could use here.
    pub fn known_names(&self) -> Vec<String> {
        let Ok((compiled, variables)) = self.variables() else {
            return self.kernel_names().collect();
        };
        let labels = compiled.program.functions.iter().map(|function| function.name.as_str());
        let methods = labels.clone().filter_map(|label| label.split('.').nth(1));
        let functions: BTreeSet<_> = labels.chain(methods).map(String::from).collect();
        let variables = variables.into_iter().map(|(variable, _)| variable.name.clone());
        variables.chain(functions).chain(self.kernel_names()).collect()
    }

    /// The calls that have not returned, innermost first. There is at least one.
    pub fn calls(&self) -> Answer<Vec<Call>> {
        let mut calls = self.kernel_calls();
        let (compiled, frames) = match self.program_frames() {
            Err(_) if !calls.is_empty() => return Ok(calls),
            found => found?,
        };
        let shown =
            frames.iter().enumerate().filter(|(depth, it)| *depth == 0 || it.function.is_some());
        calls.extend(shown.map(|(_, frame)| Call {
            name: self.values(compiled).call(frame),
            location: compiled.program.lines[frame.line].span.map(|it| Location::new(compiled, it)),
            kernel_address: None,
        }));
        Ok(calls)
    }

    /// The words of the selected frame, top first.
    pub fn frame_words(&self) -> Answer<Vec<FrameWord>> {
        let depth = self.selected;
        let (compiled, frames) = self.program_frames()?;
        let index = depth.checked_sub(self.kernel_calls().len());
        let frame =
            frames.get(index.ok_or("the kernel has no frames; `stacktrace` shows its stack")?);
        let frame = frame.filter(|frame| frame.function.is_some());
        let frame = frame.ok_or(format!("there is no frame {depth}"))?;
        let values = self.values(compiled);
        let raw = |address| values.word(address).map_or(String::new(), |word| format!("{word:?}"));
        // For each offset from BP, what the word is and its value.
        let mut known = BTreeMap::new();
        for (offset, label) in [(-2, "result"), (-1, "return address"), (0, "caller's BP")] {
            known.insert(offset, (label.to_string(), raw(frame.base + offset)));
        }
        let result = frame.function.and_then(|it| compiled.program.results.get(&it.name));
        if let Some(shape) = result.filter(|shape| shape.size() > 1) {
            for (label, address, _) in
                values.words_of("result", shape, frame.base - 1 - shape.size() as i32)
            {
                known.insert(address - frame.base, (label, raw(address)));
            }
        }
        for (Variable { name, shape, .. }, address) in in_frame(frame) {
            for (name, address, shape) in values.words_of(name, shape, address) {
                let word = match shape {
                    Some(shape) => (format!("{shape} {name}"), values.show(shape, address, 0)),
                    None => (name, raw(address)),
                };
                known.insert(address - frame.base, word);
            }
        }
        let row = |offset: i32| {
            let address = frame.base + offset;
            let (label, value) =
                known.get(&offset).cloned().unwrap_or(("temporary".into(), raw(address)));
            FrameWord { address, offset, label, value }
        };
        let lowest = known.keys().next().copied().unwrap_or(0);
        Ok((lowest..=frame.top - frame.base).rev().map(row).collect())
    }

    /// The blocks that variables lead to. A block does not know its type, so no other can be shown.
    pub fn heap(&self) -> Answer<Vec<Block>> {
        let (compiled, in_scope) = self.variables()?;
        let values = self.values(compiled);
        let frames = self.frames().map_or(Vec::new(), |(_, frames)| frames);
        let roots = in_scope.into_iter().chain(frames.iter().flat_map(in_frame));
        let mut pending: VecDeque<_> =
            roots.map(|(it, address)| (it.name.clone(), &it.shape, address)).collect();
        let mut blocks = BTreeMap::new();
        while let Some((path, shape, address)) = pending.pop_front() {
            let block = values.word(address).map_or(abi::NULL, |word| word.number());
            if let Some(layout) = values.tuple(shape) {
                for field in &layout.fields {
                    pending.push_back((
                        format!("{path}.{}", field.name),
                        &field.shape,
                        address_of(field, address),
                    ));
                }
            } else if let Shape::Array(element, length) = shape {
                for index in 0..*length {
                    let address = address + index * element.size() as i32;
                    pending.push_back((format!("{path}[{index}]"), element, address));
                }
            } else if let Some(layout) = values.layout(shape, address)
                && (abi::HEAP..abi::HEADER).contains(&block)
                && !blocks.contains_key(&block)
            {
                for field in &layout.fields {
                    let path = format!("@{block}.{}", field.name);
                    pending.push_back((path, &field.shape, address_of(field, block)));
                }
                blocks.insert(block, Block { value: values.show(shape, address, 1), path });
            }
        }
        Ok(blocks.into_values().collect())
    }
}

/// A frame's parameters and locals, with their addresses.
fn in_frame<'a>(frame: &Frame<'a>) -> impl Iterator<Item = (&'a Variable, i32)> + use<'a> {
    let base = frame.base;
    let variables =
        frame.function.into_iter().flat_map(|it| it.parameters.iter().chain(&it.locals));
    variables.map(move |it| (it, address_of(it, base)))
}
