//! The answers about one document, in the protocol's terms.

use std::collections::HashMap;

use frontend::Severity;
use frontend::names::{Id, Kind, Symbol};
use lsp_types::{
    CodeAction, CodeActionKind, CodeActionOrCommand, CompletionItem, CompletionItemKind,
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, DocumentSymbol, Documentation,
    Hover, HoverContents, Location, MarkupContent, MarkupKind, Position, Range, SymbolKind,
    TextEdit, Uri, WorkspaceEdit,
};
use xsm_machine::Span;

use super::document::Document;

/// Each quick fix costs a compilation.
const MOST_FIXES: usize = 5;

/// A document, and the editor's name for it.
#[derive(Clone, Copy)]
pub(super) struct File<'a> {
    pub(super) uri: &'a Uri,
    pub(super) document: &'a Document,
}

fn kinds_of(symbol: &Symbol) -> (SymbolKind, CompletionItemKind) {
    match symbol.kind {
        Kind::Function => (SymbolKind::FUNCTION, CompletionItemKind::FUNCTION),
        Kind::Type => (SymbolKind::STRUCT, CompletionItemKind::STRUCT),
        Kind::Class => (SymbolKind::CLASS, CompletionItemKind::CLASS),
        Kind::Field => (SymbolKind::FIELD, CompletionItemKind::FIELD),
        Kind::Method => (SymbolKind::METHOD, CompletionItemKind::METHOD),
        Kind::Constant => (SymbolKind::CONSTANT, CompletionItemKind::CONSTANT),
        Kind::Label => (SymbolKind::KEY, CompletionItemKind::REFERENCE),
        _ => (SymbolKind::VARIABLE, CompletionItemKind::VARIABLE),
    }
}

impl<'a> File<'a> {
    fn range(self, span: Span) -> Range {
        self.document.positions.range(span)
    }

    fn location(self, span: Span) -> Location {
        Location::new(self.uri.clone(), self.range(span))
    }

    fn name_at(self, position: Position) -> Option<(Span, Id, &'a Symbol)> {
        let index = self.document.index();
        index
            .at(self.document.positions.offset(position))
            .map(|(span, id)| (span, id, &index.symbols[id]))
    }

    #[expect(clippy::mutable_key_type, reason = "the protocol's type has this map")]
    fn edit(self, spans: &[Span], text: &str) -> WorkspaceEdit {
        let edits = spans.iter().map(|&span| TextEdit::new(self.range(span), text.into()));
        let changes = HashMap::from([(self.uri.clone(), edits.collect())]);
        WorkspaceEdit::new(changes)
    }

    fn diagnostic(self, it: &frontend::Diagnostic) -> Diagnostic {
        let notes = it.notes().iter().map(|note| format!("note: {note}"));
        let lines =
            [it.message()].into_iter().chain(it.label_text()).map(String::from).chain(notes);
        let lines: Vec<_> =
            lines.chain(it.helps().iter().map(|help| format!("help: {help}"))).collect();
        let related = |(span, message): &(Span, String)| DiagnosticRelatedInformation {
            location: self.location(*span),
            message: message.clone(),
        };
        Diagnostic {
            range: it.span().map(|span| self.range(span)).unwrap_or_default(),
            severity: Some(match it.severity() {
                Severity::Error => DiagnosticSeverity::ERROR,
                Severity::Warning => DiagnosticSeverity::WARNING,
                _ => DiagnosticSeverity::INFORMATION,
            }),
            source: Some(self.document.language.id().into()),
            message: lines.join("\n"),
            related_information: Some(it.related().iter().map(related).collect::<Vec<_>>())
                .filter(|it| !it.is_empty()),
            ..Diagnostic::default()
        }
    }

    pub(super) fn diagnostics(self) -> Vec<Diagnostic> {
        self.document.diagnostics.iter().map(|it| self.diagnostic(it)).collect()
    }

    /// A fix is offered only if the compiler then has no error on what it has changed.
    pub(super) fn quick_fixes(self, within: Range) -> Vec<CodeActionOrCommand> {
        let is_near = |it: &&frontend::Diagnostic| {
            it.span().map(|span| self.range(span)).is_some_and(|it| {
                it.start.line <= within.end.line && within.start.line <= it.end.line
            })
        };
        let action = |it: &frontend::Diagnostic| {
            let (span, text) = it.fixed_by()?;
            let (old, fixed) =
                (self.document.source.slice(span), self.document.edited([span].into_iter(), text));
            let is_on_change =
                |at: Span| at.start() <= span.start() + text.len() && span.start() <= at.end();
            fixed.errors().all(|error| !error.span().is_some_and(is_on_change)).then_some(())?;
            Some(CodeActionOrCommand::CodeAction(CodeAction {
                title: match (old, text.trim()) {
                    ("", new) => format!("Add `{new}`"),
                    (old, "") => format!("Remove `{old}`"),
                    (_, new) => format!("Write `{new}`"),
                },
                kind: Some(CodeActionKind::QUICKFIX),
                diagnostics: Some(vec![self.diagnostic(it)]),
                edit: Some(self.edit(&[span], text)),
                is_preferred: Some(true),
                ..CodeAction::default()
            }))
        };
        self.document
            .diagnostics
            .iter()
            .filter(is_near)
            .filter(|it| it.fixed_by().is_some())
            .take(MOST_FIXES)
            .filter_map(action)
            .collect()
    }

    pub(super) fn hover(self, position: Position) -> Option<Hover> {
        let (span, _, Symbol { declaration, meaning, .. }) = self.name_at(position)?;
        let value = format!("```{}\n{declaration}\n```\n{meaning}", self.document.language.id());
        let contents = HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value });
        Some(Hover { contents, range: Some(self.range(span)) })
    }

    pub(super) fn definition(self, position: Position) -> Option<Location> {
        Some(self.location(self.name_at(position)?.2.defined_at?))
    }

    pub(super) fn references(
        self,
        position: Position,
        with_definition: bool,
    ) -> Option<Vec<Location>> {
        let (_, id, symbol) = self.name_at(position)?;
        let spans = self.document.index().mentions_of(id).into_iter();
        Some(
            spans
                .filter(|&it| with_definition || Some(it) != symbol.defined_at)
                .map(|it| self.location(it))
                .collect(),
        )
    }

    /// The name that a rename would start from.
    pub(super) fn renamed_at(self, position: Position) -> Result<(Range, Id), String> {
        let (span, id, symbol) = self.name_at(position).ok_or("there is no name here")?;
        let is_letter = symbol.kind == Kind::Variable && symbol.name.len() == 1;
        match symbol.defined_at {
            Some(_) if symbol.kind == Kind::Function && symbol.name == "main" => {
                Err("a program must have a `main`".into())
            }
            None if !is_letter => Err(format!("`{}` is not declared in this file", symbol.name)),
            _ => Ok((self.range(span), id)),
        }
    }

    /// The compiler judges the result: every name must stand for what it did, and no error may be new.
    pub(super) fn rename(self, position: Position, name: &str) -> Result<WorkspaceEdit, String> {
        let (index, (_, id)) = (self.document.index(), self.renamed_at(position)?);
        let is_name = name.starts_with(|c: char| !c.is_ascii_digit())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if !is_name {
            return Err(format!("`{name}` is not a name"));
        }
        let spans = index.mentions_of(id);
        if let Some(line) = self.document.line_in_doubt(&spans) {
            return Err(format!(
                "a syntax error hides what the name at line {line} stands for; mend that first"
            ));
        }
        let renamed = self.document.edited(spans.iter().copied(), name);
        if renamed.errors().count() > self.document.errors().count() {
            let is_new = |new: &&frontend::Diagnostic| {
                self.document.errors().all(|old| old.message() != new.message())
            };
            let why = renamed
                .errors()
                .find(is_new)
                .map_or("there would be more errors", |it| it.message());
            return Err(format!("it cannot be called `{name}`: {why}"));
        }
        if renamed.index().pattern() != index.pattern() {
            return Err(format!(
                "it cannot be called `{name}`: a name would then stand for something else"
            ));
        }
        Ok(self.edit(&spans, name))
    }

    pub(super) fn symbols(self) -> Vec<DocumentSymbol> {
        let mut by_owner: HashMap<Option<Id>, Vec<Id>> = HashMap::new();
        for (id, symbol) in self.document.index().symbols.iter().enumerate() {
            by_owner.entry(symbol.owner).or_default().push(id);
        }
        self.symbols_in(None, &by_owner)
    }

    fn symbols_in(
        self,
        owner: Option<Id>,
        by_owner: &HashMap<Option<Id>, Vec<Id>>,
    ) -> Vec<DocumentSymbol> {
        let outline = |&id: &Id| {
            let symbol = &self.document.index().symbols[id];
            let (name, children) = (
                self.range(symbol.defined_at.filter(|it| !it.is_empty())?),
                self.symbols_in(Some(id), by_owner),
            );
            // An editor refuses a symbol whose range does not hold its name and its children.
            let parts =
                children.iter().map(|it| it.range).chain(symbol.extent.map(|it| self.range(it)));
            let range = parts
                .fold(name, |all, it| Range::new(all.start.min(it.start), all.end.max(it.end)));
            #[expect(deprecated, reason = "the field must be given")]
            Some(DocumentSymbol {
                name: symbol.name.clone(),
                detail: Some(symbol.declaration.clone()),
                kind: kinds_of(symbol).0,
                range,
                selection_range: name,
                children: Some(children),
                tags: None,
                deprecated: None,
            })
        };
        let mut symbols: Vec<_> =
            by_owner.get(&owner).into_iter().flatten().filter_map(outline).collect();
        symbols.sort_by_key(|it| it.range.start);
        symbols
    }

    pub(super) fn completions(self, position: Position) -> Vec<CompletionItem> {
        let (index, offset) = (self.document.index(), self.document.positions.offset(position));
        if index.is_prose(offset) {
            return Vec::new();
        }
        let (ids, is_after_dot) = index.offered_at(offset);
        let name = |symbol: &Symbol| CompletionItem {
            kind: Some(kinds_of(symbol).1),
            documentation: Some(Documentation::String(symbol.meaning.clone())),
            ..CompletionItem::new_simple(symbol.name.clone(), symbol.declaration.clone())
        };
        let keyword = |word: &&str| CompletionItem {
            label: word.to_string(),
            kind: Some(CompletionItemKind::KEYWORD),
            ..CompletionItem::default()
        };
        let names =
            ids.into_iter().map(|id| &index.symbols[id]).filter(|it| !it.name.is_empty()).map(name);
        names.chain(index.keywords.iter().filter(|_| !is_after_dot).map(keyword)).collect()
    }
}
