//! Makes random OExpL programs that are well typed and that end.
//!
//! Loops count to 3 in a variable that nothing else assigns. A function calls only earlier ones,
//! except with a smaller depth `d`. A few programs fault, which every build must do alike.

use fastrand::Rng;

const FUNCTIONS: usize = 3;

struct Generator {
    rng: Rng,
    /// An executable is too small for everything at once, so each program has only some of it.
    has_records: bool,
    has_classes: bool,
    has_pointers: bool,
    /// How many functions the current one may call without lowering `d`.
    callable: usize,
    in_method: bool,
    may_recurse: bool,
    loops: usize,
    /// Statements and operators still to be made in this function.
    budget: i32,
}

/// The text of the program for `seed`.
pub fn program(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    if seed % 25 == 24 {
        return crowded_program(&mut rng);
    }
    let (has_records, has_classes, has_pointers) = (rng.u8(..3) == 0, rng.u8(..3) == 0, rng.bool());
    Generator {
        rng,
        has_records,
        has_classes,
        has_pointers,
        callable: 0,
        in_method: false,
        may_recurse: false,
        loops: 0,
        budget: 0,
    }
    .program()
}

/// One function with so many values alive that the optimizer moves some to memory.
fn crowded_program(rng: &mut Rng) -> String {
    let names: Vec<_> = (0..rng.usize(50..60)).map(|n| format!("v{n}")).collect();
    let (parameters, locals) = names.split_at(rng.usize(1..20));
    let any = |rng: &mut Rng| &names[rng.usize(..names.len())];
    let arguments = |rng: &mut Rng| parameters.iter().map(|_| any(rng).clone()).collect::<Vec<_>>();
    let recursion =
        format!("if (d > 0) then {} = f(d - 1, {}); endif;", any(rng), arguments(rng).join(", "));
    let mut body: String = locals.iter().map(|local| format!("{local} = next();\n")).collect();
    body += if rng.bool() { &recursion } else { "" };
    let [a, b, c, e] = [(); 4].map(|()| any(rng));
    body += &format!("while (d < 3) do d = d + 1; {a} = {b} * 3 - {a}; read({c}); ");
    body += &format!("if ({a} < {e}) then write({e}); endif; endwhile;\n");
    let header = format!("int f(int d, int {})", parameters.join(", int "));
    format!(
        "decl int g, next(); {header}; enddecl\n\
         int next() {{ begin g = g * 5 + 1; return g; end }}\n\
         {header} {{ decl int {}; enddecl begin\n{body}return {}; end }}\n\
         int main() {{ begin read(g); write(f(2{})); return 0; end }}\n",
        locals.join(", "),
        names.join(" - "),
        ", g".repeat(parameters.len()),
    )
}

impl Generator {
    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.rng.usize(..choices.len())].to_string()
    }

    fn program(&mut self) -> String {
        let mut text = String::from("type R { int a; R next; int b; R other; } endtype\n");
        if self.has_classes {
            text += &self.classes();
        }
        let headers: Vec<_> =
            (0..FUNCTIONS).map(|n| format!("int f{n}(int d, int x, int *p)")).collect();
        let is_wide = !self.has_classes && self.rng.u8(..4) == 0;
        let (wide_header, wide) = if is_wide { self.wide_function() } else { Default::default() };
        let objects = if self.has_classes { "A o, os[2], *op;" } else { "" };
        text += &format!(
            "decl int g, h, unused, list[4], grid[2][3], *gp; str s; R r, rs[2]; {objects} {}; {wide_header} enddecl\n{wide}",
            headers.join("; ")
        );
        for (index, header) in headers.iter().enumerate() {
            (self.callable, self.may_recurse) = (index, self.rng.bool());
            let budget = if is_wide || self.has_classes { 2 } else { 6 };
            let (body, result) = (self.body(budget), self.int(1));
            text += &format!("{header} {{ {LOCALS} begin\n{body}return {result}; end }}\n");
        }
        (self.callable, self.may_recurse) = (FUNCTIONS, false);
        let mut start =
            String::from("initialize(); d = 2; p = &h; gp = &list[1]; read(x); g = 3;\n");
        let mut end = String::from("write(g + 3 * h + 5 * y + 7 * list[1]);");
        if self.has_records {
            start += "r = alloc(); rs[0] = alloc(); rs[1] = r; r.next = rs[0]; rs[0].next = r;\n";
            end += " write(r.a + 3 * r.next.b);";
        }
        if self.has_classes {
            let [a, b] = [(); 2].map(|()| self.pick(&["A", "B", "C"]));
            start += &format!(
                "o = new({a}); os[0] = new({b}); os[1] = o; op = &os[0]; o.link(os[0]);\n"
            );
        }
        if is_wide {
            end += &format!(
                " write(wide(1, {}));",
                (0..14).map(|_| self.int(0)).collect::<Vec<_>>().join(", ")
            );
        }
        let body = self.body(if is_wide { 3 } else { 12 });
        text + &format!(
            "int main() {{ decl int d, x, *p; {} begin\n{start}{body}write(f2(d, x, &y)); {end} return 0; end }}\n",
            &LOCALS[5..]
        )
    }

    fn classes(&mut self) -> String {
        (self.in_method, self.callable) = (true, 0);
        let mut method = |name: &str| {
            format!(
                "int {name}(int x) {{ decl int y; enddecl begin self.v = {}; return {}; end }}",
                self.int(1),
                self.int(0)
            )
        };
        let (a, b, c) = (method("m"), method("m"), method("m"));
        self.in_method = false;
        let b = if self.rng.bool() { b } else { String::new() };
        format!(
            "class A {{ int v; A peer; {a}\nA link(A to) {{ decl A old; enddecl begin old = self.peer; self.peer = to; if (old == null) then old = self; endif; return old; end }} }}\n\
             B extends A {{ int w; {b} }}\nC extends B {{ {c} }} endclass\n"
        )
    }

    /// More arguments, and more values that live through a call, than there are registers.
    fn wide_function(&mut self) -> (String, String) {
        let parameters: Vec<_> = (0..14).map(|n| format!("v{n}")).collect();
        let header = format!("int wide(int d, int {})", parameters.join(", int "));
        let mut shuffled = parameters.clone();
        self.rng.shuffle(&mut shuffled);
        let middle = match self.rng.u8(..3) {
            0 => format!("if (d > 0) then a = wide(d - 1, {}); endif;", shuffled.join(", ")),
            1 => "write(b);".into(),
            _ => "while (d < 3) do d = d + 1; a = a + v3; v5 = v5 - a; endwhile;".into(),
        };
        let sum = parameters
            .iter()
            .fold("a - b * c".to_string(), |sum, name| format!("{name} - ({sum})"));
        (
            format!("{header};"),
            format!(
                "{header} {{ decl int a, b, c; enddecl begin a = v0 * v1; b = v2 - g; c = v4 + h; {middle} return {sum}; end }}\n"
            ),
        )
    }

    fn body(&mut self, budget: i32) -> String {
        self.budget = budget;
        let mut text = String::from(if self.has_pointers { "q = &z;\n" } else { "" });
        while self.budget > 0 {
            text += &self.statement();
        }
        text
    }

    fn block(&mut self) -> String {
        (0..self.rng.usize(1..3)).map(|_| self.statement()).collect()
    }

    fn statement(&mut self) -> String {
        self.budget -= 1;
        let nests = self.budget > 0;
        let statement = match self.rng.u8(..22) {
            0..3 if nests => format!("if ({}) then\n{}endif;", self.condition(1), self.block()),
            3 if nests => format!("if ({}) then\n{}else\n{}endif;", self.condition(1), self.block(), self.block()),
            4..8 if nests && self.loops < 2 => self.counted_loop(),
            8 if self.loops > 0 => format!("if ({}) then {}; endif;", self.condition(0), self.pick(&["break", "continue"])),
            9 | 10 => format!("write({});", self.int(2)),
            11 => format!("read({});", self.place()),
            12 | 13 if self.may_recurse => {
                let (callee, pointer) = (self.rng.usize(..FUNCTIONS), self.pointer());
                format!("if (d > 0) then y = {} + f{callee}(d - 1, {}, {pointer}); endif;", self.int(0), self.int(0))
            }
            14 if self.has_pointers => match self.rng.bool() {
                true => format!("q = {};", self.pointer()),
                false => format!("gp = {};", self.pick(&["&g", "&h", "&list[2]", "&grid[1][0] + 1"])),
            },
            15 | 16 if self.has_records => self.pick(&[
                "r = r.next;",
                "t = alloc(); t.next = r; t.a = x; r = t;",
                "t = alloc(); t.b = g; if (t.other == null) then y = y + t.a + t.b; endif; free(t);",
                "rs[1] = r.next; rs[1].next = rs[0];",
                "gp = &r.b;",
                "t = alloc(); y = free(t); z = free(t); if (free(t) == null) then y = 5; endif;",
                "t = alloc(); t = free(t); if (t == null) then y = free(t); endif;",
            ]),
            17 | 18 if self.has_classes => self.pick(&["o = new(C);", "os[1] = new(B);", "o = o.link(os[1]);", "*op = o;", "o = *(op + 1);"]),
            19 => format!("if (s < \"m\") then s = \"{}\"; endif; write(s);", self.pick(&["abc", "zed"])),
            20 if self.callable < FUNCTIONS && self.rng.bool() => format!("if ({}) then return {}; endif;", self.condition(0), self.int(0)),
            _ => format!("{} = {};", self.place(), self.int(2)),
        };
        statement + "\n"
    }

    fn counted_loop(&mut self) -> String {
        let i = ["i", "j"][self.loops];
        self.loops += 1;
        let body = format!("{i} = {i} + 1;\n{}", self.block());
        self.loops -= 1;
        match self.rng.u8(..5) {
            0 => format!("{i} = 0; repeat {body}until ({i} >= 3);"),
            1 => format!("{i} = 0; do {body}while ({i} < 2);"),
            2 => format!("{i} = 0; while ({i} < 3 and {}) do {body}endwhile;", self.condition(0)),
            _ => format!("{i} = 0; while ({i} < 3) do {body}endwhile;"),
        }
    }

    fn condition(&mut self, depth: u32) -> String {
        match self.rng.u8(..8) {
            0 | 1 if depth > 0 => format!(
                "({} {} {})",
                self.condition(depth - 1),
                self.pick(&["and", "or", "=="]),
                self.condition(0)
            ),
            2 if depth > 0 => format!("(not {})", self.condition(depth - 1)),
            3 if self.has_pointers => format!("(q == {})", self.pointer()),
            _ => format!(
                "({} {} {})",
                self.int(depth),
                self.pick(&["<", ">", "<=", ">=", "==", "!="]),
                self.int(0)
            ),
        }
    }

    fn pointer(&mut self) -> String {
        if self.has_pointers {
            self.pick(&["p", "q", "gp", "&x", "&y", "&g", "&list[i]"])
        } else {
            self.pick(&["p", "&h"])
        }
    }

    fn place(&mut self) -> String {
        match self.rng.u8(..12) {
            _ if self.in_method => self.pick(&["x", "y", "g", "self.v"]),
            0 | 1 => format!("list[{}]", self.pick(&["i", "j", "0", "1", "3 - i", "(x % 2 + 2)"])),
            2 if self.rng.u8(..10) == 0 => "list[y + 1]".into(),
            2 => self.pick(&["grid[1][2]", "grid[i % 2][j % 3]"]),
            3 if self.has_pointers && self.rng.u8(..15) == 0 => {
                self.pick(&["p[100000]", "q[i - 2000]", "*(gp - 2000)"])
            }
            3 | 4 if self.has_pointers => self.pick(&["*p", "*q", "*gp", "q[0]"]),
            5 if self.has_records && self.rng.u8(..20) == 0 => "r.other.a".into(),
            5 | 6 if self.has_records => self.pick(&["r.a", "r.b", "r.next.a", "rs[i % 2].b"]),
            _ => self.pick(&["x", "y", "y", "z", "g", "h", "unused"]),
        }
    }

    fn int(&mut self, depth: u32) -> String {
        let choice = if depth == 0 { self.rng.u8(..8) } else { self.rng.u8(..20) };
        self.budget -= i32::from(choice >= 17);
        match choice {
            0 | 1 => self.pick(&["0", "1", "2", "7", "-1", "2147483647"]),
            2 if !self.in_method => self.pick(&["i", "j", "d"]),
            0..8 => self.place(),
            8 => format!("-({})", self.int(depth - 1)),
            9 if self.rng.u8(..20) == 0 => format!("({} / {})", self.int(depth - 1), self.int(0)),
            9 => format!(
                "({} {} {})",
                self.int(depth - 1),
                self.pick(&["/", "%"]),
                self.pick(&["1", "3", "-2"])
            ),
            17 | 18 if self.callable > 0 => format!(
                "f{}(d, {}, {})",
                self.rng.usize(..self.callable),
                self.int(depth - 1),
                self.pointer()
            ),
            16 | 19 if self.has_classes && !self.in_method => format!(
                "{}.m({})",
                self.pick(&["o", "os[0]", "os[i % 2]", "o.link(o)"]),
                self.int(depth - 1)
            ),
            _ => format!(
                "({} {} {})",
                self.int(depth - 1),
                self.pick(&["+", "-", "*"]),
                self.int(depth - 1)
            ),
        }
    }
}

const LOCALS: &str = "decl int y, z, i, j, *q; R t; enddecl";
