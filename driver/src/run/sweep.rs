//! `--sweep-timer`: boots one disk with many timer values, and groups the boots by how they end.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex};

use debugger::{DiskCode, Run};
use frontend::count;
use xsm_machine::{Console, Disk, Engine, Model, OutputClosed, Stop, Timing, Word};

use crate::io::{self, InputStyle, Message, Result, Status, Terminal, parallel, signals};

/// More than the course's longest test needs, unless the timer is very short.
const DEFAULT_LIMIT: u64 = 1_000_000_000;
/// Outputs are compared up to this many lines.
const MOST_LINES: usize = 20_000;
/// How many things a list in the report shows.
const MOST_SHOWN: usize = 5;

pub(crate) struct Sweep {
    pub(crate) disk: Disk,
    pub(crate) code: Arc<DiskCode>,
    pub(crate) timing: Timing,
    /// For `Machine::interleave`.
    pub(crate) seed: Option<u64>,
    pub(crate) engine: Engine,
    pub(crate) limit: Option<u64>,
    pub(crate) checks_kernel: bool,
    /// The flags that a single boot needs to be the same, each after a space.
    pub(crate) flags: String,
}

struct Boot {
    timer: u32,
    output: Vec<Word>,
    /// Unless it has halted: what happens, as a heading, and the whole report.
    failure: Option<(String, Message)>,
    warnings: Vec<Message>,
}

/// Standard input, and what has come of it. It is read only as far as a boot asks.
type Input = Mutex<(Terminal, Vec<Word>)>;

struct Replay<'a> {
    input: &'a Input,
    read: usize,
    output: Vec<Word>,
}

impl Console for Replay<'_> {
    fn read(&mut self) -> Option<Word> {
        let (terminal, words) = &mut *self.input.lock().expect("no boot panics while it reads");
        if self.read == words.len() && terminal.no_line.is_none() {
            words.extend(terminal.read());
        }
        words.get(self.read).copied().inspect(|_| self.read += 1)
    }

    fn write(&mut self, word: Word) -> std::result::Result<(), OutputClosed> {
        if self.output.len() < MOST_LINES {
            self.output.push(word);
        }
        Ok(())
    }
}

impl Sweep {
    pub(crate) fn run(&self, timers: RangeInclusive<u32>) -> Result {
        signals::catch_ctrl_c();
        let input =
            Mutex::new((Terminal::new(InputStyle::of_kernel(self.disk.model())), Vec::new()));
        let boots = parallel::for_each("booting", &Vec::from_iter(timers), |&timer| {
            self.boot(timer, &input)
        })?;
        let (halted, failed): (Vec<_>, Vec<_>) = boots.iter().partition(|it| it.failure.is_none());
        let failures = grouped(failed, |it| it.failure.as_ref().map(|(heading, _)| heading));
        let mut report = describe_outputs(halted);
        for (heading, group) in
            failures.iter().filter_map(|group| Some((&group[0].failure.as_ref()?.0, group)))
        {
            let _ = writeln!(report, "{}: {heading}", timers_of(group));
            let _ = writeln!(report, "  repeat it with {}", self.command(group[0]));
        }
        self.show_warnings(&boots);
        for boot in failures.iter().map(|group| group[0]) {
            let Some((_, mut message)) = boot.failure.clone() else { continue };
            message.diagnostic.note(format!("this is the boot with `--timer {}`", boot.timer));
            io::show(message);
        }
        let printed = io::print(report);
        if failures.is_empty() { printed } else { Err(Status::Fault.into()) }
    }

    fn command(&self, boot: &Boot) -> String {
        format!("`xsm --timer {}{}`", boot.timer, self.flags)
    }

    fn boot(&self, timer: u32, input: &Input) -> Result<Boot> {
        let timing = Timing { timer: Some(timer), ..self.timing };
        let mut run = Run::boot(self.disk.clone(), timing, self.code.clone());
        run.machine_mut().interleave(self.seed);
        run.machine_mut().set_engine(self.engine);
        if self.checks_kernel {
            run.check_kernel();
        } else if self.disk.model() == Model::Expos {
            run.stop_when_stuck();
        }
        let (mut console, limit) =
            (Replay { input, read: 0, output: Vec::new() }, self.limit.unwrap_or(DEFAULT_LIMIT));
        let headed = |message: Message| (heading_of(&message), message);
        let failure = loop {
            let steps = run.longest_slice().min(limit - run.machine().steps());
            match run.advance(&mut console, steps) {
                _ if signals::is_interrupted() => return Err(Status::Interrupted.into()),
                Stop::Halted => break None,
                Stop::Paused if let Some(why) = run.stuck() => break Some(headed(why)),
                Stop::Paused if run.machine().steps() < limit => {}
                Stop::Paused => {
                    let heading = format!(
                        "no halt within {}; `--max-steps` sets that limit",
                        count(limit, "step")
                    );
                    break Some((heading, run.explain(&Stop::Paused)));
                }
                stop => break Some(headed(run.explain(&stop))),
            }
        };
        Ok(Boot { timer, output: console.output, failure, warnings: run.take_warnings() })
    }

    /// Each place once, with the values that lead to it.
    fn show_warnings(&self, boots: &[Boot]) {
        let all = boots.iter().flat_map(|boot| boot.warnings.iter().map(move |it| (boot, it)));
        for group in grouped(all.collect(), |(_, warning)| place_of(warning)) {
            let (first, mut warning) = (group[0].0, group[0].1.clone());
            let timers = timers_of(&group.iter().map(|&(boot, _)| boot).collect::<Vec<_>>());
            warning
                .diagnostic
                .note(format!("it shows with {timers}; repeat it with {}", self.command(first)));
            io::show(warning);
        }
    }
}

/// The items that have one key, the largest group first.
fn grouped<T, K: Ord>(items: Vec<T>, key: impl Fn(&T) -> K) -> Vec<Vec<T>> {
    let mut groups: BTreeMap<K, (usize, Vec<T>)> = BTreeMap::new();
    for (index, item) in items.into_iter().enumerate() {
        groups.entry(key(&item)).or_insert((index, Vec::new())).1.push(item);
    }
    let mut groups: Vec<_> = groups.into_values().collect();
    groups.sort_by_key(|(first, group)| (std::cmp::Reverse(group.len()), *first));
    groups.into_iter().map(|(_, group)| group).collect()
}

/// Without source, a warning's last note has its instruction.
fn place_of(message: &Message) -> Option<String> {
    message.line().or_else(|| message.diagnostic.notes().last().cloned())
}

fn heading_of(message: &Message) -> String {
    let text = message.diagnostic.message();
    message.line().map_or(text.into(), |line| format!("{text} ({line})"))
}

/// `timer 3..7, 9`
fn timers_of(boots: &[&Boot]) -> String {
    let run = |run: &[&Boot]| match run {
        [first, _, .., last] => format!("{}..{}", first.timer, last.timer),
        _ => run.iter().map(|it| it.timer.to_string()).collect::<Vec<_>>().join(", "),
    };
    let runs: Vec<_> = boots.chunk_by(|a, b| a.timer + 1 == b.timer).map(run).collect();
    format!("timer {}", runs.join(", "))
}

/// How often each line is printed.
fn lines_of(boot: &Boot) -> BTreeMap<String, usize> {
    let mut lines = BTreeMap::new();
    boot.output.iter().for_each(|word| *lines.entry(word.to_string()).or_default() += 1);
    lines
}

fn describe_outputs(halted: Vec<&Boot>) -> String {
    let (groups, mut text) = (grouped(halted, |it| lines_of(it)), String::new());
    for group in &groups {
        let (usual, orders) = (
            groups[0][0],
            grouped(group.clone(), |it| Vec::from_iter(it.output.iter().map(Word::to_string))),
        );
        let lines = count(group[0].output.len(), "line");
        let in_orders =
            if orders.len() > 1 { format!(", in {} orders", orders.len()) } else { String::new() };
        let _ = writeln!(text, "{}: halts after {lines}{in_orders}", timers_of(group));
        for (verb, more, fewer) in [("it adds", group[0], usual), ("it lacks", usual, group[0])] {
            if let Some(surplus) = surplus(more, fewer) {
                let _ = writeln!(text, "  against timer {} {verb} {surplus}", usual.timer);
            }
        }
        for order in orders.iter().skip(1).take(MOST_SHOWN) {
            let mut pairs = (1..).zip(order[0].output.iter().zip(&orders[0][0].output));
            if let Some((line, (its, usual))) = pairs.find(|(_, (its, usual))| its != usual) {
                let _ = writeln!(
                    text,
                    "  {}: line {line} is {its:?}, where timer {} has {usual:?}",
                    timers_of(order),
                    orders[0][0].timer
                );
            }
        }
    }
    text
}

/// The lines that one boot prints more often than another.
fn surplus(more: &Boot, fewer: &Boot) -> Option<String> {
    let mut others = lines_of(fewer);
    let is_extra = |word: &&Word| match others.get_mut(&word.to_string()) {
        Some(left @ 1..) => {
            *left -= 1;
            false
        }
        _ => true,
    };
    let extra: Vec<_> =
        more.output.iter().filter(is_extra).map(|word| format!("{word:?}")).collect();
    match extra.len() {
        0 => None,
        1..=MOST_SHOWN => Some(extra.join(", ")),
        all => Some(format!("{} and {} more", extra[..MOST_SHOWN].join(", "), all - MOST_SHOWN)),
    }
}
