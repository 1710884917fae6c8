//! Answers an editor's requests, moves the run, and tells the editor what has happened.

use std::collections::HashMap;
use std::path::PathBuf;

use debugger::Message;
use debugger::debug::{Answer, Motion, Stop};
use driver::io::{Error, Result};
use serde::Deserialize;
use serde_json::{Value, json};
use xsm_machine::Word;

use super::launch::{Debuggee, Launch};
use super::views::{self, Views};

/// The editor is heard after each stretch of this many instructions.
const STRETCH: u64 = 20_000;

#[derive(Deserialize)]
#[serde(
    tag = "command",
    content = "arguments",
    rename_all = "camelCase",
    rename_all_fields = "camelCase"
)]
enum Request {
    Initialize { lines_start_at1: Option<bool> },
    Launch(Launch),
    SetBreakpoints { source: File, breakpoints: Option<Vec<Breakpoint>> },
    SetExceptionBreakpoints {},
    ConfigurationDone {},
    Threads {},
    StackTrace { thread_id: i64, start_frame: Option<usize>, levels: Option<usize> },
    Scopes { frame_id: usize },
    Variables { variables_reference: usize },
    Evaluate { expression: String, frame_id: Option<usize>, context: Option<String> },
    Continue {},
    Next {},
    StepIn {},
    StepOut {},
    StepBack {},
    ReverseContinue {},
    Pause {},
    Disconnect {},
}

#[derive(Deserialize)]
struct File {
    path: PathBuf,
}

#[derive(Deserialize)]
struct Breakpoint {
    line: usize,
    condition: Option<String>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Stopped,
    /// With the reason to give when it arrives.
    Running(&'static str),
    /// The same, but it waits for a line from the debug console.
    Reading(&'static str),
}

#[derive(Default)]
pub struct Adapter {
    debuggee: Option<Debuggee>,
    state: State,
    views: Views,
    /// The debugger's numbers for each file's breakpoints.
    breakpoints: HashMap<PathBuf, Vec<i32>>,
    /// 1 if the editor counts lines from 0.
    line_shift: usize,
    /// What is still to be sent, and how much has been.
    messages: Vec<Value>,
    sent: u64,
    pub is_disconnected: bool,
}

fn text_of(error: Error) -> String {
    Vec::from_iter(error.messages.iter().map(Message::text)).join("\n\n")
}

fn launched(debuggee: &mut Option<Debuggee>) -> Answer<&mut Debuggee> {
    debuggee.as_mut().ok_or("nothing has been launched".into())
}

impl Adapter {
    pub fn is_running(&self) -> bool {
        matches!(self.state, State::Running(_))
    }

    pub fn take_messages(&mut self) -> Vec<Value> {
        for message in &mut self.messages {
            self.sent += 1;
            message["seq"] = self.sent.into();
        }
        std::mem::take(&mut self.messages)
    }

    /// Saves the disk, if there is one.
    pub fn end(&mut self) -> Result {
        self.state = State::Stopped;
        self.debuggee.take().map_or(Ok(()), Debuggee::end)
    }

    pub fn answer(&mut self, message: serde_json::Result<Value>) {
        let fields = message.as_ref().unwrap_or(&Value::Null);
        let (seq, command) =
            (fields["seq"].as_i64().unwrap_or(0), fields["command"].as_str().unwrap_or(""));
        let arguments =
            Some(&fields["arguments"]).filter(|it| !it.is_null()).cloned().unwrap_or(json!({}));
        let mut response = json!({ "type": "response", "request_seq": seq, "command": command });
        let request = json!({ "command": command, "arguments": arguments });
        let request = message.and_then(|_| serde_json::from_value(request));
        // The response comes before the events that its request has led to.
        let position = self.messages.len();
        let answer = request
            .map_err(|why| format!("this request cannot be understood: {why}"))
            .and_then(|it| self.carry_out(it));
        response["success"] = answer.is_ok().into();
        match answer {
            Ok(body) => response["body"] = body,
            Err(why) => response["message"] = why.into(),
        }
        self.messages.insert(position, response);
    }

    fn carry_out(&mut self, request: Request) -> Answer<Value> {
        match request {
            Request::Initialize { lines_start_at1 } => {
                self.line_shift = usize::from(lines_start_at1 == Some(false));
                return Ok(json!({
                    "supportsConfigurationDoneRequest": true, "supportsConditionalBreakpoints": true,
                    "supportsEvaluateForHovers": true, "supportsStepBack": true,
                }));
            }
            Request::Launch(_) if self.debuggee.is_some() => {
                return Err("something has been launched already".into());
            }
            Request::Launch(launch) => {
                let loaded = launch.load().map_err(text_of);
                self.debuggee = Some(loaded.inspect_err(|why| self.print("stderr", why))?);
                self.event("initialized", json!({}));
            }
            Request::SetBreakpoints { source, breakpoints } => {
                return self.set_breakpoints(source.path, &breakpoints.unwrap_or_default());
            }
            Request::SetExceptionBreakpoints {} => {}
            Request::ConfigurationDone {} => {
                // A restart also heeds a breakpoint at the very first instruction.
                let motion = launched(&mut self.debuggee)?.entry.unwrap_or(Motion::Restart);
                self.begin(motion, motion, "entry")?;
            }
            Request::Threads {} => {
                return Ok(
                    json!({ "threads": views::threads(self.debuggee.as_ref().map(|it| &it.debugger)) }),
                );
            }
            Request::StackTrace { thread_id, start_frame, levels } => {
                let mut frames =
                    self.views.stack(&launched(&mut self.debuggee)?.debugger, thread_id)?;
                for frame in &mut frames {
                    frame["line"] = frame["line"]
                        .as_u64()
                        .map(|it| it.saturating_sub(self.line_shift as u64))
                        .into();
                }
                let wanted = frames.iter().skip(start_frame.unwrap_or(0));
                let wanted = wanted.take(levels.filter(|&it| it > 0).unwrap_or(usize::MAX));
                return Ok(
                    json!({ "stackFrames": Vec::from_iter(wanted), "totalFrames": frames.len() }),
                );
            }
            Request::Scopes { frame_id } => {
                return Ok(
                    json!({ "scopes": self.views.scopes(&launched(&mut self.debuggee)?.debugger, frame_id)? }),
                );
            }
            Request::Variables { variables_reference } => {
                let debugger = &mut launched(&mut self.debuggee)?.debugger;
                return Ok(
                    json!({ "variables": self.views.variables(debugger, variables_reference)? }),
                );
            }
            Request::Evaluate { expression, frame_id, context } => {
                let debugger = &mut launched(&mut self.debuggee)?.debugger;
                let (State::Reading(reason), Some("repl")) = (self.state, context.as_deref())
                else {
                    return self.views.evaluate(debugger, &expression, frame_id);
                };
                debugger.give_input(Some(word_of(&expression)));
                self.state = State::Running(reason);
                return Ok(json!({ "result": "", "variablesReference": 0 }));
            }
            Request::Continue {} => {
                self.begin(Motion::Continue, Motion::Continue, "step")?;
                return Ok(json!({ "allThreadsContinued": true }));
            }
            Request::Next {} => self.begin(Motion::Next, Motion::Steps(1), "step")?,
            Request::StepIn {} => self.begin(Motion::Line, Motion::Steps(1), "step")?,
            Request::StepOut {} => self.begin(Motion::Finish, Motion::Finish, "step")?,
            Request::StepBack {} => self.begin(Motion::BackNext, Motion::Back(1), "step")?,
            Request::ReverseContinue {} => self.begin(Motion::Reverse, Motion::Reverse, "step")?,
            Request::Pause {} if self.state == State::Stopped => {}
            Request::Pause {} => self.stop("pause", None),
            Request::Disconnect {} => {
                self.is_disconnected = true;
                self.end().map_err(text_of)?;
            }
        }
        Ok(json!({}))
    }

    fn set_breakpoints(&mut self, path: PathBuf, wanted: &[Breakpoint]) -> Answer<Value> {
        let debuggee = launched(&mut self.debuggee)?;
        let name = debuggee.name_of(&path).map(String::from);
        let (debugger, numbers) =
            (&mut debuggee.debugger, self.breakpoints.entry(path).or_default());
        debugger.delete(&std::mem::take(numbers))?;
        let mut set = |it: &Breakpoint| -> Answer<Value> {
            let name = name.as_ref().ok_or("this file is not part of what is being debugged")?;
            let condition = it
                .condition
                .as_deref()
                .filter(|it| !it.trim().is_empty())
                .map(str::parse)
                .transpose()?;
            let place = format!("{name}:{}", it.line.saturating_add(self.line_shift));
            let set = debugger.set_breakpoint(&place, condition, false)?;
            numbers.push(set.number);
            // A line with no code gives its breakpoint to the next that has some.
            let line =
                set.places.first().and_then(|it| it.name.rsplit(':').next()?.parse::<usize>().ok());
            Ok(
                json!({ "id": set.number, "verified": true, "line": line.map_or(it.line, |it| it - self.line_shift) }),
            )
        };
        let answers = wanted
            .iter()
            .map(|it| set(it).unwrap_or_else(|why| json!({ "verified": false, "message": why })));
        Ok(json!({ "breakpoints": Vec::from_iter(answers) }))
    }

    /// Code that has no source moves by instructions.
    fn begin(
        &mut self,
        by_source: Motion,
        by_instruction: Motion,
        reason: &'static str,
    ) -> Answer<()> {
        let debugger = &mut launched(&mut self.debuggee)?.debugger;
        let without_source =
            if by_instruction == Motion::Line { Motion::Steps(0) } else { by_instruction };
        debugger.begin(if debugger.has_source() { by_source } else { without_source })?;
        (self.state, self.views) = (State::Running(reason), Views::default());
        Ok(())
    }

    /// Goes on for a stretch, if the run is on its way.
    pub fn advance(&mut self) {
        let (State::Running(reason), Some(debuggee)) = (self.state, &mut self.debuggee) else {
            return;
        };
        let Debuggee { debugger, input, stops_at_warnings, .. } = debuggee;
        let (budget, mut warnings, mut stop) =
            (if *stops_at_warnings { 1 } else { STRETCH }, Vec::new(), None);
        for _ in 0..STRETCH / budget {
            (stop, warnings) = (debugger.resume(budget), debugger.take_warnings());
            if stop.is_some() || !warnings.is_empty() {
                break;
            }
        }
        if let (Some(Stop::NeedsInput), Some(lines)) = (&stop, input) {
            debugger.give_input(lines.pop_front().as_deref().map(word_of));
            stop = None;
        }
        let (output, stops_at_warnings) = (debugger.take_output(), *stops_at_warnings);
        if !output.is_empty() {
            self.print("stdout", &Vec::from_iter(output.iter().map(Word::to_string)).join("\n"));
        }
        let first = (stops_at_warnings && !warnings.is_empty() && stop.is_none())
            .then(|| warnings.remove(0));
        warnings.iter().for_each(|it| self.print("stderr", &it.text()));
        match stop {
            None if first.is_some() => self.stop("exception", first),
            None => {}
            Some(Stop::NeedsInput) => {
                self.print("console", "The program reads. Type its input here.");
                self.state = State::Reading(reason);
            }
            Some(Stop::InputEnded) => {
                self.stop("exception", Some(debugger::wording::input_ended().into()))
            }
            Some(Stop::Fault(message) | Stop::Exception(message)) => {
                self.stop("exception", Some(message))
            }
            Some(Stop::Breakpoint { doubt, .. }) => {
                doubt.iter().for_each(|why| {
                    self.print("stderr", &format!("The condition has no value: {why}"))
                });
                self.stop("breakpoint", None);
            }
            Some(Stop::Halted) => {
                self.state = State::Stopped;
                self.event("exited", json!({ "exitCode": 0 }));
                self.event("terminated", json!({}));
            }
            Some(Stop::Start) => self.stop("entry", None),
            Some(_) => self.stop(reason, None),
        }
    }

    fn stop(&mut self, reason: &str, message: Option<Message>) {
        let Some(Debuggee { debugger, .. }) = &self.debuggee else { return };
        let mut body = json!({ "reason": reason, "threadId": views::current_thread(debugger), "allThreadsStopped": true });
        if let Some(message) = &message {
            (body["description"], body["text"]) =
                (message.diagnostic.message().into(), message.text().into());
            self.print("stderr", &message.text());
        }
        (self.state, self.views) = (State::Stopped, Views::default());
        self.views.message = message;
        self.event("stopped", body);
    }

    fn print(&mut self, category: &str, text: &str) {
        self.event("output", json!({ "category": category, "output": format!("{text}\n") }));
    }

    fn event(&mut self, name: &str, body: Value) {
        self.messages.push(json!({ "type": "event", "event": name, "body": body }));
    }
}

fn word_of(line: &str) -> Word {
    let bytes = line.trim().as_bytes();
    Word::from_bytes(&bytes[..bytes.len().min(Word::CAPACITY)])
}
