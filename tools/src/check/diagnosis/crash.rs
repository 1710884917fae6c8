//! Finds the line of C at which a compiler crashes.

use std::sync::LazyLock;

use driver::io::Result;
use regex::Regex;

use super::Finding;
use crate::check::trial::Bench;

/// The command is a shell's, so gdb must follow all its children, and go on when one of them ends,
/// which leaves it with no thread.
/// With no debugging files for the C library, a frame in that says `from` and not `at`.
const GDB_SCRIPT: &str = "\
set debug-file-directory /nonexistent
set startup-with-shell off
set detach-on-fork off
set schedule-multiple on
set width 0
set print frame-arguments none
handle SIGPIPE nostop
run
while $_thread == 0
inferior 1
continue
end
backtrace 12
";

static FRAME: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?m)^#\d+ +(?:(0x\w+) in )?(\w+) \(.*\)(?: at (.*))?$")
        .expect("the pattern is right")
});

const BY_HAND: &str = "To find the line, build with `-g`, save the program with `--keep`, run the compiler on it in `gdb` or `lldb`, and type `bt`.";

pub fn examine(bench: &Bench, text: &str, input: &[String]) -> Result<Finding> {
    let printed = bench.compiler.compile_in_gdb(GDB_SCRIPT, text, input)?.printed;
    let frames: Vec<_> = FRAME.captures_iter(&printed).collect();
    let Some(innermost) = frames.first() else {
        return Ok(Finding { advice: BY_HAND.into(), ..Finding::default() });
    };
    let place = |frame: &regex::Captures| match frame.get(3) {
        Some(line) => format!("`{}`, at {}", &frame[2], line.as_str()),
        None => format!("`{}`", &frame[2]),
    };
    let mut callers: Vec<_> = frames.iter().skip(1).map(place).collect();
    callers.dedup();
    let callers: String =
        callers.iter().take(3).map(|it| format!("\n  called from {it}")).collect();
    let has_line = innermost.get(3).is_some();
    Ok(Finding {
        is_misreading: false,
        key: Some(innermost.get(3).or(innermost.get(1)).map_or("", |it| it.as_str()).into()),
        title: Some(format!("the compiler crashes in {}", place(innermost))),
        seen: format!("It crashes in {}{callers}", place(innermost)),
        advice: if has_line { "" } else { "Build with `-g`, and this report will have the line." }
            .into(),
    })
}
