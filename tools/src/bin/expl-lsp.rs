//! The `expl-lsp` command.

fn main() -> std::process::ExitCode {
    tools::lsp::main()
}
