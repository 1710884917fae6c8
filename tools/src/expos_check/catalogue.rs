//! Reads the checks. A file of them looks like this:
//!
//! ```text
//! # Close, from 24
//!
//! ## Close of descriptor D gives -1
//! each D: -1 8
//! file a.dat 3
//! Open("a.dat"); Close(D) => -1;
//! ```
//!
//! `#` starts a feature and `##` a check. Settings come next, a line each, and then the program in the
//! short form that `program.rs` describes. A line `--- NAME` starts a further program: an executable
//! file, or `login`, or `again` for a second boot after Shutdown.

const FILES: [&str; 5] = [
    include_str!("checks/first_stages.txt"),
    include_str!("checks/processes.txt"),
    include_str!("checks/semaphores.txt"),
    include_str!("checks/files.txt"),
    include_str!("checks/users_and_swapping.txt"),
];

#[derive(Clone, Default)]
pub struct Check {
    pub feature: &'static str,
    pub name: String,
    /// Each program's name and its short form. The first is the check's own, and has no name.
    pub programs: Vec<(String, String)>,
    /// `file NAME WORDS [OWNER exclusive|open]`: the words are 1, 2, 3 and so on.
    pub files: Vec<DataFile>,
    /// `inodes N` and `blocks N`: other files take all but this many.
    pub free_inodes: Option<usize>,
    pub free_blocks: Option<usize>,
    /// `users NAME...`: besides root. Each has the password `pw`.
    pub users: Vec<String>,
    /// `as NAME`: who logs in, if not root.
    pub user: Option<String>,
    /// `shell`: the program is the one that may manage users and shut down.
    pub is_shell: bool,
    /// `types WORD...` and `prints WORD...`: the console. The kernel may print more.
    pub input: Vec<String>,
    pub output: Vec<String>,
    /// `halts`: the machine must, once the program has ended.
    pub halts: bool,
    /// `swaps`: some process must be swapped out.
    pub swaps: bool,
    /// `companion`: the process that the kernel makes at boot must run too, if it makes one.
    pub has_companion: bool,
    /// `stack ADDRESS...`: a boot for each, with SP there at each system call.
    pub stacks: Vec<i32>,
    /// `long`: it takes many steps, so it has a larger limit and fewer boots.
    pub is_long: bool,
    /// `basis WORD`: if this fails, so will others that have the word.
    pub basis: Option<String>,
}

#[derive(Clone)]
pub struct DataFile {
    pub name: String,
    pub words: usize,
    /// With whether it is exclusive.
    pub owner: Option<(String, bool)>,
}

/// Simplest first.
pub fn of_stage(stage: u8) -> Vec<Check> {
    let mut checks = Vec::new();
    for section in FILES.iter().flat_map(|file| file.split("\n# ").skip(1)) {
        let mut parts = section.split("\n## ");
        let (feature, first) = parts
            .next()
            .and_then(|it| it.trim().split_once(", from "))
            .expect("a feature has a stage");
        for text in parts.flat_map(variants) {
            let stages = setting(&text, "stages").unwrap_or(first);
            let (first, last) = stages.split_once('-').unwrap_or((stages, "28"));
            if (number(first)..=number(last)).contains(&stage) {
                checks.push(read(feature, &with_pids(&text, stage)));
            }
        }
    }
    checks
}

fn number<T: std::str::FromStr>(text: &str) -> T {
    text.parse().ok().expect("the checks have a number there")
}

fn setting<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    text.lines().skip(1).find_map(|line| line.strip_prefix(name)?.strip_prefix(' '))
}

fn replace_word(text: &str, word: &str, by: &str) -> String {
    let is_in_name = |c: char| c.is_alphanumeric() || c == '_';
    let pieces = text.split_inclusive(|c| !is_in_name(c));
    pieces
        .map(|it| {
            it.strip_prefix(word)
                .filter(|rest| !rest.starts_with(is_in_name))
                .map_or(it.into(), |rest| by.to_string() + rest)
        })
        .collect()
}

/// `each NAME: VALUE...` makes a check for each value.
fn variants(text: &str) -> Vec<String> {
    let Some(each) = setting(text, "each") else { return vec![text.into()] };
    let (name, values) = each.split_once(':').expect("`each` has a colon");
    let text = text.replacen(&format!("\neach {each}"), "", 1);
    values
        .split_whitespace()
        .flat_map(|value| variants(&replace_word(&text, name, value)))
        .collect()
}

/// `ME` is the PID of the check's own program, and `LAST` the highest that Fork gives.
fn with_pids(text: &str, stage: u8) -> String {
    let own = match stage {
        ..=20 => 1,
        21..=25 => 2,
        _ => 3,
    };
    let last = 15 - i32::from(stage.saturating_sub(26));
    let names = [("ME", own), ("NEXT", own + 1), ("LAST", last), ("OTHERS", last - own)];
    names
        .iter()
        .fold(text.into(), |text, (name, value)| replace_word(&text, name, &value.to_string()))
}

fn read(feature: &'static str, text: &str) -> Check {
    let mut lines = text.lines();
    let name = lines.next().unwrap_or_default().into();
    let mut check = Check { feature, name, programs: vec![Default::default()], ..Check::default() };
    for line in lines {
        let owned = |words: &[&str]| words.iter().map(|it| it.to_string()).collect();
        match &line.split_whitespace().collect::<Vec<_>>()[..] {
            [] | ["stages", _] => {}
            ["file", name, words, owner @ ..] => check.files.push(DataFile {
                name: name.to_string(),
                words: number(words),
                owner: owner.first().map(|name| (name.to_string(), owner[1] == "exclusive")),
            }),
            ["inodes", free] => check.free_inodes = Some(number(free)),
            ["blocks", free] => check.free_blocks = Some(number(free)),
            ["users", names @ ..] => check.users = owned(names),
            ["as", name] => check.user = Some(name.to_string()),
            ["shell"] => check.is_shell = true,
            ["types", words @ ..] => check.input = owned(words),
            ["prints", words @ ..] => check.output = owned(words),
            ["halts"] => check.halts = true,
            ["swaps"] => check.swaps = true,
            ["companion"] => check.has_companion = true,
            ["stack", addresses @ ..] => {
                check.stacks = addresses.iter().map(|it| number(it)).collect()
            }
            ["long"] => check.is_long = true,
            ["basis", word] => check.basis = Some(word.to_string()),
            ["---", name] => check.programs.push((name.to_string(), String::new())),
            _ => {
                check.programs.last_mut().expect("there is always the first").1 +=
                    &format!("{line}\n")
            }
        }
    }
    check
}
