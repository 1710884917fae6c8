//! Finds the chain of calls on a program's stack.
//!
//! How much a function has pushed when it reaches an instruction follows from its code alone.
//! So the return address can be found from SP, even in code that keeps no frame pointer.

use crate::{Arithmetic, BP, Function, Instruction, Operand, Program, SP, Word};

/// One call that has not returned.
#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    /// `None` for code outside any function.
    pub function: Option<&'a Function>,
    /// The instruction that it is at: the call, in all frames but the innermost.
    pub line: usize,
    /// What BP is once the function has set it: the address just above the return address.
    pub base: i32,
    /// The last word that it has pushed.
    pub top: i32,
}

impl Program {
    /// The frames when the instruction at `ip` is about to run, innermost first.
    pub fn frames(&self, ip: i32, sp: i32, read: impl Fn(i32) -> Option<Word>) -> Vec<Frame<'_>> {
        let depths = self.stack_depths();
        let mut frames = Vec::new();
        let (mut at, mut top) = (self.line_at(ip), sp);
        while let Some(line) = at {
            let function = self.function_of(line);
            let Some(depth) = depths[line].filter(|&depth| depth >= 0) else {
                if frames.is_empty() {
                    frames.push(Frame { function, line, base: top, top });
                }
                break;
            };
            let return_slot = top.saturating_sub(depth);
            frames.push(Frame { function, line, base: return_slot.saturating_add(1), top });
            let call = |back: Word| back.number().checked_sub(self.model.instruction_size());
            at = read(return_slot).and_then(call).and_then(|call| self.line_at(call));
            // The outermost function may have anything under its frame.
            at = at.filter(|&caller| match self.lines[caller].instruction {
                Instruction::Call(Operand::Label(to)) => {
                    function.is_some_and(|it| it.lines.contains(&self.line_of(to)))
                }
                call => matches!(call, Instruction::Call(Operand::Register(_))),
            });
            top = return_slot.saturating_sub(1);
        }
        frames
    }

    /// For each line in a function, the words pushed since that function was entered.
    fn stack_depths(&self) -> Vec<Option<i32>> {
        use Instruction::*;
        let mut depths = vec![None; self.lines.len()];
        // Each entry is a line, the depth there, and the depth that BP points at.
        let mut pending: Vec<_> = self.functions.iter().map(|f| (f.lines.start, 0, 0)).collect();
        while let Some((line, mut depth, mut base)) = pending.pop() {
            let Some(unknown @ None) = depths.get_mut(line) else { continue };
            *unknown = Some(depth);
            let instruction = self.lines[line].instruction;
            match instruction {
                Push(_) | Inr(SP) => depth += 1,
                Pop(_) | Dcr(SP) => depth -= 1,
                Arithmetic(self::Arithmetic::Add, SP, Operand::Number(words)) => depth += words,
                Arithmetic(self::Arithmetic::Sub, SP, Operand::Number(words)) => depth -= words,
                Mov(Operand::Register(BP), Operand::Register(SP)) => base = depth,
                Mov(Operand::Register(SP), Operand::Register(BP)) => depth = base,
                _ => {}
            }
            if let Jmp(Operand::Label(to))
            | Jz(_, Operand::Label(to))
            | Jnz(_, Operand::Label(to)) = instruction
            {
                pending.push((self.line_of(to), depth, base));
            }
            let ends_function = self.functions.iter().any(|f| f.lines.end == line + 1);
            if instruction.falls_through() && !ends_function {
                pending.push((line + 1, depth, base));
            }
        }
        depths
    }
}
