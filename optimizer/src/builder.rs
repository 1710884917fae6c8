//! Puts a function together, step by step, for a compiler's lowering.

use xsm_machine::{Arithmetic, Span};

use crate::ir::{Block, BlockId, Exit, Function, Op, Region, Step, Temp, Value};

/// A function that is under way, and the block that new steps go to.
pub struct Builder {
    /// What there is so far.
    pub function: Function,
    /// The source that the next steps are credited to.
    pub span: Option<Span>,
    /// The blocks that have been started, the current one last.
    order: Vec<BlockId>,
}

impl Builder {
    /// Starts a function at its entry block.
    pub fn new(name: &str, span: Option<Span>) -> Builder {
        let function = Function { name: name.to_string(), span, ..Function::default() };
        let mut builder = Builder { function, span, order: vec![0] };
        builder.new_block();
        builder
    }

    /// Puts the blocks in the order in which they were started, and drops those that nothing reaches.
    pub fn finish(mut self) -> Function {
        self.function.reorder(&self.order);
        crate::passes::jump_threading::remove_unreachable(&mut self.function);
        self.function
    }

    /// Blocks that can be jumped to before they are started.
    pub fn new_blocks<const N: usize>(&mut self) -> [BlockId; N] {
        std::array::from_fn(|_| self.new_block())
    }

    fn new_block(&mut self) -> BlockId {
        self.function.blocks.push(Block::default());
        self.function.blocks.len() - 1
    }

    /// Ends the current block with `exit`, and starts `next`.
    pub fn end_block(&mut self, exit: Exit, next: BlockId) {
        let span = self.span;
        (self.current().exit, self.current().exit_span) = (exit, span);
        self.order.push(next);
    }

    /// The same, where whatever follows cannot be reached.
    pub fn leave(&mut self, exit: Exit) {
        let unreachable = self.new_block();
        self.end_block(exit, unreachable);
    }

    /// Goes on into `next`.
    pub fn start(&mut self, next: BlockId) {
        self.end_block(Exit::Jump(next), next);
    }

    fn current(&mut self) -> &mut Block {
        &mut self.function.blocks[self.order[self.order.len() - 1]]
    }

    /// Adds a step to the current block.
    pub fn push(&mut self, op: Op) {
        let span = self.span;
        self.current().steps.push(Step { op, span });
    }

    /// Adds a step that assigns a new temporary, and gives that.
    pub fn compute(&mut self, op: impl FnOnce(Temp) -> Op) -> Value {
        let temp = self.function.new_temp("");
        self.push(op(temp));
        Value::Temp(temp)
    }

    /// Adds arithmetic, and gives its result.
    pub fn arithmetic(&mut self, operation: Arithmetic, left: Value, right: Value) -> Value {
        self.compute(|to| Op::Arithmetic(to, operation, left, right))
    }

    /// Adds a load, and gives the word.
    pub fn load(&mut self, address: Value, region: Region) -> Value {
        self.compute(|to| Op::Load(to, address, region))
    }

    /// Assigns a variable. If the last step has just computed the value, it does so directly.
    pub fn assign(&mut self, variable: Temp, value: Value) {
        let is_nameless = value.temp().is_some_and(|temp| self.function.temps[temp.0].is_empty());
        match self.current().steps.last_mut().map(|step| step.op.targets_mut()) {
            Some([target]) if is_nameless && value == Value::Temp(*target) => *target = variable,
            _ => self.push(Op::Copy(variable, value)),
        }
    }
}
