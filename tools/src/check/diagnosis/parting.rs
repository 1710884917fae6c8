//! Finds where the student's executable first parts from ours, and says so in the program's terms.

use std::collections::{HashMap, HashSet};

use debugger::assembly::Assembly;
use expos::abi;
use frontend::count;
use xsm_machine::Word;

use super::finding::Finding;
use super::trace::{Act, Breach, Event, Origin, Trace};
use super::watching::watch;
use crate::check::constructs;
use crate::check::execution::Reference;

pub const UNRESERVED: &str = "the stack overwrites locals";

/// An executable, with the means to name its instructions.
pub struct Listing<'a>(pub &'a Assembly);

impl Listing<'_> {
    /// `ADD R0, R1` at line 31
    fn instruction(&self, address: i32) -> String {
        let Assembly { source, image, .. } = self.0;
        let span = usize::try_from(address - abi::HEADER).ok().and_then(|it| image.spans.get(it));
        span.map_or(format!("the word at {address}"), |&span| {
            format!("`{}` at line {}", source.slice(span).trim(), source.line_number(span.start()))
        })
    }

    fn origin(&self, origin: Origin) -> String {
        let Some(made_at) = origin.made_at else {
            return "No instruction has set that register.".into();
        };
        let load = origin.loaded.map_or(String::new(), |(address, writer)| match writer {
            Some(at) => {
                format!(
                    " It loads the word at {address}, last written by {}.",
                    self.instruction(at)
                )
            }
            None => format!(" It loads the word at {address}, which nothing has written."),
        });
        format!("That value comes from {}.{load}", self.instruction(made_at))
    }
}

/// An event of our executable, with its statement.
struct Duty<'a> {
    event: Event,
    statement: &'a str,
}

/// Whether a word may be an address in this program.
fn address_test(reference: &Reference) -> impl Fn(Word) -> bool {
    let has_addresses =
        ["&", "endtype", "endclass"].iter().any(|it| reference.source.text().contains(it));
    move |word| {
        let number = word.number();
        has_addresses && (number == abi::NULL || (abi::HEAP..abi::END).contains(&number))
    }
}

/// What every right executable does too. Addresses, and the order within a copy of several words, may differ.
fn duties<'a>(reference: &'a Reference, input: &[String]) -> Vec<Duty<'a>> {
    let (source, code) = (&reference.source, &reference.code);
    let line_of = |event: &Event| {
        let span = code.lines[code.line_at(event.at)?].span?;
        Some(source.line_number(span.start()))
    };
    let events = watch(reference.machine(), input).events;
    let mut stores = HashMap::<_, HashSet<_>>::new();
    for event in events.iter().filter(|it| it.act == Act::Store) {
        stores.entry(line_of(event)).or_default().insert(event.at);
    }
    let is_address = address_test(reference);
    let duty = |event: Event| {
        let line = line_of(&event)?;
        let statement = source.line(line).trim();
        let is_plain = || {
            statement.contains(" = ") && stores[&Some(line)].len() == 1 && !is_address(event.word)
        };
        (event.act != Act::Return && (event.act != Act::Store || is_plain()))
            .then_some(Duty { event, statement })
    };
    events.into_iter().filter_map(duty).collect()
}

/// The first duty that the student's events do not meet, and how many of them have gone before.
/// Between two writes the order is free, since the order of evaluation is.
fn first_unmet(duties: &[Duty], theirs: &[Event]) -> Option<(usize, usize)> {
    let (mut start, mut reached, mut taken) = (0, 0, vec![false; theirs.len()]);
    for (index, Duty { event, .. }) in duties.iter().enumerate() {
        let mut found = None;
        for (at, other) in theirs.iter().enumerate().skip(start) {
            let act = if other.act == Act::Return { Act::Store } else { other.act };
            if !taken[at] && act == event.act && other.word.compare(event.word).is_eq() {
                found = Some(at);
            }
            if found.is_some() || other.act == Act::Write {
                break;
            }
        }
        let Some(at) = found else { return Some((index, reached)) };
        (taken[at], reached) = (true, reached.max(at + 1));
        if event.act == Act::Write {
            start = at + 1;
        }
    }
    None
}

/// `fault` is what the machine says, if the student's executable ends in one. `None` if there is no more to say.
pub fn compare(
    reference: &Reference,
    input: &[String],
    listing: &Listing,
    trace: &Trace,
    fault: Option<&Finding>,
) -> Option<Finding> {
    let (duties, has_faulted) = (duties(reference, input), fault.is_some());
    let unmet = first_unmet(&duties, &trace.events);
    let reached = unmet.map_or(trace.events.len(), |it| it.1);
    let is_address = address_test(reference);
    let is_telling =
        |it: &Event| it.act == Act::Write || it.act == Act::Store && !is_address(it.word);
    let parted = reached + trace.events[reached..].iter().take_while(|it| !is_telling(it)).count();
    if let Some((_, breach)) = trace.breach.filter(|it| it.0 <= parted) {
        return Some(explain(breach, listing));
    }
    let Some((index, _)) = unmet else {
        let writes = duties.iter().filter(|it| it.event.act == Act::Write).count();
        let extra = trace.events.iter().filter(|it| it.act == Act::Write).nth(writes)?;
        let place = listing.instruction(extra.at);
        return Some(Finding::seen(format!(
            "The program writes nothing more, but your code writes {:?}, by {place}.",
            extra.word
        )));
    };
    let (Duty { event, statement }, rest) = (&duties[index], &trace.events[parted..]);
    let (should, does) = match event.act {
        Act::Store | Act::Return => (format!("store {:?}", event.word), "stores"),
        Act::Write => (format!("write {:?}", event.word), "writes"),
        Act::Alloc | Act::Free if has_faulted && rest.is_empty() => return None,
        Act::Alloc => return Some(missing_call("Alloc", statement, listing)),
        Act::Free => return Some(missing_call("Free", statement, listing)),
    };
    let next = match event.act {
        Act::Write => rest.iter().find(|it| it.act == Act::Write),
        _ => rest.first().filter(|it| it.act == Act::Store),
    };
    let is_cut_off = has_faulted && rest.is_empty();
    let nothing = if is_cut_off { "Your code faults before that." } else { "Your code does not." };
    let instead = next.map_or(nothing.into(), |it| {
        let (word, place) = (it.word, listing.instruction(it.at));
        format!("Your code next {does} {word:?}, by {place}.\n{}", listing.origin(it.origin))
    });
    let finding = Finding::seen(format!("`{statement}` should {should}. {instead}"));
    let finding = Finding { statement: Some(constructs::of_statement(statement)), ..finding };
    Some(match fault.filter(|_| is_cut_off) {
        Some(fault) => Finding { key: fault.key.clone(), title: fault.title.clone(), ..finding },
        None => finding,
    })
}

fn missing_call(service: &str, statement: &str, listing: &Listing) -> Finding {
    let seen =
        format!("`{statement}` should call the library's {service}, and your code does not.");
    let text = listing.0.source.text();
    // A compiler that names no service may have a heap of its own.
    if service == "Free" && text.contains("\"Alloc\"") && !text.contains("\"Free\"") {
        let advice =
            "Make code for `free` and `delete`. The executable has no call of Free at all.";
        return Finding::proved("no code is made to free a block", seen, advice);
    }
    Finding::seen(seen)
}

fn explain(breach: Breach, listing: &Listing) -> Finding {
    let off_by = |words: i32| {
        let way = if words > 0 { "higher" } else { "lower" };
        format!("{} {way}", count(words.unsigned_abs() as usize, "word"))
    };
    let (title, at, seen, advice) = match breach {
        Breach::Unbalanced { at, words } => (
            "a function does not leave the stack as it found it",
            at,
            format!(
                "finds SP {} than its CALL left it, so it takes another word for the return address.",
                off_by(words)
            ),
            "Between its start and its RET, a function must pop as many words as it pushes. Count them in this one.",
        ),
        Breach::ChangedBp { at } => (
            "a call changes BP",
            at,
            "returns with another BP than the caller had.".into(),
            "A function must push BP when it starts, and pop that word into BP before RET.",
        ),
        Breach::Overwritten { at, call, what, is_push } => (
            if is_push {
                "pushes and pops do not match"
            } else {
                "a store overwrites a word of the frame"
            },
            at,
            format!(
                "overwrites {what} of {}, which its RET still needs.",
                listing.instruction(call)
            ),
            if is_push {
                "SP has sunk into the function's own frame. Count the words that it pushes for its locals, and round each call."
            } else {
                ""
            },
        ),
        Breach::Unreserved { at, address, push } => (
            UNRESERVED,
            at,
            format!(
                "stores at {address}, which is above SP. Then {} overwrites that word, before it is loaded.",
                listing.instruction(push)
            ),
            "After `MOV BP, SP`, a function must move SP past all of its locals.",
        ),
        Breach::Creep { at, words } => (
            "pushes and pops do not match",
            at,
            format!("ends a turn of a loop with SP {} than in the turn before.", off_by(words)),
            "Each statement must pop as many words as it pushes. Count them round the calls in this loop.",
        ),
        Breach::LostResult { at, call } => (
            "a call's result is overwritten",
            at,
            format!(
                "overwrites the result of {}, which nothing has used.",
                listing.instruction(call)
            ),
            "The result needs a register that is reserved for it, and that no later POP of this call fills.",
        ),
        Breach::ShortCall { at, name, words } => (
            "a call to the library lacks a word",
            at,
            format!(
                "calls {name:?} with {} pushed, counting that name.",
                count(words as usize, "word")
            ),
            "Push five words for every service: its name, three arguments, and one for the result.",
        ),
        Breach::StrayCall { at, word, .. } if word.is_text() && word != Word::EMPTY => (
            "a call through a register finds text, and no address",
            at,
            format!(
                "finds {word:?} in its register. The machine takes text for 0, and so enters the library."
            ),
            "A method table must hold addresses. See that the labels in it are translated too.",
        ),
        Breach::StrayCall { at, target, .. } => (
            "a call through a register goes to address 0",
            at,
            format!(
                "finds 0 in its register, and so enters the library.\n{}",
                listing.origin(target)
            ),
            "",
        ),
        Breach::BadFree { at, word, is_near } => (
            "Free does not get what Alloc gave",
            at,
            format!("gives Free {word:?}, which is no block in use."),
            if is_near {
                "Free's first argument, the word after its name, must be the block's address: the value of the variable."
            } else {
                ""
            },
        ),
    };
    let finding = Finding::proved(title, format!("{} {seen}", listing.instruction(at)), advice);
    // One push too many or too few shows in any of these ways.
    match breach {
        Breach::Unbalanced { .. }
        | Breach::ChangedBp { .. }
        | Breach::Creep { .. }
        | Breach::Overwritten { is_push: true, .. } => {
            Finding { key: Some("the stack".into()), ..finding }
        }
        _ => finding,
    }
}
