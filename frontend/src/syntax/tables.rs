//! An LR automaton that can try a continuation and take it back. Error repair runs on it.
//!
//! lrpar keeps its own tables private, so these are built from the grammar when they are needed.

use cfgrammar::TIdx;
use cfgrammar::yacc::{YaccGrammar, YaccKind};
use lrtable::{Action, Minimiser, StIdx, StateGraph, StateTable};

use super::{Grammar, Token};

pub(super) struct Tables {
    pub(super) grammar: YaccGrammar<u32>,
    pub(super) graph: StateGraph<u32>,
    pub(super) actions: StateTable<u32>,
}

impl Tables {
    pub(super) fn of(grammar: &Grammar) -> &Tables {
        grammar.tables.get_or_init(|| {
            let built = "the build script has built this grammar";
            let grammar = YaccGrammar::new(YaccKind::Grmtools, grammar.yacc).expect(built);
            let (graph, actions) = lrtable::from_yacc(&grammar, Minimiser::Pager).expect(built);
            Tables { grammar, graph, actions }
        })
    }
}

/// The top of a parse stack. Stacks share their lower parts, and never change.
#[derive(Clone, Copy)]
pub(super) struct Stack(usize);

struct Entry<'a> {
    state: StIdx<u32>,
    below: Stack,
    /// The token that was shifted, until a rule is reduced over it.
    token: Option<Token<'a>>,
}

pub(super) struct Automaton<'g, 'a> {
    grammar: &'g Grammar,
    tables: &'g Tables,
    entries: Vec<Entry<'a>>,
}

/// The kind of the token after the last one.
pub(super) const END_OF_FILE: &str = "END OF FILE";

impl<'g, 'a> Automaton<'g, 'a> {
    pub(super) const START: Stack = Stack(0);

    pub(super) fn new(grammar: &'g Grammar) -> Automaton<'g, 'a> {
        let tables = Tables::of(grammar);
        let start = Entry { state: tables.actions.start_state(), below: Self::START, token: None };
        Automaton { grammar, tables, entries: vec![start] }
    }

    /// The stack after `token`, or `None` if it cannot come next.
    pub(super) fn feed(&mut self, mut stack: Stack, token: Token<'a>) -> Option<Stack> {
        let Tables { grammar, actions, .. } = self.tables;
        let id = match token.kind {
            END_OF_FILE => grammar.eof_token_idx(),
            kind => TIdx(self.grammar.token_id(kind)?),
        };
        loop {
            match actions.action(self.entries[stack.0].state, id) {
                Action::Shift(state) => return Some(self.push(stack, state, Some(token))),
                Action::Reduce(production) => {
                    for _ in grammar.prod(production) {
                        stack = self.entries[stack.0].below;
                    }
                    let state = actions
                        .goto(self.entries[stack.0].state, grammar.prod_to_rule(production))?;
                    stack = self.push(stack, state, None);
                }
                Action::Accept => return Some(stack),
                Action::Error => return None,
            }
        }
    }

    fn push(&mut self, below: Stack, state: StIdx<u32>, token: Option<Token<'a>>) -> Stack {
        self.entries.push(Entry { state, below, token });
        Stack(self.entries.len() - 1)
    }

    /// Runs a trial, and frees the stacks that it has made.
    pub(super) fn trial<T>(&mut self, run: impl FnOnce(&mut Self) -> T) -> T {
        let length = self.entries.len();
        let outcome = run(self);
        self.entries.truncate(length);
        outcome
    }

    pub(super) fn accepts(&mut self, stack: Stack, kind: &'a str) -> bool {
        let token = Token { kind, text: kind, span: xsm_machine::Span::new(0, 0) };
        self.trial(|automaton| automaton.feed(stack, token).is_some())
    }

    /// The tokens of the constructs that are still open, innermost first.
    pub(super) fn open_tokens(&self, stack: Stack) -> impl Iterator<Item = Token<'a>> {
        let below = |stack: &Stack| (stack.0 != 0).then(|| self.entries[stack.0].below);
        std::iter::successors(Some(stack), below).filter_map(|stack| self.entries[stack.0].token)
    }
}
