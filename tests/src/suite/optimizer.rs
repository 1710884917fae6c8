//! Plain and optimized builds of generated programs must behave alike.
//! `PROGRAMS=100000 cargo test --release generated` runs more of them.

use expos::assembly::assemble;
use expos::{abi, library};
use tests::{compile, generator, load, run};
use xsm_machine::{Cause, Model, Stop, Word};

const INPUT: &str = "3 -1 0 5 2 9 1 4 -7 2 0 1 6 3 8 2 5 1 0 3";

/// The built-in library, but it overwrites every register and its arguments before it returns.
fn hostile_library() -> Vec<Word> {
    let registers: String = (0..20).map(|n| format!("MOV R{n}, \"junk\"\n")).collect();
    let arguments = "DCR R0\nMOV [R0], \"junk\"\n".repeat(4);
    let source =
        include_str!("../../../expos/src/library.xsm").replace("    RET\n", "    JMP wipe\n");
    assemble(
        &format!("{source}wipe:\nMOV R0, SP\nDCR R0\n{arguments}{registers}RET"),
        Model::Expos,
        0,
    )
    .unwrap()
    .words
}

/// Why a run stopped, without the addresses, which differ between builds.
fn ending(stop: Stop) -> String {
    match stop {
        Stop::Fault(fault) => match fault.cause {
            Cause::CheckFailed(check, value) => {
                format!("{:?} of {value} at {}", check.kind, check.subject.start())
            }
            cause => cause.to_string(),
        },
        other => format!("{other:?}"),
    }
}

#[test]
fn generated_programs_print_the_same_in_every_build() {
    let wanted = std::env::var("PROGRAMS").map_or(300, |count| count.parse().unwrap());
    let (library, hostile) = (library::built_in(), hostile_library());
    let (mut compared, mut halted) = (0, 0);
    for seed in 0.. {
        let text = generator::program(seed);
        let plain = compile("generated", &text, stage7_oexpl::compile)
            .unwrap_or_else(|errors| panic!("{errors}\n{text}"));
        if plain.lines.len() > abi::MAX_INSTRUCTIONS {
            continue;
        }
        let outcome = |program, library| {
            let (output, stop) = run(load(program, library), &INPUT.repeat(10));
            (output, ending(stop))
        };
        let expected = outcome(&plain, &library);
        let [lowered, optimized] = [false, true].map(|passes| {
            compile("generated", &text, |unit| stage7_oexpl::compile_through_ir(unit, passes))
                .unwrap()
        });
        assert!(optimized.lines.len() <= plain.lines.len(), "seed {seed} grows");
        for (build, program, library) in [
            ("plain", &plain, &hostile),
            ("lowered", &lowered, &hostile),
            ("-O", &optimized, &library),
            ("-O", &optimized, &hostile),
        ] {
            assert_eq!(
                outcome(program, library),
                expected,
                "the {build} build of seed {seed}:\n{text}"
            );
        }
        halted += usize::from(expected.1 == "Halted");
        compared += 1;
        if compared == wanted {
            break;
        }
    }
    assert!(halted * 10 > wanted * 7, "only {halted} of {wanted} programs run to their end");
}
