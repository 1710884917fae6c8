//! What each instruction does. An instruction that faults changes no register.

use super::decode::Parsed;
use super::paging::Access;
use super::{Cause, Console, Machine, Mode, Stop, Transfer, TransferKind};
use crate::{Arithmetic, BP, CoreInstruction, Instruction, Model, Operand, Register, SP, Word};

/// Why an instruction does not complete.
pub(super) enum Abort {
    Fault(Cause),
    Stop(Stop),
}

impl From<Cause> for Abort {
    fn from(cause: Cause) -> Abort {
        Abort::Fault(cause)
    }
}

impl Machine {
    pub(super) fn execute(
        &mut self,
        (instruction, of_cores): Parsed,
        console: &mut dyn Console,
    ) -> Result<(), Abort> {
        use Instruction::*;
        let mut next = self.core.ip + self.model().instruction_size();
        match instruction {
            _ if let Some(instruction) = of_cores => self.execute_for_cores(instruction)?,
            // ESIM's one way to jump to a computed address. It then moves on as usual.
            Mov(Operand::Register(Register::IP), from) => {
                next = self.value(from)?.number().wrapping_add(1);
            }
            Mov(to, from) => self.copy(to, from)?,
            Port(to, from) => self.set_register(to, self.register(from)),
            Arithmetic(operation, left, right) => self.calculate(operation, left, right)?,
            Inr(register) => self.calculate(self::Arithmetic::Add, register, 1.into())?,
            Dcr(register) => self.calculate(self::Arithmetic::Sub, register, 1.into())?,
            Compare(test, left, right) => {
                let words = [left, right].map(|register| self.register(register));
                if words.iter().any(|word| word.is_text()) {
                    words.into_iter().for_each(|word| self.core.text_order.learn(word));
                }
                let holds = test.holds(words[0].compare(words[1]));
                self.set_register(left, i32::from(holds).into());
            }

            Jmp(target) => next = self.jump_target(target)?,
            Jz(register, target) | Jnz(register, target) => {
                let (word, on_zero) = (self.register(register), matches!(instruction, Jz(..)));
                let jumps = match word.is_text() {
                    // Text is true on eXpOS. On XOS it makes both instructions jump.
                    true => !on_zero || self.model() == Model::Xos,
                    false => (word.number() == 0) == on_zero,
                };
                if jumps {
                    next = self.jump_target(target)?;
                }
            }
            Push(register) => self.push_register(register)?,
            Pop(register) => self.pop_register(register)?,
            Call(target) => {
                let target = self.jump_target(target)?;
                self.push_return(TransferKind::Call(self.core.mode), next, target)?;
                next = target;
            }
            Ret => next = self.pop(self.core.mode)?.number(),
            Int(number) => next = self.system_call(number, next)?,
            Iret => next = self.return_to_user()?,
            Brkp | Nop | Start => {}
            Halt | End => {
                self.skip();
                return Err(Abort::Stop(Stop::Halted));
            }

            Backup => backed_up().try_for_each(|register| self.push_register(register))?,
            Restore => backed_up().rev().try_for_each(|register| self.pop_register(register))?,
            Encrypt(register) => {
                // The course's machine adds signed characters.
                let bytes = self.register(register).bytes();
                let sum: i32 = bytes.iter().map(|&byte| i32::from(byte as i8)).sum();
                self.set_register(register, sum.into());
            }
            Loadi(..) | Load(..) | Store(..) => self.use_disk(instruction)?,

            In => self.devices.start_console(),
            Ini if !self.immediate_input => {}
            Ini => self.set_register(Register::P0, read(console)?),
            Out => write(console, self.register(Register::P1).normalized())?,
            InTo(register) => self.set_register(register, read(console)?),
            // A kernel speaks of its programs' faults, which their supervisor explains better.
            OutFrom(_) if self.core.mode == Mode::Kernel && !self.supervised.is_empty() => {}
            OutFrom(register) if self.model() == Model::Xos => {
                write(console, self.register(register))?;
            }
            OutFrom(register) if self.register(register) == Word::EMPTY => {
                write(console, 0.into())?
            }
            OutFrom(register) => write(console, self.register(register))?,

            Sin(address) => {
                let to = self.text_address(address)?;
                self.memory.write(to, read(console)?);
            }
            Sout(address) => {
                let from = self.text_address(address)?;
                write(console, self.memory.read(from))?;
            }
            Strcpy(to, from) => {
                let (to, from) = (self.text_address(to)?, self.text_address(from)?);
                self.memory.write(to, self.memory.read(from));
            }
            Strcmp(left, right) => {
                let (first, second) = (self.text_address(left)?, self.text_address(right)?);
                let order = self.memory.read(first).bytes().cmp(&self.memory.read(second).bytes());
                self.set_register(left, (order as i32).into());
            }
        }
        self.core.ip = next;
        Ok(())
    }

    fn execute_for_cores(&mut self, instruction: CoreInstruction) -> Result<(), Cause> {
        match instruction {
            CoreInstruction::Tsl(register, word) => {
                let address = self.translate(Mode::Kernel, self.address(word)?, Access::Write)?;
                self.set_register(register, self.memory.read(address));
                self.memory.write(address, 1.into());
            }
            CoreInstruction::Start => self.start_secondary(),
            CoreInstruction::Reset => self.stop_secondary(),
        }
        Ok(())
    }

    fn address(&self, operand: Operand) -> Result<i32, Cause> {
        match operand {
            Operand::At(register) => self.number(self.register(register)),
            Operand::AtAddress(address) => Ok(address),
            Operand::Indexed(base, index) => {
                Ok(base.wrapping_add(self.number(self.register(index))?))
            }
            _ => unreachable!("only a memory operand has an address"),
        }
    }

    fn value(&mut self, operand: Operand) -> Result<Word, Cause> {
        match operand {
            Operand::Register(register) => Ok(self.register(register)),
            Operand::Number(number) => Ok(number.into()),
            Operand::Text(text) => Ok(text),
            memory => self.load(self.address(memory)?),
        }
    }

    /// A word's value in arithmetic. The eXpOS machine lets text count as its leading digits,
    /// and real kernels rely on that, so there only a supervised program faults.
    fn number(&self, word: Word) -> Result<i32, Cause> {
        let strict = || {
            self.model() != Model::Expos
                || self.supervised_at(self.core.mode, self.core.ip).is_some()
        };
        if word.is_text() && strict() {
            Err(Cause::TextInArithmetic(word))
        } else {
            Ok(word.number())
        }
    }

    fn copy(&mut self, to: Operand, from: Operand) -> Result<(), Cause> {
        if let Operand::Register(register) = to {
            let word = self.value(from)?;
            self.set_register(register, word);
        } else {
            // If both sides would fault, the course's machine reports the destination.
            let to = self.translate(self.core.mode, self.address(to)?, Access::Write)?;
            let word = self.value(from)?;
            self.memory.write(to, word);
        }
        Ok(())
    }

    fn calculate(&mut self, operation: Arithmetic, to: Register, by: Operand) -> Result<(), Cause> {
        let right = self.value(by)?;
        let (left, right) = (self.number(self.register(to))?, self.number(right)?);
        self.set_register(to, operation.apply(left, right).ok_or(Cause::DivisionByZero)?.into());
        Ok(())
    }

    fn jump_target(&mut self, target: Operand) -> Result<i32, Cause> {
        let target = self.value(target)?;
        self.number(target)
    }

    fn push_register(&mut self, register: Register) -> Result<(), Cause> {
        let top = self.sp().wrapping_add(1);
        // SP is raised first, so `PUSH SP` stores the new value.
        self.store(top, if register == SP { top.into() } else { self.register(register) })?;
        self.set_register(SP, top.into());
        Ok(())
    }

    fn pop_register(&mut self, register: Register) -> Result<(), Cause> {
        let word = self.pop(self.core.mode)?;
        // SP is lowered last, so `POP SP` only drops a word.
        if register != SP {
            self.set_register(register, word);
        }
        Ok(())
    }

    fn pop(&mut self, mode: Mode) -> Result<Word, Cause> {
        let top = self.translate(mode, self.sp(), Access::Read)?;
        self.set_register(SP, self.sp().wrapping_sub(1).into());
        Ok(self.memory.read(top))
    }

    /// Pushes the address to come back to, and notes the transfer in the history.
    pub(super) fn push_return(
        &mut self,
        kind: TransferKind,
        back: i32,
        to: i32,
    ) -> Result<(), Cause> {
        let sp = self.sp();
        self.store(sp.wrapping_add(1), back.into())?;
        self.set_register(SP, sp.wrapping_add(1).into());
        self.core.history.record(Transfer { kind, from: self.core.ip, to, sp });
        Ok(())
    }

    fn system_call(&mut self, number: i32, back: i32) -> Result<i32, Abort> {
        if self.core.mode == Mode::Kernel {
            return Err(Cause::InterruptInKernel.into());
        }
        if !self.hardware.interrupts().contains(&number) {
            return Err(Cause::NoSuchInterrupt(number).into());
        }
        if !self.has_kernel {
            // The stack must have room for the return address, as it must under a kernel.
            self.store(self.sp().wrapping_add(1), back.into())?;
            return Err(Abort::Stop(Stop::SystemCall(number)));
        }
        let handler = self.hardware.interrupt_handler(number);
        self.push_return(TransferKind::Int(number as u8), back, handler)?;
        self.core.mode = Mode::Kernel;
        Ok(handler)
    }

    fn return_to_user(&mut self) -> Result<i32, Cause> {
        self.map_user_pages();
        let sp = self.sp();
        let to = self.pop(Mode::User)?.number();
        self.core.history.record(Transfer { kind: TransferKind::Iret, from: self.core.ip, to, sp });
        self.core.mode = Mode::User;
        Ok(to)
    }

    fn use_disk(&mut self, instruction: Instruction) -> Result<(), Cause> {
        use Instruction::{Load, Loadi, Store};
        let (page, block) = match instruction {
            Store(block, page) if self.model() != Model::Expos => (page, block),
            Loadi(page, block) | Load(page, block) | Store(page, block) => (page, block),
            _ => unreachable!("the caller passes a disk instruction"),
        };
        let (page, block) = (self.value(page)?, self.value(block)?);
        let (page, block) = (self.number(page)?, self.number(block)?);
        let first_page = i32::from(self.model() == Model::Expos);
        if !(first_page..self.hardware.pages()).contains(&page) {
            return Err(Cause::NoSuchPage(page));
        }
        if !(0..self.hardware.blocks() as i32).contains(&block) {
            return Err(Cause::NoSuchBlock(block));
        }
        let (page, block, stores) =
            (page as usize, block as usize, matches!(instruction, Store(..)));
        match instruction {
            Load(..) | Store(..) if self.model() == Model::Expos => {
                self.devices.start_disk(page, block, stores);
            }
            Store(..) => self.store_block(page, block),
            _ => self.load_block(page, block),
        }
        Ok(())
    }

    pub(super) fn load_block(&mut self, page: usize, block: usize) {
        self.memory.write_page(page * self.model().page_size() as usize, self.disk.block(block));
    }

    pub(super) fn store_block(&mut self, page: usize, block: usize) {
        let size = self.model().page_size() as usize;
        self.disk.block_mut(block).copy_from_slice(&self.memory.words[page * size..][..size]);
    }

    fn text_address(&mut self, register: Register) -> Result<usize, Cause> {
        self.translate(self.core.mode, self.number(self.register(register))?, Access::Text)
    }
}

/// The registers that `BACKUP` pushes, in order.
fn backed_up() -> impl DoubleEndedIterator<Item = Register> {
    [BP].into_iter().chain((0..20).map(Register::r))
}

fn read(console: &mut dyn Console) -> Result<Word, Abort> {
    console.read().ok_or(Abort::Stop(Stop::InputEnded))
}

fn write(console: &mut dyn Console, word: Word) -> Result<(), Abort> {
    console.write(word).map_err(|_| Abort::Stop(Stop::OutputClosed))
}
