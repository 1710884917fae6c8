//! What is known at each point: `x` is 5, `y` is a copy of `x`, `t` holds `a + b` or `[p]`.
//!
//! A fact holds at the start of a block if it holds at the end of every block that leads there.
//! Only the newest few are kept, so the analysis takes time in proportion to the code.

use std::collections::BTreeSet;

use xsm_machine::{Arithmetic, CheckKind};

use crate::ir::{Block, Function, Op, Region, Temp, Value};

const MOST_FACTS: usize = 40;
/// A block whose facts have shrunk this often loses them all, so that deep loops settle quickly.
const MOST_SHRINKS: usize = 5;

#[derive(Clone, Copy, PartialEq)]
enum Fact {
    Copy(Temp, Value),
    Arithmetic(Temp, Arithmetic, Value, Value),
    /// The word at an address, then its value.
    Memory(Value, Value, Region),
    Passed(CheckKind, Value, i32),
}

#[derive(Clone, Default)]
pub struct Facts(Vec<Fact>);

impl Fact {
    fn mentions(&self, temp: Temp) -> bool {
        let it = Value::Temp(temp);
        match *self {
            Fact::Copy(to, from) => to == temp || from == it,
            Fact::Arithmetic(to, _, a, b) => to == temp || a == it || b == it,
            Fact::Memory(address, value, _) => address == it || value == it,
            Fact::Passed(_, value, _) => value == it,
        }
    }
}

impl Facts {
    /// What `temp` is a copy of.
    pub fn original(&self, temp: Temp) -> Option<Value> {
        self.find(|fact| match fact {
            Fact::Copy(to, from) if to == temp => Some(from),
            _ => None,
        })
    }

    /// The constant that `value` is known to be, or else `value` itself.
    pub fn constant_or_same(&self, value: Value) -> Value {
        value
            .temp()
            .and_then(|temp| self.original(temp))
            .filter(|from| from.temp().is_none())
            .unwrap_or(value)
    }

    /// `value` as a temporary plus a constant.
    pub fn as_sum(&self, value: Value) -> Option<(Value, Value)> {
        self.find(|fact| match fact {
            Fact::Arithmetic(to, Arithmetic::Add, a, b)
                if Value::Temp(to) == value && b.temp().is_none() =>
            {
                Some((a, b))
            }
            _ => None,
        })
    }

    /// Where the result of `op` already is.
    pub fn result_of(&self, op: &Op) -> Option<Value> {
        self.find(|fact| match (fact, op) {
            (Fact::Arithmetic(to, done, a, b), &Op::Arithmetic(_, operation, x, y))
                if (done, a, b) == (operation, x, y) =>
            {
                Some(Value::Temp(to))
            }
            (Fact::Memory(at, value, _), &Op::Load(_, address, _)) if at == address => Some(value),
            _ => None,
        })
    }

    pub fn has_passed(&self, kind: CheckKind, value: Value, offset: i32) -> bool {
        self.0.contains(&Fact::Passed(kind, value, offset))
    }

    /// Whether arithmetic on `value` cannot fault, since some has been done on it or has made it.
    pub fn is_numeric(&self, value: Value) -> bool {
        self.0.iter().any(|&fact| match fact {
            Fact::Arithmetic(to, _, a, b) => [Value::Temp(to), a, b].contains(&value),
            Fact::Passed(_, checked, _) => checked == value,
            Fact::Copy(..) | Fact::Memory(..) => false,
        })
    }

    fn find<T>(&self, select: impl Fn(Fact) -> Option<T>) -> Option<T> {
        self.0.iter().copied().find_map(select)
    }

    /// Moves on past `op`.
    fn learn(&mut self, op: &Op, shares_heap: bool) {
        if let Op::Store(.., written) = *op {
            self.0.retain(|fact| !matches!(fact, Fact::Memory(.., at) if at.may_meet(written)));
        }
        if op.is_call() {
            // Arithmetic goes too: a result that outlives a call must be saved, which costs more
            // than working it out again. And a block that was checked may have been freed.
            self.0.retain(|fact| {
                matches!(fact, Fact::Copy(..) | Fact::Passed(CheckKind::Index(_), ..))
            });
        }
        for &target in op.targets() {
            self.0.retain(|fact| !fact.mentions(target));
        }
        let new = match *op {
            _ if op.uses().any(|used| op.targets().contains(&used)) => return,
            Op::Copy(to, from) => Fact::Copy(to, from),
            Op::Arithmetic(to, operation, a, b) => Fact::Arithmetic(to, operation, a, b),
            Op::Load(.., Region::Field(_) | Region::Any)
            | Op::Store(.., Region::Field(_) | Region::Any)
                if shares_heap =>
            {
                return;
            }
            Op::Load(to, address, region) => Fact::Memory(address, Value::Temp(to), region),
            Op::Store(address, value, region) => Fact::Memory(address, value, region),
            Op::Check(kind, value, offset, _) => Fact::Passed(kind, value, offset),
            _ => return,
        };
        if self.0.len() == MOST_FACTS {
            // Constants stay useful for longest, so they have the first half to themselves.
            let is_constant =
                |fact: &Fact| matches!(fact, Fact::Copy(_, from) if from.temp().is_none());
            let oldest = self.0[..MOST_FACTS / 2].iter().position(|fact| !is_constant(fact));
            self.0.remove(oldest.unwrap_or(0));
        }
        self.0.push(new);
    }

    fn after(mut self, block: &Block, shares_heap: bool) -> Facts {
        block.steps.iter().for_each(|step| self.learn(&step.op, shares_heap));
        self
    }
}

/// The facts at the start of each block. They start hopeful, and only ever shrink.
fn at_entries(function: &Function) -> Vec<Facts> {
    let mut entries: Vec<Option<Facts>> = vec![None; function.blocks.len()];
    entries[0] = Some(Facts::default());
    let mut shrinks = vec![0; function.blocks.len()];
    let mut pending = BTreeSet::from([0]);
    while let Some(id) = pending.pop_first() {
        let block = &function.blocks[id];
        if block.exit.successors().is_empty() {
            continue;
        }
        let at_exit = entries[id].clone().unwrap_or_default().after(block, function.shares_heap);
        for &next in block.exit.successors() {
            let Some(Facts(known)) = &mut entries[next] else {
                entries[next] = Some(at_exit.clone());
                pending.insert(next);
                continue;
            };
            let before = known.len();
            known.retain(|fact| at_exit.0.contains(fact));
            if known.len() < before {
                shrinks[next] += 1;
                if shrinks[next] == MOST_SHRINKS {
                    known.clear();
                }
                pending.insert(next);
            }
        }
    }
    entries.into_iter().map(Option::unwrap_or_default).collect()
}

/// Lets `change` rewrite each step, given the facts before it, or drop it by returning `false`.
/// Gives the facts at each block's exit.
pub fn rewrite(function: &mut Function, change: impl Fn(&mut Op, &Facts) -> bool) -> Vec<Facts> {
    let mut all = at_entries(function);
    for (block, facts) in function.blocks.iter_mut().zip(&mut all) {
        block.steps.retain_mut(|step| {
            let stays = change(&mut step.op, facts);
            if stays {
                facts.learn(&step.op, function.shares_heap);
            }
            stays
        });
    }
    all
}
