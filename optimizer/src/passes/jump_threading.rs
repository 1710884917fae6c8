//! Jump threading: a jump to a jump goes straight to the end of the chain, and a jump to a bare
//! `return` returns. Blocks that nothing reaches go, and a block with one way in joins the one
//! before it.

use crate::ir::{Block, BlockId, Exit, Function};

pub fn thread(function: &mut Function) {
    // From the last block up, so that one look ahead covers a whole chain of forward jumps.
    for id in (0..function.blocks.len()).rev() {
        let mut exit = function.blocks[id].exit.clone();
        exit.successors_mut().iter_mut().for_each(|next| *next = beyond(function, *next));
        function.blocks[id].exit = match exit {
            Exit::Branch(_, _, [yes, no]) if yes == no => Exit::Jump(yes),
            Exit::Jump(to)
                if function.blocks[to].steps.is_empty()
                    && matches!(function.blocks[to].exit, Exit::Return(_)) =>
            {
                function.blocks[to].exit.clone()
            }
            exit => exit,
        };
    }
    remove_unreachable(function);
    merge(function);
    remove_unreachable(function);
}

fn beyond(function: &Function, id: BlockId) -> BlockId {
    match function.blocks[id].exit {
        Exit::Jump(to) if function.blocks[id].steps.is_empty() => to,
        _ => id,
    }
}

fn merge(function: &mut Function) {
    let predecessors = function.predecessors();
    for id in 0..function.blocks.len() {
        while let Exit::Jump(next) = function.blocks[id].exit
            && next != id
            && predecessors[next].len() == 1
        {
            let Block { steps, exit, exit_span } = std::mem::take(&mut function.blocks[next]);
            let block = &mut function.blocks[id];
            block.steps.extend(steps);
            block.exit = exit;
            block.exit_span = exit_span;
        }
    }
}

pub fn remove_unreachable(function: &mut Function) {
    let (mut is_reached, mut pending) = (vec![false; function.blocks.len()], vec![0]);
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_reached[id], true) {
            pending.extend(function.blocks[id].exit.successors());
        }
    }
    function.reorder(&(0..is_reached.len()).filter(|&id| is_reached[id]).collect::<Vec<_>>());
}
