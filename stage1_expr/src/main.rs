//! Hands the compiler to `driver`, which gives it a command line.

fn main() -> std::process::ExitCode {
    driver::Stage::new(env!("CARGO_PKG_NAME"), stage1_expr::compile)
        .with_listings()
        .with_evaluator(stage1_expr::evaluate)
        .main()
}
