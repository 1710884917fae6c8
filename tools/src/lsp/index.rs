//! Finds the compiler's names by their places.
//!
//! The compiler has said what each name stands for, except in a line that does not parse. There a name
//! is looked up in the scopes round it, or among the members of what stands before its dot.

use std::collections::{BTreeMap, HashMap};

use frontend::Source;
use frontend::names::{Id, Kind, Names, Symbol};
use xsm_machine::Span;

pub(super) struct Index {
    pub(super) symbols: Vec<Symbol>,
    pub(super) keywords: Vec<&'static str>,
    /// By their starts.
    mentions: BTreeMap<usize, (Span, Id)>,
    tokens: Vec<(Span, bool)>,
    source: Source,
}

fn holds(span: Span, offset: usize) -> bool {
    (span.start()..=span.end()).contains(&offset)
}

impl Index {
    pub(super) fn new(names: Names, source: &Source) -> Index {
        let Names { symbols, mentions, tokens, keywords, .. } = names;
        // A repair may have given another word's place to a name.
        let is_written = |&(span, id): &(Span, Id)| {
            let written = source.text().get(span.start()..span.end());
            written == Some(&symbols[id].name)
                || (written == Some("this") && symbols[id].name == "self")
        };
        let mentions =
            mentions.into_iter().filter(is_written).map(|it| (it.0.start(), it)).collect();
        let mut index = Index { symbols, keywords, mentions, tokens, source: source.clone() };
        index.look_up_the_rest();
        index
    }

    fn look_up_the_rest(&mut self) {
        let mut by_name: HashMap<&str, Vec<Id>> = HashMap::new();
        self.symbols
            .iter()
            .enumerate()
            .for_each(|(id, it)| by_name.entry(&it.name).or_default().push(id));
        for (token, &(span, is_name)) in self.tokens.iter().enumerate() {
            let name = self.source.slice(span);
            if !is_name || self.mentions.contains_key(&span.start()) {
                continue;
            }
            let found = match self.owner_before(token) {
                Some(owner) => owner.and_then(|it| {
                    self.symbols[it]
                        .members
                        .iter()
                        .copied()
                        .find(|&id| self.symbols[id].name == name)
                }),
                None => {
                    let named = by_name.get(name).into_iter().flatten().copied();
                    named
                        .filter_map(|id| Some((self.rank(id, span.start())?, id)))
                        .min()
                        .map(|it| it.1)
                }
            };
            self.mentions.extend(found.map(|id| (span.start(), (span, id))));
        }
    }

    /// Of two symbols with one name, the lower hides the other. `None` if it cannot be named at `offset`.
    fn rank(&self, id: Id, offset: usize) -> Option<(bool, usize)> {
        let symbol = &self.symbols[id];
        let scope = symbol.scope.filter(|&it| holds(it, offset))?;
        Some((
            matches!(symbol.kind, Kind::Type | Kind::Class | Kind::Label),
            usize::MAX - scope.start(),
        ))
    }

    fn text(&self, token: usize) -> &str {
        self.source.slice(self.tokens[token].0)
    }

    /// If a dot stands before a token: the type of what stands before that, if it is known.
    fn owner_before(&self, token: usize) -> Option<Option<Id>> {
        let dot = token.checked_sub(1).filter(|&it| self.text(it) == ".")?;
        Some(self.type_ending_before(dot))
    }

    /// `a`, `a[i]`, `f(x)` and `(*p)` all have the type that their name leads to.
    fn type_ending_before(&self, mut end: usize) -> Option<Id> {
        loop {
            let last = end.checked_sub(1)?;
            end = match self.text(last) {
                "]" => self.opener_of(last)?,
                ")" if let Some(opener) =
                    self.opener_of(last).filter(|&it| it > 0 && self.tokens[it - 1].1) =>
                {
                    opener
                }
                ")" => last,
                _ => {
                    return self.symbols[self.mentions.get(&self.tokens[last].0.start())?.1]
                        .of_type;
                }
            };
        }
    }

    fn opener_of(&self, closer: usize) -> Option<usize> {
        let mut depth = 0;
        (0..=closer).rev().take_while(|&token| self.text(token) != ";").find(|&token| {
            depth += i32::from(matches!(self.text(token), ")" | "]"))
                - i32::from(matches!(self.text(token), "(" | "["));
            depth == 0
        })
    }

    /// The name at an offset, or just before it.
    pub(super) fn at(&self, offset: usize) -> Option<(Span, Id)> {
        self.mentions
            .range(..=offset)
            .next_back()
            .map(|(_, &it)| it)
            .filter(|it| holds(it.0, offset))
    }

    /// The same for a method and for all that override it.
    fn family(&self, id: Id) -> Id {
        self.symbols[id].overrides.unwrap_or(id)
    }

    /// In the order of their places.
    pub(super) fn mentions_of(&self, id: Id) -> Vec<Span> {
        self.mentions
            .values()
            .filter(|it| self.family(it.1) == self.family(id))
            .map(|it| it.0)
            .collect()
    }

    /// For each mention, the first that names the same. A rename must leave this as it is.
    pub(super) fn pattern(&self) -> Vec<usize> {
        let mut firsts = HashMap::new();
        self.mentions
            .values()
            .enumerate()
            .map(|(place, it)| *firsts.entry(self.family(it.1)).or_insert(place))
            .collect()
    }

    /// What can be named at an offset, and whether that is after a dot.
    pub(super) fn offered_at(&self, offset: usize) -> (Vec<Id>, bool) {
        let is_word = |span: Span| {
            self.source.slice(span).starts_with(|c: char| c.is_alphabetic() || c == '_')
        };
        // A word that the cursor touches is the one being typed.
        let typed = self.tokens.partition_point(|&(span, _)| {
            span.end() < offset || (span.end() == offset && !is_word(span))
        });
        let mut visible: Vec<_> = (0..self.symbols.len())
            .filter_map(|id| Some((&self.symbols[id].name, self.rank(id, offset)?, id)))
            .collect();
        visible.sort();
        visible.dedup_by_key(|it| (it.0, it.1.0));
        let Some(owner) = self.owner_before(typed) else {
            return (visible.into_iter().map(|it| it.2).collect(), false);
        };
        let Some(owner) = owner.map(|it| &self.symbols[it]) else { return (Vec::new(), true) };
        // Only the methods of a class can use its fields.
        let own_class =
            visible.iter().find(|it| it.0 == "self").and_then(|it| self.symbols[it.2].of_type);
        let is_open = |id: &Id| {
            owner.kind != Kind::Class
                || self.symbols[*id].kind == Kind::Method
                || own_class.is_some_and(|it| self.symbols[it].members.contains(id))
        };
        (owner.members.iter().copied().filter(is_open).collect(), true)
    }

    /// Whether an offset is in a comment or in a string.
    pub(super) fn is_prose(&self, offset: usize) -> bool {
        let next = self.tokens.partition_point(|it| it.0.start() < offset);
        let before = next.checked_sub(1).map_or(Span::new(0, 0), |it| self.tokens[it].0);
        let Some(mut gap) = self.source.text().get(before.end()..offset) else {
            return self.source.slice(before).starts_with('"');
        };
        // Between two tokens there are only spaces and comments.
        while let Some((opener, rest)) = gap.trim_start().split_at_checked(2) {
            match rest.split_once(if opener == "//" { "\n" } else { "*/" }) {
                Some((_, after)) => gap = after,
                None => return true,
            }
        }
        false
    }
}
