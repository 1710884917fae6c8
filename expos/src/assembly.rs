//! Turns a file of assembly into words, as the course's loader does, and resolves its labels.
//!
//! Instructions are not checked here. A malformed one faults if the machine ever reaches it.

use std::collections::HashMap;

use thiserror::Error;
use xsm_machine::{Model, Register, Span, Word};

/// A file of assembly as it lies in memory.
#[derive(Clone, Debug)]
pub struct Image {
    /// From the origin on.
    pub words: Vec<Word>,
    /// For each word, the line that it came from.
    pub spans: Vec<Span>,
    /// Where the first label is defined, if there is one.
    pub first_label: Option<Span>,
    /// The lines whose string literal was cut.
    pub cut_literals: Vec<Span>,
}

/// A jump or a call names a label that the file lacks.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
#[error("there is no label `{name}`")]
pub struct UnknownLabel {
    /// The label.
    pub name: String,
    /// Where it is used.
    pub span: Span,
    /// The labels that there are.
    pub known: Vec<String>,
}

/// Lays `text` out from the address `origin`.
pub fn assemble(text: &str, model: Model, origin: i32) -> Result<Image, UnknownLabel> {
    let span_of = |part: &str| {
        let start = part.as_ptr() as usize - text.as_ptr() as usize;
        Span::new(start, start + part.len())
    };
    let (mut lines, mut labels, mut first_label) = (Vec::new(), HashMap::new(), None);
    let mut address = origin;
    for line in text.lines() {
        let mut code = without_comment(line).trim();
        while let Some((name, rest)) = code.split_once(':').filter(|(name, _)| is_name(name.trim()))
        {
            // As with the course's loader, the last of two labels with one name wins.
            labels.insert(name.trim(), address);
            first_label.get_or_insert(span_of(name));
            code = rest.trim();
        }
        if !code.is_empty() {
            lines.push(code);
            address += if is_data(code) { 1 } else { model.instruction_size() };
        }
    }

    let mut image = Image { words: vec![], spans: vec![], first_label, cut_literals: vec![] };
    for code in lines {
        if is_data(code) {
            image.words.push(code.split_whitespace().next().unwrap_or(code).into());
        } else if let Some((before, literal)) = code.split_once('"') {
            let literal = literal.split('"').next().unwrap_or(literal);
            let kept = &literal[..literal.floor_char_boundary(model.literal_length())];
            if kept != literal {
                image.cut_literals.push(span_of(code));
            }
            image.words.extend(model.encode(&format!("{before}\"{kept}\"")));
        } else {
            let resolved = resolve(code, &labels).map_err(|name| {
                let mut known: Vec<_> = labels.keys().map(|name| name.to_string()).collect();
                known.sort();
                UnknownLabel { name: name.to_string(), span: span_of(name), known }
            })?;
            image.words.extend(model.encode(&resolved));
        }
        image.spans.resize(image.words.len(), span_of(code));
    }
    Ok(image)
}

/// A line that starts with a digit is one word. That is all there is to a header.
fn is_data(code: &str) -> bool {
    code.starts_with(|c: char| c.is_ascii_digit())
}

fn is_name(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "_.$".contains(c))
}

fn without_comment(line: &str) -> &str {
    let mut quoted = false;
    for (index, c) in line.char_indices() {
        quoted ^= c == '"';
        let rest = &line[index..];
        if !quoted
            && (rest.starts_with(['#', ';']) || rest.starts_with("//") || rest.starts_with("/*"))
        {
            return &line[..index];
        }
    }
    line
}

/// Replaces a label in the last operand with its address. The error is the unknown name.
fn resolve<'a>(code: &'a str, labels: &HashMap<&str, i32>) -> Result<String, &'a str> {
    let mut parts = code.split(|c: char| c == ',' || c.is_whitespace()).filter(|p| !p.is_empty());
    let mnemonic = parts.next().unwrap_or_default().to_ascii_uppercase();
    let target = match mnemonic.as_str() {
        "JMP" | "CALL" => parts.next(),
        "JZ" | "JNZ" | "MOV" => parts.nth(1),
        _ => None,
    };
    let may_be_register = mnemonic == "CALL" || mnemonic == "MOV";
    let is_label = |name: &&str| {
        is_name(name)
            && (labels.contains_key(name) || !(may_be_register && Register::named(name).is_some()))
    };
    let Some(name) = target.filter(is_label) else { return Ok(code.to_string()) };
    match labels.get(name) {
        Some(address) => {
            Ok(format!("{}{address}", &code[..name.as_ptr() as usize - code.as_ptr() as usize]))
        }
        None if mnemonic == "MOV" => Ok(code.to_string()),
        None => Err(name),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(text: &str) -> Vec<String> {
        assemble(text, Model::Expos, 100).unwrap().words.iter().map(Word::to_string).collect()
    }

    #[test]
    fn lines_are_split_as_the_course_splits_them() {
        let text = "7\nMOV R0,5\n\n  ret // done\nMOV [9], \"a, b; // c and more\"";
        assert_eq!(words(text), ["7", "MOV R0,", "5", "ret", "", "MOV [9],", "\"a, b; // c an\""]);
    }

    #[test]
    fn labels_become_addresses() {
        let text = "JZ R0,end\nback: CALL R1\nMOV R0, back\nend:\nJMP back";
        let wanted = ["JZ R0,", "106", "CALL R1", "", "MOV R0,", "102", "JMP 102", ""];
        assert_eq!(words(text), wanted);
        assert_eq!(assemble("JMP away", Model::Expos, 0).unwrap_err().name, "away");
    }
}
