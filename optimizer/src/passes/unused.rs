//! Removes what the program as a whole never uses: functions, parameters, results, and the
//! stores to globals that nothing reads.
//!
//! Everything starts as useless. Output, checks and branches are useful, and so is whatever
//! something useful is made from. That also finds a parameter that is only passed on to itself.

use std::collections::{HashMap, HashSet};

use crate::ir::{Exit, Function, FunctionId, Op, Program, Region, StaticId, Temp, Value};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Thing {
    /// The program's behaviour.
    Effect,
    Temp(FunctionId, Temp),
    /// A word of a function's result.
    Result(FunctionId, usize),
    Static(StaticId),
}

pub fn remove(program: &mut Program) {
    remove_functions(program);
    let useful = find_useful(program);
    let is_used = |id, temp: &Temp| useful.contains(&Thing::Temp(id, *temp));
    let kept_parameters: Vec<Vec<_>> = program
        .functions
        .iter()
        .enumerate()
        .map(|(id, it)| it.parameters.iter().map(|temp| is_used(id, temp)).collect())
        .collect();
    for (id, function) in program.functions.iter_mut().enumerate() {
        keep(&mut function.parameters, |index| kept_parameters[id][index]);
        for block in &mut function.blocks {
            block.steps.retain_mut(|step| match &mut step.op {
                Op::Call(results, callee, arguments) => {
                    keep(results, |index| useful.contains(&Thing::Result(*callee, index)));
                    keep(arguments, |index| kept_parameters[*callee][index]);
                    true
                }
                Op::Store(_, _, Region::Static(id)) => useful.contains(&Thing::Static(*id)),
                op => !op.is_pure() || is_used(id, &op.targets()[0]),
            });
            if let Exit::Return(values) = &mut block.exit {
                keep(values, |index| useful.contains(&Thing::Result(id, index)));
            }
        }
    }
}

fn keep<T>(items: &mut Vec<T>, is_kept: impl Fn(usize) -> bool) {
    *items = std::mem::take(items)
        .into_iter()
        .enumerate()
        .filter(|(index, _)| is_kept(*index))
        .map(|(_, item)| item)
        .collect();
}

fn remove_functions(program: &mut Program) {
    let (mut is_called, mut pending) = (vec![false; program.functions.len()], vec![0]);
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_called[id], true) {
            pending.extend(program.functions[id].callees());
        }
    }
    let old_ids: Vec<_> = (0..is_called.len()).filter(|&id| is_called[id]).collect();
    keep(&mut program.functions, |id| is_called[id]);
    for op in program.functions.iter_mut().flat_map(Function::ops_mut) {
        if let Op::Call(_, callee, _) = op {
            *callee = old_ids.partition_point(|old| old < callee);
        }
    }
}

fn find_useful(program: &Program) -> HashSet<Thing> {
    let mut made_from: HashMap<Thing, Vec<Thing>> = HashMap::new();
    let mut depends = |thing, on| made_from.entry(thing).or_default().push(on);
    for id in (0..program.statics.len()).filter(|&id| program.statics[id].escapes) {
        depends(Thing::Effect, Thing::Static(id));
    }
    for (id, function) in program.functions.iter().enumerate() {
        let temp = |temp| Thing::Temp(id, temp);
        let numbered = |values: &[Value]| -> Vec<_> {
            values
                .iter()
                .enumerate()
                .filter_map(|(index, value)| Some((index, temp(value.temp()?))))
                .collect()
        };
        for op in function.ops() {
            let user = match *op {
                Op::Call(ref results, callee, ref arguments) => {
                    results.iter().enumerate().for_each(|(index, &result)| {
                        depends(temp(result), Thing::Result(callee, index))
                    });
                    for (index, argument) in numbered(arguments) {
                        depends(
                            Thing::Temp(callee, program.functions[callee].parameters[index]),
                            argument,
                        );
                    }
                    continue;
                }
                Op::Store(_, _, Region::Static(written)) => Thing::Static(written),
                _ if op.is_pure() => temp(op.targets()[0]),
                _ => Thing::Effect,
            };
            if let Op::Load(_, _, Region::Static(read)) = *op {
                depends(user, Thing::Static(read));
            }
            op.uses().for_each(|used| depends(user, temp(used)));
        }
        for exit in function.blocks.iter().map(|block| &block.exit) {
            for (index, value) in numbered(exit.values()) {
                depends(
                    if let Exit::Return(_) = exit {
                        Thing::Result(id, index)
                    } else {
                        Thing::Effect
                    },
                    value,
                );
            }
        }
    }
    let (mut useful, mut pending) = (HashSet::new(), vec![Thing::Effect]);
    while let Some(thing) = pending.pop() {
        if useful.insert(thing) {
            pending.extend(made_from.remove(&thing).unwrap_or_default());
        }
    }
    useful
}
