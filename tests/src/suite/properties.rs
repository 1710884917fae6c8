//! Properties of the compilers.

use expos::assembly::assemble;
use expos::disk::Slot;
use expos::{library, xexe};
use proptest::prelude::*;
use tests::{Script, compile, load, run};
use xsm_machine::{Arithmetic, Disk, Hardware, Machine, Model, Program, Stop, Timing};

use crate::{STAGES, examples, seeded};

/// An expression over `a`, `b` and numbers, with its value when a is 7 and b is -3.
/// The value is `None` if it divides by zero.
fn arithmetic() -> impl Strategy<Value = (String, Option<i32>)> {
    let number = prop_oneof![0..10, any::<i32>()].prop_map(|n| (format!("({n})"), Some(n)));
    let leaf = prop_oneof![number, Just(("a".into(), Some(7))), Just(("b".into(), Some(-3)))];
    leaf.prop_recursive(7, 120, 2, |inner| {
        (inner.clone(), prop::sample::select(&[0, 0, 1, 1, 1, 2, 2, 3, 4][..]), inner).prop_map(
            |((left, a), index, (right, b))| {
                let value = a.zip(b).and_then(|(a, b): (i32, i32)| match index {
                    0 => Some(a.wrapping_add(b)),
                    1 => Some(a.wrapping_sub(b)),
                    2 => Some(a.wrapping_mul(b)),
                    3 => (b != 0).then(|| a.wrapping_div(b)),
                    _ => (b != 0).then(|| a.wrapping_rem(b)),
                });
                (format!("({left} {} {right})", Arithmetic::ALL[index].symbol()), value)
            },
        )
    })
}

/// An SPL expression over R0, R1 and memory, with its value by SPL's rules.
fn system_expression() -> impl Strategy<Value = (String, i32)> {
    let named =
        prop::sample::select(vec![("R0", 0), ("R1", 5), ("[2000]", -2), ("[R1 + 1996]", 1)])
            .prop_map(|(text, value)| (text.to_string(), value));
    prop_oneof![(-1..3).prop_map(|n| (format!("({n})"), n)), named].prop_recursive(
        7,
        60,
        2,
        |inner| {
            (inner.clone(), 0..10u8, inner).prop_map(
                |((left, a), operator, (right, b)): ((String, i32), u8, _)| {
                    let (symbol, value) = match operator {
                        0 => return (format!("(!{left})"), 1i32.wrapping_sub(a)),
                        1 => ("&&", a.wrapping_mul(b)),
                        2 => ("||", a.wrapping_add(b)),
                        3 => ("==", (a == b).into()),
                        4 => ("!=", (a != b).into()),
                        5 => ("<", (a < b).into()),
                        6 => (">=", (a >= b).into()),
                        7 => ("+", a.wrapping_add(b)),
                        8 => ("-", a.wrapping_sub(b)),
                        _ => ("*", a.wrapping_mul(b)),
                    };
                    (format!("({left} {symbol} {right})"), value)
                },
            )
        },
    )
}

/// `None` if the routine is too long for the slot.
fn boot_spl(text: &str, model: Hardware) -> Option<Vec<String>> {
    let text =
        if model == Hardware::ESIM { text.replace("print", "OUT") } else { text.to_string() };
    let program: Program =
        match compile("test", &text, |unit| spl::compile(unit, model, Slot::StartUp)) {
            Err(errors) if errors.contains("too large") => return None,
            outcome => outcome.unwrap(),
        };
    let mut disk = Disk::blank(model);
    Slot::StartUp.placement(model).unwrap().store(&mut disk, &program.words());
    Some(run(Machine::boot(disk, Timing::default()), "").0)
}

/// Cuts, repeats and inserts pieces of a text.
pub fn mangled(texts: Vec<String>) -> impl Strategy<Value = String> {
    let pieces = "; , ( ) [ ] { } * & . = \" /* if then endif while do end decl enddecl int return class type 0 99999999999 x self ≤ “ é \n L:";
    let edit = (
        any::<prop::sample::Index>(),
        0..12usize,
        prop::sample::select(pieces.split(' ').collect::<Vec<_>>()),
        any::<bool>(),
    );
    (prop::sample::select(texts), prop::collection::vec(edit, 1..5)).prop_map(
        |(mut text, edits)| {
            for (at, length, piece, repeats) in edits {
                let start = text.floor_char_boundary(at.index(text.len() + 1));
                let end = text.floor_char_boundary(start + length);
                let new = if repeats {
                    text[start..end].repeat(length % 3)
                } else {
                    format!(" {piece} ")
                };
                text.replace_range(start..end, &new);
            }
            text
        },
    )
}

pub fn texts(packages: &[&str], extension: &str) -> Vec<String> {
    packages
        .iter()
        .flat_map(|package| examples(package, extension))
        .map(|example| example.1)
        .collect()
}

/// A compiler gives a program or says why not, and says the same every time.
fn answers(
    name: &str,
    text: &str,
    compiler: impl Fn(&mut frontend::Unit) -> Option<Program>,
) -> Result<(), TestCaseError> {
    if let Err(errors) = compile(name, text, &compiler) {
        prop_assert!(errors.contains("error"), "no error for {text}");
        let names_nothing = |line: &str| line.starts_with("error") && line.contains(" `` ");
        prop_assert!(!errors.lines().any(names_nothing), "{errors}");
        prop_assert_eq!(Some(errors), compile(name, text, &compiler).err());
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn expl_expressions_give_the_value_that_rust_computes((text, value) in arithmetic()) {
        let in_stage_1 = text.replace('a', "7").replace('b', "(-3)");
        let in_stage_7 = format!("decl int a, b; enddecl read(a); b = -3; write({text});");
        for program in [
            compile("test", &in_stage_1, stage1_expr::compile),
            compile("test", &in_stage_7, stage7_oexpl::compile),
            compile("test", &in_stage_7, |unit| stage7_oexpl::compile_through_ir(unit, true)),
        ] {
            let (output, stop) = run(load(&program.unwrap(), &library::built_in()), "7");
            prop_assert_eq!(output, Vec::from_iter(value.map(|value| value.to_string())));
            prop_assert_eq!(stop == Stop::Halted, value.is_some());
        }
    }

    #[test]
    fn spl_arithmetic_gives_the_value_that_rust_computes((text, value) in arithmetic()) {
        let text = format!("alias a R0; alias b R1; a = 7; b = -3; a = {text}; print a;");
        for output in [Hardware::EXPOS, Hardware::NEXSM].into_iter().filter_map(|it| boot_spl(&text, it)) {
            prop_assert_eq!(output, Vec::from_iter(value.map(|value| value.to_string())));
        }
    }

    #[test]
    fn spl_values_and_conditions_agree_in_every_dialect((text, value) in system_expression()) {
        let text = format!("R0 = 0; R1 = 5; [2000] = -2; [2001] = 1;
            while (1) do if {text} then break; endif; print 0; break; endwhile;
            if {text} then print 1; endif; R1 = {text}; print R1;");
        for output in Hardware::ALL.iter().filter_map(|&model| boot_spl(&text, model)) {
            prop_assert_eq!(output, [i32::from(value != 0).to_string(), value.to_string()]);
        }
    }

    #[test]
    fn mangled_expl_never_panics(text in mangled(texts(&STAGES.map(|stage| stage.0), "expl"))) {
        STAGES.iter().try_for_each(|(_, compiler)| answers("test", &text, compiler))?;
        answers("test", &text, |unit| stage7_oexpl::compile_through_ir(unit, true))?;
    }

    #[test]
    fn mangled_spl_never_panics(text in mangled(texts(&["spl"], "spl"))) {
        for &model in Hardware::ALL {
            answers("test", &text, |unit| spl::compile(unit, model, Slot::Timer))?;
        }
    }

    #[test]
    fn mangled_apl_never_panics(text in mangled([texts(&["apl"], "apl"), texts(&["apl"], "apsil")].concat())) {
        ["test.apl", "test.apsil"].iter().try_for_each(|name| answers(name, &text, apl::compile))?;
    }

    #[test]
    fn mangled_assembly_is_refused_or_runs_within_its_steps(text in mangled(executables())) {
        let words = assemble(&text, Model::Expos, expos::abi::HEADER).map(|image| image.words).unwrap_or_default();
        if xexe::check(&words).is_ok() {
            let mut machine = expos::load(&words, &library::built_in());
            expos::run(&mut machine, &mut Script::typing("3 0"), 10_000);
            prop_assert!(machine.steps() <= 10_000);
        }
    }
}

fn executables() -> Vec<String> {
    texts(&["stage7_oexpl"], "expl")
        .iter()
        .map(|text| xexe::text(&compile("test", text, stage7_oexpl::compile).unwrap()))
        .collect()
}

#[test]
fn no_expression_runs_out_of_registers() {
    // Every level of a full tree needs one more register than the level below.
    let tree = (0..6)
        .fold("R1".to_string(), |tree, level| format!("({tree} {} {tree})", ["*", "+"][level % 2]));
    let value = (0..6).fold(3i32, |value, level| {
        if level % 2 == 0 { value.wrapping_mul(value) } else { value.wrapping_add(value) }
    });
    assert_eq!(
        boot_spl(&format!("R1 = 3; print {tree};"), Hardware::EXPOS).unwrap(),
        [value.to_string()]
    );

    let chain = (1..=100).fold("0".to_string(), |rest, n| format!("{n} - ({rest})"));
    let program = compile("test", &chain, stage1_expr::compile).unwrap();
    assert_eq!(run(load(&program, &library::built_in()), "").0, ["50"]);
}
