//! An error or a warning as a value, and its text in the style of rustc.

use std::fmt::Display;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use xsm_machine::Span;

use crate::Source;
use crate::text::closest;

/// How much a diagnostic matters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The work cannot be done.
    #[default]
    Error,
    /// The work goes on, and its result is as it would be without the warning.
    Warning,
    /// Something that the user should know.
    Note,
}

/// One thing to tell the user. Its spans are byte ranges of [`Source::text`].
#[derive(Clone, Debug, Default)]
pub struct Diagnostic {
    severity: Severity,
    message: String,
    span: Option<Span>,
    label: Option<String>,
    related: Vec<(Span, String)>,
    notes: Vec<String>,
    help: Vec<String>,
    fix: Option<(Span, String)>,
    /// Nobody will see it, so it is not worth a search for a suggestion.
    pub(crate) muted: bool,
}

impl Diagnostic {
    /// A diagnostic with no place yet.
    pub fn new(severity: Severity, message: impl Display) -> Diagnostic {
        Diagnostic { severity, message: message.to_string(), ..Diagnostic::default() }
    }

    /// An error with no place yet.
    pub fn error(message: impl Display) -> Diagnostic {
        Diagnostic::new(Severity::Error, message)
    }

    /// A warning with no place yet.
    pub fn warning(message: impl Display) -> Diagnostic {
        Diagnostic::new(Severity::Warning, message)
    }

    /// Sets the place that it is about.
    pub fn at(&mut self, span: Span) -> &mut Diagnostic {
        self.span = Some(span);
        self
    }

    /// A few words beside the marks under the source.
    pub fn label(&mut self, text: impl Display) -> &mut Diagnostic {
        self.label = Some(text.to_string());
        self
    }

    /// Adds another place that bears on it, such as an earlier declaration.
    pub fn note_at(&mut self, span: Span, text: impl Display) -> &mut Diagnostic {
        self.related.push((span, text.to_string()));
        self
    }

    /// Adds a fact that explains it.
    pub fn note(&mut self, text: impl Display) -> &mut Diagnostic {
        self.notes.push(text.to_string());
        self
    }

    /// Adds what to do about it.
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
        let known: Vec<_> = if self.muted { Vec::new() } else { known.into_iter().collect() };
        let Some(near) = closest(name, known.iter().copied()) else { return self };
        let has_rival = closest(name, known.into_iter().filter(|&other| other != near)).is_some();
        if let Some(span) = self.span.filter(|span| span.len() == name.len() && !has_rival) {
            self.fix(span, near);
        }
        self.help(format!("did you mean `{near}`?"))
    }

    /// Says that writing `text` in place of `span` mends it, and that nothing else is likely to be meant.
    pub fn fix(&mut self, span: Span, text: impl Display) -> &mut Diagnostic {
        self.fix = Some((span, text.to_string()));
        self
    }

    /// What [`Diagnostic::fix`] has set.
    pub fn fixed_by(&self) -> Option<(Span, &str)> {
        self.fix.as_ref().map(|(span, text)| (*span, text.as_str()))
    }

    /// Whether anyone will see it. After many errors, one is not worth a search for advice.
    pub fn is_shown(&self) -> bool {
        !self.muted
    }

    /// How much it matters.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// Its first line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The place that it is about, if there is one.
    pub fn span(&self) -> Option<Span> {
        self.span
    }

    /// What [`Diagnostic::label`] has set.
    pub fn label_text(&self) -> Option<&str> {
        self.label.as_deref()
    }

    /// What [`Diagnostic::note_at`] has added.
    pub fn related(&self) -> &[(Span, String)] {
        &self.related
    }

    /// What [`Diagnostic::note`] has added.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What [`Diagnostic::help`] and [`Diagnostic::suggest`] have added.
    pub fn helps(&self) -> &[String] {
        &self.help
    }

    /// Its text, which quotes `source` at each span.
    pub fn render(&self, source: Option<&Source>) -> String {
        self.render_with(source, &Renderer::plain())
    }

    /// The same for a terminal: with colours, and a blank line after more than one line.
    pub fn render_in_colour(&self, source: Option<&Source>) -> String {
        let text = self.render_with(source, &Renderer::styled());
        if text.contains('\n') { text + "\n" } else { text }
    }

    fn render_with(&self, source: Option<&Source>, renderer: &Renderer) -> String {
        let snippet = |span: Span, label: Option<String>| {
            let source = source?;
            let mark = AnnotationKind::Primary.span(span.start()..span.end()).label(label);
            Some(Snippet::source(source.text()).path(source.name()).annotation(mark))
        };
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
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
