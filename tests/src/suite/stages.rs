//! What ties the seven stages together.

use expos::library;
use tests::{compile, load, run};

use crate::{STAGES, examples};

#[test]
fn every_later_stage_that_accepts_an_example_runs_it_alike() {
    // Stage 2 has no bare expressions, and stage 4 needs its variables declared.
    let last_accepting = [1, 3, 3, 7, 7, 7, 7];
    for (index, (package, own)) in STAGES.into_iter().enumerate() {
        for (path, text, input) in examples(package, "expl") {
            let outcome = |compiler| {
                let program = compile("example", &text, compiler)
                    .unwrap_or_else(|errors| panic!("{path:?}\n{errors}"));
                let (output, stop) = run(load(&program, &library::built_in()), &input);
                (output, std::mem::discriminant(&stop))
            };
            for (later, compiler) in &STAGES[index + 1..last_accepting[index]] {
                assert_eq!(outcome(*compiler), outcome(own), "{path:?} on {later}");
            }
            if last_accepting[index] == 7 {
                assert_eq!(
                    outcome(|unit| stage7_oexpl::compile_through_ir(unit, true)),
                    outcome(own),
                    "{path:?} with -O"
                );
            }
        }
    }
}

#[test]
fn every_earlier_stage_names_the_stage_that_an_example_needs() {
    for (index, (package, _)) in STAGES.into_iter().enumerate() {
        for (path, text, _) in examples(package, "expl")
            .into_iter()
            .filter(|example| !example.0.ends_with("past_the_end.expl"))
        {
            for (earlier, compiler) in &STAGES[..index] {
                let errors = compile("example", &text, compiler).map(drop).unwrap_err();
                assert!(errors.contains(package), "{path:?} on {earlier}:\n{errors}");
            }
        }
    }
}

#[test]
fn words_that_later_stages_reserve_stay_free_as_names() {
    let text = "decl int type, class, new, free, self, this, extends; enddecl
        type = 1; class = 2; new = type + class; free = new * 2; self = free; this = self; extends = this; write(extends);";
    for (name, compiler) in &STAGES[3..] {
        let program =
            compile("names", text, compiler).unwrap_or_else(|errors| panic!("{name}\n{errors}"));
        assert_eq!(run(load(&program, &library::built_in()), "").0, ["6"]);
    }
}

#[test]
fn the_most_globals_leave_every_stage_room_to_print() {
    let words = expos::abi::MAX_GLOBAL_WORDS;
    let text = format!("decl int a[{words}]; enddecl a[{0}] = 5; write(a[{0}]);", words - 1);
    for (name, compiler) in &STAGES[3..] {
        let program = compile("full", &text, compiler).unwrap();
        assert_eq!(run(load(&program, &library::built_in()), "").0, ["5"], "{name}");
    }
}
