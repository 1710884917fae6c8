//! The evaluators and the listings against the compilers, and the buddy allocator against its rules.

use std::ops::Range;
use std::process::{Command, Output};

use expos::library::{self, Heap};
use frontend::{Phase, Source, Unit};
use proptest::prelude::*;
use tests::{compile, load, run};
use xsm_machine::Stop;

use crate::{STAGES, examples, seeded, tool};

fn expression(leaves: &'static [&str]) -> impl Strategy<Value = String> + Clone {
    prop::sample::select(leaves).prop_map(String::from).prop_recursive(4, 12, 2, |inner| {
        let operator = prop::sample::select(&["+", "-", "*", "/", "%"][..]);
        prop_oneof![
            3 => (inner.clone(), operator, inner.clone()).prop_map(|(a, sign, b)| format!("{a} {sign} {b}")),
            1 => inner.clone().prop_map(|it| format!("({it})")),
            1 => inner.prop_map(|it| format!("-({it})")),
        ]
    })
}

/// Each loop counts in a variable of its own depth, so it ends.
fn statements(counters: &'static [&str]) -> BoxedStrategy<String> {
    let value = expression(&["a", "b", "i", "1", "7", "2147483647"]);
    let test = (value.clone(), prop::sample::select(&["<", "==", ">="][..]), value.clone())
        .prop_map(|(a, sign, b)| format!("{a} {sign} {b}"));
    let simple = prop_oneof![
        value.clone().prop_map(|it| format!("write({it});")),
        value.prop_map(|it| format!("a = {it};")),
        prop::sample::select(&["read(a);", "read(b);", "break;", "continue;", "write(b);"][..])
            .prop_map(String::from),
    ];
    let one = match counters {
        [] => simple.boxed(),
        [n, deeper @ ..] => {
            let nested = (0..4, test.clone(), test, statements(deeper)).prop_map(
                move |(kind, one, other, body)| match kind {
                    0 => format!("if ({one} or not {other}) then {body} else write(0); endif;"),
                    1 => format!("while ({n} < 3 and {one}) do {n} = {n} + 1; {body} endwhile;"),
                    2 => format!("do {n} = {n} + 1; {body} while ({n} < 3);"),
                    _ => format!("repeat {n} = {n} + 1; {body} until ({n} > 2);"),
                },
            );
            prop_oneof![simple, nested].boxed()
        }
    };
    prop::collection::vec(one, 1..4).prop_map(|all| all.join("\n")).boxed()
}

/// What a run gives, and what `--evaluate` does.
fn both_ways(stage: &str, text: &str, input: &str) -> [Output; 2] {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.expl"), text).unwrap();
    std::fs::write(folder.path().join("in"), input).unwrap();
    [&["a.expl"][..], &["a.expl", "--evaluate"]].map(|arguments| {
        let input = std::fs::File::open(folder.path().join("in")).unwrap();
        Command::new(tool(stage))
            .args(arguments)
            .current_dir(&folder)
            .stdin(input)
            .output()
            .unwrap()
    })
}

#[test]
fn the_examples_evaluate_as_they_run() {
    for (stage, _) in &STAGES[..3] {
        for (path, text, input) in examples(stage, "expl") {
            let [run, evaluation] = both_ways(stage, &text, &input);
            assert_eq!(run, evaluation, "{path:?}");
        }
    }
}

/// Reads a slot and a size. It frees the slot's block if the size is 0, and else allocates.
/// It prints each result, and "wrong" if a new block is not clear or an old one has changed.
const HEAP_USER: &str = r#"decl int slot, size, i, sizes[12], *blocks[12], *p; enddecl
    read(slot);
    while (slot >= 0) do
      read(size);
      i = 0;
      if (size == 0) then
        p = blocks[slot];
        while (i < sizes[slot]) do if (p[i] != slot + 1) then write("wrong"); endif; i = i + 1; endwhile;
        write(exposcall("Free", p + 1));
        write(exposcall("Free", p));
        write(exposcall("Free", p));
      else
        p = exposcall("Alloc", size);
        write(p);
        if (p != null) then blocks[slot] = p; sizes[slot] = size; endif;
        while (p != null and i < size) do if (p[i] != 0) then write("wrong"); endif; p[i] = slot + 1; i = i + 1; endwhile;
      endif;
      read(slot);
    endwhile;"#;

/// Runs the requests so far, and gives what the last one prints.
fn last_answer(
    program: &xsm_machine::Program,
    library: &[xsm_machine::Word],
    input: &str,
    words: usize,
) -> Vec<i32> {
    let (output, stop) = run(load(program, library), &format!("{input} -1"));
    assert_eq!(stop, Stop::Halted);
    let numbers: Vec<i32> = output.iter().map(|word| word.parse().unwrap()).collect();
    numbers[numbers.len() - words..].to_vec()
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_prefix_listing_is_the_same_expression(text in expression(&["0", "3", "-2147483648", "65536"])) {
        let source = Source::new("infix", &text);
        let mut unit = Unit::new(&source);
        unit.wanted = Some(Phase::Prefix);
        stage1_expr::compile(&mut unit);
        let [infix, prefix] = [text, unit.listing.unwrap()].map(|text| {
            let program = compile("expression", &text, stage1_expr::compile).unwrap();
            run(load(&program, &library::built_in()), "").0
        });
        prop_assert_eq!(infix, prefix);
    }

    #[test]
    fn an_evaluation_says_all_that_a_run_says(
        text in statements(&["i", "j"]),
        input in prop::collection::vec(prop::sample::select(&["5", "-3", "007", "x", "", "99999999999", "1 2"][..]), 0..6),
    ) {
        let [run, evaluation] = both_ways("stage3_flow", &text, &input.join("\n"));
        prop_assume!(run.status.code() != Some(1));
        prop_assert_eq!(run, evaluation);
    }

    #[test]
    fn the_buddy_allocator_fails_only_if_no_block_would_do(
        requests in prop::collection::vec((0..12usize, prop_oneof![3 => 1..40, 1 => 1..600]), 30),
    ) {
        let (program, library) = (compile("heap", HEAP_USER, stage6_types::compile).unwrap(), Heap::Buddy.library());
        let (mut held, mut input) = (vec![None::<Range<i32>>; 12], String::new());
        for (slot, size) in requests {
            if held[slot].take().is_some() {
                input += &format!("{slot} 0 ");
                prop_assert_eq!(last_answer(&program, &library, &input, 3), [-1, 0, -1]);
                continue;
            }
            input += &format!("{slot} {size} ");
            let words = (size as u32 + 1).next_power_of_two().max(8) as i32;
            let is_free = |&at: &i32| at >= 1152 && held.iter().flatten().all(|it| it.end <= at || at + words <= it.start);
            let free: Vec<_> = (1024..2048).step_by(words as usize).filter(is_free).collect();
            match last_answer(&program, &library, &input, 1)[0] {
                -1 => prop_assert!(free.is_empty()),
                address => {
                    prop_assert!(free.contains(&(address - 1)));
                    held[slot] = Some(address - 1..address - 1 + words);
                }
            }
        }
    }
}

#[test]
fn both_libraries_fit_their_two_pages() {
    for heap in [Heap::Fixed, Heap::Buddy] {
        assert!(heap.library().len() <= expos::abi::HEAP as usize);
    }
}
