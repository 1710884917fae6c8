//! Finds what an expression stands for, in the frame that is selected.

use expos::abi;
use xsm_machine::{Arithmetic, Mode, Register, Shape, Word};

use super::expression::{Expression, Kind, Operator};
use super::{Answer, Debugger, did_you_mean};
use crate::run::values::{Values, address_of};

/// A value, for a reader.
#[non_exhaustive]
pub struct Shown {
    /// The variable or the expression.
    pub name: String,
    /// Such as `7`, `"two"` or `[1, 2, 3]`.
    pub text: String,
    /// Where it is, if it is an alias of SPL.
    pub register: Option<Register>,
}

enum Value {
    /// A variable or a part of one: its address and its type.
    Place(i32, Shape),
    /// An address, and the type of what is there.
    Pointer(i32, Shape),
    Alias(Register),
    Word(Word),
}

type Found<T = Value> = Result<T, String>;

fn truth(holds: bool) -> Value {
    Value::Word(i32::from(holds).into())
}

impl Debugger {
    /// The value of an expression.
    pub fn value(&self, expression: &Expression) -> Answer<Shown> {
        let (text, register) = match self.evaluate(expression)? {
            Value::Place(address, shape) => (self.program_values()?.show(&shape, address, 2), None),
            Value::Pointer(address, shape) => {
                (format!("@{address} -> {}", self.program_values()?.show(&shape, address, 1)), None)
            }
            Value::Alias(register) => {
                (format!("{:?}", self.run.machine.register(register)), Some(register))
            }
            Value::Word(word) => (format!("{word:?}"), None),
        };
        Ok(Shown { name: expression.text.clone(), text, register })
    }

    /// What follows the expression to name each of its parts, such as `[0]` or `.next`.
    pub fn parts(&self, expression: &Expression) -> Vec<String> {
        let (Ok((address, shape)), Ok(values)) = (self.locate(expression), self.program_values())
        else {
            return Vec::new();
        };
        let leads_on = self.stored_at(address, expression).is_ok_and(|it| it.number() != abi::NULL);
        match (&shape, values.tuple(&shape).or(values.layout(&shape, address).filter(|_| leads_on)))
        {
            (_, Some(layout)) => layout.fields.iter().map(|it| format!(".{}", it.name)).collect(),
            (Shape::Array(_, length), _) => {
                (0..*length).map(|index| format!("[{index}]")).collect()
            }
            (Shape::Pointer(_), _) if leads_on => vec!["[0]".into()],
            _ => Vec::new(),
        }
    }

    pub(super) fn holds(&self, condition: &Expression) -> Found<bool> {
        self.word(condition).map(|word| word.is_text() || word.number() != 0)
    }

    /// The address and the type of a variable, or of a part of one.
    pub(super) fn locate(&self, expression: &Expression) -> Found<(i32, Shape)> {
        match self.evaluate(expression)? {
            Value::Place(address, shape) => Ok((address, shape)),
            _ => Err(format!("`{}` is not a variable in memory", expression.text)),
        }
    }

    fn evaluate(&self, expression: &Expression) -> Found {
        let machine = &self.run.machine;
        Ok(match &expression.kind {
            Kind::Constant(word) => Value::Word(*word),
            Kind::Name(name) => self.named(name)?,
            Kind::Register(name) => {
                let register =
                    if name == "pc" { Some(Register::IP) } else { Register::named(name) };
                let register = register.filter(|&it| machine.hardware().has_register(it));
                Value::Word(
                    machine.register(register.ok_or(format!("there is no register `{name}`"))?),
                )
            }
            Kind::Memory(address) => {
                let address = self.number(address)?;
                Value::Word(
                    machine
                        .peek(self.address_mode(), address)
                        .ok_or(format!("there is no word at address {address}"))?,
                )
            }
            Kind::Target(pointer) => {
                let target = self.pointer(&self.evaluate(pointer)?, pointer)?;
                let (address, shape) =
                    target.ok_or(format!("`{}` is not a pointer", pointer.text))?;
                Value::Place(not_null(address, pointer)?, shape)
            }
            Kind::AddressOf(place) => {
                self.locate(place).map(|(address, shape)| Value::Pointer(address, shape))?
            }
            Kind::Negate(operand) => Value::Word(self.number(operand)?.wrapping_neg().into()),
            Kind::Not(operand) => truth(!self.holds(operand)?),
            Kind::Element(array, index) => self.element(array, self.number(index)?)?,
            Kind::Field(owner, name) => self.field(owner, name)?,
            Kind::Binary(Operator::And, left, right) => {
                truth(self.holds(left)? && self.holds(right)?)
            }
            Kind::Binary(Operator::Or, left, right) => {
                truth(self.holds(left)? || self.holds(right)?)
            }
            Kind::Binary(Operator::Compare(test), left, right) => {
                truth(test.holds(self.word(left)?.compare(self.word(right)?)))
            }
            Kind::Binary(Operator::Arithmetic(operation), left, right) => {
                self.calculate(*operation, left, right)?
            }
        })
    }

    /// An alias, a variable, a register or a constant.
    fn named(&self, name: &str) -> Found {
        let machine = &self.run.machine;
        if let Some((_, register)) = self.aliases().into_iter().find(|it| it.0 == name) {
            return Ok(Value::Alias(register));
        }
        self.variable(name).or_else(|why| {
            let register = Register::named(name)
                .filter(|&it| machine.hardware().has_register(it) && it.name() == name);
            match (register, self.constants().find(|it| it.0 == name)) {
                (Some(register), _) => Ok(Value::Word(machine.register(register))),
                (_, Some((_, &value))) => Ok(Value::Word(value.into())),
                _ if machine.mode() == Mode::Kernel && self.run.here().is_some() => {
                    let known = self.known_names();
                    let near = did_you_mean(name, known.iter().map(String::as_str));
                    Err(format!("there is no alias, constant or variable `{name}` here{near}"))
                }
                _ => Err(why),
            }
        })
    }

    fn variable(&self, name: &str) -> Found {
        let (_, variables) = self.variables()?;
        let named = |name: &str| variables.iter().find(|(variable, _)| variable.name == name);
        match named(name).or_else(|| named("self").filter(|_| name == "this")) {
            Some((variable, address)) => Ok(Value::Place(*address, variable.shape.clone())),
            None => {
                let known = variables.iter().map(|(variable, _)| variable.name.as_str());
                Err(format!("there is no variable `{name}` here{}", did_you_mean(name, known)))
            }
        }
    }

    /// A pointer moves by whole elements.
    fn calculate(&self, operation: Arithmetic, left: &Expression, right: &Expression) -> Found {
        let (a, b) = (self.evaluate(left)?, self.evaluate(right)?);
        let (x, y) = (
            number_in(self.word_of(&a, left)?, left)?,
            number_in(self.word_of(&b, right)?, right)?,
        );
        let moved = |address: i32, by: i32, shape: Shape| {
            Value::Pointer(address.wrapping_add(by.wrapping_mul(shape.size() as i32)), shape)
        };
        Ok(match (operation, self.pointer(&a, left)?, self.pointer(&b, right)?) {
            (Arithmetic::Add, Some((_, shape)), None) => moved(x, y, shape),
            (Arithmetic::Add, None, Some((_, shape))) => moved(y, x, shape),
            (Arithmetic::Sub, Some((_, shape)), None) => moved(x, y.wrapping_neg(), shape),
            (Arithmetic::Sub, Some((_, shape)), Some(_)) => {
                Value::Word((x.wrapping_sub(y) / (shape.size() as i32).max(1)).into())
            }
            _ => Value::Word(operation.apply(x, y).ok_or("division by zero")?.into()),
        })
    }

    fn element(&self, array: &Expression, index: i32) -> Found {
        let (value, text) = (self.evaluate(array)?, &array.text);
        let (start, element) = match &value {
            Value::Place(address, shape) if let Some((element, length)) = shape.as_array() => {
                if !(0..length).contains(&index) {
                    return Err(format!(
                        "index {index} is out of bounds for `{text}`, which has {length} elements"
                    ));
                }
                (*address, element.clone())
            }
            _ if let Some((address, element)) = self.pointer(&value, array)? => {
                (not_null(address, array)?, element)
            }
            _ => return Err(format!("`{text}` is not an array")),
        };
        Ok(Value::Place(start.wrapping_add(index.wrapping_mul(element.size() as i32)), element))
    }

    /// Through a pointer too, as C's `->`.
    fn field(&self, owner: &Expression, name: &str) -> Found {
        let (value, no_field) =
            (self.evaluate(owner)?, || format!("`{}` has no field `{name}`", owner.text));
        let (address, shape) = match (self.pointer(&value, owner)?, value) {
            (Some((address, shape)), _) => (not_null(address, owner)?, shape),
            (None, Value::Place(address, shape)) => (address, shape),
            _ => return Err(no_field()),
        };
        let values = self.program_values()?;
        let tuple = values.tuple(&shape);
        let fields = tuple.or(values.layout(&shape, address)).map(|layout| &layout.fields);
        let field =
            fields.into_iter().flatten().find(|field| field.name == name).ok_or_else(no_field)?;
        let start = if tuple.is_some() {
            address
        } else {
            not_null(self.stored_at(address, owner)?.number(), owner)?
        };
        Ok(Value::Place(address_of(field, start), field.shape.clone()))
    }

    /// Where it leads, if it is a pointer.
    fn pointer(&self, value: &Value, of: &Expression) -> Found<Option<(i32, Shape)>> {
        Ok(match value {
            Value::Pointer(address, target) => Some((*address, target.clone())),
            Value::Place(address, Shape::Pointer(target)) => {
                Some((self.stored_at(*address, of)?.number(), (**target).clone()))
            }
            _ => None,
        })
    }

    fn number(&self, expression: &Expression) -> Found<i32> {
        number_in(self.word(expression)?, expression)
    }

    fn word(&self, expression: &Expression) -> Found<Word> {
        self.word_of(&self.evaluate(expression)?, expression)
    }

    fn word_of(&self, value: &Value, of: &Expression) -> Found<Word> {
        match *value {
            Value::Place(_, Shape::Array(..)) => {
                Err(format!("`{}` is more than one word", of.text))
            }
            Value::Place(address, _) => self.stored_at(address, of),
            Value::Pointer(address, _) => Ok(address.into()),
            Value::Alias(register) => Ok(self.run.machine.register(register)),
            Value::Word(word) => Ok(word),
        }
    }

    fn stored_at(&self, address: i32, of: &Expression) -> Found<Word> {
        self.run.machine.peek(Mode::User, address).ok_or(format!("`{}` is not in memory", of.text))
    }

    fn program_values(&self) -> Found<Values<'_>> {
        Ok(self.values(self.variables()?.0))
    }
}

fn number_in(word: Word, of: &Expression) -> Found<i32> {
    if word.is_text() {
        Err(format!("`{}` is the text {word:?}, not a number", of.text))
    } else {
        Ok(word.number())
    }
}

fn not_null(address: i32, of: &Expression) -> Found<i32> {
    if address == abi::NULL { Err(format!("`{}` is null", of.text)) } else { Ok(address) }
}
