//! Plain and optimized builds of generated programs must behave alike.
//! `PROGRAMS=100000 cargo test --release generated` runs more of them.

use expos::assembly::assemble;
use expos::{abi, library};
use tests::{Script, compile, generator, load, run};
use xsm_machine::{Cause, CheckKind, Model, Program, Stop, Word};

/// Every third program has text among its input.
fn input(seed: u64) -> String {
    let mut words: Vec<_> = "3 -1 0 5 2 9 1 4 -7 2 0 1 6 3 8 2 5 1 0 3".split(' ').collect();
    if seed.is_multiple_of(3) {
        words[seed as usize / 3 % 3] = ["ten", "2nd", "007", "-"][seed as usize / 9 % 4];
    }
    (words.join(" ") + " ").repeat(10)
}

/// The built-in library, but it overwrites every register and its arguments before it returns.
fn hostile_library() -> Vec<Word> {
    let registers: String = (0..20).map(|n| format!("MOV R{n}, \"junk\"\n")).collect();
    let arguments = "DCR R0\nMOV [R0], \"junk\"\n".repeat(4);
    let source = concat!(
        include_str!("../../../expos/src/library.xsm"),
        include_str!("../../../expos/src/heap_fixed.xsm")
    );
    let source = source.replace("    RET\n", "    JMP scramble\n");
    assemble(
        &format!("{source}scramble:\nMOV R0, SP\nDCR R0\n{arguments}{registers}RET"),
        Model::Expos,
        0,
    )
    .unwrap()
    .words
}

/// Why and where a run stopped, without the addresses, which differ between builds.
fn ending(stop: Stop, program: &Program) -> String {
    let Stop::Fault(fault) = stop else { return format!("{stop:?}") };
    let span = program.line_at(fault.ip).and_then(|line| program.lines[line].span);
    match fault.cause {
        Cause::CheckFailed(check, value) => match check.kind {
            CheckKind::Index(_) => format!("index {value} at {:?}", check.subject),
            CheckKind::Reference => format!("reference at {:?}", check.subject),
        },
        // Operands may change places, so of two texts either may be named.
        Cause::TextInArithmetic(_) => format!("text at {span:?}"),
        cause => format!("{cause} at {span:?}"),
    }
}

#[test]
fn generated_programs_print_the_same_in_every_build() {
    let wanted: usize = std::env::var("PROGRAMS").map_or(300, |count| count.parse().unwrap());
    let libraries = &[library::built_in(), hostile_library()];
    // One thread has the even seeds, and one the odd.
    let endings: Vec<_> = std::thread::scope(|scope| {
        let half = |first| {
            let compared = (first..).step_by(2).filter_map(|seed| compare(seed, libraries));
            compared.take(wanted / 2).collect::<Vec<_>>()
        };
        let threads = [0, 1].map(|first| scope.spawn(move || half(first)));
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    for (kind, percent) in [("Halted", 50), ("text", 5), ("index", 1), ("reference", 1)] {
        let count = endings.iter().filter(|ending| ending.starts_with(kind)).count();
        assert!(count * 100 >= wanted * percent, "only {count} of {wanted} end with {kind}");
    }
}

/// Saving every value round every call would take about 300 × 300 instructions.
#[test]
fn code_grows_in_proportion_to_the_values_alive() {
    let names: Vec<_> = (0..300).map(|n| format!("v{n}")).collect();
    let assignments: String = names.iter().map(|name| format!("{name} = f(n - 1);")).collect();
    let uses: String =
        names.iter().map(|it| format!("if ({it} > n) then n = f({it}); endif;")).collect();
    let text = format!(
        "decl int f(int n); enddecl
         int f(int n) {{ decl int {}; enddecl begin {assignments} {uses} return n; end }}
         int main() {{ begin write(f(1)); return 0; end }}",
        names.join(", ")
    );
    let program = compile("crowded", &text, |unit| stage7_oexpl::compile_through_ir(unit, true));
    assert!(program.unwrap().lines.len() < 300 * 60);
}

#[test]
fn a_large_family_of_classes_binds_each_call_to_its_own_method() {
    let class = |n: usize| {
        let parent = if n == 0 { String::new() } else { format!("extends C{}", n - 1) };
        format!("C{n} {parent} {{ int number() {{ begin return {n}; end }} }}")
    };
    let classes: String = (0..12).map(class).collect();
    let calls: String = (1..12).map(|n| format!("one = new(C{n}); write(one.number());")).collect();
    let text = format!(
        "class {classes} endclass decl C0 any; C1 one; enddecl
         int main() {{ begin initialize(); any = new(C0); write(any.number()); {calls} return 0; end }}"
    );
    let program = compile("family", &text, |unit| stage7_oexpl::compile_through_ir(unit, true));
    let (output, _) = run(load(&program.unwrap(), &library::built_in()), "");
    assert_eq!(output, (0..12).map(|n| n.to_string()).collect::<Vec<_>>());
}

/// Gives how the program ends, or `None` if its plain build is too large or too slow to compare.
fn compare(seed: u64, [library, hostile]: &[Vec<Word>; 2]) -> Option<String> {
    let text = generator::program(seed);
    let plain = compile("generated", &text, stage7_oexpl::compile)
        .unwrap_or_else(|errors| panic!("{errors}\n{text}"));
    let input = input(seed);
    // The program's own steps, if it stops soon enough.
    let steps = |program| {
        let mut machine = load(program, library);
        let stop = expos::run(&mut machine, &mut Script::typing(&input), 1_000_000);
        (stop != Stop::Paused).then(|| machine.steps() - machine.steps_in_library())
    };
    if plain.lines.len() > abi::MAX_INSTRUCTIONS {
        return None;
    }
    let plain_steps = steps(&plain)?;
    let outcome = |program, library| {
        let (output, stop) = run(load(program, library), &input);
        (output, ending(stop, program))
    };
    let expected = outcome(&plain, hostile);
    let [lowered, optimized] = [false, true].map(|passes| {
        compile("generated", &text, |unit| stage7_oexpl::compile_through_ir(unit, passes)).unwrap()
    });
    assert!(optimized.lines.len() <= plain.lines.len(), "seed {seed} grows:\n{text}");
    assert!(steps(&optimized).unwrap() <= plain_steps, "seed {seed} slows down:\n{text}");
    for (build, program, library) in
        [("lowered", &lowered, hostile), ("-O", &optimized, library), ("-O", &optimized, hostile)]
    {
        assert_eq!(
            outcome(program, library),
            expected,
            "the {build} build of seed {seed}:\n{text}"
        );
    }
    Some(expected.1)
}
