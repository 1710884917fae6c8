//! Random programs with tuples, each made together with what it must print.

use expos::library;
use fastrand::Rng;
use tests::{compile, load, run};
use xsm_machine::Stop;

use crate::STAGES;

type Tuple = Vec<i32>;

const PLACES: [&str; 6] = ["g", "row[0]", "row[1]", "row[2]", "l", "m"];

struct Model {
    rng: Rng,
    /// As in `PLACES`.
    values: Vec<Tuple>,
    /// The two fields that the functions change.
    x: usize,
    y: usize,
    /// The element that `p` points to.
    pointed: usize,
}

impl Model {
    fn field(&mut self) -> usize {
        self.rng.usize(..self.values[0].len())
    }

    fn place(&mut self) -> (String, usize) {
        match self.rng.usize(..9) {
            6 => ("(*p)".into(), 1 + self.pointed),
            7 => (format!("p[{}]", 2 - self.pointed), 3),
            8 => ("row[p - &row[0]]".into(), 1 + self.pointed),
            index => (PLACES[index].into(), index),
        }
    }

    fn tuple(&mut self, depth: u32) -> (String, Tuple) {
        let choice = if depth == 0 { 0 } else { self.rng.u8(..4) };
        if choice < 2 {
            let (text, index) = self.place();
            return (text, self.values[index].clone());
        }
        let ((first, mut a), (number, k)) = (self.tuple(depth - 1), self.int(depth - 1));
        let (second, b) = self.tuple(depth - 1);
        if choice == 2 {
            a[self.x] = b[self.y].wrapping_add(k);
            self.values[0][0] += 1;
            (format!("mix({first}, {number}, {second})"), a)
        } else {
            (format!("turn({first}, 0 * {number} + 2, {second})"), self.turn(a, 2, b))
        }
    }

    fn turn(&self, mut a: Tuple, depth: i32, mut b: Tuple) -> Tuple {
        if depth > 0 {
            a[self.x] += depth;
            b = self.turn(b, depth - 1, a.clone());
            b[self.y] -= a[self.x];
        }
        b
    }

    fn int(&mut self, depth: u32) -> (String, i32) {
        match self.rng.u8(..4) {
            0 => {
                let number = self.rng.i32(1..100);
                (number.to_string(), number)
            }
            1 if depth > 0 => {
                let ((left, a), (right, b)) = (self.int(0), self.int(depth));
                (format!("({left} - {right})"), a - b)
            }
            _ => {
                let ((text, tuple), field) = (self.tuple(depth), self.field());
                (format!("{text}.f{field}"), tuple[field])
            }
        }
    }

    fn statement(&mut self) -> String {
        let (target, index) = self.place();
        let target_text = if target == "(*p)" { "*p" } else { &target };
        match self.rng.u8(..8) {
            0 => {
                self.pointed = self.rng.usize(..3);
                format!("p = &row[0] + {};", self.pointed)
            }
            1 => {
                self.values[index][self.y] += 7;
                format!("bump(&{target_text});")
            }
            2..5 => {
                let (field, (text, value)) = (self.field(), self.int(1));
                self.values[index][field] = value;
                format!("{target}.f{field} = {text};")
            }
            _ => {
                let depth = self.rng.u32(..3);
                let (text, value) = self.tuple(depth);
                self.values[index] = value;
                format!("{target_text} = {text};")
            }
        }
    }
}

/// A program, and its output.
fn program(seed: u64) -> (String, Vec<String>) {
    let mut rng = Rng::with_seed(seed);
    let width = [1, 2, 3, 4, 13, 20][rng.usize(..6)];
    let (x, y) = (rng.usize(..width), rng.usize(..width));
    let mut model = Model { rng, values: vec![vec![0; width]; 6], x, y, pointed: 1 };
    let fields: Vec<_> = (0..width).map(|field| format!("int f{field}")).collect();
    let mut body = format!("p = &row[1]; l.f{x} = 5; g.f{y} = 11; row[2].f{x} = 17;\n");
    (model.values[4][x], model.values[0][y], model.values[3][x]) = (5, 11, 17);
    body.extend((0..4).map(|_| model.statement() + "\n"));
    let text = format!(
        "decl
           tuple t({}) g, row[3], *p;
           tuple t mix(tuple t a, int k, tuple t b), turn(tuple t a, int d, tuple t b);
           int bump(tuple t *q), show(tuple t a);
         enddecl
         tuple t mix(tuple t a, int k, tuple t b) {{ begin a.f{x} = b.f{y} + k; g.f0 = g.f0 + 1; return a; end }}
         tuple t turn(tuple t a, int d, tuple t b) {{
           begin
             if (d > 0) then a.f{x} = a.f{x} + d; b = turn(b, d - 1, a); b.f{y} = b.f{y} - a.f{x}; endif;
             return b;
           end
         }}
         int bump(tuple t *q) {{ begin (*q).f{y} = (*q).f{y} + 7; return 0; end }}
         int show(tuple t a) {{ decl int i, *w; enddecl begin w = &a.f0; while (i < {width}) do write(w[i]); i = i + 1; endwhile; return 0; end }}
         int main() {{ decl tuple t l, m; enddecl begin\n{body}{} return 0; end }}",
        fields.join(", "),
        PLACES.map(|place| format!("show({place});")).concat(),
    );
    (text, model.values.concat().iter().map(i32::to_string).collect())
}

#[test]
fn every_compiler_copies_tuples_as_values() {
    let count = std::env::var("PROGRAMS").map_or(40, |count| count.parse().unwrap());
    let optimizing = [
        (
            "--emit ir",
            (|unit| stage7_oexpl::compile_through_ir(unit, false)) as driver::cli::stage::Compile,
        ),
        ("-O", |unit| stage7_oexpl::compile_through_ir(unit, true)),
    ];
    let mut ran = 0;
    for (text, expected) in (0..count).map(program) {
        for (name, compiler) in STAGES[4..].iter().chain(&optimizing) {
            let program =
                compile("tuples", &text, compiler).unwrap_or_else(|errors| panic!("{errors}"));
            if program.lines.len() <= expos::abi::MAX_INSTRUCTIONS {
                let outcome = run(load(&program, &library::built_in()), "");
                assert_eq!(outcome, (expected.clone(), Stop::Halted), "{name}\n{text}");
                ran += 1;
            }
        }
    }
    assert!(ran > 4 * count, "only {ran} executables fit");
}
