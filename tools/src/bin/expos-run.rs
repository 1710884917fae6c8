//! The `expos-run` command.

fn main() -> std::process::ExitCode {
    tools::expos_run::main()
}
