//! Last improvements to the instructions of one block, which show only once registers are chosen.

use xsm_machine::{Arithmetic, Assembler, Check, Instruction, Operand, Register, SP, Span};

use super::{ARGUMENT_REGISTERS, SCRATCH};

#[derive(Clone, Copy)]
pub(super) struct Item {
    pub(super) kind: Kind,
    pub(super) span: Option<Span>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Instruction(Instruction),
    Check(Check),
    /// The call or return that follows reads this many of R0, R1, …
    Passes(usize),
    Removed,
}

/// How far a rule looks.
const WINDOW: usize = 16;

impl Kind {
    fn reads(self, register: Register) -> bool {
        use Instruction::*;
        match self {
            Kind::Instruction(Mov(Operand::Register(_), from)) => from.register() == Some(register),
            Kind::Instruction(Pop(_)) => register == SP,
            Kind::Instruction(Push(_) | Call(_) | Ret) if register == SP => true,
            Kind::Instruction(instruction) => instruction.registers().any(|it| it == register),
            Kind::Check(check) => check.register == register,
            Kind::Passes(count) => {
                (0..count.min(ARGUMENT_REGISTERS) as u8).any(|n| Register::r(n) == register)
            }
            Kind::Removed => false,
        }
    }

    fn writes(self, register: Register) -> bool {
        use Instruction::*;
        match self {
            Kind::Instruction(Push(_) | Pop(_)) if register == SP => true,
            Kind::Instruction(
                Mov(Operand::Register(to), _) | Arithmetic(_, to, _) | Compare(_, to, _) | Pop(to),
            ) => to == register,
            _ => false,
        }
    }

    fn writes_memory(self) -> bool {
        matches!(self, Kind::Instruction(Instruction::Mov(to, _)) if to.is_memory())
    }

    fn is_call(self) -> bool {
        matches!(self, Kind::Instruction(Instruction::Call(_)))
    }
}

/// `live` has the registers that are needed after the block.
pub(super) fn improve(mut items: Vec<Item>, live: &[Register], shares_heap: bool) -> Vec<Item> {
    // Last first, so that the inner of two nested pops is settled before the outer.
    for index in (0..items.len()).rev() {
        keep_on_stack(&mut items[index..]);
    }
    items.retain(|item| item.kind != Kind::Removed);
    for index in 0..items.len() {
        step_from_last_address(&mut items[index..]);
        copy_directly(&mut items[index..], live, shares_heap);
    }
    items
}

/// The items after the first, up to the next call.
fn ahead(items: &[Item]) -> impl Iterator<Item = (usize, Kind)> {
    items
        .iter()
        .map(|item| item.kind)
        .enumerate()
        .skip(1)
        .take(WINDOW)
        .take_while(|(_, kind)| !kind.is_call())
}

/// `POP R1; …; PUSH R1` between two calls leaves the word where it is.
fn keep_on_stack(items: &mut [Item]) -> Option<()> {
    let Kind::Instruction(Instruction::Pop(register)) = items[0].kind else { return None };
    let (end, last) = ahead(items).find(|(_, kind)| kind.reads(SP) || kind.writes(register))?;
    (last == Kind::Instruction(Instruction::Push(register))).then_some(())?;
    // It may also be read after the push, as an argument. The call then ends its life.
    let call = items.iter().position(|item| item.kind.is_call())?;
    let is_read = (1..call).any(|index| index != end && items[index].kind.reads(register));
    let reload = Kind::Instruction(Instruction::Mov(register.into(), Operand::At(SP)));
    (items[0].kind, items[end].kind) =
        (if is_read { reload } else { Kind::Removed }, Kind::Removed);
    Some(())
}

/// `MOV R1, R0; ADD R1, 1; …; MOV R1, R0; ADD R1, 2` reaches the second field from the first.
fn step_from_last_address(items: &mut [Item]) -> Option<()> {
    let sum = |pair: &[Item]| match pair {
        [a, b, ..] => match (a.kind, b.kind) {
            (
                Kind::Instruction(Instruction::Mov(Operand::Register(to), Operand::Register(base))),
                Kind::Instruction(Instruction::Arithmetic(
                    Arithmetic::Add,
                    same,
                    Operand::Number(offset),
                )),
            ) if same == to => Some((to, base, offset)),
            _ => None,
        },
        _ => None,
    };
    let (register, base, mut offset) = sum(items)?;
    let mut from = 1;
    loop {
        let next = from
            + ahead(&items[from..]).find(|(_, kind)| kind.writes(register) || kind.writes(base))?.0;
        let (.., wanted) =
            sum(&items[next..]).filter(|again| (again.0, again.1) == (register, base))?;
        let add =
            Instruction::Arithmetic(Arithmetic::Add, register, wanted.wrapping_sub(offset).into());
        (items[next].kind, items[next + 1].kind) =
            (Kind::Removed, if wanted == offset { Kind::Removed } else { Kind::Instruction(add) });
        (from, offset) = (next + 1, wanted);
    }
}

/// `MOV R1, x; …; MOV y, R1` is `MOV y, x` if nothing else needs R1. XSM can copy memory to memory.
fn copy_directly(items: &mut [Item], live: &[Register], shares_heap: bool) -> Option<()> {
    let Kind::Instruction(Instruction::Mov(Operand::Register(via), from)) = items[0].kind else {
        return None;
    };
    // Where another process can see it, a load keeps its turn and a store is never left out.
    if shares_heap && matches!(from, Operand::At(_)) {
        return None;
    }
    let disturbs = |kind: Kind| {
        from.register().is_some_and(|it| kind.writes(it))
            || from.is_memory() && may_change(kind, from)
    };
    let (end, last) =
        ahead(items).find(|&(_, kind)| kind.reads(via) || kind.writes(via) || disturbs(kind))?;
    let Kind::Instruction(Instruction::Mov(to, Operand::Register(source))) = last else {
        return None;
    };
    (source == via && to.register() != Some(via) && is_dead(via, &items[end + 1..], live))
        .then_some(())?;
    // An access through a pointer may fault, and must keep its own source line.
    let span = if matches!(from, Operand::At(_)) { items[0].span } else { items[end].span };
    let kind =
        if to == from { Kind::Removed } else { Kind::Instruction(Instruction::Mov(to, from)) };
    (items[0].kind, items[end]) = (Kind::Removed, Item { kind, span });
    Some(())
}

fn may_change(kind: Kind, word: Operand) -> bool {
    match (kind, word) {
        (
            Kind::Instruction(Instruction::Mov(to @ Operand::AtAddress(_), _)),
            Operand::AtAddress(_),
        ) => to == word,
        _ => kind.writes_memory(),
    }
}

fn is_dead(register: Register, rest: &[Item], live: &[Register]) -> bool {
    let is_library_call =
        |kind| kind == Kind::Instruction(Instruction::Call(expos::abi::LIBRARY.into()));
    let ends_life =
        |kind: Kind| kind.writes(register) || is_library_call(kind) && register != xsm_machine::BP;
    match rest
        .iter()
        .take(8 * WINDOW)
        .find(|item| item.kind.reads(register) || ends_life(item.kind))
    {
        Some(item) => !item.kind.reads(register),
        None => {
            SCRATCH.contains(&register) || rest.len() <= 8 * WINDOW && !live.contains(&register)
        }
    }
}

/// Hands a block to the assembler. `last_start` is where the last statement's span starts.
pub(super) fn emit(items: Vec<Item>, last_start: &mut Option<usize>, asm: &mut Assembler) {
    let mut waiting = None;
    for Item { kind, span } in items {
        let instruction = match kind {
            Kind::Instruction(instruction) => instruction,
            Kind::Check(check) => {
                asm.add_check(check);
                waiting = Some((check.register, span));
                continue;
            }
            Kind::Passes(_) | Kind::Removed => continue,
        };
        waiting = None;
        credit(span, last_start, asm);
        asm.emit(instruction);
    }
    // A check needs an instruction to stand before, and the next block's may be reached otherwise.
    if let Some((register, span)) = waiting {
        credit(span, last_start, asm);
        asm.mov(register, register);
    }
}

fn credit(span: Option<Span>, last_start: &mut Option<usize>, asm: &mut Assembler) {
    match span {
        Some(span) if last_start.replace(span.start()) != Some(span.start()) => asm.statement(span),
        Some(span) => asm.enter(span),
        None => asm.leave_source(),
    }
}
