//! The playground's half in WebAssembly. The page sends a request as JSON, and gets an answer as JSON.
//!
//! `tools` compiles and loads a program, `session` runs it, and `problems` describes its errors.

mod problems;
mod session;
mod tools;

use std::cell::RefCell;

use serde::Deserialize;
use serde_json::{Value, json};

use session::Session;
use tools::Work;

#[derive(Deserialize)]
#[serde(tag = "ask", rename_all = "lowercase")]
enum Request {
    Check { work: Work },
    Keywords { work: Work },
    Tokens { work: Work },
    Explore { work: Work, input: Vec<String> },
    Start { work: Work, debug: bool },
    Breakpoints { lines: Vec<usize> },
    Move { motion: String },
    Input { line: String },
    Advance,
}

thread_local! {
    /// The request, and then its answer.
    static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
    static SESSION: RefCell<Option<Session>> = const { RefCell::new(None) };
}

/// Makes the buffer this long, and gives its address.
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
pub extern "C" fn buffer(length: usize) -> *mut u8 {
    BUFFER.with_borrow_mut(|buffer| {
        buffer.resize(length, 0);
        buffer.as_mut_ptr()
    })
}

/// Replaces the request in the buffer by its answer, and gives that one's length.
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
pub extern "C" fn answer() -> usize {
    BUFFER.with_borrow_mut(|buffer| {
        let request = serde_json::from_slice(buffer).map_err(|error| error.to_string());
        let answer =
            request.and_then(|it| SESSION.with_borrow_mut(|session| carry_out(it, session)));
        *buffer = answer.unwrap_or_else(|why| json!({ "refusal": why })).to_string().into_bytes();
        buffer.len()
    })
}

fn carry_out(request: Request, session: &mut Option<Session>) -> Result<Value, String> {
    fn running(session: &mut Option<Session>) -> Result<&mut Session, String> {
        session.as_mut().ok_or("nothing is running".into())
    }
    Ok(match request {
        Request::Check { work } => json!({ "problems": problems::describe(&work.check()) }),
        Request::Keywords { work } => json!({ "words": work.keywords() }),
        Request::Tokens { work } => json!({ "text": work.tokens()? }),
        Request::Explore { work, input } => json!({ "text": work.explorer_page(&input)? }),
        Request::Start { work, debug } => {
            *session = None;
            *session = Some(Session::new(&work, debug)?);
            json!({})
        }
        Request::Breakpoints { lines } => {
            running(session).map(|it| json!({ "lines": it.set_breakpoints(&lines) }))?
        }
        Request::Move { motion } => running(session)?.begin(&motion).map(|()| json!({}))?,
        Request::Input { line } => {
            running(session).map(|it| it.give_input(&line)).map(|()| json!({}))?
        }
        Request::Advance => json!(running(session)?.advance()),
    })
}
