//! Instruction selection: the XSM instructions for each step, once its temporaries have locations.

use std::cmp::Reverse;
use std::collections::HashMap;

use expos::abi;
use xsm_machine::{
    Arithmetic, Assembler, Check, Comparison, Instruction, Label, Operand, Register, SP, Span,
};

use super::allocation::{Allocation, Location};
use super::library_calls::{self, Stubs};
use super::peephole::{self, Item, Kind};
use super::{ALL, Layout, SCRATCH, changed_by};
use crate::ir::{BlockId, Exit, FunctionId, Op, Program, Temp, Value};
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

    it.move_sp(slot_words);
    let parameters = function
        .parameters
        .iter()
        .enumerate()
        .filter(|(_, parameter)| liveness.at_entry(0).contains(parameter));
    it.move_all(
        parameters
            .map(|(index, &parameter)| (it.location(parameter), layout.argument(index)))
            .collect(),
    );
    let mut last_line = None;
    for (id, block) in function.blocks.iter().enumerate() {
        let mut saved = it.saved_at_calls(function, &liveness, id);
        for (index, step) in block.steps.iter().enumerate() {
            it.span = step.span;
            let callee = if let Op::Call(_, callee, _) = step.op {
                Some(asm.named_label(&program.functions[callee].name))
            } else {
                None
            };
            it.step(&step.op, callee, &saved.remove(&index).unwrap_or_default());
        }
        it.span = block.exit_span;
        let live: Vec<_> = liveness
            .after_exit(function, id)
            .into_iter()
            .filter_map(|temp| it.location(temp).register())
            .collect();
        it.exit(&block.exit, id + 1, &labels, &live);
        asm.place(labels[id]);
        peephole::emit(
            peephole::improve(std::mem::take(&mut it.items), &live),
            &mut last_line,
            asm,
        );
    }
    asm.end_function(Vec::new(), Vec::new());
}

impl Selector<'_> {
    fn emit(&mut self, instruction: Instruction) {
        self.items.push(Item { kind: Kind::Instruction(instruction), span: self.span });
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
        match self.allocation.locations[temp.0]
            .expect("every temporary that is used has a location")
        {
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
                    moves
                        .iter_mut()
                        .filter(|(_, from)| *from == blocked)
                        .for_each(|(_, from)| *from = SCRATCH[0].into());
                }
            }
        }
    }

    /// For each call in a block, what must be pushed round it. Those that live through the most
    /// calls go deepest, where `peephole` can leave them from one call to the next.
    fn saved_at_calls(
        &self,
        function: &crate::ir::Function,
        liveness: &Liveness,
        block: BlockId,
    ) -> HashMap<usize, Vec<Operand>> {
        let (mut saved, mut calls_ahead) = (HashMap::new(), HashMap::new());
        liveness.walk_back(function, block, |index, op, live| {
            if !self.allocation.is_recursive
                || changed_by(op, &self.layout.changes) != ALL && !matches!(op, Op::Call(..))
            {
                return;
            }
            let is_safe = |place: Operand| match (place, op) {
                (Operand::Register(register), &Op::Call(_, callee, _)) => (0..16).all(|n| {
                    Register::r(n) != register || self.layout.changes[callee] & 1 << n == 0
                }),
                (Operand::Register(_), _) => false,
                _ => !matches!(op, Op::Call(..)),
            };
            let mut temps: Vec<_> =
                live.iter().copied().filter(|&temp| !is_safe(self.location(temp))).collect();
            temps.iter().for_each(|&temp| *calls_ahead.entry(temp).or_insert(0) += 1);
            temps.sort_by_key(|temp| Reverse(calls_ahead[temp]));
            let mut places = Vec::new();
            for place in temps.into_iter().map(|temp| self.location(temp)) {
                places.extend(Some(place).filter(|place| !places.contains(place)));
            }
            saved.insert(index, places);
        });
        saved
    }

    fn step(&mut self, op: &Op, callee: Option<Label>, saved: &[Operand]) {
        for &place in saved {
            let register = self.in_register(place, SCRATCH[0]);
            self.emit(Instruction::Push(register));
        }
        match *op {
            Op::Copy(to, from) => self.mov(self.location(to), self.operand(from)),
            Op::Arithmetic(to, operation, left, right) => self.arithmetic(
                self.location(to),
                operation,
                self.operand(left),
                self.operand(right),
            ),
            Op::Load(to, address, _) => {
                let word = self.word_at(address);
                self.mov(self.location(to), word);
            }
            Op::Store(address, value, _) => {
                let word = self.word_at(address);
                self.mov(word, self.operand(value));
            }
            Op::Slot(to, words) => {
                self.arithmetic(
                    self.location(to),
                    Arithmetic::Add,
                    SP.into(),
                    (self.slots_used + 1 - self.slot_words).into(),
                );
                self.slots_used += words;
            }
            Op::Check(kind, value, offset, subject) => {
                let register = self.in_register(self.operand(value), SCRATCH[0]);
                self.items.push(Item {
                    kind: Kind::Check(Check { kind, register, offset, subject }),
                    span: self.span,
                });
            }
            Op::Call(ref results, _, ref arguments) => {
                self.call(callee.expect("a call has a callee"), arguments, results)
            }
            Op::Library(..) | Op::Read(..) => {
                self.library(&library_calls::words_of(op).unwrap_or_default(), op.targets())
            }
            Op::Breakpoint => self.emit(Instruction::Brkp),
        }
        for &place in saved.iter().rev() {
            let register = place.register().unwrap_or(SCRATCH[0]);
            self.emit(Instruction::Pop(register));
            self.mov(place, register.into());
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

    fn call(&mut self, callee: Label, arguments: &[Value], results: &[Temp]) {
        self.move_all(
            arguments
                .iter()
                .enumerate()
                .map(|(index, &value)| (self.layout.argument(index), self.operand(value)))
                .collect(),
        );
        self.items.push(Item { kind: Kind::Passes(arguments.len()), span: self.span });
        self.emit(Instruction::Call(callee.into()));
        self.move_all(
            results
                .iter()
                .enumerate()
                .map(|(index, &result)| (self.location(result), self.layout.argument(index)))
                .collect(),
        );
    }

    fn library(&mut self, words: &[Value], results: &[Temp]) {
        let result = results.first().map(|&result| self.location(result));
        if self.has_fixed_stack {
            // SP is known, so each word is one `MOV`, and SP need not move at all.
            let frame = |index: usize| {
                Operand::AtAddress(self.layout.library_frame.wrapping_add(index as i32))
            };
            let moves: Vec<_> = words
                .iter()
                .enumerate()
                .map(|(index, &word)| (frame(index), self.operand(word)))
                .collect();
            let result = result.map(|to| (to, frame(4)));
            self.move_all(moves);
            self.emit(Instruction::Call(abi::LIBRARY.into()));
            self.move_all(result.into_iter().collect());
        } else if let Some(stub) = self.stubs.find(words) {
            let differing = words.iter().zip(&stub.words).filter(|(_, agreed)| agreed.is_none());
            self.call(
                stub.label,
                &differing.map(|(&word, _)| word).rev().collect::<Vec<_>>(),
                results,
            );
        } else {
            let words: Vec<_> = words.iter().map(|&word| self.operand(word)).collect();
            let register = result.map(|to| to.register().unwrap_or(SCRATCH[0]));
            library_calls::sequence(&words, register)
                .into_iter()
                .for_each(|instruction| self.emit(instruction));
            self.move_all(result.zip(register.map(Operand::from)).into_iter().collect());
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
                self.move_all(
                    values
                        .iter()
                        .enumerate()
                        .map(|(index, &value)| (self.layout.argument(index), self.operand(value)))
                        .collect(),
                );
                self.move_sp(-self.slot_words);
                self.items.push(Item { kind: Kind::Passes(values.len()), span: self.span });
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
        let is_spare = |value: Operand| matches!(value, Operand::Register(register) if !live.contains(&register));
        let is_register = |value: Operand| matches!(value, Operand::Register(_));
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
            return self.emit(if test == Comparison::Eq {
                Instruction::Jz(register, target)
            } else {
                Instruction::Jnz(register, target)
            });
        }
        let work = left.register().filter(|_| is_spare(left)).unwrap_or(SCRATCH[0]);
        self.mov(work.into(), left);
        let right = self.in_register(right, SCRATCH[1]);
        self.emit(Instruction::Compare(test, work, right));
        self.emit(Instruction::Jnz(work, target));
    }
}
