//! Three-address code in basic blocks.
//!
//! A temporary may be assigned any number of times. A local variable is simply a temporary,
//! unless the program takes its address.

use xsm_machine::{Arithmetic, CheckKind, Comparison, Shape, Span, Word};

/// A whole program.
pub struct Program {
    /// The first is where the program starts. Nothing calls it.
    pub functions: Vec<Function>,
    /// Its globals, and the words that the passes add.
    pub statics: Vec<Static>,
}

/// Words at a fixed address, which is chosen only when the code is generated.
pub struct Static {
    /// The variable's name.
    pub name: String,
    /// Its declaration. A static that a pass has added has none.
    pub span: Option<Span>,
    /// Its type, and so its size.
    pub shape: Shape,
    /// What each word is set to before the program starts.
    pub fill: Option<i32>,
    /// Whether a pointer may lead to it.
    pub escapes: bool,
}

/// Blocks of steps, which share one set of temporaries.
#[derive(Clone, Default)]
pub struct Function {
    /// Its label.
    pub name: String,
    /// Its name in the source.
    pub span: Option<Span>,
    /// One for each word of its arguments.
    pub parameters: Vec<Temp>,
    /// In the order of their code. The first is the entry, and nothing jumps to it.
    pub(crate) blocks: Vec<Block>,
    /// For each temporary, the variable that it stands for, or nothing.
    pub(crate) temps: Vec<String>,
    pub(crate) numbers: Numbers,
    /// Whether another process may use the heap at any moment.
    pub(crate) shares_heap: bool,
}

/// For each temporary, whether `numbers.rs` has found that it only ever holds a plain number.
#[derive(Clone, Default)]
pub(crate) struct Numbers(pub(crate) Vec<bool>);

impl Numbers {
    pub(crate) fn has(&self, value: Value) -> bool {
        match value {
            Value::Temp(temp) => self.0.get(temp.0) == Some(&true),
            Value::Number(_) | Value::Address(..) => true,
            Value::Text(_) => false,
        }
    }
}

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Block {
    pub(crate) steps: Vec<Step>,
    pub(crate) exit: Exit,
    pub(crate) exit_span: Option<Span>,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Step {
    pub(crate) op: Op,
    pub(crate) span: Option<Span>,
}

/// An index into a program's functions.
pub type FunctionId = usize;
/// An index into a function's blocks.
pub type BlockId = usize;
/// An index into a program's statics.
pub type StaticId = usize;

/// A place for one word, which is later given a register or a word of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Temp(pub(crate) usize);

/// An operand.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Value {
    /// What this temporary holds.
    Temp(Temp),
    /// A constant.
    Number(i32),
    /// A string literal.
    Text(Word),
    /// The address of a static, plus an offset.
    Address(StaticId, i32),
}

/// What a load or a store can touch, which decides whether two of them may meet.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Region {
    /// This static's words.
    Static(StaticId),
    /// The word at this offset in some block of the heap.
    Field(i32),
    /// Whatever a pointer can reach.
    Any,
}

/// One step. A temporary that it assigns comes first.
#[derive(Clone, PartialEq)]
pub enum Op {
    /// `t = a`
    Copy(Temp, Value),
    /// `t = a + b`, and the like.
    Arithmetic(Temp, Arithmetic, Value, Value),
    /// `t = [address]`
    Load(Temp, Value, Region),
    /// The address, then the value.
    Store(Value, Value, Region),
    /// Stores a word of input.
    Read(Value, Region),
    /// Gives the address of this many words that belong to this call of the function.
    Slot(Temp, i32),
    /// Checks the value plus the offset. It goes to the side table, and costs no instruction.
    Check(CheckKind, Value, i32, Span),
    /// The results, the function, and the arguments.
    Call(Vec<Temp>, FunctionId, Vec<Value>),
    /// `CALL 0`, with a function code and its arguments.
    Library(Option<Temp>, Vec<Value>),
    /// Stops the debugger.
    Breakpoint,
}

/// How a block ends.
#[derive(Clone, Default, PartialEq)]
pub enum Exit {
    /// Goes on at this block.
    Jump(BlockId),
    /// Goes to the first block if the comparison holds, and otherwise to the second.
    Branch(Comparison, [Value; 2], [BlockId; 2]),
    /// Leaves the function, with the words of its result.
    Return(Vec<Value>),
    /// Nothing follows: the program has called Exit.
    #[default]
    End,
}

impl Program {
    /// How many steps and jumps it has.
    pub fn steps(&self) -> usize {
        let blocks = self.functions.iter().flat_map(|function| &function.blocks);
        blocks.map(|block| block.steps.len() + 1).sum()
    }

    /// After a Fork, both processes have the same heap. A code that is computed may be "Fork".
    pub(crate) fn note_sharing(&mut self) {
        let may_fork = |op: &Op| match op {
            Op::Library(_, words) => {
                !matches!(words[0], Value::Text(code) if code != "Fork".into())
            }
            _ => false,
        };
        let forks = self.functions.iter().flat_map(Function::ops).any(may_fork);
        self.functions.iter_mut().for_each(|function| function.shares_heap = forks);
    }

    /// A temporary has no address, so input for one comes through this word.
    pub fn input_word(&mut self) -> StaticId {
        let name = "(input)";
        if let Some(id) = self.statics.iter().rposition(|it| it.name == name) {
            return id;
        }
        let (name, shape) = (name.into(), Shape::Int);
        self.statics.push(Static { name, span: None, shape, fill: None, escapes: false });
        self.statics.len() - 1
    }
}

impl Value {
    pub(crate) fn temp(self) -> Option<Temp> {
        if let Value::Temp(temp) = self { Some(temp) } else { None }
    }
}

impl Region {
    pub(crate) fn may_meet(self, other: Region) -> bool {
        self == other || self == Region::Any || other == Region::Any
    }
}

impl Op {
    /// The steps that read input into a temporary, by way of the program's `input_word`.
    pub fn read_into(temp: Temp, input: StaticId) -> [Op; 2] {
        let (address, region) = (Value::Address(input, 0), Region::Static(input));
        [Op::Read(address, region), Op::Load(temp, address, region)]
    }

    /// The temporaries that it assigns.
    pub(crate) fn targets(&self) -> &[Temp] {
        match self {
            Op::Copy(to, _) | Op::Arithmetic(to, ..) | Op::Load(to, ..) | Op::Slot(to, _) => {
                std::slice::from_ref(to)
            }
            Op::Call(results, ..) => results,
            Op::Library(result, _) => result.as_slice(),
            Op::Store(..) | Op::Read(..) | Op::Check(..) | Op::Breakpoint => &[],
        }
    }

    pub(crate) fn targets_mut(&mut self) -> &mut [Temp] {
        match self {
            Op::Copy(to, _) | Op::Arithmetic(to, ..) | Op::Load(to, ..) | Op::Slot(to, _) => {
                std::slice::from_mut(to)
            }
            Op::Call(results, ..) => results,
            Op::Library(result, _) => result.as_mut_slice(),
            Op::Store(..) | Op::Read(..) | Op::Check(..) | Op::Breakpoint => &mut [],
        }
    }

    /// The values that it reads.
    pub(crate) fn values(&self) -> impl Iterator<Item = Value> {
        let (pair, list): (_, &[Value]) = match self {
            Op::Copy(_, a) | Op::Load(_, a, _) | Op::Read(a, _) | Op::Check(_, a, ..) => {
                ([Some(a), None], &[])
            }
            Op::Arithmetic(_, _, a, b) | Op::Store(a, b, _) => ([Some(a), Some(b)], &[]),
            Op::Call(_, _, list) | Op::Library(_, list) => ([None, None], list),
            Op::Slot(..) | Op::Breakpoint => ([None, None], &[]),
        };
        pair.into_iter().flatten().chain(list).copied()
    }

    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        let (pair, list): (_, &mut [Value]) = match self {
            Op::Copy(_, a) | Op::Load(_, a, _) | Op::Read(a, _) | Op::Check(_, a, ..) => {
                ([Some(a), None], &mut [])
            }
            Op::Arithmetic(_, _, a, b) | Op::Store(a, b, _) => ([Some(a), Some(b)], &mut []),
            Op::Call(_, _, list) | Op::Library(_, list) => ([None, None], list),
            Op::Slot(..) | Op::Breakpoint => ([None, None], &mut []),
        };
        pair.into_iter().flatten().chain(list)
    }

    pub(crate) fn uses(&self) -> impl Iterator<Item = Temp> {
        self.values().filter_map(Value::temp)
    }

    /// The temporaries that it reads or assigns.
    pub(crate) fn temps(&self) -> impl Iterator<Item = Temp> {
        self.uses().chain(self.targets().iter().copied())
    }

    /// Whether it does nothing but assign its target. A division by zero must still fault, and so
    /// must arithmetic on text.
    pub(crate) fn is_pure(&self, is_number: impl Fn(Value) -> bool) -> bool {
        match *self {
            Op::Arithmetic(_, Arithmetic::Div | Arithmetic::Mod, left, by) => {
                is_number(left) && matches!(by, Value::Number(n) if n != 0)
            }
            Op::Arithmetic(_, _, left, right) => is_number(left) && is_number(right),
            Op::Copy(..) | Op::Load(..) | Op::Slot(..) => true,
            _ => false,
        }
    }

    /// Whether other code runs, which may change memory and registers.
    pub(crate) fn is_call(&self) -> bool {
        matches!(self, Op::Call(..) | Op::Library(..) | Op::Read(..))
    }
}

impl Exit {
    pub(crate) fn successors(&self) -> &[BlockId] {
        match self {
            Exit::Jump(to) => std::slice::from_ref(to),
            Exit::Branch(_, _, both) => both,
            Exit::Return(_) | Exit::End => &[],
        }
    }

    pub(crate) fn successors_mut(&mut self) -> &mut [BlockId] {
        match self {
            Exit::Jump(to) => std::slice::from_mut(to),
            Exit::Branch(_, _, both) => both,
            Exit::Return(_) | Exit::End => &mut [],
        }
    }

    pub(crate) fn values(&self) -> &[Value] {
        match self {
            Exit::Branch(_, values, _) => values,
            Exit::Return(values) => values,
            Exit::Jump(_) | Exit::End => &[],
        }
    }

    pub(crate) fn values_mut(&mut self) -> &mut [Value] {
        match self {
            Exit::Branch(_, values, _) => values,
            Exit::Return(values) => values,
            Exit::Jump(_) | Exit::End => &mut [],
        }
    }

    pub(crate) fn uses(&self) -> impl Iterator<Item = Temp> {
        self.values().iter().filter_map(|value| value.temp())
    }
}

impl Function {
    /// A temporary for the variable `name`, or for none if that is empty.
    pub fn new_temp(&mut self, name: &str) -> Temp {
        self.temps.push(name.to_string());
        Temp(self.temps.len() - 1)
    }

    pub(crate) fn ops(&self) -> impl Iterator<Item = &Op> {
        self.blocks.iter().flat_map(|block| &block.steps).map(|step| &step.op)
    }

    pub(crate) fn ops_mut(&mut self) -> impl Iterator<Item = &mut Op> {
        self.blocks.iter_mut().flat_map(|block| &mut block.steps).map(|step| &mut step.op)
    }

    /// Every value that it reads.
    pub(crate) fn values(&self) -> impl Iterator<Item = Value> {
        self.ops()
            .flat_map(Op::values)
            .chain(self.blocks.iter().flat_map(|block| block.exit.values()).copied())
    }

    pub(crate) fn callees(&self) -> impl Iterator<Item = FunctionId> {
        self.ops()
            .filter_map(|op| if let Op::Call(_, callee, _) = op { Some(*callee) } else { None })
    }

    pub(crate) fn predecessors(&self) -> Vec<Vec<BlockId>> {
        let mut predecessors = vec![Vec::new(); self.blocks.len()];
        for (id, block) in self.blocks.iter().enumerate() {
            block.exit.successors().iter().for_each(|&next| predecessors[next].push(id));
        }
        predecessors
    }

    /// Each loop's first and last block. A loop shows as a jump backwards.
    pub(crate) fn loops(&self) -> Vec<(BlockId, BlockId)> {
        let last_way_back = |(first, from): (BlockId, Vec<BlockId>)| {
            Some((first, from.into_iter().max().filter(|&last| last >= first)?))
        };
        self.predecessors().into_iter().enumerate().filter_map(last_way_back).collect()
    }

    /// Keeps the blocks in `order`, and in that order.
    pub(crate) fn reorder(&mut self, order: &[BlockId]) {
        let mut new_id = vec![0; self.blocks.len()];
        order.iter().enumerate().for_each(|(new, &old)| new_id[old] = new);
        let mut old: Vec<_> = std::mem::take(&mut self.blocks).into_iter().map(Some).collect();
        self.blocks = order.iter().filter_map(|&id| old[id].take()).collect();
        for next in self.blocks.iter_mut().flat_map(|block| block.exit.successors_mut()) {
            *next = new_id[*next];
        }
    }
}
