//! The program in its own terms: lines, variables, frames and the heap.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use expos::abi;
use frontend::Source;
use frontend::text::table;
use xsm_machine::{Frame, Shape, Variable};

use super::{Answer, Debugger};
use crate::run::Compiled;

use crate::run::values::{Values, address_of};

/// A variable and its address.
type Located<'a> = (&'a Variable, i32);

impl Debugger<'_> {
    /// The calls of the program that is running, innermost first. There is at least one.
    pub(super) fn frames(&self) -> Result<(&Compiled, Vec<Frame<'_>>), String> {
        let machine = &self.session.machine;
        if !self.has_source() {
            return Err(
                "there is no source for this; `list` and `stacktrace` show the machine".into()
            );
        }
        let found = self.session.frames_at(machine.mode(), machine.ip());
        found
            .filter(|(_, frames)| !frames.is_empty())
            .ok_or("the machine is not in the program's code now".into())
    }

    pub(super) fn has_source(&self) -> bool {
        self.session.main_program().is_some() || self.session.disk_code.all().next().is_some()
    }

    /// The same, but on a booted disk they are the process's even while the kernel works for it.
    fn program_frames(&self) -> Result<(&Compiled, Vec<Frame<'_>>), String> {
        if !self.session.is_booted() || !self.has_source() {
            return self.frames();
        }
        let places = self.session.places();
        let found = self.viewed.or_else(|| places.position()).and_then(|it| places.frames(it));
        found
            .filter(|(_, frames)| !frames.is_empty())
            .ok_or("there is no source for this process".into())
    }

    pub(super) fn values<'a>(&'a self, compiled: &'a Compiled) -> Values<'a> {
        Values { machine: &self.session.machine, program: &compiled.program }
    }

    pub(super) fn current_line(&self) -> Option<String> {
        let (Compiled { source, program, .. }, frames) = self.frames().ok()?;
        let (index, span) =
            frames.iter().find_map(|frame| Some((frame.line, program.lines[frame.line].span?)))?;
        let line = source.line_number(span.start());
        let function = program
            .function_of(index)
            .map_or(String::new(), |function| format!(", in {}", function.name));
        Some(format!("{}:{line}{function}\n{line:5}| {}\n", source.name(), source.line(line)))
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
    pub(super) fn selected_line(&self) -> Option<(&Source, usize)> {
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

    pub(super) fn source_lines(&self) -> Answer {
        let Some((source, here)) = self.selected_line() else {
            return self.frames().and(Err("this instruction has no source line".into()));
        };
        let line = |number| {
            let mark = if number == here { '>' } else { '|' };
            format!("{number:5}{mark} {}", source.line(number)).trim_end().to_string() + "\n"
        };
        Ok((here.saturating_sub(5).max(1)..=source.line_count().min(here + 5)).map(line).collect())
    }

    /// The variables in scope, innermost first, each with its address.
    pub(super) fn variables(&self) -> Result<(&Compiled, Vec<Located<'_>>), String> {
        // Before the first instruction and after the last, the globals can still be seen.
        let (compiled, frame) = match self.selected_frame() {
            Ok((compiled, frame)) => (compiled, Some(frame)),
            Err(why) => (self.session.main_program().ok_or(why)?, None),
        };
        let locals = frame.iter().flat_map(in_frame);
        let globals = compiled.program.globals.iter().map(|global| (global, address_of(global, 0)));
        Ok((compiled, locals.chain(globals).collect()))
    }

    pub(super) fn known_names(&self) -> Vec<String> {
        let Ok((compiled, variables)) = self.variables() else {
            return self.kernel_names().collect();
        };
        let labels = compiled.program.functions.iter().map(|function| function.name.as_str());
        let methods = labels.clone().filter_map(|label| label.split('.').nth(1));
        let functions: BTreeSet<_> = labels.chain(methods).map(String::from).collect();
        let variables = variables.into_iter().map(|(variable, _)| variable.name.clone());
        variables.chain(functions).chain(self.kernel_names()).collect()
    }

    fn call_line(&self, compiled: &Compiled, depth: usize, frame: &Frame) -> String {
        let place = compiled.program.lines[frame.line]
            .span
            .map(|span| format!(" at {}", compiled.source.place(span)));
        format!("#{depth} {}{}\n", self.values(compiled).call(frame), place.unwrap_or_default())
    }

    /// The lines of a backtrace. There is at least one.
    pub(super) fn calls(&self) -> Result<Vec<String>, String> {
        let in_kernel = self.kernel_calls();
        let mut lines: Vec<_> =
            (0..).zip(&in_kernel).map(|(depth, call)| format!("#{depth} {call}\n")).collect();
        let (compiled, frames) = match self.program_frames() {
            Err(_) if !lines.is_empty() => return Ok(lines),
            found => found?,
        };
        let shown = frames
            .iter()
            .enumerate()
            .filter(|(depth, frame)| *depth == 0 || frame.function.is_some());
        lines.extend(
            shown.map(|(depth, frame)| self.call_line(compiled, in_kernel.len() + depth, frame)),
        );
        Ok(lines)
    }

    /// The words of a frame, top first.
    pub(super) fn frame(&self, depth: i32) -> Answer {
        let (compiled, frames) = self.program_frames()?;
        let index = (depth as usize).checked_sub(self.kernel_calls().len());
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
            let from_bp = if offset == 0 { "BP".into() } else { format!("BP{offset:+}") };
            vec![address.to_string(), from_bp, label, value]
        };
        let lowest = known.keys().next().copied().unwrap_or(0);
        let rows: Vec<_> = (lowest..=frame.top - frame.base).rev().map(row).collect();
        Ok(self.call_line(compiled, depth as usize, frame) + &table(&rows))
    }

    /// A block does not know its type, so the heap is explored from the variables.
    pub(super) fn heap(&self) -> Answer {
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
                blocks.insert(block, vec![values.show(shape, address, 1), format!("from {path}")]);
            }
        }
        if blocks.is_empty() {
            return Ok("No variable leads to a block.\n".into());
        }
        Ok(table(&blocks.into_values().collect::<Vec<_>>()))
    }
}

/// A frame's parameters and locals, with their addresses.
pub(super) fn in_frame<'a>(
    frame: &Frame<'a>,
) -> impl Iterator<Item = (&'a Variable, i32)> + use<'a> {
    let base = frame.base;
    let variables =
        frame.function.into_iter().flat_map(|it| it.parameters.iter().chain(&it.locals));
    variables.map(move |it| (it, address_of(it, base)))
}
