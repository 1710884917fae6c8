//! Tests guesses of the form "the compiler reads this as that", with our own compiler.
//!
//! A guess rewrites programs. It holds if no program that passes would then print anything else,
//! and it explains a failure if the rewritten program prints just what the student's executable does.

use driver::io::{Result, parallel};
use regex::Regex;

use super::finding::{Finding, Kind, kind};
use crate::check::execution::{Ending, Reference};
use crate::check::programs::Program;
use crate::check::suite::Test;
use crate::check::verdict::Verdict;

/// Those of one row may stand in for each other.
const ALIKE: [&[&str]; 4] = [
    &["<", ">", "<=", ">=", "==", "!="],
    &["+", "-", "*", "/", "%"],
    &["AND", "OR"],
    &["break", "continue"],
];
const NOTHING: &str = "if (1 < 0) then write(0); endif";
/// The words, their pattern, what takes its place, and what that means.
const OTHERS: [(&str, &str, &str, &str); 6] = [
    ("NOT", "NOT", "", "has no effect"),
    ("break", "break", NOTHING, "has no effect"),
    ("continue", "continue", NOTHING, "has no effect"),
    ("break continue", "break|continue", NOTHING, "have no effect"),
    ("else", "else", "", "has no effect: its statements run with those after `then`"),
    ("while", "endwhile", "break; endwhile", "runs its body once at most"),
];
/// The statements that may share the code for a condition.
const TESTS: [&str; 7] =
    ["if", "while", "until", "do", "if while", "if while until", "if while until do"];
/// What may become of a condition, which is `{}` here.
const CONDITIONS: [(&str, &str); 3] =
    [("(NOT {})", "inverted"), ("(0 < 1)", "always true"), ("(1 < 0)", "always false")];

struct Misreading {
    /// With spaces between them.
    words: &'static str,
    pattern: Regex,
    replacement: String,
    title: String,
}

/// Replaces the finding of each failure that a misreading explains.
pub fn explain(tests: &[Test], failures: &mut [(usize, Finding)]) -> Result {
    let is_of_code = |index: usize| kind(&tests[index]) == Some(Kind::WrongCode);
    if !failures.iter().any(|it| is_of_code(it.0)) {
        return Ok(());
    }
    let guesses = Misreading::all();
    let explained = parallel::for_each("testing guesses", &guesses, |guess| {
        let mut passed = tests.iter().filter(|it| it.verdict == Verdict::Passed);
        if passed.any(|test| guess.predicts(test) == Some(false)) {
            return Ok(Vec::new());
        }
        let told = failures
            .iter()
            .filter(|it| is_of_code(it.0))
            .filter_map(|it| Some((it.0, guess.predicts(&tests[it.0])?)));
        let told: Vec<_> = told.collect();
        // The simplest programs with the word must bear it out, or the rest is chance.
        let leading = told.iter().take_while(|it| it.1).count();
        let is_borne_out =
            leading >= 3 || leading > 0 && 2 * told.iter().filter(|it| it.1).count() > told.len();
        Ok(told.into_iter().filter(|it| it.1 && is_borne_out).map(|it| it.0).collect::<Vec<_>>())
    })?;
    let mut ranked: Vec<_> = guesses.iter().zip(explained).collect();
    ranked.sort_by_key(|(_, explained)| std::cmp::Reverse(explained.len()));
    for (guess, explained) in ranked {
        let is_open =
            |it: &&mut (usize, Finding)| explained.contains(&it.0) && it.1.misread.is_none();
        let open: Vec<_> = failures.iter_mut().filter(is_open).collect();
        // If a better guess explains the most of them, this one fits the rest by chance.
        if 2 * open.len() > explained.len() {
            open.into_iter().for_each(|it| it.1 = guess.finding());
        }
    }
    Ok(())
}

impl Misreading {
    fn all() -> Vec<Misreading> {
        let guess = |words, pattern: &str, replacement: &str, title: String| Misreading {
            words,
            pattern: Regex::new(pattern).expect("the pattern is right"),
            replacement: replacement.into(),
            title,
        };
        let pairs =
            ALIKE.iter().flat_map(|row| row.iter().flat_map(|a| row.iter().map(move |b| (*a, *b))));
        let swap = |(word, other): (&'static str, &str)| {
            // The programs have spaces round an operator, and none after a sign or a pointer's star.
            let pattern = format!(" {}([ ;])", regex::escape(word));
            guess(
                word,
                &pattern,
                &format!(" {other}$1"),
                format!("`{word}` does what `{other}` should do"),
            )
        };
        let others = OTHERS.map(|(words, pattern, new, meaning)| {
            guess(words, pattern, new, format!("{} {meaning}", listed(words)))
        });
        let of_conditions = TESTS.into_iter().flat_map(|words| {
            let pattern = Vec::from_iter(words.split(' ').map(condition_pattern)).join("|");
            CONDITIONS.map(|(new, meaning)| {
                let title = format!("the condition of {} is {meaning}", listed(words));
                // The pattern has three groups for each word, and those of the other words are empty.
                let part =
                    |n: usize| (0..4).map(|it| format!("${{{}}}", 3 * it + n)).collect::<String>();
                let new = format!("{} {}{}", part(1), new.replace("{}", &part(2)), part(3));
                guess(words, &pattern, &new, title)
            })
        });
        pairs.filter(|(a, b)| a != b).map(swap).chain(others).chain(of_conditions).collect()
    }

    /// Whether the rewritten program does what the student's executable does. `None` if it does not tell.
    fn predicts(&self, test: &Test) -> Option<bool> {
        let (program, run) = (&test.program, test.trial.as_ref()?.run()?);
        if program.ill_formed.is_some() || !self.pattern.is_match(&program.short) {
            return None;
        }
        let short = self.pattern.replace_all(&program.short, &self.replacement).into();
        let (output, ending) =
            Reference::of(&Program { short, ..program.clone() })?.run(&program.input);
        (ending != Ending::Fault).then(|| output == run.output && ending == run.ending)
    }

    fn finding(&self) -> Finding {
        let (word, title) = (listed(self.words), &self.title);
        let seen = format!(
            "The guess that {title} predicts this output exactly, and fits every program that passes."
        );
        let advice = format!(
            "In your compiler {title}. Follow {word} from the token, through the node, to the code."
        );
        Finding { misread: Some(self.words), ..Finding::proved(title, seen, &advice) }
    }
}

/// `a`, `b` and `c`
fn listed(words: &str) -> String {
    let quoted = format!("`{}`", words.replace(' ', "`, `"));
    quoted.rsplit_once(", ").map_or(quoted.clone(), |(first, last)| format!("{first} and {last}"))
}

/// The keyword, the condition, and what follows that.
fn condition_pattern(word: &str) -> String {
    let (keyword, after) = match word {
        "if" => ("if", " then"),
        "while" => ("while", " do"),
        "do" => ("while", ";"),
        _ => (word, ";"),
    };
    // It must not reach over a `do` or a `then`.
    format!(r"\b({keyword}) (\((?:[^; ]| [^dt;]| d[^o]| t[^h])*?\))({after})")
}
