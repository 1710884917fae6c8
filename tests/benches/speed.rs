//! `cargo bench`. docs/performance.md has the figures.

use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};
use expos::library;
use tests::editor::Editor;
use tests::{Script, compile, load};
use xsm_machine::Engine;

const PROGRAMS: [(&str, &str, &str); 3] = [
    ("fibonacci", include_str!("../../stage5_functions/examples/fibonacci.expl"), "25"),
    ("sort", include_str!("../../stage5_functions/examples/sort.expl"), "20"),
    ("heap", include_str!("../../stage6_types/examples/stack.expl"), "500"),
];

/// Instructions a second, with the run-time checks on.
fn machine(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("machine");
    for (name, text, input) in PROGRAMS {
        let program = compile(name, text, stage7_oexpl::compile).expect("the example compiles");
        let mut loaded = load(&program, &library::built_in());
        let run = |mut machine| {
            expos::run(&mut machine, &mut Script::typing(input), u64::MAX);
            machine.steps()
        };
        group.throughput(Throughput::Elements(run(loaded.clone())));
        for (how, engine) in [("native", Engine::default()), ("interpreted", Engine::Interpreter)] {
            loaded.set_engine(engine);
            group.bench_function(format!("{name}/{how}"), |bencher| {
                bencher.iter_batched(|| loaded.clone(), run, BatchSize::LargeInput)
            });
        }
    }
}

/// The same under the example kernel, where the timer interrupts every 19 instructions.
fn kernel(criterion: &mut Criterion) {
    use expos::disk::Slot;
    use xsm_machine::{Disk, Machine, Model, Timing};
    let mut disk = Disk::blank(Model::Expos);
    let mut store = |slot: Slot, words: &[_]| {
        slot.placement(Model::Expos).expect("eXpOS has it").store(&mut disk, words)
    };
    for (slot, text) in [
        (Slot::StartUp, include_str!("../../spl/examples/boot.spl")),
        (Slot::Timer, include_str!("../../spl/examples/timer.spl")),
        (Slot::Module(5), include_str!("../../spl/examples/scheduler.spl")),
    ] {
        store(
            slot,
            &compile("kernel", text, |unit| spl::compile(unit, Model::Expos, slot))
                .expect("it compiles")
                .words(),
        );
    }
    let spin = compile("spin", "while (a == a) do a = a + 1; endwhile;", stage3_flow::compile)
        .expect("it compiles");
    [Slot::Init, Slot::Shell].into_iter().for_each(|slot| store(slot, &expos::xexe::words(&spin)));
    let mut group = criterion.benchmark_group("machine");
    group.throughput(Throughput::Elements(10_000_000));
    group.bench_function("kernel", |bencher| {
        bencher.iter(|| {
            Machine::boot(disk.clone(), Timing::default()).run(&mut Script::default(), 10_000_000)
        });
    });
}

/// Bytes of source a second, at two sizes, which shows whether time grows in proportion.
fn compiler(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("compiler");
    for statements in [250, 4_000] {
        let body = "if (a < b) then a = a + b * 2; else write(a); endif;\n".repeat(statements);
        let text = format!("decl int a, b; enddecl read(a); read(b);\n{body}");
        group.throughput(Throughput::Bytes(text.len() as u64)).sample_size(10);
        group.bench_function(format!("plain/{statements}"), |bencher| {
            bencher.iter(|| compile("large", &text, stage7_oexpl::compile))
        });
        group.bench_function(format!("optimized/{statements}"), |bencher| {
            bencher.iter(|| {
                compile("large", &text, |unit| stage7_oexpl::compile_through_ir(unit, true))
            });
        });
    }
}

/// From the opening of a file of 1,000 lines to its diagnostics, and on to the answer to one request.
fn language_server(criterion: &mut Criterion) {
    let body = "  begin\n    if (head.value < n) then\n      sum = n * 2 + head.next.value;\n    endif;\n    write(sum);\n    return sum;\n  end\n}\n";
    let headers: Vec<_> = (0..99).map(|number| format!("int f{number}(int n)")).collect();
    let functions =
        headers.iter().map(|header| format!("{header} {{\n  decl int sum; enddecl\n{body}"));
    let expl = format!(
        "type node {{ int value; node next; }} endtype\ndecl node head; {}; enddecl\n{}int main() {{\nbegin\n\n\n\nreturn 0;\nend\n}}\n",
        headers.join("; "),
        functions.collect::<String>()
    );
    let spl = format!(
        "alias pid R0;\n{}",
        "if (pid < 3) then\n  [PROCESS_TABLE + 16 * pid + 4] = READY;\nendif;\n".repeat(333)
    );
    let typing = expl.replace("begin\n\n", "begin\nif (head.\n");
    let mut group = criterion.benchmark_group("language_server");
    for (name, file, text, request, place) in [
        ("expl/hover", "a.expl", &expl, "hover", (5, 9)),
        ("expl/rename", "a.expl", &expl, "rename", (5, 9)),
        ("expl/completion", "a.expl", &typing, "completion", (994, 9)),
        ("spl/references", "a.spl", &spl, "references", (0, 7)),
    ] {
        let mut editor = Editor::with(file, text);
        let answers = editor.ask(request, place, "first").answers(7);
        assert!(answers[1].get("result").is_some_and(|it| !it.is_null()), "{name}");
        let serve = || tools::lsp::serve(7, &editor.input[..], std::io::sink());
        group.sample_size(20).bench_function(name, |bencher| bencher.iter(serve));
    }
}

/// Whole processes, as a user starts them.
fn commands(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().expect("there is room for a folder");
    let run = |command: &str| {
        let (name, arguments) = command.split_once(' ').expect("it has arguments");
        // The one binary acts as the tool that it is named after.
        let tool = folder.path().join(name);
        if !tool.exists() {
            std::fs::copy(env!("CARGO_BIN_EXE_tool"), &tool).expect("it has been built");
        }
        let mut command = std::process::Command::new(tool);
        let output = command.args(arguments.split(' ')).current_dir(folder.path()).output();
        assert!(output.is_ok_and(|it| it.status.success()), "{name} fails");
    };
    let small = "int main() { begin write(1); return 0; end }";
    std::fs::write(folder.path().join("small.expl"), small).expect("there is room for a file");
    let mut group = criterion.benchmark_group("commands");
    run("expos-run --write-disk one.xfs");
    run("expos-run --write-disk two.xfs --machine nexsm");
    for command in [
        "stage7_oexpl small.expl",
        "expos-run small.expl",
        "expos-check --stage 27 --disk-file one.xfs",
        "expos-check --stage 28 --disk-file two.xfs",
    ] {
        group.sample_size(10).bench_function(command, |bencher| bencher.iter(|| run(command)));
    }
}

criterion_group!(benches, machine, kernel, compiler, language_server, commands);
criterion_main!(benches);
