//! Demotion: where far more values are alive than there are registers, the least used go to memory.
//!
//! The register allocator looks at every pair of values that are alive together. With a limit on
//! their number, its time stays in proportion to the code. `backend/homes.rs` also uses
//! `move_to_frame`, for values that a recursive function would otherwise push round many calls.
//!
//! ```text
//! y = x + 1     becomes     t = [&values+3];  y = t + 1
//! ```

use std::collections::{BTreeMap, HashMap};

use xsm_machine::{Arithmetic, Shape, Span};

use crate::call_graph::CallGraph;
use crate::ir::{Function, Op, Program, Region, Static, StaticId, Step, Temp, Value};

const MOST_ALIVE: usize = 48;

/// Where a temporary is first and last mentioned, in steps, and how often.
#[derive(Clone, Copy)]
struct Life {
    first: usize,
    last: usize,
    mentions: usize,
}

/// Where a function's demoted temporaries lie.
#[derive(Clone, Copy)]
enum Area {
    Static(StaticId),
    /// A recursive function needs one for each call. The temporary has its address.
    Slot(Temp),
}

pub fn demote(program: &mut Program) {
    let is_recursive = CallGraph::of(program).is_recursive;
    for (function, is_recursive) in program.functions.iter_mut().zip(is_recursive) {
        let temps = crowded_out(function);
        if is_recursive {
            move_to_frame(function, &temps);
        } else if !temps.is_empty() {
            let area = Area::Static(program.statics.len());
            let name = format!("(values of {})", function.name);
            let shape = Shape::Array(Shape::Int.into(), temps.len() as i32);
            program.statics.push(Static { name, span: None, shape, fill: None, escapes: false });
            Rewriter::new(function, area, &temps).rewrite();
        }
    }
}

/// Gives each of `temps` a word on the stack.
pub fn move_to_frame(function: &mut Function, temps: &[Temp]) {
    if !temps.is_empty() {
        let address = function.new_temp("&(values)");
        let mut rewriter = Rewriter::new(function, Area::Slot(address), temps);
        rewriter.push(Op::Slot(address, temps.len() as i32));
        rewriter.rewrite();
    }
}

/// Goes through the lives in the order of their starts, and drops one whenever too many overlap.
fn crowded_out(function: &Function) -> Vec<Temp> {
    let mut lives: Vec<_> = lives(function).into_iter().collect();
    lives.sort_by_key(|(_, life)| life.first);
    let (mut alive, mut dropped) = (Vec::<(Temp, Life)>::new(), Vec::new());
    for (temp, life) in lives {
        alive.retain(|(_, other)| other.last > life.first);
        alive.push((temp, life));
        if alive.len() > MOST_ALIVE {
            let steps_per_mention = |life: Life| (life.last - life.first) / life.mentions;
            let idlest = (0..alive.len()).max_by_key(|&index| steps_per_mention(alive[index].1));
            dropped.extend(idlest.map(|index| alive.remove(index).0));
        }
    }
    dropped
}

fn lives(function: &Function) -> BTreeMap<Temp, Life> {
    let mut lives = BTreeMap::new();
    let mut mention = |temp: Temp, at: usize| {
        let life = lives.entry(temp).or_insert(Life { first: at, last: at, mentions: 0 });
        life.last = at;
        life.mentions += 1;
    };
    let mut at = 0;
    function.parameters.iter().for_each(|&parameter| mention(parameter, at));
    for block in &function.blocks {
        for step in &block.steps {
            at += 1;
            step.op.temps().for_each(|temp| mention(temp, at));
        }
        at += 1;
        block.exit.uses().for_each(|temp| mention(temp, at));
    }
    lives
}

/// Copies a function's steps, with a load before each use of a demoted temporary and a store after
/// each assignment.
struct Rewriter<'a> {
    function: &'a mut Function,
    area: Area,
    offsets: HashMap<Temp, i32>,
    steps: Vec<Step>,
    span: Option<Span>,
}

impl<'a> Rewriter<'a> {
    fn new(function: &'a mut Function, area: Area, temps: &[Temp]) -> Rewriter<'a> {
        let offsets = temps.iter().copied().zip(0..).collect();
        Rewriter { function, area, offsets, steps: Vec::new(), span: None }
    }
    fn rewrite(mut self) {
        let mut parameters = std::mem::take(&mut self.function.parameters);
        let mut blocks = std::mem::take(&mut self.function.blocks);
        for (temporary, offset) in self.rename(&mut parameters) {
            self.store(temporary, offset);
        }
        for block in &mut blocks {
            for step in std::mem::take(&mut block.steps) {
                self.step(step);
            }
            self.span = block.exit_span;
            block.exit.values_mut().iter_mut().for_each(|value| self.load(value));
            block.steps = std::mem::take(&mut self.steps);
        }
        self.function.parameters = parameters;
        self.function.blocks = blocks;
    }

    fn step(&mut self, Step { mut op, span }: Step) {
        self.span = span;
        op.values_mut().for_each(|value| self.load(value));
        let assigned = self.rename(op.targets_mut());
        self.push(op);
        for (temporary, offset) in assigned {
            self.store(temporary, offset);
        }
    }

    /// Puts a new temporary in place of each demoted one. Gives those, with their offsets.
    fn rename(&mut self, targets: &mut [Temp]) -> Vec<(Temp, i32)> {
        let mut renamed = Vec::new();
        for target in targets {
            if let Some(&offset) = self.offsets.get(target) {
                *target = self.function.new_temp("");
                renamed.push((*target, offset));
            }
        }
        renamed
    }

    fn load(&mut self, value: &mut Value) {
        let Some(&offset) = value.temp().and_then(|temp| self.offsets.get(&temp)) else { return };
        let (address, region) = self.word(offset);
        let loaded = self.function.new_temp("");
        self.push(Op::Load(loaded, address, region));
        *value = Value::Temp(loaded);
    }

    fn store(&mut self, temporary: Temp, offset: i32) {
        let (address, region) = self.word(offset);
        self.push(Op::Store(address, Value::Temp(temporary), region));
    }

    fn word(&mut self, offset: i32) -> (Value, Region) {
        match self.area {
            Area::Static(id) => (Value::Address(id, offset), Region::Static(id)),
            Area::Slot(start) => {
                let address = self.function.new_temp("");
                let (start, offset) = (Value::Temp(start), Value::Number(offset));
                self.push(Op::Arithmetic(address, Arithmetic::Add, start, offset));
                (Value::Temp(address), Region::Any)
            }
        }
    }

    fn push(&mut self, op: Op) {
        self.steps.push(Step { op, span: self.span });
    }
}
