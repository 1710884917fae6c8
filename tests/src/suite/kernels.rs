//! Programs and the library under kernels that do awkward things.

use expos::disk::Slot;
use expos::{library, xexe};
use tests::{compile, run};
use xsm_machine::{Disk, Machine, Model, Timing};

/// Starts init with no heap. Its stack is page 76.
const BOOT: &str = r#"
    loadi(2, 15); loadi(4, 17); loadi(16, 29); loadi(18, 31); loadi(22, 35);
    loadi(63, 13); loadi(64, 14); loadi(65, 7);
    PTBR = 30000; PTLR = 9;
    [30000] = 63; [30002] = 64; [30005] = "0000"; [30007] = "0000"; [30008] = 65; [30016] = 76;
    SP = 4096; [76 * 512] = 2056; ireturn;"#;

/// Gives the missing page, and loses the registers.
const CARELESS_HANDLER: &str = r#"
    R0 = 9; R1 = 9; R2 = 9; R3 = 9; R4 = 9; R5 = 9; R6 = 9;
    [PTBR + 2 * EPN] = 78 + EPN; [PTBR + 2 * EPN + 1] = "0110";
    SP = SP + 1; [76 * 512 + SP - 4096] = EIP; ireturn;"#;

/// What the program prints, plain and with `-O`.
fn outputs(program: &str, timer: &str) -> [Vec<String>; 2] {
    let routines = [
        (Slot::StartUp, BOOT),
        (Slot::ExceptionHandler, CARELESS_HANDLER),
        (Slot::Timer, timer),
        (Slot::Interrupt(7), "print [76 * 512 + SP - 4099]; ireturn;"),
        (Slot::Interrupt(8), "[31000] = 1; ireturn;"),
        (Slot::Interrupt(10), "halt;"),
    ];
    let optimized = |unit: &mut frontend::Unit| stage7_oexpl::compile_through_ir(unit, true);
    [compile("init", program, stage7_oexpl::compile), compile("init", program, optimized)].map(
        |init| {
            let mut disk = Disk::blank(Model::Expos);
            let mut store = |slot: Slot, words: &[_]| {
                slot.placement(Model::Expos).unwrap().store(&mut disk, words)
            };
            for (slot, text) in routines {
                store(
                    slot,
                    &compile("kernel", text, |unit| spl::compile(unit, Model::Expos, slot))
                        .unwrap()
                        .words(),
                );
            }
            store(Slot::Library, &library::built_in());
            store(Slot::Init, &xexe::words(&init.unwrap()));
            run(Machine::boot(disk, Timing::default()), "").0
        },
    )
}

#[test]
fn any_service_may_be_the_first_to_touch_the_heap() {
    for (first, printed) in [("initialize()", "0"), ("free(c)", "-1"), ("1", "1")] {
        let program = format!(
            "type cell {{ int n; }} endtype decl cell c; enddecl
             write({first}); c = alloc(); c.n = 5; write(c.n); write(free(c));"
        );
        assert_eq!(outputs(&program, "ireturn;"), [[printed, "5", "0"]; 2]);
    }
}

/// Once the program has forked, the timer plays the other process. It answers a request.
#[test]
fn a_program_that_forks_sees_what_another_process_stores() {
    let other = "if ([31000] == 1 && [80 * 512] == 1) then [80 * 512 + 1] = 42; [80 * 512] = 2; endif; ireturn;";
    for fork in [r#"exposcall("Fork")"#, "exposcall(code)"] {
        let program = format!(
            r#"type slot {{ int turn, answer; }} endtype decl slot s; str code; enddecl
               initialize(); s = alloc(); code = "Fork"; {fork};
               s.answer = 0; s.turn = 1; while (s.turn == 1) do endwhile; write(s.answer);"#
        );
        assert_eq!(outputs(&program, other), [["42"]; 2]);
    }
}
