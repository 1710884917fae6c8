//! Hands the compiler to `driver`, which gives it a command line.

fn main() -> std::process::ExitCode {
    driver::Stage::new(env!("CARGO_PKG_NAME"), stage3_flow::compile)
        .with_evaluator(stage3_flow::evaluate)
        .main()
}
