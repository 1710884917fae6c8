//! Replaces every name with the register, number or address that it stands for, and checks that
//! each statement has the operands that it needs. Expressions then go to `lints` and `fold`.

use std::collections::{HashMap, HashSet};

use expos::disk::Slot;
use frontend::{Report, Unit};
use xsm_machine::{
    Alias, CoreInstruction, Hardware, Instruction, Model, Operand, ParseError, Register, Span,
};

use crate::ast::{Action, Expr, ExprKind, Name, Program, Statement, StatementKind, Target};
use crate::constants::Constants;
use crate::names::Recorder;
use crate::{dialect, fold, lints};

struct Resolver<'a> {
    dialect: Hardware,
    report: &'a mut Report,
    /// Only for an editor.
    recorder: Option<Recorder<'a>>,
    constants: Constants,
    labels: HashMap<String, Span>,
    /// The aliases of each block that is open, innermost last.
    blocks: Vec<Vec<(String, Register, Span)>>,
    /// The aliases that have ended.
    aliases: Vec<Alias>,
    loops: usize,
    unknown: HashSet<String>,
    /// For `--emit symbols`.
    symbols: Vec<Vec<String>>,
}

/// The names of a program.
pub struct Names {
    /// Those that it declares, for `--emit symbols`.
    pub symbols: Vec<Vec<String>>,
    pub aliases: Vec<Alias>,
    pub constants: Constants,
}

impl Names {
    /// Puts them in the side table, for fault reports and the debugger.
    pub fn describe(mut self, mut code: xsm_machine::Program) -> xsm_machine::Program {
        self.aliases.sort_by_key(|alias| alias.scope.start());
        (code.aliases, code.constants) = (self.aliases, self.constants.into_iter().collect());
        code
    }
}

pub fn resolve(
    program: &mut Program,
    dialect: Hardware,
    constants: Constants,
    unit: &mut Unit,
) -> Names {
    let (report, length) = (&mut unit.report, unit.source.text().len());
    let recorder =
        unit.names.as_mut().map(|names| Recorder::new(names, length, dialect, &constants));
    let mut resolver = Resolver {
        dialect,
        report,
        recorder,
        constants,
        labels: HashMap::new(),
        blocks: Vec::new(),
        aliases: Vec::new(),
        loops: 0,
        unknown: HashSet::new(),
        symbols: Vec::new(),
    };
    let mut defined = HashMap::new();
    for (name, value) in &program.defines {
        if let Some(first) = defined.insert(&name.text, name.span) {
            resolver.report.duplicate(&name.text, name.span, first);
        }
        resolver.record(|it| it.constant(name, *value));
        resolver.constants.insert(name.text.clone(), *value);
        resolver.symbols.push(vec![name.text.clone(), "constant".into(), value.to_string()]);
    }
    resolver.collect_labels(&program.body);
    resolver.block(&mut program.body, length);
    if let Some(recorder) = &mut resolver.recorder {
        resolver.aliases.iter().for_each(|alias| recorder.end_alias(alias.scope));
    }
    Names { symbols: resolver.symbols, aliases: resolver.aliases, constants: resolver.constants }
}

fn ending_at((name, register, span): (String, Register, Span), end: usize) -> Alias {
    Alias::new(&name, register, Span::new(span.start(), end.max(span.start())))
}

impl Resolver<'_> {
    fn record(&mut self, record: impl FnOnce(&mut Recorder)) {
        self.recorder.as_mut().map(record);
    }

    fn collect_labels(&mut self, statements: &[Statement]) {
        for statement in statements {
            match &statement.kind {
                StatementKind::Label(name) => {
                    if let Some(first) = self.labels.insert(name.text.clone(), name.span) {
                        self.report.duplicate(&name.text, name.span, first);
                    }
                    self.record(|it| it.label(name));
                    self.symbols.push(vec![name.text.clone(), "label".into()]);
                }
                StatementKind::If(_, then, otherwise) => {
                    self.collect_labels(then);
                    self.collect_labels(otherwise);
                }
                StatementKind::While(_, body) => self.collect_labels(body),
                _ => {}
            }
        }
    }

    /// Its aliases last until `end`, so that they hold for a statement that is still being typed.
    fn block(&mut self, statements: &mut [Statement], end: usize) {
        self.blocks.push(Vec::new());
        statements.iter_mut().for_each(|statement| self.statement(statement));
        let ended = self.blocks.pop().into_iter().flatten();
        self.aliases.extend(ended.map(|alias| ending_at(alias, end)));
    }

    fn statement(&mut self, statement: &mut Statement) {
        match &mut statement.kind {
            StatementKind::Alias(name, register) => self.alias(name, register),
            StatementKind::Assign(target, value) => {
                self.value(value);
                match target.kind {
                    ExprKind::Memory(_) => self.value(target),
                    _ => {
                        self.register(target, true);
                    }
                }
            }
            StatementKind::If(condition, then, otherwise) => {
                self.expression(condition, true);
                let end = statement.span.end();
                self.block(then, otherwise.first().map_or(end, |first| first.span.start()));
                self.block(otherwise, end);
            }
            StatementKind::While(condition, body) => {
                self.expression(condition, true);
                self.loops += 1;
                self.block(body, statement.span.end());
                self.loops -= 1;
            }
            StatementKind::Break | StatementKind::Continue if self.loops == 0 => {
                self.report
                    .error(statement.span, "`break` and `continue` belong inside a `while` loop");
            }
            StatementKind::Goto(target) | StatementKind::Call(target) => self.target(target),
            StatementKind::Inline(text, _) if let Some(parsed) = self.for_cores(text) => {
                match parsed {
                    Ok(instruction) => statement.kind = StatementKind::ForCores(instruction),
                    Err(error) => _ = self.report.error(text.span, error),
                }
            }
            StatementKind::Inline(text, meaning) => *meaning = self.inline(text),
            StatementKind::With(
                action @ (Action::Read | Action::Encrypt | Action::Push | Action::Pop),
                registers,
            ) => {
                for register in registers {
                    self.register(register, *action != Action::Push);
                }
            }
            StatementKind::With(_, operands) => {
                operands.iter_mut().for_each(|operand| self.value(operand))
            }
            StatementKind::Break
            | StatementKind::Continue
            | StatementKind::Label(_)
            | StatementKind::ForCores(_)
            | StatementKind::Plain(_) => {}
        }
    }

    /// Within one block a register has one name, and a name one register.
    fn alias(&mut self, name: &Name, register: &mut Expr) {
        let Some(register) = self.register(register, false) else {
            self.unknown.insert(name.text.clone());
            return;
        };
        let block = self.blocks.last_mut().expect("the program is a block");
        if self.constants.contains_key(&name.text) {
            self.report.error(
                name.span,
                format!("`{}` is a constant, so it cannot be an alias", name.text),
            );
        } else if let Some(first) =
            block.iter().find(|alias| alias.0 == name.text && alias.1 != register)
        {
            self.report.duplicate(&name.text, name.span, first.2);
        }
        let ended = block.extract_if(.., |alias| alias.1 == register || alias.0 == name.text);
        self.aliases.extend(ended.map(|alias| ending_at(alias, name.span.start())));
        block.push((name.text.clone(), register, name.span));
        self.record(|it| it.alias(name, register));
        self.symbols.push(vec![name.text.clone(), "alias".into(), register.to_string()]);
    }

    /// With the place of its declaration.
    fn aliased(&self, name: &str) -> Option<(Register, Span)> {
        let mut aliases = self.blocks.iter().rev().flatten();
        let &(_, register, span) = aliases.clone().find(|alias| alias.0 == name)?;
        // In SPSIL an inner alias hides the register's outer name.
        (self.dialect != Hardware::ESIM || aliases.find(|alias| alias.1 == register)?.0 == name)
            .then_some((register, span))
    }

    fn register(&mut self, expr: &mut Expr, is_written: bool) -> Option<Register> {
        while let ExprKind::Brackets(inner) = &mut expr.kind {
            expr.kind = std::mem::replace(&mut inner.kind, ExprKind::Number(0));
        }
        if matches!(expr.kind, ExprKind::Register(Register::IP))
            && self.dialect.model() == Model::Expos
        {
            let error = self.report.error(expr.span, "on this machine IP can only be read");
            error.help("jump with `goto`, `call`, `return` or `ireturn`");
            return None;
        }
        self.names(expr);
        match expr.kind {
            ExprKind::Register(register @ (Register::IP | Register::EFR))
                if is_written && self.dialect.model() == Model::Xos =>
            {
                self.report.error(expr.span, format!("{register} is read-only"));
            }
            ExprKind::Register(Register::CORE) if is_written => {
                self.report.error(expr.span, "CORE is read-only");
            }
            ExprKind::Register(register) => return Some(register),
            ExprKind::Name(_) => {}
            _ => {
                self.report
                    .error(expr.span, "expected a register or an alias")
                    .label("this is a constant or a computed value");
            }
        }
        None
    }

    fn value(&mut self, expr: &mut Expr) {
        self.expression(expr, false);
    }

    fn expression(&mut self, expr: &mut Expr, is_tested: bool) {
        self.names(expr);
        lints::check(expr, is_tested, self.report);
        fold::fold(expr);
    }

    fn names(&mut self, expr: &mut Expr) {
        match &mut expr.kind {
            ExprKind::Name(name) => {
                let alias = self.aliased(name);
                self.record(|it| it.mention(name, expr.span, alias.map(|(_, span)| span)));
                let alias = alias.map(|(register, _)| ExprKind::Register(register));
                match alias.or(self.constants.get(name).copied().map(ExprKind::Number)) {
                    Some(meaning) => expr.kind = meaning,
                    None => self.unknown_name(name, expr.span),
                }
            }
            ExprKind::Register(Register::IP) if self.dialect.model() == Model::Expos => {
                self.report
                    .warning(expr.span, "this machine cannot read IP, so this is a label's address")
                    .note("the course's disk tool resolves a label only in a jump or a call");
            }
            ExprKind::Memory(inner)
            | ExprKind::TestAndSet(inner)
            | ExprKind::Not(inner)
            | ExprKind::Brackets(inner) => self.names(inner),
            ExprKind::Binary(_, left, right) => {
                self.names(left);
                self.names(right);
            }
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Register(_) => {}
        }
    }

    fn unknown_name(&mut self, name: &str, span: Span) {
        if !self.unknown.insert(name.to_string()) {
            return;
        }
        let error =
            self.report.error(span, format!("`{name}` is not a register, an alias or a constant"));
        let register =
            Register::named(name).filter(|&register| self.dialect.has_register(register));
        if register
            .is_some_and(|register| dialect::temporaries(self.dialect.model()).contains(&register))
        {
            error.note("the compiler keeps that register for itself");
        } else if let Some(register) = register {
            error.help(format!("did you mean `{register}`?")).fix(span, register);
        } else if self.symbols.iter().any(|symbol| symbol[0] == name && symbol[1] == "alias") {
            error.note("an alias ends with its block, or when its register is given another name");
        } else {
            let aliases = self.blocks.iter().flatten().map(|alias| alias.0.as_str());
            error.suggest(name, aliases.chain(self.constants.keys().map(String::as_str)));
        }
    }

    fn target(&mut self, target: &mut Target) {
        let Target::Label(name) = target else { return };
        let label = self.labels.get(&name.text).copied();
        self.record(|it| it.mention(&name.text, name.span, label));
        match self.constants.get(&name.text) {
            _ if self.labels.contains_key(&name.text) => {}
            Some(&address) => *target = Target::Address(address),
            None => {
                let known = self.labels.keys().chain(self.constants.keys()).map(String::as_str);
                let error = self
                    .report
                    .error(name.span, format!("there is no label or constant `{}`", name.text));
                error.suggest(&name.text, known);
            }
        }
    }

    /// An address inside a routine was counted in another compiler's output.
    fn check_jump(&mut self, mut instruction: Instruction, span: Span) {
        if let Some(&mut Operand::Number(address)) = instruction.target_mut()
            && let Some(slot) = Slot::at(self.dialect, address)
            && address % self.dialect.model().page_size() != 0
        {
            self.report
                .warning(span, format!("this jumps into the middle of {slot}"))
                .note("this compiler's code is shorter than the course's, so addresses differ")
                .help("`--emit asm` shows the code");
        }
    }

    fn for_cores(&self, text: &Name) -> Option<Result<CoreInstruction, ParseError>> {
        CoreInstruction::parse(&text.text).filter(|_| self.dialect.has_two_cores())
    }

    fn inline(&mut self, text: &Name) -> Option<(Instruction, Option<String>)> {
        let last = text.text.trim_end().rsplit([' ', ',']).next().unwrap_or_default();
        let label = self.labels.contains_key(last).then(|| last.to_string());
        if let Some(&label) = self.labels.get(last) {
            let end = text.span.start() + 1 + text.text.trim_end().len();
            self.record(|it| it.mention(last, Span::new(end - last.len(), end), Some(label)));
        }
        let numeric = label
            .as_ref()
            .map(|label| format!("{}0", &text.text[..text.text.trim_end().len() - label.len()]));
        match numeric.as_ref().unwrap_or(&text.text).parse() {
            Ok(instruction) if self.dialect.model().has_instruction(instruction) => {
                self.check_jump(instruction, text.span);
                return Some((instruction, label));
            }
            Ok(_) => self.report.error(
                text.span,
                format!("the {} machine has no such instruction", self.dialect.name()),
            ),
            Err(error) => self.report.error(text.span, error),
        };
        None
    }
}
