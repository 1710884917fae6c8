fn main() -> std::process::ExitCode {
    driver::xfs::main()
}
