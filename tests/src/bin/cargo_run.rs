//! Stands in for `cargo run -q -p TOOL -- ARGUMENT...` when the docs' commands are tested.

fn main() -> std::io::Result<std::process::ExitCode> {
    std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))?;
    let arguments: Vec<_> = std::env::args().collect();
    let dashes = arguments.iter().position(|it| it == "--").expect("`--` follows the package");
    tests::launch(&arguments[dashes - 1], &arguments[dashes + 1..])
}
