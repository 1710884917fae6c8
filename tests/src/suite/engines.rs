//! Holds the interpreter, the translator and the loop for two cores to `Machine::step`.
//!
//! Each random program runs on separate machines, and their whole states are compared as they go.
//! `PROGRAMS=1000000 cargo test --release -p tests engines` runs more of them.

use expos::assembly::assemble;
use expos::disk::Slot;
use expos::inspector::{Inspector, Mistake, Site};
use fastrand::Rng;
use tests::Script;
use xsm_machine::{Disk, Engine, Hardware, Machine, Mode, Model, Register, SP, Stop, Timing, Word};

/// The program's instructions. They straddle two of the translator's chunks.
const LENGTH: i32 = 40;
const STEPS: u64 = 600;

struct Writer {
    random: Rng,
    hardware: Hardware,
    mode: Mode,
    /// The program's address, and some that it may write to.
    origin: i32,
    data: Vec<i32>,
}

impl Writer {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    /// The host holds some of these in its own registers, and not the others.
    fn register(&mut self) -> &'static str {
        match self.hardware.model() {
            Model::Expos => self.pick(&["R0", "R0", "R1", "R1", "R2", "R9", "R16", "R19", "BP"]),
            _ => self.pick(&["R0", "R0", "R1", "R1", "R2", "R7", "BP"]),
        }
    }

    fn target(&mut self) -> i32 {
        let is_astray = self.random.u8(..40) == 0;
        self.origin
            + self.hardware.model().instruction_size() * self.random.i32(0..LENGTH)
            + i32::from(is_astray)
    }

    fn address(&mut self) -> i32 {
        match self.random.u8(..40) {
            0 => self.target(),
            1 => self.pick(&[-1, 1023, 1535, 1536, 5119, 5120, 65535, 65536, 73727, 73728]),
            _ => self.pick(&self.data.clone()) + self.random.i32(0..6),
        }
    }

    fn number(&mut self) -> i32 {
        match self.random.u8(..10) {
            0 => self.pick(&[i32::MIN, i32::MAX, -1, 512, -512, 1 << 30, 61, 62]),
            1 => self.random.i32(..),
            _ => self.random.i32(-2..12),
        }
    }

    fn constant(&mut self) -> String {
        match self.random.u8(..10) {
            0 => format!(
                "\"{}\"",
                self.pick(&["", "007", "a", "7a", "0100", "0110", "0000", "NOP", "INR R0"])
            ),
            1 => self.target().to_string(),
            2..5 => self.address().to_string(),
            _ => self.number().to_string(),
        }
    }

    /// One instruction, or a few that belong together.
    fn lines(&mut self) -> String {
        let (a, b, target, address) =
            (self.register(), self.register(), self.target(), self.address());
        let operation = self.pick(&["ADD", "SUB", "MUL", "DIV", "MOD"]);
        let (test, jump) =
            (self.pick(&["LT", "GT", "EQ", "NE", "GE", "LE"]), self.pick(&["JZ", "JNZ"]));
        let is_expos_kernel = self.mode == Mode::Kernel && self.hardware.model() == Model::Expos;
        match self.random.u8(..40) {
            0..6 => format!("MOV {a}, {}", self.constant()),
            6..8 => format!("MOV {a}, {}", self.pick(&[b, b, "SP"])),
            8..11 => format!("{operation} {a}, {b}"),
            11..15 => format!("{operation} {a}, {}", self.number()),
            15 => format!("{} {a}", self.pick(&["INR", "DCR"])),
            16 => format!("{test} {a}, {b}"),
            17..20 => format!("{test} {a}, {b}|{jump} {}, {target}", self.pick(&[a, a, b])),
            20 => format!("{jump} {a}, {target}"),
            21..28 => {
                let word = format!("[{}]", self.address());
                let places = [a.into(), format!("[{b}]"), word, "[SP]".into(), self.constant()];
                let (to, from) = (&places[self.random.usize(..4)], &places[self.random.usize(..5)]);
                // With the addition, the translator does not know the address.
                format!(
                    "MOV {b}, {address}|{}MOV {to}, {from}",
                    self.pick(&["", &*format!("ADD {b}, 0|")])
                )
            }
            28..30 => format!("PUSH {a}"),
            30 => format!("POP {a}"),
            31..33 => format!("CALL {target}"),
            33 => format!(
                "MOV {a}, {target}|{}",
                self.pick(&[&*format!("CALL {a}"), &format!("PUSH {a}|RET")])
            ),
            34 => self.pick(&["RET", "NOP", "PUSH SP", "POP SP", "ADD SP, 1", "SUB SP, 3"]).into(),
            35 if self.mode == Mode::User => format!("INT {}", self.pick(&[4, 4, 7])),
            35 if is_expos_kernel => {
                self.pick(&["BACKUP", "BACKUP|RESTORE", "BACKUP|MOV R9, 1|RESTORE"]).into()
            }
            36 if is_expos_kernel => {
                format!("{} 40, {}", self.pick(&["LOADI", "STORE"]), self.pick(&[53, 53, 54]))
            }
            37 if is_expos_kernel && self.hardware.has_two_cores() => {
                format!("TSL {a}, [{address}]")
            }
            38 if self.hardware.has_two_cores() => format!("MOV {a}, CORE"),
            // The interpreter takes the last three together.
            39 => {
                let (distance, at) = (self.random.i32(-2..3), self.pick(&[a, a, a, b]));
                let access = [format!("MOV {b}, [{at}]"), format!("MOV [{at}], {b}")];
                let access = &access[self.random.usize(..2)];
                format!("MOV {b}, {address}|MOV {a}, {b}|ADD {a}, {distance}|{access}")
            }
            _ => format!("MOV {a}, {b}"),
        }
    }

    fn program(&mut self) -> Vec<Word> {
        let mut lines: Vec<String> = Vec::new();
        while lines.len() < LENGTH as usize {
            lines.extend(self.lines().split('|').map(String::from));
        }
        lines.push(format!("JMP {}", self.origin));
        lines.iter().flat_map(|line| self.hardware.model().encode(line)).collect()
    }
}

fn store(disk: &mut Disk, slot: Slot, text: &str) {
    let words = assemble(&text.replace('|', "\n"), disk.model(), 0).unwrap().words;
    slot.placement(disk.hardware()).unwrap().store(disk, &words);
}

fn store_at(disk: &mut Disk, block: usize, offset: usize, words: &[Word]) {
    disk.block_mut(block)[offset..][..words.len()].copy_from_slice(words);
}

/// A process with three writable pages, the last of which holds its page table. Its kernel steps over
/// every fault, and now and then loads over its code or moves its stack.
fn with_process(disk: &mut Disk, writer: &mut Writer) {
    (writer.mode, writer.origin, writer.data) = (Mode::User, 216, vec![300, 700, 765, 1100, 1080]);
    store_at(disk, 7, 216, &writer.program());
    store_at(disk, 8, 216, &writer.program());
    let enter = "MOV PTBR, 31800|MOV PTLR, 3|MOV SP, 600|IRET";
    let loads = "LOADI 2, 15|LOADI 4, 17|LOADI 6, 19|LOADI 10, 23|LOADI 16, 23|LOADI 60, 7";
    let table = "MOV [31800], 60|MOV [31802], 61|MOV [31804], 62|MOV [31320], 216";
    let second = if writer.hardware.has_two_cores() { "LOADI 128, 512|START" } else { "NOP" };
    store(disk, Slot::StartUp, &format!("{loads}|{table}|{second}|{enter}"));
    if writer.hardware.has_two_cores() {
        store(disk, Slot::SECONDARY, enter);
    }
    let step_over = "MOV R8, EIP|ADD R8, 26|MOD R8, 80|ADD R8, 216|MOV [31320], R8";
    store(
        disk,
        Slot::ExceptionHandler,
        &format!("{step_over}|{}|{enter}", &table[..table.len() - 17]),
    );
    let (handler, change) = (
        "MOV R8, SP|MOV SP, 20000|BACKUP|RESTORE|MOV SP, R8",
        writer.pick(&[
            "NOP",
            "LOADI 60, 8",
            "LOAD 60, 8",
            "MOV [31804], 63",
            "MOV [31801], \"0100\"",
        ]),
    );
    store(disk, Slot::Timer, &format!("{handler}|IRET"));
    store(disk, Slot::Disk, "IRET");
    store(disk, Slot::Interrupt(4), &format!("{handler}|{change}|IRET"));
}

/// The program is the kernel. On NEXSM both cores run it.
fn with_kernel(disk: &mut Disk, writer: &mut Writer) {
    let (model, page) = (disk.model(), disk.model().page_size());
    let offset = if model == Model::Esim { 200 } else { 216 };
    (writer.mode, writer.origin) = (Mode::Kernel, 40 * page + offset);
    writer.data = vec![40 * page + 5, 41 * page + 250, 12000, 12030];
    store_at(disk, 53, offset as usize, &writer.program());
    store_at(disk, 54, offset as usize, &writer.program());
    let load = if model == Model::Expos { "LOADI" } else { "LOAD" };
    let enter = format!("MOV SP, {}|JMP {}", writer.pick(&[12020, 12270]), writer.origin);
    let second = if writer.hardware.has_two_cores() { "LOADI 128, 512|START" } else { "NOP" };
    store(disk, Slot::StartUp, &format!("{load} 40, 53|{second}|{enter}"));
    if writer.hardware.has_two_cores() {
        store(disk, Slot::SECONDARY, &enter);
    }
}

/// As the compiler lab runs it, with a library that is random too.
fn without_kernel(writer: &mut Writer) -> Machine {
    (writer.mode, writer.origin, writer.data) = (Mode::User, 216, vec![1024, 2040, 4096, 4350]);
    let mut library = [vec![Word::EMPTY; 216], writer.program()].concat();
    library[..2].copy_from_slice(&Model::Expos.encode("JMP 216"));
    writer.origin = 2264;
    let mut executable = [vec![2264.into(); 216], writer.program()].concat();
    for line in 0..2 {
        let call = writer.pick(&["CALL 0", "CALL 0", "CALL 216", "JMP 0"]);
        executable[216 + 30 * line..][..2].copy_from_slice(&Model::Expos.encode(call));
    }
    // Few random libraries would ever return.
    let exit = 216 + 2 * writer.random.usize(..2 * LENGTH as usize);
    library.resize(1024, Word::EMPTY);
    library[exit..][..2].copy_from_slice(&Model::Expos.encode("RET"));
    let mut machine = expos::load(&executable, &library);
    machine.set_register(SP, 4340.into());
    machine
}

fn machine_for(seed: u64) -> Machine {
    use Hardware as H;
    let mut random = Rng::with_seed(seed);
    let hardware = *random
        .choice(&[H::EXPOS, H::EXPOS, H::EXPOS, H::EXPOS, H::NEXSM, H::NEXSM, H::XOS, H::ESIM])
        .unwrap();
    let mut writer = Writer { random, hardware, mode: Mode::User, origin: 0, data: Vec::new() };
    let mut disk = Disk::blank(hardware);
    match writer.random.u8(..4) {
        0 if hardware == H::EXPOS => return without_kernel(&mut writer),
        0..3 if hardware.model() == Model::Expos => with_process(&mut disk, &mut writer),
        _ => with_kernel(&mut disk, &mut writer),
    }
    let timing = Timing {
        timer: Some(writer.pick(&[0, 1, 2, 3, 7, 19, 100])),
        disk: Some(20),
        console: None,
    };
    let mut machine = Machine::boot(disk, timing);
    machine.interleave(writer.pick(&[None, None, Some(seed)]));
    machine
}

/// Runs the instructions one by one. With no caches, a stale entry in one cannot mislead two machines alike.
fn by_steps(machine: &mut Machine, steps: u64, forgets: bool) -> Stop {
    let step = |_| {
        if forgets {
            machine.forget_caches();
        }
        machine.step(&mut Script::default())
    };
    (0..steps).try_for_each(step).err().unwrap_or(Stop::Paused)
}

/// Gives how many instructions ran, and how many of them as native code.
fn compare(seed: u64, engine: Engine) -> (u64, u64) {
    let mut fast = machine_for(seed);
    let (mut slow, mut random, mut left) = (fast.clone(), Rng::with_seed(seed), STEPS);
    fast.set_engine(engine);
    while left > 0 {
        let steps = random.u64(1..=STEPS / 2).min(left);
        let stop = fast.run(&mut Script::default(), steps);
        assert_eq!(stop, by_steps(&mut slow, steps, seed < 100), "seed {seed}");
        assert_eq!(fast.ip(), slow.ip(), "seed {seed}");
        assert!(fast.history().eq(slow.history()), "seed {seed}");
        left = left.saturating_sub(if stop == Stop::Paused { steps } else { 15 });
        if stop != Stop::Paused {
            // Most programs fault soon, so the run goes on past that.
            let mend = |machine: &mut Machine| {
                machine.skip();
                machine.set_register(Register::r(1), 3.into());
            };
            [&mut fast, &mut slow].into_iter().for_each(mend);
        }
    }
    assert!(fast == slow, "seed {seed}");
    (fast.steps(), fast.steps_in_native_code())
}

/// One thread has the even seeds, and one the odd.
fn compare_many(programs: u64, engine: Engine) -> (u64, u64) {
    let add = |sum: (u64, u64), more: (u64, u64)| (sum.0 + more.0, sum.1 + more.1);
    let half =
        |first| (first..programs).step_by(2).map(|seed| compare(seed, engine)).fold((0, 0), add);
    std::thread::scope(|scope| {
        let threads = [0, 1].map(|first| scope.spawn(move || half(first)));
        threads.into_iter().map(|thread| thread.join().unwrap()).fold((0, 0), add)
    })
}

fn programs_or(usual: u64) -> u64 {
    std::env::var("PROGRAMS").map_or(usual, |count| count.parse().unwrap())
}

#[test]
fn the_interpreter_does_what_single_steps_do() {
    let programs = programs_or(400);
    let (steps, native) = compare_many(programs, Engine::Interpreter);
    assert!(steps > programs * STEPS / 2 && native == 0, "{steps} {native}");
}

#[test]
fn native_code_does_what_single_steps_do() {
    let programs = programs_or(600);
    let (steps, native) = compare_many(programs, Engine::TranslatesAtOnce);
    println!("{programs} programs ran {steps} instructions, {native} of them as native code");
    assert_eq!(native > steps / 4, Engine::CAN_TRANSLATE, "{native} of {steps}");
}

/// Runs to the end under an inspector, which takes its shortcuts only if there is an engine.
fn inspect(
    mut machine: Machine,
    is_assembly: bool,
    engine: Option<Engine>,
    steps: u64,
) -> (Stop, Vec<String>, Vec<(Site, Mistake)>, Machine) {
    let (mut inspector, mut script) = (Inspector::default(), Script::default());
    if is_assembly {
        inspector.expect_assembly(false);
    }
    machine.set_engine(engine.unwrap_or(Engine::Interpreter));
    let mut run = || {
        while machine.steps() < steps {
            if engine.is_some() {
                let left = steps - machine.steps();
                inspector.run_and_write(&mut machine, &mut script, left)?;
            }
            if machine.steps() < steps {
                inspector.step(&mut machine, &mut script)?;
            }
        }
        Ok(())
    };
    let stop = run().err().unwrap_or(Stop::Paused);
    (stop, script.output, inspector.take_mistakes(), machine)
}

/// A loop that uses the heap with no care at all.
fn careless_program(random: &mut Rng) -> String {
    let mut statement = |_| {
        let [a, b] = [(); 2].map(|()| random.choice(["p", "q", "r"]).unwrap());
        match random.u8(..12) {
            0..3 => format!("{a} = alloc();"),
            3..5 => format!("n = free({a});"),
            5 => format!("{a} = {b};"),
            6..8 => format!("{a}.value = i;"),
            8..10 => format!("write({a}.value);"),
            10 => "write(\"007\");".into(),
            _ => "if (i == 5) then n = initialize(); endif;".into(),
        }
    };
    let body: String = (0..8).map(&mut statement).collect();
    format!(
        "type cell {{ int value; }} endtype decl cell p, q, r; int i, n; enddecl
        int main() {{ begin n = initialize(); p = alloc(); q = alloc(); r = alloc();
            while (i < 9) do {body} i = i + 1; endwhile; return 0; end }}"
    )
}

#[test]
fn an_inspector_finds_the_same_with_every_engine() {
    let (mut mistakes, mut lines) = (0, 0);
    for seed in 0..programs_or(400) / 4 {
        let mut random = Rng::with_seed(seed);
        let (machine, is_assembly, steps) = if seed % 2 == 0 {
            let text = careless_program(&mut random);
            let program = tests::compile("test", &text, stage7_oexpl::compile).unwrap();
            (tests::load(&program, &expos::library::built_in()), false, random.u64(..8000))
        } else {
            let (hardware, mode) = (Hardware::EXPOS, Mode::User);
            let mut writer = Writer { random, hardware, mode, origin: 0, data: Vec::new() };
            (without_kernel(&mut writer), seed % 4 == 1, STEPS)
        };
        let expected = inspect(machine.clone(), is_assembly, None, steps);
        for engine in [Engine::Interpreter, Engine::TranslatesAtOnce] {
            let found = inspect(machine.clone(), is_assembly, Some(engine), steps);
            assert_eq!((&found.0, &found.1, &found.2), (&expected.0, &expected.1, &expected.2));
            assert!(found.3 == expected.3, "seed {seed}");
        }
        (mistakes, lines) = (mistakes + expected.2.len(), lines + expected.1.len());
    }
    assert!(mistakes > 50 && lines > 50, "{mistakes} {lines}");
}

/// The random programs have no side table, so the examples try the run-time checks.
#[test]
fn native_code_keeps_the_run_time_checks() {
    for (package, compiler) in &tests::STAGES[3..] {
        for (path, text, input) in crate::examples(package, "expl") {
            let Ok(program) = tests::compile("test", &text, compiler) else { continue };
            let [native, interpreted] =
                [Engine::TranslatesAtOnce, Engine::Interpreter].map(|engine| {
                    let (mut machine, mut script) = (
                        tests::load(&program, &expos::library::built_in()),
                        Script::typing(&input),
                    );
                    machine.set_engine(engine);
                    (expos::run(&mut machine, &mut script, 1_000_000), script.output, machine)
                });
            assert!(native == interpreted, "{}", path.display());
        }
    }
}

#[test]
fn a_program_that_keeps_rewriting_itself_is_interpreted() {
    let run = |address: i32| {
        let mut disk = Disk::blank(Model::Expos);
        store(
            &mut disk,
            Slot::StartUp,
            &format!("MOV R1, 0|ADD R0, R1|INR R1|MOV [{address}], R1|JMP 512"),
        );
        let mut machine = Machine::boot(disk, Timing::default());
        assert_eq!(machine.run(&mut Script::default(), 100_003), Stop::Paused);
        (machine.register(Register::r(1)).number(), machine.steps_in_native_code() > 0)
    };
    assert_eq!([run(513), run(9000)], [(20_000, false), (1, Engine::CAN_TRANSLATE)]);
}

#[test]
fn texts_are_put_in_order_as_their_bytes_are() {
    let texts = [
        "b",
        "a",
        "ab",
        "abcdefgh",
        "abcdefghi",
        "abcdefghijklmno",
        "abcdefghijklmnn",
        "é",
        "9",
        "10a",
        "-",
        "B",
        "a\u{1}",
    ];
    let text = "decl str w[13]; int i, j, round; enddecl
        while (i < 13) do read(w[i]); i = i + 1; endwhile;
        while (round < 2 * 169) do
            i = round / 13 % 13; j = round % 13; round = round + 1;
            if (w[i] < w[j]) then write(-1); else if (w[i] <= w[j]) then write(0); else write(1); endif; endif;
        endwhile;";
    let program = tests::compile("test", text, stage7_oexpl::compile).unwrap();
    let order = |a: &str, b: &str| (Word::from(a).compare(b.into()) as i32).to_string();
    let expected: Vec<_> = texts.iter().flat_map(|a| texts.map(|b| order(a, b))).collect();
    for engine in [Engine::TranslatesAtOnce, Engine::Interpreter] {
        let mut machine = tests::load(&program, &expos::library::built_in());
        machine.set_engine(engine);
        assert_eq!(tests::run(machine, &texts.join(" ")).0, [&expected[..], &expected].concat());
    }
}

/// The longest code that there is must fit the cache's bound.
#[test]
fn a_chunk_full_of_backups_is_translated() {
    let mut disk = Disk::blank(Model::Expos);
    store(&mut disk, Slot::StartUp, &format!("{}|MOV SP, 9000|JMP 512", ["BACKUP"; 128].join("|")));
    let mut machine = Machine::boot(disk, Timing::default());
    machine.set_register(SP, 9000.into());
    assert_eq!(machine.run(&mut Script::default(), 100_000), Stop::Paused);
    assert_eq!(machine.steps_in_native_code() > 70_000, Engine::CAN_TRANSLATE);
}
