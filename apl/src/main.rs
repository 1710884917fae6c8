//! The `apl` command.

fn main() -> std::process::ExitCode {
    apl::main()
}
