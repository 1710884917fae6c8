//! Hands the compiler to `driver`, which gives it a command line.

fn main() -> std::process::ExitCode {
    driver::Stage::new(env!("CARGO_PKG_NAME"), stage7_oexpl::compile)
        .with_heap()
        .with_optimizer(stage7_oexpl::compile_through_ir)
        .main()
}
