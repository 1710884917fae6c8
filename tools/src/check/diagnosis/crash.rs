//! Finds the line of C at which a compiler crashes, with gdb or else with lldb.

use std::sync::LazyLock;

use driver::io::Result;
use regex::Regex;

use super::finding::Finding;
use crate::check::trial::{Bench, Trial};
use crate::check::verdict;

/// The command is a shell's, so gdb must follow all its children, and go on when one of them ends,
/// which leaves it with no thread. It can hang on the `vfork` of a small shell, so bash is preferred.
/// With no debugging files for the C library, a frame in that says `from` and not `at`.
///
/// lldb cannot follow them all, so it is put before each program that is started by a relative path.
const SCRIPT: &str = r##"
if command -v gdb >/dev/null; then
cat >"$0.gdb" <<'END'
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
END
DEBUGINFOD_URLS= exec gdb -nx -batch -x "$0.gdb" --args "$(command -v bash || echo sh)" "$1"
fi
in_lldb() {
    cat >"$0.in"
    lldb -x -b -o 'settings set target.disable-aslr false' \
        -o 'settings set frame-format "#${frame.index} ${function.name-without-args} (){ at ${line.file.basename}:${line.number}} in ${module.file.basename}\n"' \
        -o "process launch -i '$0.in'" -k 'bt 12' -k quit -- "$@" >&2
}
eval "$(sed -E 's#(^|[;&|]) *\./#\1 in_lldb ./#g' "$1")"
"##;

static FRAME: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?m)^[ *]*#\d+ +(?:(0x\w+) in )?(\w+) \(.*\)(?: at (.*?))?(?: in (\S+))?$")
        .expect("the pattern is right")
});

const BY_HAND: &str = "To find the line, build with `-g`, save the program with `--keep`, run the compiler on it in `gdb` or `lldb`, and type `bt`.";

pub fn examine(bench: &Bench, trial: &Trial, input: &[String], may_debug: bool) -> Result<Finding> {
    if let Some(place) = verdict::panic_place(trial) {
        let title = Some(format!("the compiler crashes at {place}"));
        return Ok(Finding { key: Some(place.into()), title, ..Finding::default() });
    }
    if !may_debug {
        return Ok(Finding::default());
    }
    let printed = bench.compiler.compile_under(SCRIPT, &trial.text, input)?.printed;
    let is_in_library =
        |frame: &regex::Captures| frame.get(4).is_some_and(|it| it.as_str().starts_with("lib"));
    let mut frames: Vec<_> =
        FRAME.captures_iter(&printed).filter(|it| !is_in_library(it)).collect();
    // lldb names the innermost frame twice.
    frames.dedup_by(|a, b| {
        a[0].trim_start_matches([' ', '*']) == b[0].trim_start_matches([' ', '*'])
    });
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
        key: Some(
            innermost.get(3).or(innermost.get(1)).map_or(&innermost[2], |it| it.as_str()).into(),
        ),
        title: Some(format!("the compiler crashes in {}", place(innermost))),
        seen: format!("It crashes in {}{callers}", place(innermost)),
        advice: if has_line { "" } else { "Build with `-g`, and this report will have the line." }
            .into(),
        ..Finding::default()
    })
}
