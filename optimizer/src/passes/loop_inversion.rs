//! Loop inversion: moves a loop's test to its end, which saves a jump on every turn.
//!
//! ```text
//! test: if not c goto end                 goto test         unless c is known to hold at first
//!       body                  becomes     body: ...
//!       goto test                         test: if c goto body
//! ```

use xsm_machine::Comparison;

use crate::facts;
use crate::ir::{Exit, Function, Value};
use crate::passes::{constant_folding, jump_threading};

pub fn invert(function: &mut Function) {
    let loops = function.loops();
    let at_exits = facts::rewrite(function, |_, _| true);
    let predecessors = function.predecessors();
    // Blocks are sorted by these places: a test's is just after the last block of its loop.
    let mut places: Vec<_> = (0..function.blocks.len()).map(|id| (id, 0)).collect();
    for (test, last) in loops {
        let block = function.blocks[test].clone();
        let leaves = block.exit.successors().iter().any(|&next| next > last || next < test);
        if !leaves || test == last || function.blocks[last].exit != Exit::Jump(test) {
            continue;
        }
        places[test] = (last, 1);
        for &before in
            predecessors[test].iter().filter(|&&before| before < test && block.steps.is_empty())
        {
            let exit = &mut function.blocks[before].exit;
            // A test against 0 is one instruction, so a copy of it is no longer than the jump.
            let is_short = matches!(
                block.exit,
                Exit::Branch(Comparison::Eq | Comparison::Ne, [_, Value::Number(0)], _)
            );
            match constant_folding::decide(&block.exit, &at_exits[before]) {
                _ if *exit != Exit::Jump(test) => {}
                Some(known) => *exit = Exit::Jump(known),
                None if is_short => *exit = block.exit.clone(),
                None => {}
            }
        }
    }
    let mut order: Vec<_> = (0..function.blocks.len()).collect();
    order.sort_by_key(|&id| places[id]);
    function.reorder(&order);
    jump_threading::thread(function);
}
