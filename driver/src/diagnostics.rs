//! Errors and warnings: values with spans, printed in the style of rustc.

use std::fmt::Display;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use xsm_machine::Span;

use crate::Source;
use crate::output::tell;

#[derive(Clone, Debug, Default)]
pub struct Diagnostic {
    is_warning: bool,
    message: String,
    span: Option<Span>,
    label: Option<String>,
    /// Other places that bear on it, such as an earlier declaration.
    related: Vec<(Span, String)>,
    notes: Vec<String>,
    help: Vec<String>,
    /// Nobody will see it, so it is not worth a search for a suggestion.
    muted: bool,
}

impl Diagnostic {
    pub(crate) fn error(message: impl Display) -> Diagnostic {
        Diagnostic { message: message.to_string(), ..Diagnostic::default() }
    }

    pub(crate) fn warning(message: impl Display) -> Diagnostic {
        Diagnostic { is_warning: true, ..Diagnostic::error(message) }
    }

    pub(crate) fn message(&self) -> &str {
        &self.message
    }

    pub(crate) fn at(&mut self, span: Span) -> &mut Diagnostic {
        self.span = Some(span);
        self
    }

    /// A few words beside the marks under the source.
    pub fn label(&mut self, text: impl Display) -> &mut Diagnostic {
        self.label = Some(text.to_string());
        self
    }

    pub fn note_at(&mut self, span: Span, text: impl Display) -> &mut Diagnostic {
        self.related.push((span, text.to_string()));
        self
    }

    pub fn note(&mut self, text: impl Display) -> &mut Diagnostic {
        self.notes.push(text.to_string());
        self
    }

    pub fn help(&mut self, text: impl Display) -> &mut Diagnostic {
        self.help.push(text.to_string());
        self
    }

    /// Adds "did you mean", if one of `known` is close to `name`.
    pub fn suggest<'a>(
        &mut self,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> &mut Diagnostic {
        match if self.muted { None } else { closest(name, known) } {
            Some(near) => self.help(format!("did you mean `{near}`?")),
            None => self,
        }
    }

    pub(crate) fn print(&self, source: Option<&Source>) {
        let text = self.render(source, &Renderer::styled());
        tell(if self.span.is_some() || text.contains('\n') { text + "\n" } else { text });
    }

    fn render(&self, source: Option<&Source>, renderer: &Renderer) -> String {
        let snippet = |span: Span, label: Option<String>| {
            let source = source?;
            let mark = AnnotationKind::Primary.span(span.start()..span.end()).label(label);
            Some(Snippet::source(source.text()).path(source.name()).annotation(mark))
        };
        let level = if self.is_warning { Level::WARNING } else { Level::ERROR };
        let main = Group::with_title(level.primary_title(shortened(&self.message)))
            .elements(
                self.span.and_then(|span| snippet(span, self.label.as_deref().map(shortened))),
            )
            .elements(self.notes.iter().map(|note| Level::NOTE.message(shortened(note))))
            .elements(self.help.iter().map(|help| Level::HELP.message(shortened(help))));
        let related = self.related.iter().map(|(span, text)| {
            Group::with_title(Level::NOTE.primary_title(shortened(text)))
                .elements(snippet(*span, None))
        });
        renderer.render(&[main].into_iter().chain(related).collect::<Vec<_>>())
    }
}

/// A message may quote a name of any length.
fn shortened(text: &str) -> String {
    let line = |line: &str| match line.len() {
        0..400 => line.to_string(),
        length => {
            let (head, tail) =
                (line.floor_char_boundary(150), line.floor_char_boundary(length - 150));
            format!("{}...{}", &line[..head], &line[tail..])
        }
    };
    text.lines().map(line).collect::<Vec<_>>().join("\n")
}

/// The known name that a slip of the hand is most likely to have turned into `name`.
pub(crate) fn closest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let allowed = if name.len() < 3 { 0 } else { (name.len() / 3).min(2) };
    let near = known.into_iter().filter(|other| *other != name && name.len() < 64);
    let near = near.filter(|other| other.len().abs_diff(name.len()) <= allowed);
    let distance = |other: &str| strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase());
    let scored = near.map(|other| (distance(other), other));
    scored.filter(|(distance, _)| *distance <= allowed).min().map(|pair| pair.1)
}

/// `1 word`, `2 words`
pub fn count(number: impl Display, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// The diagnostics about one source file.
#[derive(Default)]
pub struct Report {
    diagnostics: Vec<Diagnostic>,
    errors: usize,
    warnings: usize,
    /// Statements with a syntax error. What else is wrong there may only follow from it.
    garbled: Vec<Span>,
    muted: Diagnostic,
}

/// How many errors are shown, and how many warnings.
const MOST_SHOWN: usize = 50;

impl Report {
    pub fn error(&mut self, span: Span, message: impl Display) -> &mut Diagnostic {
        let is_new = !self.is_garbled(span);
        self.errors += usize::from(is_new);
        self.add(Diagnostic::error(message), is_new && self.errors <= MOST_SHOWN).at(span)
    }

    pub fn warning(&mut self, span: Span, message: impl Display) -> &mut Diagnostic {
        self.warnings += 1;
        let shown = !self.is_garbled(span) && self.warnings <= MOST_SHOWN;
        self.add(Diagnostic::warning(message), shown).at(span)
    }

    /// The error for a name that is declared a second time.
    pub fn duplicate(&mut self, name: &str, span: Span, first: Span) {
        let error = self.error(span, format!("`{name}` is declared twice"));
        error.label("declared again here").note_at(first, "the first declaration is here");
    }

    /// `Some` if there has been no error, for use with `?`.
    pub fn no_errors(&self) -> Option<()> {
        (self.errors == 0).then_some(())
    }

    pub(crate) fn is_full(&self) -> bool {
        self.errors >= MOST_SHOWN
    }

    /// Hides the diagnostics that are yet to come for this part of the source.
    pub(crate) fn mark_garbled(&mut self, span: Span) {
        if !self.is_full() {
            self.garbled.push(span);
        }
    }

    pub(crate) fn is_garbled(&self, span: Span) -> bool {
        self.garbled.iter().any(|garbled| (garbled.start()..=garbled.end()).contains(&span.start()))
    }

    fn add(&mut self, diagnostic: Diagnostic, shown: bool) -> &mut Diagnostic {
        if !shown {
            self.muted = Diagnostic { muted: true, ..diagnostic };
            return &mut self.muted;
        }
        self.diagnostics.push_mut(diagnostic)
    }

    fn in_order(&self) -> Vec<&Diagnostic> {
        let mut ordered: Vec<_> = self.diagnostics.iter().collect();
        ordered.sort_by_key(|diagnostic| diagnostic.span.map(|span| span.start()));
        ordered
    }

    /// The diagnostics as text without colour.
    pub fn render(&self, source: &Source) -> String {
        let render = |it: &Diagnostic| it.render(Some(source), &Renderer::plain()) + "\n\n";
        self.in_order().into_iter().map(render).collect()
    }

    pub fn print(&self, source: &Source) {
        self.in_order().into_iter().for_each(|diagnostic| diagnostic.print(Some(source)));
        if self.is_full() {
            tell(format!("Only the first {MOST_SHOWN} errors are shown."));
        }
    }
}
