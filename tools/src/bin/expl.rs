//! The `expl` command.

fn main() -> std::process::ExitCode {
    tools::expl::main()
}
