//! The words that only one of the two languages has. APL is XOS's, and APSIL is ESIM's.

use std::collections::HashSet;

use frontend::Report;
use frontend::syntax::Token;
use xsm_machine::Model;

use crate::system_calls;

/// Reports the other language's words, unless the program uses them as names of its own.
pub fn apply(tokens: &mut [Token], model: Model, report: &mut Report) {
    let (this, other, foreign, other_model): (_, _, &[&str], _) = match model {
        Model::Esim => ("APSIL", "APL", &["print", "breakpoint"], Model::Xos),
        _ => ("APL", "APSIL", &["write"], Model::Esim),
    };
    let declares = |pair: &&[Token]| matches!(pair[0].kind, "integer" | "string" | "," | "&");
    let declared: HashSet<_> =
        tokens.windows(2).filter(declares).map(|pair| pair[1].text).collect();
    let mut reported = HashSet::new();
    for token in tokens {
        let has_call = |model| system_calls::find(model, token.text).is_some();
        if !(foreign.contains(&token.kind) || has_call(other_model) && !has_call(model)) {
            continue;
        }
        if declared.contains(token.text) {
            token.kind = "NAME";
        } else if reported.insert(token.text) {
            let error = report.error(
                token.span,
                format!("`{}` belongs to {other}, and this file is {this}", token.text),
            );
            error.note("a file is APSIL if its name ends in `.apsil`, and APL otherwise");
            match token.kind {
                "print" => error.help("APSIL says `write`").fix(token.span, "write"),
                "write" => error.help("APL says `print`").fix(token.span, "print"),
                _ => error,
            };
        }
    }
}
