//! Reads the expression of a `print`, a `display` or a condition. It takes ExpL's forms, SPL's and C's.

use xsm_machine::{Arithmetic, Comparison, Word};

/// This bounds the recursion.
const LONGEST: usize = 1000;

/// An expression that has been read.
pub struct Expression {
    /// As it was typed.
    pub text: String,
    pub(super) kind: Kind,
}

pub(super) enum Kind {
    Constant(Word),
    Name(String),
    /// `$sp`
    Register(String),
    /// `[address]`
    Memory(Box<Expression>),
    Target(Box<Expression>),
    AddressOf(Box<Expression>),
    Negate(Box<Expression>),
    Not(Box<Expression>),
    Element(Box<Expression>, Box<Expression>),
    Field(Box<Expression>, String),
    Binary(Operator, Box<Expression>, Box<Expression>),
}

#[derive(Clone, Copy)]
pub(super) enum Operator {
    Or,
    And,
    Compare(Comparison),
    Arithmetic(Arithmetic),
}

/// With how tightly it binds.
fn operator(token: &str) -> Option<(u8, Operator)> {
    let comparison = Comparison::ALL.into_iter().find(|it| it.symbol() == token);
    let operation = Arithmetic::ALL.into_iter().find(|it| it.symbol() == token);
    Some(match token {
        "or" | "OR" | "||" => (1, Operator::Or),
        "and" | "AND" | "&&" => (2, Operator::And),
        "==" | "!=" => (COMPARISONS, Operator::Compare(comparison?)),
        "+" | "-" => (5, Operator::Arithmetic(operation?)),
        _ if let Some(test) = comparison => (4, Operator::Compare(test)),
        _ => (6, Operator::Arithmetic(operation?)),
    })
}

const COMPARISONS: u8 = 3;

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

struct Reader<'a> {
    rest: &'a str,
}

type Read<T = Expression> = Result<T, String>;

impl std::str::FromStr for Expression {
    type Err = String;

    fn from_str(text: &str) -> Read {
        if text.len() > LONGEST {
            return Err(format!("a name and its parts may have {LONGEST} characters"));
        }
        let mut reader = Reader { rest: text.trim() };
        let expression = reader.binary(0)?;
        match reader.next() {
            "" => Ok(expression),
            "=" => Err("the debugger changes no value; `==` compares".into()),
            "(" => Err("the debugger cannot call a function".into()),
            other => Err(format!("expected an operator, found `{other}`")),
        }
    }
}

impl<'a> Reader<'a> {
    fn peek(&self) -> &'a str {
        let rest = self.rest;
        let length = match rest.chars().next() {
            None => 0,
            Some('"') => rest[1..].find('"').map_or(rest.len(), |end| end + 2),
            Some(c) if is_in_name(c) => rest.find(|c| !is_in_name(c)).unwrap_or(rest.len()),
            _ if ["==", "!=", "<=", ">=", "&&", "||", "->"]
                .iter()
                .any(|it| rest.starts_with(it)) =>
            {
                2
            }
            Some(c) => c.len_utf8(),
        };
        &rest[..length]
    }

    fn next(&mut self) -> &'a str {
        let token = self.peek();
        self.rest = self.rest[token.len()..].trim_start();
        token
    }

    fn expected<T>(what: &str, found: &str) -> Read<T> {
        let found =
            if found.is_empty() { "the end of the line".into() } else { format!("`{found}`") };
        Err(format!("expected {what}, found {found}"))
    }

    fn name(&mut self) -> Read<String> {
        match self.next() {
            name if name.starts_with(is_in_name) => Ok(name.into()),
            other => Reader::expected("a name", other),
        }
    }

    fn up_to(&mut self, closer: &str) -> Read {
        let inner = self.binary(0)?;
        match self.next() {
            token if token == closer => Ok(inner),
            other => Reader::expected(&format!("`{closer}`"), other),
        }
    }

    /// What has been read since the text that was left was `start`.
    fn since(&self, start: &str, kind: Kind) -> Expression {
        Expression { text: start[..start.len() - self.rest.len()].trim_end().into(), kind }
    }

    /// Takes the operators that bind more tightly than `above`.
    fn binary(&mut self, above: u8) -> Read {
        let (start, mut left) = (self.rest, self.unary()?);
        while let Some((power, operator)) = operator(self.peek()).filter(|it| it.0 > above) {
            self.next();
            let right = self.binary(power)?;
            left = self.since(start, Kind::Binary(operator, left.into(), right.into()));
        }
        Ok(left)
    }

    fn unary(&mut self) -> Read {
        let start = self.rest;
        let kind = match self.next() {
            "-" => Kind::Negate(self.unary()?.into()),
            "*" => Kind::Target(self.unary()?.into()),
            "&" => Kind::AddressOf(self.unary()?.into()),
            "!" | "not" | "NOT" => Kind::Not(self.binary(COMPARISONS - 1)?.into()),
            "(" => self.up_to(")")?.kind,
            "[" => Kind::Memory(self.up_to("]")?.into()),
            "$" => Kind::Register(self.name()?),
            "null" | "NULL" => Kind::Constant(expos::abi::NULL.into()),
            token if token.starts_with('"') => Kind::Constant(token.trim_matches('"').into()),
            token if token.starts_with(|c: char| c.is_ascii_digit()) => Kind::Constant(
                token.parse::<i32>().map_err(|_| format!("`{token}` is not a number"))?.into(),
            ),
            token if token.starts_with(is_in_name) => Kind::Name(token.into()),
            other => return Reader::expected("a name or a value", other),
        };
        let mut expression = self.since(start, kind);
        while matches!(self.peek(), "[" | "." | "->") {
            let kind = match self.next() {
                "[" => Kind::Element(expression.into(), self.up_to("]")?.into()),
                _ => Kind::Field(expression.into(), self.name()?),
            };
            expression = self.since(start, kind);
        }
        Ok(expression)
    }
}
