//! The messages of an editor's protocols: a header with a length, and then JSON.
//!
//! lsp-server's own reader ends at the first that is malformed, and this one goes on.

use std::io::{self, BufRead, Read, Write};

use regex::{Captures, Regex};
use serde::de::DeserializeOwned;
use serde_json::Value;

const LENGTH: &str = "content-length:";
/// Far more than a source file may have. A greater length is taken for a broken header.
const MOST_BYTES: u64 = 64 << 20;

/// `None` at the end of the input.
pub fn read<Message: DeserializeOwned>(
    input: &mut impl BufRead,
) -> io::Result<Option<serde_json::Result<Message>>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        if input.take(MOST_BYTES).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        // What a wrong length has left of the message before may stand on the same line.
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, number)) = line.rsplit_once(LENGTH) {
            length = number.trim().parse().ok().filter(|&it| it <= MOST_BYTES);
        } else if let Some(length) = length.filter(|_| line.trim().is_empty()) {
            let mut body = Vec::new();
            input.take(length).read_to_end(&mut body)?;
            let body = String::from_utf8_lossy(&body);
            return Ok(Some(
                serde_json::from_str(&body)
                    .or_else(|_| serde_json::from_str(&without_halves(&body))),
            ));
        }
    }
}

/// An editor's text may hold half of a UTF-16 pair, which Rust's cannot. The replacement is as wide.
fn without_halves(json: &str) -> String {
    let escapes = Regex::new(r"(?i)\\\\|\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)")
        .expect("the pattern is valid");
    let mend =
        |it: &Captures| if it.get(1).is_some() { r"\ufffd".into() } else { it[0].to_string() };
    escapes.replace_all(json, mend).into_owned()
}

pub fn write(message: &Value, output: &mut impl Write) -> io::Result<()> {
    let body = message.to_string();
    write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    output.flush()
}
