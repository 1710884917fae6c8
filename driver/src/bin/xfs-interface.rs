//! The `xfs-interface` command.

fn main() -> std::process::ExitCode {
    driver::xfs::main()
}
