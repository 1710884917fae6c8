//! Where a variable, an element or a field is, and how its words are loaded and stored.

use expos::abi::NULL;
use optimizer::ir::{Op, Region, Value};
use xsm_machine::Arithmetic::{Add, Mul};
use xsm_machine::CheckKind;

use super::{CHECKED, Lowerer, Place, in_static};
use crate::ast::{Expr, ExprKind, Type};

impl Lowerer<'_> {
    pub(super) fn place(&mut self, expr: &Expr) -> Place {
        match &expr.kind {
            ExprKind::Variable(name) => match self.locals.get(name.as_str()) {
                Some(local) => local.place.clone(),
                None => in_static(self.symbols.globals.get_index_of(name).expect(CHECKED)),
            },
            ExprKind::Index(array, index) => self.element(array, index, expr.ty.size()),
            ExprKind::Dereference(pointer) => Place::Memory(self.reference(pointer), Region::Any),
            ExprKind::Field(owner, name) if owner.is_tuple() => {
                self.tuple_field(owner, name, expr.ty.size())
            }
            ExprKind::Field(owner, name) => {
                let block = self.reference(owner);
                let offset = self.symbols.field_offset(&owner.ty, &name.text);
                let (address, region) = self.word_of(block, Region::Field(0), offset);
                Place::Memory(address, region)
            }
            _ => unreachable!("the grammar allows only a place here"),
        }
    }

    fn element(&mut self, array: &Expr, index: &Expr, size: i32) -> Place {
        let whole = match array.ty {
            Type::Array(..) => self.place(array),
            _ => Place::Memory(self.value(array), Region::Any),
        };
        let Place::Memory(start, region) = whole else { unreachable!("an array is in memory") };
        let index = self.value(index);
        if let Type::Array(_, length) = array.ty {
            self.code.push(Op::Check(CheckKind::Index(length), index, 0, array.span));
        }
        let offset = self.scaled(index, Mul, size);
        let address = self.code.arithmetic(Add, offset, start);
        if let Type::Pointer(_) = array.ty {
            self.code.push(Op::Check(CheckKind::Reference, address, 0, array.span));
        }
        Place::Memory(address, region)
    }

    pub(super) fn address(&mut self, expr: &Expr) -> Value {
        let mut whole = expr;
        while let ExprKind::Index(outer, _) | ExprKind::Field(outer, _) = &whole.kind
            && let Type::Array(..) | Type::Tuple(..) = outer.ty
        {
            whole = outer;
        }
        if let ExprKind::Variable(name) = &whole.kind {
            let declared_at = match self.locals.get(name.as_str()) {
                Some(local) => local.declared_at,
                None => self.symbols.globals[name].span.start(),
            };
            self.survey.addressed.insert(declared_at);
        }
        match self.place(expr) {
            Place::Memory(address, _) => address,
            // Only in the first lowering, before the survey has put the variable in memory.
            Place::Temps(_) => Value::Number(NULL),
        }
    }

    fn reference(&mut self, expr: &Expr) -> Value {
        let address = self.value(expr);
        self.code.push(Op::Check(CheckKind::Reference, address, 0, expr.span));
        address
    }

    /// The word `words` after an address.
    pub(super) fn word_of(
        &mut self,
        address: Value,
        region: Region,
        words: i32,
    ) -> (Value, Region) {
        let region =
            if let Region::Field(offset) = region { Region::Field(offset + words) } else { region };
        match address {
            _ if words == 0 => (address, region),
            Value::Address(id, offset) => (Value::Address(id, offset + words), region),
            _ => (self.code.arithmetic(Add, address, Value::Number(words)), region),
        }
    }

    pub(super) fn load(&mut self, place: Place, words: i32) -> Vec<Value> {
        let load_word = |word: i32| match place {
            Place::Temps(ref temps) => Value::Temp(temps[word as usize]),
            Place::Memory(address, region) => {
                let (address, region) = self.word_of(address, region, word);
                self.code.load(address, region)
            }
        };
        (0..words).map(load_word).collect()
    }

    pub(super) fn store(&mut self, place: Place, words: Vec<Value>) {
        for (index, value) in words.into_iter().enumerate() {
            match place {
                Place::Temps(ref temps) => self.code.assign(temps[index], value),
                Place::Memory(address, region) => {
                    let (address, region) = self.word_of(address, region, index as i32);
                    self.code.push(Op::Store(address, value, region));
                }
            }
        }
    }
}
