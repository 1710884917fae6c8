//! Hands the compiler to `driver`, which gives it a command line.

fn main() -> std::process::ExitCode {
    use stage7_oexpl::{compile, compile_through_ir};
    driver::main_with_optimizer(env!("CARGO_PKG_NAME"), compile, compile_through_ir)
}
