//! Properties of words, instructions and the processor.

use expos::disk::{Slot, image};
use proptest::prelude::*;
use tests::Script;
use xsm_machine::{
    Arithmetic, BP, Comparison, Disk, Instruction, Machine, Model, Operand, Register, SP, Stop,
    Timing, Word,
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

/// A kernel that gives a program three writable pages, the last of which holds its page table,
/// and that steps over every fault.
fn disk_with(program: &[Instruction]) -> Disk {
    let lines: Vec<_> =
        program.iter().map(Instruction::to_string).chain(["JMP 0".into()]).collect();
    let handler = "MOV R8, SP|MOV SP, 20000|BACKUP|RESTORE|MOV SP, R8|IRET";
    let routines = [
        (
            Slot::StartUp,
            "LOADI 2, 15|LOADI 4, 17|LOADI 10, 23|LOADI 60, 7|MOV PTBR, 31800|MOV PTLR, 3|MOV [31800], 60|MOV [31802], 61|MOV [31804], 62|MOV SP, 600|IRET",
        ),
        (
            Slot::ExceptionHandler,
            "MOV R9, EIP|ADD R9, 2|MOD R9, 80|MOV SP, 600|MOV [31320], R9|IRET",
        ),
        (Slot::Timer, handler),
        (Slot::Interrupt(4), handler),
        (Slot::Init, &lines.join("\n").replace('|', "!")),
    ];
    let mut disk = Disk::blank(Model::Expos);
    for (slot, text) in routines {
        let words =
            expos::assembly::assemble(&text.replace('|', "\n"), Model::Expos, 0).unwrap().words;
        slot.placement(Model::Expos).unwrap().store(&mut disk, &words);
    }
    disk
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

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_fast_loop_does_what_single_steps_do(program in prop::collection::vec(instruction(), 40)) {
        let [mut fast, mut slow] = [(); 2].map(|()| Machine::boot(disk_with(&program), Timing::default()));
        let stop = fast.run(&mut Script::default(), 3000);
        // With no caches, a stale entry in one cannot mislead both machines alike.
        let stepped = (0..3000).try_for_each(|_| {
            slow.forget_caches();
            slow.step(&mut Script::default())
        });
        prop_assert_eq!(stop, stepped.err().unwrap_or(Stop::Paused));
        prop_assert!(fast == slow);
    }
}

#[test]
fn a_disk_survives_its_image_on_every_machine() {
    for model in [Model::Expos, Model::Xos, Model::Esim] {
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
