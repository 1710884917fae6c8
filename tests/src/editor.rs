//! Talks to the language server as an editor does, with all its messages given in advance.

use serde_json::{Value, json};

/// What the editor sends.
#[derive(Default)]
pub struct Editor {
    /// The bytes so far.
    pub input: Vec<u8>,
    uri: String,
}

impl Editor {
    /// One that has opened a file, whose extension gives its language.
    pub fn with(name: &str, text: &str) -> Editor {
        let mut editor = Editor { input: Vec::new(), uri: format!("file:///{name}") };
        editor.send(r#"{"id": "start", "method": "initialize", "params": {}}"#);
        let document = json!({"uri": editor.uri, "languageId": "", "version": 1, "text": text});
        editor.notify("textDocument/didOpen", json!({"textDocument": document}));
        editor
    }

    /// Sends any text as a message.
    pub fn send(&mut self, body: &str) -> &mut Editor {
        self.input.extend(format!("Content-Length: {}\r\n\r\n{body}", body.len()).bytes());
        self
    }

    /// Sends a notification.
    pub fn notify(&mut self, method: &str, parameters: Value) -> &mut Editor {
        self.send(&json!({"jsonrpc": "2.0", "method": method, "params": parameters}).to_string())
    }

    /// Asks about a place in the file. A rename is to `name`.
    pub fn ask(
        &mut self,
        request: &str,
        (line, character): (usize, usize),
        name: &str,
    ) -> &mut Editor {
        let position = json!({"line": line, "character": character});
        let parameters = json!({
            "textDocument": {"uri": self.uri},
            "position": position,
            "range": {"start": position, "end": position},
            "context": {"includeDeclaration": true, "diagnostics": [], "triggerKind": 1},
            "newName": name,
        });
        self.send(
            &json!({"id": 1, "method": format!("textDocument/{request}"), "params": parameters})
                .to_string(),
        )
    }

    /// Runs a server on the messages, and gives all that it sends, but for its answer to `with`'s `initialize`.
    pub fn answers(&self, stage: u8) -> Vec<Value> {
        let mut output = Vec::new();
        tools::lsp::serve(stage, &self.input[..], &mut output).expect("memory takes any output");
        let output = String::from_utf8(output).expect("JSON is text");
        let bodies = output.split("Content-Length: ").filter_map(|it| it.split_once("\r\n\r\n"));
        let answers = bodies.map(|(_, body)| serde_json::from_str(body).expect("it is JSON"));
        answers.filter(|it: &Value| it["id"] != "start").collect()
    }
}
