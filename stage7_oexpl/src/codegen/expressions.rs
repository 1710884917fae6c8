//! Code for each kind of expression.

use expos::{abi, library};
use xsm_machine::{Arithmetic, BP, Comparison, Operand, Place, Register};

use super::Generator;
use crate::ast::{Expr, ExprKind, Type};
use crate::reporting::side_table;

impl Generator<'_> {
    /// Gives the register that holds the value. A condition is 1 or 0.
    pub(super) fn expression(&mut self, expr: &Expr) -> Register {
        side_table::enter(&mut self.asm, expr);
        let result = match &expr.kind {
            _ if let Some(value) = self.tuple_expression(expr) => value,
            ExprKind::Number(number) => self.asm.load(*number),
            ExprKind::Negate(operand) => {
                let value = self.expression(operand);
                self.asm.arithmetic(Arithmetic::Mul, value, -1);
                value
            }
            ExprKind::Arithmetic(operation, left, right) => {
                self.arithmetic(*operation, left, right)
            }
            ExprKind::Variable(_)
            | ExprKind::Index(..)
            | ExprKind::Dereference(_)
            | ExprKind::Field(..) => {
                let place = self.place(expr);
                self.asm.load(place)
            }
            // Here only an object's address is wanted, and not its table.
            _ if matches!(expr.ty, Type::Class(_)) => {
                let [address, table] = self.object(expr);
                self.asm.release(table);
                address
            }
            ExprKind::Compare(test, left, right) => {
                let (left, right) = self.operands(left, right);
                self.asm.compare(*test, left, right);
                self.asm.release(right);
                left
            }
            ExprKind::And(left, right) => self.short_circuit(left, false, right),
            ExprKind::Or(left, right) => self.short_circuit(left, true, right),
            ExprKind::Not(operand) => {
                let value = self.expression(operand);
                let zero = self.asm.load(0);
                self.asm.compare(Comparison::Eq, value, zero);
                self.asm.release(zero);
                value
            }
            ExprKind::Text(text) => self.asm.load(Operand::Text(*text)),
            ExprKind::AddressOf(place) => self.address(place),
            ExprKind::Call(name, arguments) => self.call::<1>(name, arguments)[0],
            ExprKind::Null => self.asm.load(abi::NULL),
            // The course's library gives no result for `initialize`.
            ExprKind::Initialize => {
                library::initialize_heap(&mut self.asm);
                self.asm.load(0)
            }
            ExprKind::Free(block) => {
                let block = self.expression(block);
                self.free(block, &expr.ty)
            }
            ExprKind::Alloc | ExprKind::New(_) => self.alloc(&expr.ty),
            ExprKind::Exposcall(arguments) => self.exposcall(arguments),
            ExprKind::MethodCall(call) => self.method_call::<1>(call)[0],
        };
        self.asm.leave();
        result
    }

    /// Computes two values, left first. If registers are short, the first waits on the stack.
    pub(super) fn operands(&mut self, left: &Expr, right: &Expr) -> (Register, Register) {
        let left = self.expression(left);
        let held = self.asm.hold(left);
        let right = self.expression(right);
        (self.asm.resume(held), right)
    }

    /// ```text
    /// ADD left, right
    /// ```
    fn arithmetic(&mut self, operation: Arithmetic, left: &Expr, right: &Expr) -> Register {
        let (left, right) = self.operands(left, right);
        self.asm.arithmetic(operation, left, right);
        self.asm.release(right);
        left
    }

    /// If the left side is `decisive`, it is the answer and the right side is not computed.
    ///
    /// ```text
    ///      JZ left, end          JNZ for `or`
    ///      right
    /// end:
    /// ```
    fn short_circuit(&mut self, left: &Expr, decisive: bool, right: &Expr) -> Register {
        let end = self.asm.label();
        // `load` moves a value to the lowest free register, so both paths end in the same one.
        let left = self.expression(left);
        let left = self.asm.load(left);
        if decisive {
            self.asm.jnz(left, end)
        } else {
            self.asm.jz(left, end)
        }
        self.asm.release(left);
        let right = self.expression(right);
        let result = self.asm.load(right);
        self.asm.place(end);
        result
    }

    /// The word that a place names, as an operand: `[4096]` or `[R0]`.
    pub(super) fn place(&mut self, expr: &Expr) -> Operand {
        match &expr.kind {
            ExprKind::Variable(name) => {
                let local = self.frame.variable(name);
                match local.unwrap_or_else(|| &self.symbols.globals[name]).place {
                    Place::Static(address) => Operand::AtAddress(address),
                    Place::Offset(offset) => self.in_frame(offset),
                }
            }
            ExprKind::Index(array, index) => self.element(array, index, expr.ty.size()),
            ExprKind::Dereference(pointer) => Operand::At(self.reference(pointer)),
            ExprKind::Field(owner, name) if owner.is_tuple() => self.tuple_field(owner, name),
            ExprKind::Field(owner, name) => self.field(owner, name),
            _ => unreachable!("the grammar allows only a place here"),
        }
    }

    /// Gives the register that holds the address of a place.
    pub(super) fn address(&mut self, expr: &Expr) -> Register {
        match self.place(expr) {
            Operand::AtAddress(address) => self.asm.load(address),
            Operand::At(register) => register,
            _ => unreachable!("a place is in memory"),
        }
    }

    /// ```text
    /// MUL index, the size of an element
    /// ADD array, index
    /// ```
    fn element(&mut self, array: &Expr, index: &Expr, size: i32) -> Operand {
        let start = if let Type::Array(..) = array.ty {
            self.address(array)
        } else {
            self.expression(array)
        };
        let held = self.asm.hold(start);
        let offset = self.expression(index);
        side_table::check_index(&mut self.asm, array, offset);
        self.scale(offset, size);
        let address = self.asm.resume(held);
        self.asm.arithmetic(Arithmetic::Add, address, offset);
        side_table::check_address(&mut self.asm, array, address);
        self.asm.release(offset);
        Operand::At(address)
    }

    pub(super) fn scale(&mut self, count: Register, size: i32) {
        if size > 1 {
            self.asm.arithmetic(Arithmetic::Mul, count, size);
        }
    }

    /// Computes an address that is about to be followed, and so must not be `null`.
    pub(super) fn reference(&mut self, expr: &Expr) -> Register {
        let address = self.expression(expr);
        side_table::check_address(&mut self.asm, expr, address);
        address
    }

    /// ```text
    /// MOV R0, BP
    /// ADD R0, offset
    /// ```
    pub(super) fn in_frame(&mut self, offset: i32) -> Operand {
        let address = self.asm.load(BP);
        self.asm.add(address, offset);
        Operand::At(address)
    }
}
