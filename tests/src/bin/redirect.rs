//! Stands in for `xsm` when the docs' commands are tested, so that they can end in `< FILE`.

fn main() -> std::io::Result<std::process::ExitCode> {
    tests::launch("xsm", &std::env::args().skip(1).collect::<Vec<_>>())
}
