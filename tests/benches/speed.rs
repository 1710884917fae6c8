//! `cargo bench`. docs/performance.md has the figures.

use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};
use expos::library;
use tests::{Script, compile, load};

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
        let loaded = load(&program, &library::built_in());
        let run = |mut machine| {
            expos::run(&mut machine, &mut Script::typing(input), u64::MAX);
            machine.steps()
        };
        group.throughput(Throughput::Elements(run(loaded.clone())));
        group.bench_function(name, |bencher| {
            bencher.iter_batched(|| loaded.clone(), run, BatchSize::LargeInput)
        });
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

criterion_group!(benches, machine, kernel, compiler);
criterion_main!(benches);
