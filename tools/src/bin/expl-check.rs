//! The `expl-check` command.

fn main() -> std::process::ExitCode {
    tools::check::main()
}
