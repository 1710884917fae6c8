//! Three-address code for tuples. A tuple is a value of several words, as an object is.

use expos::abi::NULL;
use optimizer::ir::{Exit, Op, Region, StaticId, Temp, Value};
use xsm_machine::{Arithmetic, Comparison};

use super::{Lowerer, Place};
use crate::ast::{Expr, Name, Type};

impl Lowerer<'_> {
    /// The temporaries of a variable, `name.field`, if it is a tuple.
    pub(super) fn tuple_temps(&mut self, name: &str, ty: &Type) -> Option<Vec<Temp>> {
        let fields = self.symbols.tuples.fields_of(ty)?.iter();
        Some(
            fields
                .flat_map(|(field, it)| self.temps(&format!("{name}.{field}"), it.ty.size()))
                .collect(),
        )
    }

    pub(super) fn tuple_field(&mut self, owner: &Expr, name: &Name, words: i32) -> Place {
        let whole = if owner.is_place() {
            self.place(owner)
        } else {
            let (values, place) =
                (self.words(owner), Place::Temps(self.temps("", owner.ty.size())));
            self.store(place.clone(), values);
            place
        };
        let offset = self.symbols.tuples.field_offset(&owner.ty, &name.text);
        match whole {
            Place::Temps(temps) => {
                Place::Temps(temps[offset as usize..][..words as usize].to_vec())
            }
            Place::Memory(address, region) => {
                let (address, region) = self.word_of(address, region, offset);
                Place::Memory(address, region)
            }
        }
    }

    /// Sets the fields that start as `null`, in a global that is one tuple or an array of them.
    pub(super) fn set_tuple_nulls(&mut self, id: StaticId, ty: &Type) {
        let Some((offsets, size)) = ty.tuple_nulls() else { return };
        let set_in = |this: &mut Self, tuple: Value| {
            for offset in offsets {
                let (address, region) = this.word_of(tuple, Region::Static(id), offset);
                this.code.push(Op::Store(address, Value::Number(NULL), region));
            }
        };
        if ty.size() == size {
            return set_in(self, Value::Address(id, 0));
        }
        let (at, [again, end]) = (self.code.function.new_temp(""), self.code.new_blocks());
        self.code.push(Op::Copy(at, Value::Number(ty.size())));
        self.code.start(again);
        self.code.push(Op::Arithmetic(at, Arithmetic::Sub, Value::Temp(at), Value::Number(size)));
        let tuple = self.code.arithmetic(Arithmetic::Add, Value::Temp(at), Value::Address(id, 0));
        set_in(self, tuple);
        let test = Exit::Branch(Comparison::Ne, [Value::Temp(at), Value::Number(0)], [again, end]);
        self.code.end_block(test, end);
    }
}
