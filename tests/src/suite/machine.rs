//! Properties of words, instructions and images.

use expos::disk::image;
use proptest::prelude::*;
use xsm_machine::{
    Arithmetic, BP, Comparison, Disk, Hardware, Instruction, Model, Operand, Register, SP, Word,
};

use crate::seeded;

fn register() -> impl Strategy<Value = Register> {
    prop_oneof![10 => (0..4u8).prop_map(Register::r), 1 => Just(BP), 1 => Just(SP)]
}

fn value() -> impl Strategy<Value = Operand> {
    let text = "[ !#-~]{0,13}".prop_map(|text| Operand::Text(text.as_str().into()));
    prop_oneof![3 => place(), 3 => (-2..1600).prop_map(Operand::Number), 1 => text]
}

fn place() -> impl Strategy<Value = Operand> {
    prop_oneof![4 => register().prop_map(Operand::Register), 1 => register().prop_map(Operand::At), 1 => (0..1600).prop_map(Operand::AtAddress)]
}

fn instruction() -> impl Strategy<Value = Instruction> {
    let (target, small) =
        ((0..40).prop_map(|line| Operand::Number(2 * line)), (-1..9).prop_map(Operand::Number));
    let operand = prop_oneof![register().prop_map(Operand::Register), small];
    prop_oneof![
        4 => (place(), value()).prop_map(|(to, from)| Instruction::Mov(to, from)),
        3 => (prop::sample::select(&Arithmetic::ALL[..]), register(), operand).prop_map(|(op, a, b)| Instruction::Arithmetic(op, a, b)),
        2 => (prop::sample::select(&Comparison::ALL[..]), register(), register()).prop_map(|(op, a, b)| Instruction::Compare(op, a, b)),
        1 => (register(), target.clone()).prop_map(|(a, to)| Instruction::Jz(a, to)),
        1 => (register(), target.clone()).prop_map(|(a, to)| Instruction::Jnz(a, to)),
        1 => target.prop_map(Instruction::Call),
        1 => register().prop_map(Instruction::Push),
        1 => register().prop_map(Instruction::Pop),
        1 => prop::sample::select(vec![Instruction::Ret, Instruction::Int(4), Instruction::Brkp, Instruction::Halt]),
    ]
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_word_reads_back_as_it_was_written(text in "[ -~]{0,15}|[-+]?[0-9]{0,12}") {
        prop_assert_eq!(Word::from(text.as_str()).to_string(), text);
    }

    #[test]
    fn a_number_is_the_same_word_as_its_digits(number in any::<i32>()) {
        prop_assert_eq!(Word::from(number.to_string().as_str()), Word::from(number));
        prop_assert_eq!(Word::from(number).number(), number);
    }

    #[test]
    fn an_instruction_survives_printing_and_parsing(instruction in instruction()) {
        prop_assert_eq!(instruction.to_string().parse(), Ok(instruction));
    }
}

#[test]
fn a_disk_survives_its_image_on_every_machine() {
    for &model in Hardware::ALL {
        let mut disk = Disk::blank(model);
        expos::disk::format(&mut disk);
        disk.block_mut(511)[..4]
            .copy_from_slice(&["007", "fifteen letters", "-1", "\n"].map(Word::from));
        assert!(image::read(&image::write(&disk), model).unwrap() == disk);
    }
}

#[test]
fn an_image_is_sixteen_bytes_a_word_and_may_be_short_or_untidy() {
    let mut bytes = vec![0; 8192];
    bytes[16..23].copy_from_slice(b"5\0stale");
    let disk = image::read(&bytes, Model::Expos).unwrap();
    assert_eq!(disk.block(0)[..3], [Word::EMPTY, 5.into(), Word::EMPTY]);
    let written = image::write(&disk);
    assert_eq!((written.len(), &written[16..23]), (4_194_304, &b"5\0\0\0\0\0\0"[..]));
}
