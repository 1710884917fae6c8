//! Instruction selection: the XSM instructions for each step, once its temporaries have locations.

use std::cmp::Reverse;
use std::collections::HashMap;

use expos::abi;
use expos::library::CALL_WORDS;
use xsm_machine::{
    Arithmetic, Assembler, Check, Comparison, Instruction, Label, Operand, Register, SP, Span,
};

use super::allocation::{Allocation, Location};
use super::library_calls::{self, Stubs};
use super::peephole::{self, Item, Kind};
use super::{Layout, SCRATCH};
use crate::ir::{BlockId, Exit, Function, FunctionId, Op, Program, Temp, Value};
use crate::liveness::Liveness;

struct Selector<'a> {
    allocation: &'a Allocation,
    layout: &'a Layout,
    stubs: &'a Stubs,
    has_fixed_stack: bool,
    /// The words that its slots take on the stack, and how many of them have been handed out.
    slot_words: i32,
    slots_used: i32,
    items: Vec<Item>,
    span: Option<Span>,
}

pub(super) fn function(
    program: &Program,
    id: FunctionId,
    allocation: &Allocation,
    layout: &Layout,
    stubs: &Stubs,
    has_fixed_stack: bool,
    asm: &mut Assembler,
) {
    let function = &program.functions[id];
    let slot_words =
        function.ops().map(|op| if let Op::Slot(_, words) = op { *words } else { 0 }).sum();
    let mut it = Selector {
        allocation,
        layout,
        stubs,
        has_fixed_stack,
        slot_words,
        slots_used: 0,
        items: Vec::new(),
        span: function.span,
    };
    let liveness = Liveness::of(function);
    let labels: Vec<_> = function.blocks.iter().map(|_| asm.label()).collect();
    asm.begin_function(&function.name, function.span);

    it.prologue(&function.parameters, liveness.at_entry(0));
    let mut last_statement = None;
    for (id, block) in function.blocks.iter().enumerate() {
        let mut saved = it.saved_at_calls(function, &liveness, id);
        for (index, step) in block.steps.iter().enumerate() {
            let saved = saved.remove(&index).unwrap_or_default();
            it.span = step.span;
            it.save(&saved);
            it.step(&step.op, |callee| asm.named_label(&program.functions[callee].name));
            it.restore(&saved);
        }
        it.span = block.exit_span;
        let live = liveness.after_exit(function, id).into_iter();
        let live: Vec<_> = live.filter_map(|temp| it.location(temp).register()).collect();
        it.exit(&block.exit, id + 1, &labels, &live);
        let items = peephole::improve(std::mem::take(&mut it.items), &live, function.shares_heap);
        asm.place(labels[id]);
        peephole::emit(items, &mut last_statement, asm);
    }
    asm.end_function(Vec::new(), Vec::new());
}

impl Selector<'_> {
    /// Makes room for the slots, and moves the parameters from where they are passed.
    fn prologue(&mut self, parameters: &[Temp], live: &[Temp]) {
        self.move_sp(self.slot_words);
        let needed = parameters.iter().enumerate().filter(|(_, temp)| live.contains(temp));
        let moves = needed.map(|(index, &temp)| (self.location(temp), self.layout.argument(index)));
        self.move_all(moves.collect());
    }

    fn add(&mut self, kind: Kind) {
        self.items.push(Item { kind, span: self.span });
    }

    fn emit(&mut self, instruction: Instruction) {
        self.add(Kind::Instruction(instruction));
    }

    fn mov(&mut self, to: Operand, from: Operand) {
        if to != from {
            self.emit(Instruction::Mov(to, from));
        }
    }

    fn move_sp(&mut self, words: i32) {
        if words != 0 {
            self.emit(Instruction::Arithmetic(Arithmetic::Add, SP, words.into()));
        }
    }

    fn location(&self, temp: Temp) -> Operand {
        let location = self.allocation.locations[temp.0];
        match location.expect("every temporary that is used has a location") {
            Location::Register(register) => register.into(),
            Location::Memory(word) => {
                Operand::AtAddress(self.layout.saved_values.wrapping_add(word))
            }
        }
    }

    fn operand(&self, value: Value) -> Operand {
        value.temp().map_or_else(|| self.layout.constant(value), |temp| self.location(temp))
    }

    /// The value's own register, or else `scratch` loaded with it.
    fn in_register(&mut self, value: Operand, scratch: Register) -> Register {
        let register = if let Operand::Register(register) = value { register } else { scratch };
        self.mov(register.into(), value);
        register
    }

    fn word_at(&mut self, address: Value) -> Operand {
        match self.operand(address) {
            Operand::Number(address @ 0..abi::END) => Operand::AtAddress(address),
            address => Operand::At(self.in_register(address, SCRATCH[0])),
        }
    }

    /// Makes moves that are meant to happen at once, such as `R0, R1 = R1, R0`.
    fn move_all(&mut self, mut moves: Vec<(Operand, Operand)>) {
        moves.retain(|(to, from)| to != from);
        while !moves.is_empty() {
            match moves.iter().position(|(to, _)| !moves.iter().any(|(_, from)| from == to)) {
                Some(index) => {
                    let (to, from) = moves.remove(index);
                    self.mov(to, from);
                }
                None => {
                    let blocked = moves[0].0;
                    self.mov(SCRATCH[0].into(), blocked);
                    for (_, from) in moves.iter_mut().filter(|(_, from)| *from == blocked) {
                        *from = SCRATCH[0].into();
                    }
                }
            }
        }
    }

    /// For each call in a block, what must be pushed round it. Those that live through the most
    /// calls go deepest, where `peephole` can leave them from one call to the next.
    fn saved_at_calls(
        &self,
        function: &Function,
        liveness: &Liveness,
        block: BlockId,
    ) -> HashMap<usize, Vec<Operand>> {
        let (mut saved, mut calls_ahead) = (HashMap::new(), HashMap::new());
        liveness.walk_back(function, block, |index, op, live| {
            // A function that is not recursive has its homes instead.
            if !self.allocation.is_recursive || !op.is_call() {
                return;
            }
            let is_at_risk = |temp: &Temp| self.may_change(op, self.location(*temp));
            let mut temps: Vec<_> = live.iter().copied().filter(is_at_risk).collect();
            temps.iter().for_each(|&temp| *calls_ahead.entry(temp).or_insert(0) += 1);
            temps.sort_by_key(|temp| Reverse(calls_ahead[temp]));
            let mut places = Vec::new();
            for place in temps.into_iter().map(|temp| self.location(temp)) {
                if !places.contains(&place) {
                    places.push(place);
                }
            }
            saved.insert(index, places);
        });
        saved
    }

    /// The library may change any register. A recursive function may come back to this one,
    /// and so may change its words of memory too.
    fn may_change(&self, call: &Op, place: Operand) -> bool {
        match (call, place) {
            (&Op::Call(_, callee, _), Operand::Register(register)) => {
                let changes = self.layout.changes[callee];
                (0..16).any(|number| Register::r(number) == register && changes & 1 << number != 0)
            }
            (&Op::Call(_, callee, _), _) => self.layout.is_recursive[callee],
            _ => matches!(place, Operand::Register(_)),
        }
    }

    fn save(&mut self, places: &[Operand]) {
        for &place in places {
            let register = self.in_register(place, SCRATCH[0]);
            self.emit(Instruction::Push(register));
        }
    }

    fn restore(&mut self, places: &[Operand]) {
        for &place in places.iter().rev() {
            let register = place.register().unwrap_or(SCRATCH[0]);
            self.emit(Instruction::Pop(register));
            self.mov(place, register.into());
        }
    }

    fn step(&mut self, op: &Op, label_of: impl FnOnce(FunctionId) -> Label) {
        match *op {
            Op::Copy(to, from) => self.mov(self.location(to), self.operand(from)),
            Op::Arithmetic(to, operation, left, right) => {
                let (left, right) = (self.operand(left), self.operand(right));
                self.arithmetic(self.location(to), operation, left, right);
            }
            Op::Load(to, address, _) => {
                let word = self.word_at(address);
                self.mov(self.location(to), word);
            }
            Op::Store(address, value, _) => {
                let word = self.word_at(address);
                self.mov(word, self.operand(value));
            }
            Op::Slot(to, words) => {
                let from_sp = self.slots_used + 1 - self.slot_words;
                self.arithmetic(self.location(to), Arithmetic::Add, SP.into(), from_sp.into());
                self.slots_used += words;
            }
            Op::Check(kind, value, offset, subject) => {
                let register = self.in_register(self.operand(value), SCRATCH[0]);
                self.add(Kind::Check(Check { kind, register, offset, subject }));
            }
            Op::Call(ref results, callee, ref arguments) => {
                self.call(label_of(callee), arguments, results)
            }
            Op::Library(..) | Op::Read(..) => {
                self.library(&library_calls::words_of(op).unwrap_or_default(), op.targets())
            }
            Op::Breakpoint => self.emit(Instruction::Brkp),
        }
    }

    fn arithmetic(
        &mut self,
        to: Operand,
        operation: Arithmetic,
        mut left: Operand,
        mut right: Operand,
    ) {
        if matches!(operation, Arithmetic::Add | Arithmetic::Mul)
            && (to == right || right.is_memory() && to != left)
        {
            (left, right) = (right, left);
        }
        let work = to.register().filter(|_| to != right || to == left).unwrap_or(SCRATCH[0]);
        if !matches!(right, Operand::Number(_)) {
            right = self.in_register(right, SCRATCH[1]).into();
        }
        self.mov(work.into(), left);
        self.emit(Instruction::Arithmetic(operation, work, right));
        self.mov(to, work.into());
    }

    /// Puts arguments, or the words of a result, where they are passed.
    fn pass(&mut self, values: &[Value]) {
        let places = (0..).map(|index| self.layout.argument(index));
        self.move_all(places.zip(values.iter().map(|&value| self.operand(value))).collect());
    }

    fn call(&mut self, callee: Label, arguments: &[Value], results: &[Temp]) {
        self.pass(arguments);
        self.add(Kind::Passes(arguments.len()));
        self.emit(Instruction::Call(callee.into()));
        let places = (0..).map(|index| self.layout.argument(index));
        self.move_all(results.iter().map(|&result| self.location(result)).zip(places).collect());
    }

    fn library(&mut self, words: &[Value], results: &[Temp]) {
        let result = results.first().map(|&result| self.location(result));
        let operands: Vec<_> = words.iter().map(|&word| self.operand(word)).collect();
        if self.has_fixed_stack {
            // SP is known, so each word is one `MOV`, and SP need not move at all.
            let start = self.layout.library_frame;
            let frame = |index: usize| Operand::AtAddress(start.wrapping_add(index as i32));
            self.move_all((0..).map(frame).zip(operands).collect());
            self.emit(Instruction::Call(abi::LIBRARY.into()));
            if let Some(result) = result {
                self.mov(result, frame(CALL_WORDS));
            }
        } else if let Some(stub) = self.stubs.find(words) {
            self.call(stub.label, &stub.arguments(words), results);
        } else {
            let register = result.map(|to| to.register().unwrap_or(SCRATCH[0]));
            for instruction in library_calls::sequence(&operands, register) {
                self.emit(instruction);
            }
            if let Some((result, register)) = result.zip(register) {
                self.mov(result, register.into());
            }
        }
    }

    /// `live` has the registers that are needed afterwards.
    fn exit(&mut self, exit: &Exit, next: BlockId, labels: &[Label], live: &[Register]) {
        match *exit {
            Exit::Jump(to) if to == next => {}
            Exit::Jump(to) => self.emit(Instruction::Jmp(labels[to].into())),
            Exit::Branch(test, [a, b], [yes, no]) => {
                let (test, taken, other) =
                    if yes == next { (test.negated(), no, yes) } else { (test, yes, no) };
                self.branch(test, self.operand(a), self.operand(b), labels[taken].into(), live);
                self.exit(&Exit::Jump(other), next, labels, live);
            }
            Exit::Return(ref values) => {
                self.pass(values);
                self.move_sp(-self.slot_words);
                self.add(Kind::Passes(values.len()));
                self.emit(Instruction::Ret);
            }
            Exit::End => {}
        }
    }

    /// A comparison overwrites its left side, so that should be a value that nothing needs again.
    fn branch(
        &mut self,
        mut test: Comparison,
        mut left: Operand,
        mut right: Operand,
        target: Operand,
        live: &[Register],
    ) {
        let is_register = |value: Operand| matches!(value, Operand::Register(_));
        let is_spare = |value: Operand| match value {
            Operand::Register(register) => !live.contains(&register),
            _ => false,
        };
        let is_equality = matches!(test, Comparison::Eq | Comparison::Ne);
        let cost = |left, right| match right {
            Operand::Number(0) if is_equality => -1,
            _ => i32::from(!is_spare(left)) + i32::from(!is_register(right)),
        };
        if cost(right, left) < cost(left, right) {
            (test, left, right) = (test.mirrored(), right, left);
        }
        if is_equality && right == 0.into() {
            let register = self.in_register(left, SCRATCH[0]);
            let jump = if test == Comparison::Eq { Instruction::Jz } else { Instruction::Jnz };
            return self.emit(jump(register, target));
        }
        let work = left.register().filter(|_| is_spare(left)).unwrap_or(SCRATCH[0]);
        self.mov(work.into(), left);
        let right = self.in_register(right, SCRATCH[1]);
        self.emit(Instruction::Compare(test, work, right));
        self.emit(Instruction::Jnz(work, target));
    }
}
