//! `expl-dap`, as an editor uses it.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};
use tempfile::tempdir;

use crate::lab::Lab;
use crate::tool;

struct Editor {
    lab: Lab,
    adapter: Child,
    answers: BufReader<ChildStdout>,
    output: String,
    thread: Value,
}

impl Editor {
    fn on(lab: Lab) -> Editor {
        let mut command = Command::new(tool("expl-dap"));
        let mut adapter = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let answers = BufReader::new(adapter.stdout.take().unwrap());
        let mut editor = Editor { lab, adapter, answers, output: String::new(), thread: 1.into() };
        editor.ask("initialize", json!({}));
        editor
    }

    fn with(file: &str, text: &str) -> Editor {
        let lab = Lab(tempdir().unwrap());
        lab.write(file, text);
        Editor::on(lab)
    }

    fn path(&self, file: &str) -> Value {
        json!(self.lab.0.path().join(file))
    }

    fn send(&mut self, body: &str) {
        let input = self.adapter.stdin.as_mut().unwrap();
        write!(input, "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    }

    fn wait(&mut self, field: &str, value: &str) -> Value {
        loop {
            let mut header = String::new();
            (0..2).for_each(|_| _ = self.answers.read_line(&mut header).unwrap());
            let mut body = vec![0; header.trim().rsplit(' ').next().unwrap().parse().unwrap()];
            self.answers.read_exact(&mut body).unwrap();
            let message: Value = serde_json::from_slice(&body).unwrap();
            if message["body"]["category"] == "stdout" {
                self.output += message["body"]["output"].as_str().unwrap();
            }
            if message[field] == value {
                return message;
            }
            assert_ne!(message["event"], "terminated");
        }
    }

    fn request(&mut self, command: &str, arguments: Value) -> Value {
        self.send(&json!({ "seq": 1, "command": command, "arguments": arguments }).to_string());
        self.wait("type", "response")
    }

    fn ask(&mut self, command: &str, arguments: Value) -> Value {
        let response = self.request(command, arguments);
        assert_eq!(response["success"], true, "{response}");
        response["body"].clone()
    }

    fn launch(&mut self, arguments: Value, file: &str, breakpoints: Value) {
        self.ask("launch", arguments);
        self.ask(
            "setBreakpoints",
            json!({ "source": { "path": self.path(file) }, "breakpoints": breakpoints }),
        );
        self.ask("configurationDone", Value::Null);
    }

    /// Gives the event, and the innermost frame.
    fn stopped(&mut self) -> (Value, Value) {
        let stop = self.wait("event", "stopped")["body"].clone();
        self.thread = stop["threadId"].clone();
        (stop, self.ask("stackTrace", json!({ "threadId": self.thread }))["stackFrames"][0].clone())
    }

    fn go(&mut self, command: &str) -> Value {
        self.ask(command, json!({ "threadId": self.thread }));
        self.stopped().1
    }

    /// Unfolds a scope, and then each of the other names in turn.
    fn look(&mut self, frame: &Value, names: &[&str]) -> Value {
        let named = |list: &Value, name: &str| {
            let found = list.as_array().unwrap().iter().find(|it| it["name"] == name);
            found.unwrap_or_else(|| panic!("no {name} in {list}")).clone()
        };
        let scope =
            named(&self.ask("scopes", json!({ "frameId": frame["id"] }))["scopes"], names[0]);
        let part = names[1..]
            .iter()
            .fold(scope, |it, name| named(&self.ask("variables", it)["variables"], name));
        part["value"].clone()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        drop(self.adapter.stdin.take());
        let status = self.adapter.wait().unwrap();
        assert!(status.success() || std::thread::panicking(), "it must end with its editor");
    }
}

#[test]
fn a_program_reads_from_the_console_unfolds_and_steps_back() {
    let source = "type node { int value; node next; } endtype decl node all[2]; enddecl
        int main() { decl int n; enddecl begin initialize(); all[1] = alloc(); read(n);
        all[1].value = n;
        write(n);
        return 0; end }";
    let mut editor = Editor::with("a.expl", source);
    editor.launch(
        json!({ "program": editor.path("a.expl") }),
        "a.expl",
        json!([{ "line": 4, "condition": "n == 7" }]),
    );
    editor.wait("event", "output");
    editor.ask("evaluate", json!({ "expression": "7", "context": "repl" }));
    let (stop, frame) = editor.stopped();
    assert_eq!((&stop["reason"], &frame["line"]), (&json!("breakpoint"), &json!(4)));
    assert_eq!(editor.look(&frame, &["Globals", "all", "[1]", "value"]), "7");
    let frame = editor.go("stepBack");
    assert_eq!(frame["line"], 3);
    assert_eq!(editor.look(&frame, &["Globals", "all", "[1]", "value"]), "0");
    editor.go("continue");
    editor.ask("continue", json!({}));
    editor.wait("event", "terminated");
    assert_eq!(editor.output, "7\n");
}

#[test]
fn bad_requests_and_programs_get_errors_and_the_adapter_goes_on() {
    let mut editor = Editor::with("a.expl", "write(1)");
    editor.send("{ not json");
    assert_eq!(editor.wait("type", "response")["success"], false);
    for (command, arguments) in
        [("dance", json!({})), ("scopes", json!({ "frameId": "x" })), ("next", json!({}))]
    {
        assert_eq!(editor.request(command, arguments)["success"], false);
    }
    let refusal = editor.request("launch", json!({ "program": editor.path("a.expl") }));
    assert!(refusal["message"].as_str().unwrap().contains("expected `;`"), "{refusal}");
    editor.lab.write("a.expl", "decl int a; enddecl\nwrite(1 / a);");
    editor.launch(json!({ "program": editor.path("a.expl") }), "a.expl", json!([]));
    let (stop, frame) = editor.stopped();
    assert_eq!((&stop["reason"], &frame["line"]), (&json!("exception"), &json!(2)));
}

#[test]
fn an_executable_goes_by_its_own_lines_and_can_be_paused() {
    let mut editor =
        Editor::with("a.xsm", "0\n2056\n0\n0\n0\n0\n0\n0\nMOV R0, 5\nINR R0\nJMP 2060\n");
    editor.launch(json!({ "program": editor.path("a.xsm") }), "a.xsm", json!([{ "line": 10 }]));
    let frame = editor.stopped().1;
    assert_eq!(
        (editor.look(&frame, &["Registers", "R0"]), &frame["line"]),
        (json!("5"), &json!(10))
    );
    assert_eq!(editor.go("stepBack")["line"], 9);
    editor.go("next");
    editor.ask("continue", json!({}));
    assert_eq!(editor.go("pause")["line"], 11);
}

#[test]
fn a_program_that_forks_runs_on_our_system() {
    let source = "decl int c; enddecl\nc = exposcall(\"Fork\");\nwrite(c);";
    let mut editor = Editor::with("a.expl", source);
    editor.launch(
        json!({ "program": editor.path("a.expl") }),
        "a.expl",
        json!([{ "line": 3, "condition": "c == 0" }]),
    );
    let frame = editor.stopped().1;
    assert_eq!(editor.look(&frame, &["Process table entry", "PID"]), "4");
    assert!(editor.ask("threads", Value::Null).to_string().contains("process 4, RUNNING"));
}

#[test]
fn a_kernel_is_found_from_its_source_and_stops_at_a_warning() {
    let lab = Lab(tempdir().unwrap()).with_files("tests/kernel", "");
    lab.edit("timer.spl", "backup;", "R3 = 1; backup;");
    lab.names().iter().for_each(|name| lab.compile(name));
    lab.run("xsm --write-library library.lib", "");
    lab.run("xfs-interface run load.txt", "");
    let line = |file: &str, text: &str| {
        lab.read(file).lines().position(|it| it.contains(text)).unwrap() + 1
    };
    let (in_boot, in_timer) =
        (line("boot.spl", "[pcb + 4] = CREATED"), line("timer.spl", "R3 = 1"));
    let mut editor = Editor::on(lab);
    let arguments = json!({ "program": editor.path("boot.spl"), "checkKernel": true, "timer": 5 });
    editor.launch(arguments, "boot.spl", json!([{ "line": in_boot, "condition": "pid == 2" }]));
    let frame = editor.stopped().1;
    assert_eq!(editor.look(&frame, &["Locals", "code"]), "82");
    for table in [
        "System status",
        "Memory free list",
        "Semaphores",
        "Open files",
        "File status",
        "Buffers",
        "Disk status",
        "Terminal status",
    ] {
        editor.look(&frame, &[table]);
    }
    let frame = editor.go("continue");
    assert_eq!((&frame["source"]["name"], &frame["line"]), (&json!("timer.spl"), &json!(in_timer)));
}
