//! The `expos-check` command.

fn main() -> std::process::ExitCode {
    tools::expos_check::main()
}
