//! The parser's steps, as values and as the table that `--emit parse` prints.

use std::fmt::Write;

use xsm_machine::Span;

/// One shift or reduce, or the end of the parse.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ParseStep {
    /// The state that the parser is in, as `--emit automaton` numbers it.
    pub state: usize,
    /// The token that it looks at.
    pub next: String,
    /// `shift`, `reduce` with the rule, `accept` or `error`.
    pub action: String,
    /// What else it could have done, and why precedence says no.
    pub conflict: Option<String>,
    /// How many symbols leave the stack.
    pub popped: usize,
    /// The symbol that then goes onto it, and the source that this stands for.
    pub pushed: Option<(String, Span)>,
}

/// Of a deeper stack only the top is shown, so the text grows in proportion to the program.
const MOST_SYMBOLS: usize = 30;
/// One long rule does not widen all the rows.
const WIDEST_ACTION: usize = 44;

/// A row for each step, with the stack that the step leaves.
pub(crate) fn table(steps: &[ParseStep]) -> String {
    let next = steps.iter().map(|step| step.next.len()).max().unwrap_or(0).clamp(4, 16);
    let action = steps.iter().map(|step| step.action.len()).max().unwrap_or(0).min(WIDEST_ACTION);
    let mut text = format!("state  {:next$}  {:action$}  stack\n", "next", "action");
    let mut stack = Vec::new();
    for step in steps {
        stack.truncate(stack.len() - step.popped);
        stack.extend(step.pushed.as_ref().map(|(symbol, _)| symbol.as_str()));
        let hidden = stack.len().saturating_sub(MOST_SYMBOLS);
        let shown =
            format!("{}{}", if hidden > 0 { "... " } else { "" }, stack[hidden..].join(" "));
        let row =
            format!("{:5}  {:next$}  {:action$}  {shown}", step.state, step.next, step.action);
        let _ = writeln!(text, "{}", row.trim_end());
        if let Some(conflict) = &step.conflict {
            let _ = writeln!(text, "{:5}  {:next$}    ({conflict})", "", "");
        }
    }
    text
}
