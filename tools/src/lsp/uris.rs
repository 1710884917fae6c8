//! Editors send a file's URI with raw spaces, brackets and accents, which `lsp_types` refuses. So a URI
//! is escaped on its way in, and goes back out as the editor has spelt it.

use std::collections::HashMap;

use serde_json::Value;

#[derive(Default)]
pub(super) struct Uris {
    as_sent: HashMap<String, String>,
}

impl Uris {
    pub(super) fn escape_in(&mut self, message: &mut Value) {
        each_uri(message, &mut |uri| {
            let escaped = escaped(uri);
            self.as_sent.insert(escaped.clone(), uri.into());
            escaped
        });
    }

    pub(super) fn restore_in(&self, message: &mut Value) {
        each_uri(message, &mut |uri| self.as_sent.get(uri).map_or(uri, String::as_str).into());
    }
}

fn escaped(uri: &str) -> String {
    let bytes = uri.as_bytes();
    let is_escape = |at: usize| {
        bytes.get(at + 1..at + 3).is_some_and(|it| it.iter().all(u8::is_ascii_hexdigit))
    };
    let piece = |(at, &byte): (usize, &u8)| match byte {
        b'%' if is_escape(at) => "%".to_string(),
        _ if byte.is_ascii_alphanumeric() || b"-._~:/@!$&'()*+,;=".contains(&byte) => {
            char::from(byte).into()
        }
        _ => format!("%{byte:02X}"),
    };
    bytes.iter().enumerate().map(piece).collect()
}

/// A URI is the value of `uri`, or a key of `changes`.
fn each_uri(value: &mut Value, change: &mut impl FnMut(&str) -> String) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| each_uri(item, change)),
        Value::Object(fields) => {
            for (name, field) in fields {
                match (name.as_str(), field) {
                    ("uri", Value::String(uri)) => *uri = change(uri),
                    ("changes", Value::Object(edits)) => {
                        *edits = std::mem::take(edits)
                            .into_iter()
                            .map(|(uri, it)| (change(&uri), it))
                            .collect();
                    }
                    (_, field) => each_uri(field, change),
                }
            }
        }
        _ => {}
    }
}
