fn main() -> std::process::ExitCode {
    spl::main()
}
