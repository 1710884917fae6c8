//! The flags that every tool has: `--color` and `--completions`, and for a compiler `--error-format`.

use clap::{Arg, ArgMatches, ColorChoice, Command, Parser, value_parser};
use clap_complete::Shell;

use crate::io;

/// Reads the arguments of the process, with the flags that every tool has.
pub fn parse<Options: Parser>() -> Options {
    from_matches(&matches(Options::command()))
}

/// The same for a compiler.
pub fn parse_for_compiler<Options: Parser>() -> Options {
    from_matches(&matches(with_error_format(Options::command())))
}

pub(super) fn from_matches<Options: Parser>(matches: &ArgMatches) -> Options {
    Options::from_arg_matches(matches).unwrap_or_else(|error| error.exit())
}

pub(super) fn with_error_format(command: Command) -> Command {
    let format = Arg::new("error_format")
        .long("error-format")
        .value_name("FORMAT")
        .value_parser(["human", "json"]);
    command.arg(format.help("With json, each diagnostic is one line of standard error"))
}

/// For `--completions`, this prints the script and exits, as clap does for `--help`.
pub(super) fn matches(command: Command) -> ArgMatches {
    let color =
        Arg::new("color").long("color").value_name("WHEN").value_parser(value_parser!(ColorChoice));
    let completions = Arg::new("completions")
        .long("completions")
        .value_name("SHELL")
        .value_parser(value_parser!(Shell));
    let mut command = command
        .arg(color.help("When messages have colours [default: auto]"))
        .arg(
            completions
                .exclusive(true)
                .help("Print a script that completes this command in a shell"),
        )
        .color(colour_for_usage());
    let matches = command.get_matches_mut();
    if let Some(&shell) = matches.get_one::<Shell>("completions") {
        let (name, mut script) = (command.get_name().to_string(), Vec::new());
        clap_complete::generate(shell, &mut command, name, &mut script);
        let error = io::print(script).err();
        error.iter().for_each(|error| io::show_all(&error.messages));
        std::process::exit(error.map_or(0, |error| error.status as i32));
    }
    match matches.get_one("color") {
        Some(ColorChoice::Always) => anstream::ColorChoice::Always.write_global(),
        Some(ColorChoice::Never) => anstream::ColorChoice::Never.write_global(),
        _ => {}
    }
    if matches
        .try_get_one::<String>("error_format")
        .is_ok_and(|it| it.is_some_and(|it| it == "json"))
    {
        io::show_as_json();
    }
    matches
}

/// clap prints its help and its errors before it has said what `--color` is.
fn colour_for_usage() -> ColorChoice {
    let arguments: Vec<_> = std::env::args_os().collect();
    let mut words = arguments.iter().filter_map(|it| it.to_str()).flat_map(|it| it.splitn(2, '='));
    words.find(|&it| it == "--color").and_then(|_| words.next()?.parse().ok()).unwrap_or_default()
}
