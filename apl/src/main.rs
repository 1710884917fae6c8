fn main() -> std::process::ExitCode {
    apl::main()
}
