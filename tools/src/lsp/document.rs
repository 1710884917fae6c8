//! An open file, and what its compiler says about it.

use std::cell::OnceCell;

use frontend::names::{Kind, Names, Symbol};
use frontend::{Diagnostic, Phase, Severity, Source, Unit};
use xsm_machine::Span;

use super::index::Index;
use super::language::Language;
use super::positions::Positions;

const MOST_BYTES: usize = 1 << 20;
/// How many lines are left out, one after another, for the rest to parse.
const MOST_LINES_LEFT_OUT: usize = 4;

pub(super) struct Document {
    pub(super) language: Language,
    /// As the editor has it.
    pub(super) text: String,
    pub(super) source: Source,
    pub(super) positions: Positions,
    pub(super) diagnostics: Vec<Diagnostic>,
    index: OnceCell<Index>,
}

impl Document {
    pub(super) fn new(language: Language, text: String) -> Document {
        let is_too_large = text.len() > MOST_BYTES;
        let compiled = if is_too_large { "" } else { &text };
        let (source, positions) =
            (Source::new(&format!("file.{}", language.id()), compiled), Positions::new(compiled));
        let mut unit = Unit::new(&source);
        match is_too_large {
            true => {
                _ = unit.report.error(Span::new(0, 0), "the file is too large; the limit is 1 MiB")
            }
            false => language.check(&mut unit),
        }
        let diagnostics = unit.report.diagnostics().into_iter().cloned().collect();
        Document { language, text, source, positions, diagnostics, index: OnceCell::new() }
    }

    /// As it would be after some edits, which are in the order of their places.
    pub(super) fn edited(
        &self,
        edits: impl DoubleEndedIterator<Item = Span>,
        new: &str,
    ) -> Document {
        let mut text = self.source.text().to_string();
        edits.rev().for_each(|span| text.replace_range(span.start()..span.end(), new));
        Document::new(self.language.clone(), text)
    }

    pub(super) fn errors(&self) -> impl Iterator<Item = &Diagnostic> {
        self.diagnostics.iter().filter(|it| it.severity() == Severity::Error)
    }

    /// A syntax error may hide a mention of a name, or give it to another symbol. So this gives the first
    /// line of such a text that has the name at a place other than `mentions`.
    pub(super) fn line_in_doubt(&self, mentions: &[Span]) -> Option<usize> {
        let mut unit = Unit::new(&self.source);
        unit.wanted = Some(Phase::Ast);
        self.language.check(&mut unit);
        let (text, name) = (self.source.text(), self.source.slice(*mentions.first()?));
        let is_in_name = |c: char| c.is_alphanumeric() || c == '_';
        let is_other = |&at: &usize| {
            !text[..at].ends_with(is_in_name)
                && !text[at + name.len()..].starts_with(is_in_name)
                && !self.index().is_prose(at + 1)
                && mentions.iter().all(|it| it.start() != at)
        };
        let other = text.match_indices(name).map(|(at, _)| at).find(is_other);
        other.filter(|_| unit.report.no_errors().is_none()).map(|at| self.source.line_number(at))
    }

    pub(super) fn index(&self) -> &Index {
        self.index.get_or_init(|| Index::new(self.names(), &self.source))
    }

    /// The parser repairs most lines that are being typed. One that it cannot is blanked out.
    fn names(&self) -> Names {
        let (mut source, mut tokens) = (self.source.clone(), None);
        let mut names = Names::default();
        for _ in 0..=MOST_LINES_LEFT_OUT {
            let mut unit = Unit::new(&source);
            unit.names = Some(Names::default());
            self.language.find_names(&mut unit);
            names = unit.names.take().unwrap_or_default();
            tokens = tokens.or(Some(names.tokens.clone()).filter(|it| !it.is_empty()));
            let last_error = unit.report.diagnostics().into_iter().rev().find_map(|it| it.span());
            let Some(error) =
                last_error.filter(|_| names.symbols.is_empty() && !self.has_letters())
            else {
                break;
            };
            source = without_line(&source, error.start());
        }
        names.tokens = tokens.unwrap_or_default();
        if self.has_letters() {
            add_letters(&mut names, self.source.text().len());
        }
        names
    }

    fn has_letters(&self) -> bool {
        matches!(self.language, Language::Expl(2 | 3))
    }
}

/// With spaces for the last line that has text at or before `offset`, so that no other offset changes.
fn without_line(source: &Source, offset: usize) -> Source {
    let mut text = source.text().to_string();
    let end = offset + text[offset..].find('\n').unwrap_or(text.len() - offset);
    let start = text[..end].trim_end().rfind('\n').map_or(0, |at| at + 1);
    let blanks: String =
        text[start..end].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }).collect();
    text.replace_range(start..end, &blanks);
    Source::new(source.name(), &text)
}

/// Stages 2 and 3 have the variables `a` to `z`, which need no declaration.
fn add_letters(names: &mut Names, length: usize) {
    for (address, letter) in (expos::abi::STACK..).zip('a'..='z') {
        let meaning = format!("a variable, at address {address}");
        let mut symbol =
            Symbol::new(&letter.to_string(), Kind::Variable, format!("int {letter}"), meaning);
        symbol.scope = Some(Span::new(0, length));
        names.symbols.push(symbol);
    }
}
