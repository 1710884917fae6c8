//! Makes random programs of a stage, and shrinks one that fails.
//!
//! They keep to the same rules as the named programs. Every variable is set before it is used. A
//! loop counts to 3 in a variable that nothing else changes. A function in an expression changes
//! nothing and prints nothing, so the order of evaluation cannot show.

use std::collections::HashSet;

use driver::io::Result;
use fastrand::Rng;

use super::layout;
use super::programs::Program;

/// What the course does not require, but this compiler has shown that it has.
#[derive(Clone, Copy)]
pub struct Abilities {
    operators: bool,
    remainder: bool,
    logic: bool,
    repeat: bool,
}

impl Abilities {
    pub fn shown_by(passed: &HashSet<&str>) -> Abilities {
        let has = |names: &[&str]| names.iter().all(|name| passed.contains(name));
        Abilities {
            operators: has(&["multiplication", "subtraction", "division drops the remainder"]),
            remainder: has(&["a remainder"]),
            logic: has(&["and", "or", "not"]),
            repeat: has(&["repeat until", "do while"]),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Int,
    Condition,
    Statement,
    /// Statements, of which there is at least one.
    List,
    /// It cannot be made simpler, though its children may.
    Fixed,
}

/// A piece of a program: text with a `@` for each child. A list has only children.
#[derive(Clone)]
struct Node {
    kind: Kind,
    text: String,
    children: Vec<Node>,
}

fn node<const N: usize>(kind: Kind, text: impl Into<String>, children: [Node; N]) -> Node {
    Node { kind, text: text.into(), children: children.into() }
}

impl Node {
    fn render(&self) -> String {
        let mut parts = self.text.split('@');
        let start = parts.next().unwrap_or_default().to_string();
        self.children
            .iter()
            .fold(start, |text, child| text + &child.render() + parts.next().unwrap_or(" "))
    }

    /// The nodes that differ from this in one step towards less, the boldest first.
    fn simpler(&self) -> Vec<Node> {
        let mut all: Vec<_> =
            self.children.iter().filter(|child| child.kind == self.kind).cloned().collect();
        if self.kind == Kind::Int && self.text != "1" {
            all.insert(0, node(Kind::Int, "1", []));
        }
        if self.kind == Kind::Statement && self.text != "write(@);" {
            let values = self.children.iter().filter(|child| child.kind == Kind::Int).cloned();
            let values = [node(Kind::Int, "1", [])].into_iter().chain(values);
            all.extend(values.map(|value| node(Kind::Statement, "write(@);", [value])));
        }
        let with = |index: usize, new: Vec<Node>| {
            let mut other = self.clone();
            other.children.splice(index..=index, new);
            other
        };
        for (index, child) in self.children.iter().enumerate().filter(|_| self.kind == Kind::List) {
            all.extend((self.children.len() > 1).then(|| with(index, Vec::new())));
            // A body can stand in its statement's place, unless it needs a loop round it.
            let is_free = |body: &&Node| {
                body.kind == Kind::List
                    && !body.render().contains("break")
                    && !body.render().contains("continue")
            };
            all.extend(
                child
                    .children
                    .iter()
                    .filter(is_free)
                    .map(|body| with(index, body.children.clone())),
            );
        }
        for (index, child) in self.children.iter().enumerate() {
            all.extend(child.simpler().into_iter().map(|simpler| with(index, vec![simpler])));
        }
        all
    }
}

/// The globals: each one's name, declaration, and the statements that give it its first value.
#[rustfmt::skip]
const GLOBALS: [(&str, &str, &str); 11] = [
    ("a", "int a;", "a = 3;"),
    ("b", "int b;", "b = 50;"),
    ("c", "int c;", "c = 700;"),
    ("i", "int i;", "i = 0;"),
    ("j", "int j;", "j = 1;"),
    ("v", "int v[4];", "v[0] = 2; v[1] = 11; v[2] = 13; v[3] = 17;"),
    ("s", "str s;", "s = \"start\";"),
    ("p", "node p;", "p = alloc(); p.x = 5; p.y = 19; p.next = p;"),
    ("q", "node q;", "q = alloc(); q.x = 23; q.y = 29; q.next = q;"),
    ("o", "Base o; int r;", "o = new(Base); r = o.put(31);"),
    ("u", "Base u; int t;", "u = new(Base); t = u.put(37);"),
];

pub struct Generated {
    stage: u8,
    seed: u64,
    /// The body of `main`, then the functions `f`, `g` and `show`, then the classes `Base` and `Child`.
    tree: Node,
}

impl Generated {
    pub fn new(stage: u8, abilities: Abilities, seed: u64) -> Generated {
        let mut maker = Maker {
            rng: Rng::with_seed(seed),
            stage,
            abilities,
            scope: Scope::Main,
            loops: 0,
            budget: 7,
        };
        let tree = if stage == 1 { node(Kind::Fixed, "", [maker.int(4)]) } else { maker.program() };
        Generated { stage, seed, tree }
    }

    /// It has only the globals, functions and classes that its body needs.
    pub fn program(&self) -> Program {
        let parts: Vec<_> = self.tree.children.iter().map(Node::render).collect();
        let mentions = |text: &str, name: &str| layout::tokens(text).any(|token| token == name);
        let (body, mut functions, mut headers) = (&parts[0], String::new(), String::new());
        for (name, function) in ["f", "g", "show"].into_iter().zip(parts.iter().skip(1)).rev() {
            if mentions(&format!("{body} {functions}"), name) {
                headers = format!("{}; {headers}", function.split(" {").next().unwrap_or_default());
                functions = format!("{function} {functions}");
            }
        }
        let code = format!("{body} {functions}");
        let globals = || GLOBALS.iter().filter(|global| mentions(&code, global.0));
        let declarations: String = globals().map(|global| global.1).chain([&headers[..]]).collect();
        let declarations = if declarations.is_empty() { "int a;" } else { &declarations };
        let start: String = globals().map(|global| global.2).collect();
        let when =
            |is_needed: bool, text: &str| if is_needed { text.to_string() } else { String::new() };
        let short = match self.stage {
            1 => body.clone(),
            2 | 3 => start + body,
            4 => format!("decl {declarations} enddecl {start} {body}"),
            _ => {
                let types =
                    when(start.contains("alloc"), "type node { int x; int y; node next; } endtype");
                let classes = parts.get(4).map(|base| {
                    format!("class {base} {} endclass", when(mentions(body, "Child"), &parts[5]))
                });
                let classes = when(start.contains("new"), &classes.unwrap_or_default());
                let heap = when(!types.is_empty() || !classes.is_empty(), "initialize();");
                let local = when(mentions(body, "m"), "decl int m; enddecl m = 41;");
                format!(
                    "{types} {classes} decl {declarations} enddecl {functions} main {{ {local} {heap} {start} {body} }}"
                )
            }
        };
        let input = if mentions(&short, "read") {
            (0..40).map(|n| (n * 7 % 11 - 3).to_string()).collect()
        } else {
            Vec::new()
        };
        Program {
            feature: "generated programs",
            name: format!("seed {}", self.seed),
            input,
            ..Program::new(self.stage, &short)
        }
    }

    /// Takes one step towards less after another, as long as the program `still_fails`.
    pub fn shrink(mut self, still_fails: impl Fn(Program) -> Result<bool>) -> Result<Generated> {
        let mut tried = HashSet::from([self.program().short]);
        'smaller: loop {
            for tree in self.tree.simpler() {
                let other = Generated { tree, ..self };
                let program = other.program();
                if tried.insert(program.short.clone()) && still_fails(program)? {
                    self = other;
                    continue 'smaller;
                }
            }
            return Ok(self);
        }
    }
}

/// Where the code that is being made will stand.
#[derive(Clone, Copy, PartialEq)]
enum Scope {
    Main,
    /// With the number of the functions `f` and `g` that it may call.
    Function(usize),
    Method,
}

struct Maker {
    rng: Rng,
    stage: u8,
    abilities: Abilities,
    scope: Scope,
    loops: usize,
    /// The statements that are still to be made.
    budget: i32,
}

impl Maker {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.rng.usize(..choices.len())]
    }

    fn program(&mut self) -> Node {
        let mut body = node(Kind::List, "", []);
        while self.budget > 0 {
            body.children.push(self.statement());
        }
        for _ in 0..3 {
            body.children.push(node(Kind::Statement, "write(@);", [self.int(1)]));
        }
        let mut parts = node(Kind::Fixed, "", [body]);
        if self.stage >= 5 {
            parts.children.extend(self.functions());
        }
        if self.stage >= 7 {
            parts.children.extend(self.classes());
        }
        parts
    }

    fn functions(&mut self) -> [Node; 3] {
        self.scope = Scope::Function(0);
        let text = "int f(int k, int n) { decl int m; enddecl begin m = k; m = @; if (@) then m = @; endif; return @; end }";
        let f = node(Kind::Fixed, text, [self.int(1), self.condition(0), self.int(1), self.int(1)]);
        self.scope = Scope::Function(1);
        let text = "int g(int d, int k, int n) { decl int m; enddecl begin m = n; if (d > 0) then m = @ + g(d - 1, @, k); endif; return @; end }";
        let g = node(Kind::Fixed, text, [self.int(1), self.int(1), self.int(1)]);
        let text = "int show(int k, int n) { decl int m; enddecl begin m = n; write(@); c = @; return @; end }";
        [f, g, node(Kind::Fixed, text, [self.int(1), self.int(1), self.int(0)])]
    }

    fn classes(&mut self) -> [Node; 2] {
        self.scope = Scope::Method;
        let base = "Base { decl int w; int put(int k); int get(int k); int sum(int k); enddecl \
            int put(int k) { begin self.w = k; return 0; end } int get(int k) { begin return @; end } \
            int sum(int k) { begin return @ + self.get(@); end } }";
        let child = "Child extends Base { decl int get(int k); enddecl int get(int k) { begin return @; end } }";
        [
            node(Kind::Fixed, base, [self.int(2), self.int(1), self.int(0)]),
            node(Kind::Fixed, child, [self.int(2)]),
        ]
    }

    fn block(&mut self) -> Node {
        let children = (0..self.rng.usize(1..3)).map(|_| self.statement()).collect();
        Node { kind: Kind::List, text: String::new(), children }
    }

    fn statement(&mut self) -> Node {
        use Kind::Statement;
        self.budget -= 1;
        let nests = self.budget > 0 && self.stage >= 3;
        match self.rng.u8(..20) {
            0 | 1 if nests => {
                node(Statement, "if (@) then @ endif;", [self.condition(1), self.block()])
            }
            2 if nests => node(
                Statement,
                "if (@) then @ else @ endif;",
                [self.condition(1), self.block(), self.block()],
            ),
            3..6 if nests && self.loops < 2 => self.counted_loop(),
            6 | 7 if self.loops > 0 => {
                let jump = self.pick(&["break", "continue"]);
                node(Statement, format!("if (@) then {jump}; endif;"), [self.condition(0)])
            }
            8 | 9 => node(Statement, "write(@);", [self.int(2)]),
            10 if self.loops < 2 => node(Statement, format!("read({});", self.place()), []),
            11 if self.stage >= 4 => {
                node(Statement, self.pick(&["write(s);", "s = \"other\"; write(s);"]), [])
            }
            12 if self.stage >= 5 => node(Statement, "a = show(@, @);", [self.int(1), self.int(0)]),
            13 | 14 if self.stage >= 6 => {
                let choices = [
                    "p.next = q;",
                    "q = p.next;",
                    "q.next = p; p = q;",
                    "q = alloc(); q.x = 43; q.y = 47; q.next = p;",
                ];
                node(Statement, self.pick(&choices), [])
            }
            15 if self.stage >= 7 => {
                node(Statement, format!("a = {}.put(@);", self.pick(&["o", "u"])), [self.int(1)])
            }
            16 if self.stage >= 7 => node(Statement, self.pick(&["o = u;", "u = o;"]), []),
            17 | 18 if self.stage >= 8 => {
                node(Statement, "o = new(Child); a = o.put(@);", [node(Kind::Int, "53", [])])
            }
            _ => node(Statement, format!("{} = @;", self.place()), [self.int(2)]),
        }
    }

    fn counted_loop(&mut self) -> Node {
        let i = ["i", "j"][self.loops];
        self.loops += 1;
        let body = self.block();
        self.loops -= 1;
        // The course asks for `break` and `continue` only in a `while`.
        let may_test_last = self.abilities.repeat
            && !["break", "continue"].iter().any(|it| body.render().contains(it));
        let text = match self.rng.u8(..4) {
            0 if may_test_last => format!("{i} = 0; repeat {i} = {i} + 1; @ until ({i} > 1);"),
            1 if may_test_last => format!("{i} = 0; do {i} = {i} + 1; @ while ({i} < 2);"),
            _ => format!("{i} = 0; while ({i} < 3) do {i} = {i} + 1; @ endwhile;"),
        };
        node(Kind::Statement, text, [body])
    }

    fn condition(&mut self, depth: u32) -> Node {
        let has_logic = depth > 0 && self.abilities.logic;
        match self.rng.u8(..6) {
            0 if has_logic => node(
                Kind::Condition,
                self.pick(&["(@) AND (@)", "(@) OR (@)"]),
                [self.condition(depth - 1), self.condition(0)],
            ),
            1 if has_logic => node(Kind::Condition, "(NOT (@))", [self.condition(depth - 1)]),
            _ => {
                let test = self.pick(&["<", ">", "<=", ">=", "==", "!="]);
                node(Kind::Condition, format!("@ {test} @"), [self.int(depth), self.int(0)])
            }
        }
    }

    /// Something that holds an integer, and in `main` may be assigned to.
    fn place(&mut self) -> String {
        let choices: &[&str] = match (self.scope, self.rng.u8(..6)) {
            (Scope::Method, _) => &["k", "self.w"],
            (Scope::Function(_), 0..4) => &["k", "n", "m"],
            (Scope::Main, 0) if self.stage >= 5 => &["m"],
            (_, 1 | 4) if self.stage >= 4 => &["v[0]", "v[2]", "v[i]", "v[j]", "v[3 - i]"],
            (Scope::Main, 2) if self.stage >= 6 => &["p.x", "p.y", "q.x", "p.next.x", "q.next.y"],
            _ => &["a", "b", "c"],
        };
        self.pick(choices).into()
    }

    fn int(&mut self, depth: u32) -> Node {
        use Kind::Int;
        let callable = match self.scope {
            Scope::Main if self.stage >= 5 => 2,
            Scope::Function(callable) => callable,
            _ => 0,
        };
        let has_operators = self.abilities.operators;
        match self.rng.u8(if depth == 0 { 0..4 } else { 2..16 }) {
            1..4 if self.stage > 1 => node(Int, self.place(), []),
            0..4 => node(Int, self.rng.u8(..30).to_string(), []),
            4 if has_operators => {
                node(Int, format!("(@ / {})", self.rng.u8(2..6)), [self.int(depth - 1)])
            }
            5 if self.abilities.remainder => {
                node(Int, format!("(@ % {})", self.rng.u8(2..9)), [self.int(depth - 1)])
            }
            6 | 7 if callable > 0 => {
                node(Int, "f(@, @)", [self.int(depth - 1), self.int(depth - 1)])
            }
            8 if callable > 1 => node(Int, "g(2, @, @)", [self.int(depth - 1), self.int(0)]),
            9 | 10 if self.stage >= 7 && self.scope == Scope::Main => {
                node(Int, self.pick(&["o.get(@)", "o.sum(@)", "u.get(@)"]), [self.int(depth - 1)])
            }
            _ => {
                let operator = if has_operators { self.pick(&["+", "-", "*"]) } else { "+" };
                node(Int, format!("(@ {operator} @)"), [self.int(depth - 1), self.int(depth - 1)])
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::execution::reference;

    const ALL: Abilities =
        Abilities { operators: true, remainder: true, logic: true, repeat: true };

    #[test]
    fn every_program_runs_to_its_end() {
        for (stage, seed) in (1..=8).flat_map(|stage| (0..25).map(move |seed| (stage, seed))) {
            let program = Generated::new(stage, ALL, seed).program();
            assert!(reference(&program).is_some(), "{}", program.text(&program.short, stage));
        }
    }

    #[test]
    fn a_program_shrinks_to_what_makes_it_fail() {
        let has_it = |program: Program| program.short.contains(">=");
        let mut programs = (0..).map(|seed| Generated::new(6, ALL, seed));
        let large = programs.find(|it| it.tree.children[0].render().contains(">=")).unwrap();
        let small = large.shrink(|program| Ok(has_it(program))).unwrap().program();
        let text = small.text(&small.short, 6);
        assert!(text.contains("if (1 >= 1)") && text.lines().count() < 16, "{text}");
    }
}
