//! The parser at work: its LR states as a graph, and its way through them for one program.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::fmt::Write;

use cfgrammar::yacc::YaccGrammar;
use cfgrammar::{PIdx, Symbol, TIdx};
use lrtable::{Action, StIdx};
use xsm_machine::Span;

use super::tables::Tables;
use super::{Grammar, Token, is_class};
use crate::ParseStep;
use crate::text::dot_string;

type State = StIdx<u32>;
/// A production, and how many of its symbols are on the stack.
type Item = (PIdx<u32>, usize);

pub(super) struct States<'g> {
    tables: &'g Tables,
    grammar: &'g YaccGrammar<u32>,
    /// Breadth first from the start, which gives each state the same number on every run.
    order: Vec<State>,
    numbers: HashMap<State, usize>,
}

impl<'g> States<'g> {
    pub(super) fn of(grammar: &'g Grammar) -> States<'g> {
        let tables = Tables::of(grammar);
        let start = tables.graph.start_state();
        let (order, numbers) = (vec![start], HashMap::from([(start, 0)]));
        let mut states = States { tables, grammar: &tables.grammar, order, numbers };
        let mut done = 0;
        while let Some(&state) = states.order.get(done) {
            for (_, target) in states.edges(state) {
                if *states.numbers.entry(target).or_insert(states.order.len()) == states.order.len()
                {
                    states.order.push(target);
                }
            }
            done += 1;
        }
        states
    }

    /// Parses `tokens`, as far as the first error or `most` steps.
    pub(super) fn steps(&self, tokens: &[Token], most: usize) -> Vec<ParseStep> {
        let end = tokens.last().map_or(0, |last| last.span.end());
        let mut stack = vec![(self.order[0], Span::new(0, 0))];
        let (mut steps, mut rest) = (Vec::new(), tokens);
        while steps.len() < most {
            let (state, below) = stack[stack.len() - 1];
            let token = rest.first();
            let id = token.and_then(|token| self.grammar.token_idx(token.kind));
            let id = id.unwrap_or(self.grammar.eof_token_idx());
            let kind = self.name(Symbol::Token(id));
            let span = token.map_or(Span::new(end, end), |token| token.span);
            let (action, popped, pushed) = match self.tables.actions.action(state, id) {
                Action::Shift(target) => {
                    rest = &rest[1..];
                    stack.push((target, span));
                    ("shift".into(), 0, Some((kind.into(), span)))
                }
                Action::Reduce(production) => {
                    let length = self.grammar.prod(production).len();
                    let start = stack.drain(stack.len() - length..).find(|it| !it.1.is_empty());
                    let span = Span::new(start.map_or(below.end(), |it| it.1.start()), below.end());
                    let rule = self.grammar.prod_to_rule(production);
                    let target = self.tables.actions.goto(stack[stack.len() - 1].0, rule);
                    stack.push((target.expect("a reduced rule has a state to go to"), span));
                    let action = format!("reduce {}", self.production(production, None));
                    (action, length, Some((self.name(Symbol::Rule(rule)).into(), span)))
                }
                Action::Accept => ("accept".into(), 0, None),
                Action::Error => ("error".into(), 0, None),
            };
            let text = token.map(|token| token.text).filter(|it| is_class(kind) && !it.is_empty());
            let (next, conflict) = (text.unwrap_or(kind).into(), self.conflict(state, id));
            let (state, is_last) = (self.numbers[&state], pushed.is_none());
            steps.push(ParseStep { state, next, action, conflict, popped, pushed });
            if is_last {
                break;
            }
        }
        steps
    }

    /// For Graphviz. A state in which precedence settles a conflict is shaded.
    pub(super) fn dot(&self) -> String {
        let mut text = String::from("digraph automaton {\n  rankdir=LR;\n");
        text += "  node [shape=box, fontname=monospace];\n  edge [fontname=monospace];\n";
        for (number, &state) in self.order.iter().enumerate() {
            let conflicts = self.conflicts(state);
            let shade = if conflicts.is_empty() { "" } else { ", style=filled, fillcolor=wheat" };
            let lines =
                [vec![format!("state {number}")], self.item_lines(state), conflicts].concat();
            let label: String = lines.iter().map(|line| dot_string(line) + "\\l").collect();
            let _ = writeln!(text, "  s{number} [label=\"{label}\"{shade}];");
            for (symbol, target) in self.edges(state) {
                let (label, target) = (dot_string(self.name(symbol)), self.numbers[&target]);
                let style = match symbol {
                    Symbol::Rule(_) => ", style=dashed",
                    Symbol::Token(id) if self.shifts(state, id) => "",
                    Symbol::Token(_) => continue,
                };
                let _ = writeln!(text, "  s{number} -> s{target} [label=\"{label}\"{style}];");
            }
        }
        text + "}\n"
    }

    /// Those of the kernel come first. Those that the closure adds are indented.
    fn item_lines(&self, state: State) -> Vec<String> {
        let is_added =
            |&(production, dot): &Item| dot == 0 && production != self.grammar.start_prod();
        let items = self.tables.graph.closed_state(state).items.keys();
        let mut items: Vec<Item> =
            items.map(|&(production, dot)| (production, dot.into())).collect();
        items.sort_by_key(|item| (is_added(item), item.0.0, item.1));
        let line = |item: &Item| {
            let indent = if is_added(item) { "  " } else { "" };
            let reduces =
                |&id: &TIdx<u32>| self.tables.actions.action(state, id) == Action::Reduce(item.0);
            let is_whole = item.1 == self.grammar.prod(item.0).len();
            let tokens = self.grammar.iter_tidxs().filter(|id| is_whole && reduces(id));
            let names: Vec<_> = tokens.map(|id| self.name(Symbol::Token(id))).collect();
            let lead = if names.is_empty() { "" } else { "   reduce on " };
            format!("{indent}{}{lead}{}", self.production(item.0, Some(item.1)), names.join(" "))
        };
        items.iter().map(line).collect()
    }

    fn conflicts(&self, state: State) -> Vec<String> {
        let line = |id: TIdx<u32>| {
            Some(format!("on {}: {}", self.name(Symbol::Token(id)), self.conflict(state, id)?))
        };
        self.grammar.iter_tidxs().filter_map(line).collect()
    }

    /// If the state could both shift the token and reduce before it, how that is settled.
    fn conflict(&self, state: State, id: TIdx<u32>) -> Option<String> {
        self.tables.graph.edge(state, Symbol::Token(id))?;
        let mut items = self.tables.graph.closed_state(state).items.iter();
        let (&(production, _), _) = items.find(|&(&(production, dot), lookahead)| {
            dot == self.grammar.prod_len(production) && lookahead.get(id.into()) == Some(true)
        })?;
        // A production has the precedence of its last token.
        let mut symbols = self.grammar.prod(production).iter().copied();
        let operator = self.name(symbols.rfind(|symbol| matches!(symbol, Symbol::Token(_)))?);
        let (next, shifts) = (self.name(Symbol::Token(id)), self.shifts(state, id));
        let own_level = self.grammar.prod_precedence(production)?.level;
        let reason = match self.grammar.token_precedence(id)?.level.cmp(&own_level) {
            Ordering::Greater => format!("{next} binds tighter than {operator}"),
            Ordering::Less => format!("{operator} binds tighter than {next}"),
            Ordering::Equal => {
                let side = if shifts { "right" } else { "left" };
                format!("their level of precedence groups to the {side}")
            }
        };
        Some(format!(
            "{}, since {reason}",
            if shifts { "shift, not reduce" } else { "reduce, not shift" }
        ))
    }

    fn shifts(&self, state: State, id: TIdx<u32>) -> bool {
        matches!(self.tables.actions.action(state, id), Action::Shift(_))
    }

    fn edges(&self, state: State) -> Vec<(Symbol<u32>, State)> {
        let mut edges: Vec<_> = self.tables.graph.edges(state).clone().into_iter().collect();
        edges.sort_by_key(|&(symbol, _)| match symbol {
            Symbol::Rule(rule) => (0, rule.0),
            Symbol::Token(token) => (1, token.0),
        });
        edges
    }

    /// `Expr: Expr + Expr`, or with a dot `Expr: Expr • + Expr`.
    fn production(&self, production: PIdx<u32>, dot: Option<usize>) -> String {
        let mut symbols: Vec<_> =
            self.grammar.prod(production).iter().map(|&it| self.name(it)).collect();
        match dot {
            Some(dot) => symbols.insert(dot, "•"),
            None if symbols.is_empty() => symbols.push("(nothing)"),
            None => {}
        }
        format!(
            "{}: {}",
            self.name(Symbol::Rule(self.grammar.prod_to_rule(production))),
            symbols.join(" ")
        )
    }

    fn name(&self, symbol: Symbol<u32>) -> &'g str {
        match symbol {
            Symbol::Rule(rule) if rule == self.grammar.start_rule_idx() => "Start",
            Symbol::Rule(rule) => self.grammar.rule_name_str(rule),
            Symbol::Token(token) => self.grammar.token_name(token).unwrap_or("EOF"),
        }
    }
}
