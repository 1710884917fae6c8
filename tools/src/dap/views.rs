//! What an editor shows at a stop: threads, calls, scopes and variables.

use std::path::Path;

use debugger::debug::{Answer, Shown, tables};
use debugger::{Debugger, Message};
use serde_json::{Value, json};

/// The only thread of a run without processes. A process's thread is its PID plus `FIRST_PROCESS`.
const MACHINE: i64 = 1;
const FIRST_PROCESS: i64 = 100;

/// The debugger's name for each of the kernel's tables, and the scope's.
#[rustfmt::skip]
const TABLES: [(&str, &str); 12] = [
    ("pcb", "Process table entry"), ("pagetable", "Page table"), ("diskmaptable", "Disk map table"),
    ("resourcetable", "Resource table"), ("systemstatus", "System status"), ("memfreelist", "Memory free list"),
    ("semtable", "Semaphores"), ("filetable", "Open files"), ("filestatus", "File status"),
    ("buffertable", "Buffers"), ("diskstatus", "Disk status"), ("terminalstatus", "Terminal status"),
];

/// A call of the running code by its depth, or any call of another process.
#[derive(Clone, Copy)]
enum Frame {
    Running(usize),
    Of(i32),
}

/// Something that unfolds.
#[derive(Clone)]
enum Node {
    Locals(usize),
    Globals(usize),
    Registers,
    Table(&'static str, Option<i32>),
    Parts(usize, String),
}

/// The frames and the nodes that the editor knows by number. The numbers hold until the run moves.
#[derive(Default)]
pub struct Views {
    frames: Vec<Frame>,
    nodes: Vec<Node>,
    /// What the run has stopped for, if that is a fault or a warning.
    pub message: Option<Message>,
}

pub fn current_thread(debugger: &Debugger) -> i64 {
    let pid = tables::current_pid(debugger.machine()).filter(|_| debugger.run().is_booted());
    let is_listed = |pid: &i32| debugger.run().processes().iter().any(|it| it.pid == *pid);
    pid.filter(is_listed).map_or(MACHINE, |pid| FIRST_PROCESS + i64::from(pid))
}

pub fn threads(debugger: Option<&Debugger>) -> Vec<Value> {
    let processes = debugger.filter(|it| it.run().is_booted()).map(|it| it.run().processes());
    let threads = processes.into_iter().flatten().map(|it| {
        let state = [it.state, it.waits_for.map(|what| format!("waits for {what}"))];
        let name = [format!("process {}", it.pid)].into_iter().chain(state.into_iter().flatten());
        json!({ "id": FIRST_PROCESS + i64::from(it.pid), "name": Vec::from_iter(name).join(", ") })
    });
    let is_alone = debugger.is_none_or(|it| current_thread(it) == MACHINE);
    is_alone
        .then(|| json!({ "id": MACHINE, "name": "the machine" }))
        .into_iter()
        .chain(threads)
        .collect()
}

fn split_place(place: &str) -> Option<(String, usize)> {
    let (file, line) = place.rsplit_once(':')?;
    Some((file.into(), line.parse().ok()?))
}

impl Views {
    pub fn stack(&mut self, debugger: &Debugger, thread: i64) -> Answer<Vec<Value>> {
        let mut calls = Vec::new();
        if thread == current_thread(debugger) {
            let place = |it: debugger::debug::Location| (it.source.name().to_string(), it.line());
            for (depth, call) in debugger.calls().unwrap_or_default().into_iter().enumerate() {
                calls.push((Frame::Running(depth), call.name, call.location.map(place)));
            }
            if calls.is_empty() {
                let name = format!("address {}", debugger.machine().ip());
                calls.push((Frame::Running(0), name, debugger.location().map(place)));
            }
            // A warning may be about a line that has run long before.
            let blamed = self.message.as_ref().and_then(|it| split_place(&it.line()?));
            if blamed.is_some() && blamed != calls[0].2 {
                calls.insert(0, (Frame::Running(0), "the line of the message".into(), blamed));
            }
        } else {
            let processes = debugger.run().processes();
            let process =
                processes.into_iter().find(|it| FIRST_PROCESS + i64::from(it.pid) == thread);
            let process = process.ok_or(format!("there is no thread {thread}"))?;
            calls.extend(
                process
                    .stands_at
                    .iter()
                    .map(|it| (Frame::Of(process.pid), it.clone(), split_place(it))),
            );
        }
        let frame = |(frame, name, place): (Frame, String, Option<(String, usize)>)| {
            self.frames.push(frame);
            let mut json = json!({ "id": self.frames.len(), "name": name, "line": 0, "column": 0 });
            // Our own kernel's sources are not files on this computer.
            if let Some((file, line)) = place
                && let Ok(path) = std::path::absolute(Path::new(&file))
                && path.is_file()
            {
                let name = path.file_name().map(|it| it.to_string_lossy());
                json["source"] = json!({ "name": name, "path": path.to_string_lossy() });
                (json["line"], json["column"]) = (line.into(), 1.into());
            }
            json
        };
        Ok(calls.into_iter().map(frame).collect())
    }

    fn frame(&self, id: usize) -> Answer<Frame> {
        self.frames.get(id.wrapping_sub(1)).copied().ok_or(format!("there is no frame {id}"))
    }

    fn number(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len()
    }

    pub fn scopes(&mut self, debugger: &Debugger, frame: usize) -> Answer<Vec<Value>> {
        let (mut scopes, pid) = match self.frame(frame)? {
            Frame::Running(depth) if debugger.has_source() => (
                vec![
                    ("Locals", Node::Locals(depth)),
                    ("Globals", Node::Globals(depth)),
                    ("Registers", Node::Registers),
                ],
                None,
            ),
            Frame::Running(_) => (vec![("Registers", Node::Registers)], None),
            Frame::Of(pid) => (Vec::new(), Some(pid)),
        };
        for (table, title) in TABLES.into_iter().filter(|_| debugger.run().is_booted()) {
            let has = |pid: &Option<i32>| {
                matches!(tables::read(debugger.machine(), table, *pid), Some(Ok(_)))
            };
            scopes.extend(
                [pid, None].into_iter().find(has).map(|pid| (title, Node::Table(table, pid))),
            );
        }
        let scope = |(name, node)| json!({ "name": name, "variablesReference": self.number(node), "expensive": false });
        Ok(scopes.into_iter().map(scope).collect())
    }

    pub fn variables(&mut self, debugger: &mut Debugger, number: usize) -> Answer<Vec<Value>> {
        let node = self.nodes.get(number.wrapping_sub(1)).cloned();
        let node = node.ok_or(format!("there are no variables with the number {number}"))?;
        let depth = match node {
            Node::Table(name, pid) => return table(debugger, name, pid),
            Node::Locals(depth) | Node::Globals(depth) | Node::Parts(depth, _) => depth,
            Node::Registers => 0,
        };
        select(debugger, depth)?;
        let (shown, owner): (Vec<_>, _) = match &node {
            Node::Locals(_) => (
                [debugger.arguments(), debugger.locals()].into_iter().flatten().flatten().collect(),
                "",
            ),
            Node::Globals(_) => (debugger.globals().unwrap_or_default(), ""),
            Node::Parts(_, owner) => {
                let parts = debugger.parts(&owner.parse()?).into_iter();
                (
                    parts
                        .map(|it| debugger.value(&format!("{owner}{it}").parse()?))
                        .collect::<Answer<_>>()?,
                    &owner[..],
                )
            }
            _ => (debugger.registers(), ""),
        };
        let variable = |it: Shown| {
            let name = it.name.strip_prefix(owner).unwrap_or(&it.name).trim_start_matches('.');
            let parts = self.parts(debugger, depth, &it);
            json!({ "name": name, "value": it.text, "evaluateName": it.name, "variablesReference": parts })
        };
        Ok(shown.into_iter().map(variable).collect())
    }

    /// 0 if the value does not unfold.
    fn parts(&mut self, debugger: &Debugger, depth: usize, shown: &Shown) -> usize {
        // Brackets keep an expression such as `*p` together.
        let is_path = shown.name.chars().all(|c| c.is_alphanumeric() || "_.[]".contains(c));
        let path = if is_path { shown.name.clone() } else { format!("({})", shown.name) };
        let unfolds = shown.register.is_none()
            && path.parse().is_ok_and(|it| !debugger.parts(&it).is_empty());
        if unfolds { self.number(Node::Parts(depth, path)) } else { 0 }
    }

    pub fn evaluate(
        &mut self,
        debugger: &mut Debugger,
        text: &str,
        frame: Option<usize>,
    ) -> Answer<Value> {
        let (shown, parts) = match frame.map_or(Ok(Frame::Running(0)), |it| self.frame(it))? {
            Frame::Of(pid) => (debugger.value_in(pid, &text.parse()?)?, 0),
            Frame::Running(depth) => {
                select(debugger, depth)?;
                let shown = debugger.value(&text.parse()?)?;
                let parts = self.parts(debugger, depth, &shown);
                (shown, parts)
            }
        };
        Ok(json!({ "result": shown.text, "variablesReference": parts }))
    }
}

/// Code with no source has no frames to choose from.
fn select(debugger: &mut Debugger, depth: usize) -> Answer<()> {
    debugger.select(depth).or_else(|why| if depth == 0 { Ok(()) } else { Err(why) })
}

/// A table with one entry shows its fields, and any other a line for each entry.
fn table(debugger: &Debugger, name: &str, pid: Option<i32>) -> Answer<Vec<Value>> {
    let table = tables::read(debugger.machine(), name, pid).ok_or("there is no such table")??;
    let fields = |entry: &[String]| -> Vec<(String, String)> {
        let named = table.fields.iter().zip(entry).filter(|it| !it.0.is_empty());
        named.map(|(field, value)| (field.to_string(), value.clone())).collect()
    };
    let line = |(index, entry): (usize, &Vec<String>)| {
        let named = fields(entry).into_iter().map(|(field, value)| format!("{field}: {value}"));
        let text =
            if entry.len() == 1 { entry[0].clone() } else { Vec::from_iter(named).join(", ") };
        (index.to_string(), text)
    };
    let rows = match &table.entries[..] {
        [entry] => fields(entry),
        entries => entries.iter().enumerate().map(line).collect(),
    };
    Ok(rows
        .into_iter()
        .map(|(name, value)| json!({ "name": name, "value": value, "variablesReference": 0 }))
        .collect())
}
