//! The `spl` command.

fn main() -> std::process::ExitCode {
    spl::main()
}
