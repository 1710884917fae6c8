//! The `expl-dap` command.

fn main() -> std::process::ExitCode {
    tools::dap::main()
}
