//! The program in its own terms: lines, variables, frames and the heap.

use std::collections::BTreeMap;

use expos::abi;
use xsm_machine::{Frame, Mode, Shape, Variable};

use super::{Answer, Debugger};
use crate::compiler::Compiled;
use crate::diagnostics::closest;
use crate::output::table;
use crate::run::values::{Values, address_of};

/// A variable and its address.
type Located<'a> = (&'a Variable, i32);

impl Debugger<'_> {
    /// The calls of the program that is running, innermost first. There is at least one.
    pub(super) fn frames(&self) -> Result<(&Compiled, Vec<Frame<'_>>), String> {
        let machine = &self.session.machine;
        self.session
            .main_program()
            .ok_or("there is no source for this; `list` and `stacktrace` show the machine")?;
        let found = self
            .session
            .frames_at(machine.mode(), machine.ip())
            .filter(|(_, frames)| !frames.is_empty());
        found.ok_or("the machine is not in the program's code now".into())
    }

    fn values<'a>(&'a self, compiled: &'a Compiled) -> Values<'a> {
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

    pub(super) fn source_lines(&self) -> Answer {
        let (Compiled { source, program, .. }, frames) = self.frames()?;
        let span = frames
            .iter()
            .find_map(|frame| program.lines[frame.line].span)
            .ok_or("this instruction has no source line")?;
        let here = source.line_number(span.start());
        let line = |number| {
            format!("{number:5}{} {}", if number == here { ">" } else { "|" }, source.line(number))
                .trim_end()
                .to_string()
                + "\n"
        };
        Ok((here.saturating_sub(5).max(1)..=source.line_count().min(here + 5)).map(line).collect())
    }

    /// The variables in scope, innermost first, each with its address.
    fn variables(&self) -> Result<(&Compiled, Vec<Located<'_>>), String> {
        // Before the first instruction and after the last, the globals can still be seen.
        let (compiled, frames) = self
            .frames()
            .or_else(|why| self.session.main_program().map(|main| (main, Vec::new())).ok_or(why))?;
        let locals = frames.iter().take(1).flat_map(in_frame);
        Ok((
            compiled,
            locals
                .chain(
                    compiled.program.globals.iter().map(|global| (global, address_of(global, 0))),
                )
                .collect(),
        ))
    }

    pub(super) fn known_names(&self) -> Vec<String> {
        let Ok((compiled, variables)) = self.variables() else { return Vec::new() };
        let functions = compiled.program.functions.iter().map(|function| function.name.clone());
        variables.into_iter().map(|(variable, _)| variable.name.clone()).chain(functions).collect()
    }

    /// The address and the type of `list[i].next`, `*p` and the like.
    pub(super) fn locate_variable(&self, path: &str) -> Result<(i32, Shape), String> {
        let (compiled, variables) = self.variables()?;
        let values = self.values(compiled);
        let follow = |address: i32, what: &str| {
            let target = values.word(address).ok_or(format!("`{what}` is not in memory"))?.number();
            if target == abi::NULL { Err(format!("`{what}` is null")) } else { Ok(target) }
        };
        let inner = path.trim_start_matches('*');
        let mut parts = inner.split(['.', '[']);
        let name =
            parts.next().map(|name| if name == "this" { "self" } else { name }).unwrap_or_default();
        let Some((variable, mut address)) =
            variables.iter().find(|(variable, _)| variable.name == name).copied()
        else {
            let near = closest(name, variables.iter().map(|(variable, _)| variable.name.as_str()));
            return Err(format!(
                "there is no variable `{name}` here{}",
                near.map_or(String::new(), |near| format!("; did you mean `{near}`?"))
            ));
        };
        let (mut shape, mut end) = (variable.shape.clone(), inner.find(['.', '[']).unwrap_or(0));
        for part in parts {
            let so_far = &inner[..end];
            (address, shape) = match (part.strip_suffix(']'), &shape) {
                (Some(index), Shape::Array(element, length)) => {
                    let index = index.parse().or_else(|_| {
                        self.locate_variable(index)
                            .map(|(at, _)| values.word(at).map_or(0, |word| word.number()))
                    })?;
                    if !(0..*length).contains(&index) {
                        return Err(format!(
                            "index {index} is out of bounds for `{so_far}`, which has {length} elements"
                        ));
                    }
                    (address + index * element.size() as i32, (**element).clone())
                }
                (Some(_), _) => return Err(format!("`{so_far}` is not an array")),
                (None, _) => {
                    let field = values
                        .layout(&shape, address)
                        .and_then(|layout| layout.fields.iter().find(|field| field.name == part));
                    let field = field.ok_or(format!("`{so_far}` has no field `{part}`"))?;
                    (address_of(field, follow(address, so_far)?), field.shape.clone())
                }
            };
            end += 1 + part.len();
        }
        for _ in 0..path.len() - inner.len() {
            let Shape::Pointer(target) = shape else {
                return Err(format!("`{inner}` is not a pointer"));
            };
            (address, shape) = (follow(address, inner)?, *target);
        }
        Ok((address, shape))
    }

    pub(super) fn print_variable(&self, path: &str) -> Answer {
        let (address, shape) = self.locate_variable(path)?;
        Ok(format!("{path} = {}\n", self.values(self.variables()?.0).show(&shape, address, 2)))
    }

    fn call_line(&self, compiled: &Compiled, depth: usize, frame: &Frame) -> String {
        let place = compiled.program.lines[frame.line]
            .span
            .map(|span| format!(" at {}", compiled.source.place(span)));
        format!("#{depth} {}{}\n", self.values(compiled).call(frame), place.unwrap_or_default())
    }

    pub(super) fn backtrace(&self) -> Answer {
        let (compiled, frames) = self.frames()?;
        let shown = frames
            .iter()
            .enumerate()
            .filter(|(depth, frame)| *depth == 0 || frame.function.is_some());
        Ok(shown.map(|(depth, frame)| self.call_line(compiled, depth, frame)).collect())
    }

    /// The words of a frame, top first.
    pub(super) fn frame(&self, depth: i32) -> Answer {
        let (compiled, frames) = self.frames()?;
        let frame = frames
            .get(depth as usize)
            .filter(|frame| frame.function.is_some())
            .ok_or(format!("there is no frame {depth}"))?;
        let values = self.values(compiled);
        let mut labels = BTreeMap::from([
            (-2, "result".to_string()),
            (-1, "return address".into()),
            (0, "caller's BP".into()),
        ]);
        let mut shown = BTreeMap::new();
        for (variable, address) in in_frame(frame) {
            labels.insert(address - frame.base, format!("{} {}", variable.shape, variable.name));
            shown.insert(address, values.show(&variable.shape, address, 0));
            if variable.shape.size() == 2 {
                labels
                    .insert(address + 1 - frame.base, format!("method table of {}", variable.name));
            }
        }
        let row = |address: i32| {
            let offset = address - frame.base;
            let label = labels
                .get(&offset)
                .map_or(if offset < 0 { "result" } else { "temporary" }, String::as_str);
            let value = shown
                .get(&address)
                .cloned()
                .or(values.word(address).map(|word| format!("{word:?}")))
                .unwrap_or_default();
            vec![
                address.to_string(),
                if offset == 0 { "BP".into() } else { format!("BP{offset:+}") },
                label.into(),
                value,
            ]
        };
        let lowest = frame.base + labels.keys().next().unwrap_or(&0);
        let rows: Vec<_> = (lowest..=frame.top).rev().map(row).collect();
        Ok(self.call_line(compiled, depth as usize, frame) + &table(&rows))
    }

    /// A block does not know its type, so the heap is explored from the variables.
    pub(super) fn heap(&self) -> Answer {
        let (compiled, in_scope) = self.variables()?;
        let (values, frames) =
            (self.values(compiled), self.frames().map_or(Vec::new(), |found| found.1));
        let roots = in_scope.into_iter().chain(frames.iter().skip(1).flat_map(in_frame));
        let mut pending: std::collections::VecDeque<_> =
            roots.map(|(it, address)| (it.name.clone(), &it.shape, address)).collect();
        let mut blocks = BTreeMap::new();
        while let Some((path, shape, address)) = pending.pop_front() {
            let block = self
                .session
                .machine
                .peek(Mode::User, address)
                .map_or(abi::NULL, |word| word.number());
            match (shape, values.layout(shape, address)) {
                (Shape::Array(element, length), _) => {
                    pending.extend((0..*length).map(|index| {
                        (
                            format!("{path}[{index}]"),
                            &**element,
                            address + index * element.size() as i32,
                        )
                    }));
                }
                (_, Some(layout))
                    if (abi::HEAP..abi::HEADER).contains(&block)
                        && !blocks.contains_key(&block) =>
                {
                    pending.extend(layout.fields.iter().map(|field| {
                        (format!("@{block}.{}", field.name), &field.shape, address_of(field, block))
                    }));
                    blocks.insert(
                        block,
                        vec![values.show(shape, address, 1), format!("from {path}")],
                    );
                }
                _ => {}
            }
        }
        Ok(if blocks.is_empty() {
            "No variable leads to a block.\n".into()
        } else {
            table(&blocks.into_values().collect::<Vec<_>>())
        })
    }
}

/// A frame's parameters and locals, with their addresses.
fn in_frame<'a>(frame: &Frame<'a>) -> impl Iterator<Item = (&'a Variable, i32)> + use<'a> {
    let base = frame.base;
    frame
        .function
        .into_iter()
        .flat_map(|it| it.parameters.iter().chain(&it.locals))
        .map(move |it| (it, address_of(it, base)))
}
