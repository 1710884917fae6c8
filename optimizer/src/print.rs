//! Three-address code as `--emit ir` shows it.

use std::collections::HashMap;
use std::fmt;

use xsm_machine::CheckKind;

use crate::ir::{Exit, Function, Op, Program, Temp, Value};

struct Printer<'a> {
    program: &'a Program,
    names: HashMap<Temp, String>,
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (index, function) in self.functions.iter().enumerate() {
            let printer = Printer { program: self, names: names(function) };
            let gap = if index == 0 { "" } else { "\n" };
            writeln!(
                f,
                "{gap}function {}({})",
                function.name,
                printer.temps(&function.parameters)
            )?;
            for (id, block) in function.blocks.iter().enumerate() {
                writeln!(f, "  B{id}:")?;
                block
                    .steps
                    .iter()
                    .try_for_each(|step| writeln!(f, "    {}", printer.op(&step.op)))?;
                writeln!(f, "    {}", printer.exit(&block.exit))?;
            }
        }
        Ok(())
    }
}

/// Numbers the nameless temporaries as they appear, and those whose name is taken: `%1`, `n%2`.
fn names(function: &Function) -> HashMap<Temp, String> {
    let (mut names, mut counts) = (HashMap::new(), HashMap::new());
    let assigned = function.parameters.iter().chain(function.ops().flat_map(Op::targets)).copied();
    for temp in assigned.chain(function.values().filter_map(Value::temp)) {
        names.entry(temp).or_insert_with(|| {
            let name = &function.temps[temp.0];
            let count = *counts.entry(name).and_modify(|count| *count += 1).or_insert(1);
            if count == 1 && !name.is_empty() { name.clone() } else { format!("{name}%{count}") }
        });
    }
    names
}

impl Printer<'_> {
    fn temps(&self, temps: &[Temp]) -> String {
        temps.iter().map(|temp| self.names[temp].as_str()).collect::<Vec<_>>().join(", ")
    }

    fn value(&self, value: Value) -> String {
        match value {
            Value::Temp(temp) => self.names[&temp].clone(),
            Value::Number(number) => number.to_string(),
            Value::Text(text) => format!("\"{text}\""),
            Value::Address(id, 0) => format!("&{}", self.program.statics[id].name),
            Value::Address(id, offset) => format!("&{}{offset:+}", self.program.statics[id].name),
        }
    }

    fn values(&self, values: &[Value]) -> String {
        values.iter().map(|&value| self.value(value)).collect::<Vec<_>>().join(", ")
    }

    fn op(&self, op: &Op) -> String {
        let text = match *op {
            Op::Copy(_, from) => self.value(from),
            Op::Arithmetic(_, operation, a, b) => {
                format!("{} {} {}", self.value(a), operation.symbol(), self.value(b))
            }
            Op::Load(_, address, _) => format!("[{}]", self.value(address)),
            Op::Store(address, value, _) => {
                format!("[{}] = {}", self.value(address), self.value(value))
            }
            Op::Read(address, _) => format!("[{}] = read", self.value(address)),
            Op::Slot(_, words) => format!("slot {words}"),
            Op::Check(kind, value, offset, _) => {
                let offset = if offset == 0 { String::new() } else { format!("{offset:+}") };
                match kind {
                    CheckKind::Index(length) => {
                        format!("check 0 <= {}{offset} < {length}", self.value(value))
                    }
                    CheckKind::Reference => {
                        format!("check {}{offset} is not null", self.value(value))
                    }
                }
            }
            Op::Call(_, callee, ref arguments) => {
                format!("{}({})", self.program.functions[callee].name, self.values(arguments))
            }
            Op::Library(_, ref words) => format!("library({})", self.values(words)),
            Op::Breakpoint => "breakpoint".into(),
        };
        if op.targets().is_empty() {
            text
        } else {
            format!("{} = {text}", self.temps(op.targets()))
        }
    }

    fn exit(&self, exit: &Exit) -> String {
        match *exit {
            Exit::Jump(to) => format!("goto B{to}"),
            Exit::Branch(test, [a, b], [yes, no]) => {
                format!(
                    "if {} {} {} goto B{yes} else B{no}",
                    self.value(a),
                    test.symbol(),
                    self.value(b)
                )
            }
            Exit::Return(ref values) => format!("return {}", self.values(values)).trim_end().into(),
            Exit::End => "end".into(),
        }
    }
}
