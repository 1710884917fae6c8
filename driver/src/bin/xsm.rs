//! The `xsm` command.

fn main() -> std::process::ExitCode {
    driver::xsm::main()
}
