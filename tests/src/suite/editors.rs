//! Holds the editors' lists of keywords to the compilers', and tries what the tools offer a shell.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;
use tempfile::tempdir;
use xsm_machine::{CoreInstruction, Instruction, ParseError};

use crate::lab::Lab;
use crate::{STAGES, TOOLS, root};

type Words = BTreeSet<String>;

fn read(path: &str) -> String {
    fs::read_to_string(root().join(path)).unwrap()
}

fn words(text: &str) -> Words {
    text.split_whitespace().map(String::from).collect()
}

/// The words between two of `quote` in a file.
fn quoted(path: &str, quote: char) -> Words {
    let text = read(path);
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    let pieces = code.flat_map(|line| line.split(quote).skip(1).step_by(2));
    pieces
        .filter(|it| !it.is_empty() && it.chars().all(|c| c.is_ascii_alphabetic()))
        .map(String::from)
        .collect()
}

fn in_grammar(path: &str) -> Words {
    &quoted(path, '\'') - &words("NAME NUMBER STRING REGISTER INSTRUCTION")
}

/// A language's keywords, once Vim and VS Code are seen to agree on them.
fn coloured(language: &str) -> Words {
    let vim = read(&format!("tools/editors/vim/syntax/{language}.vim"));
    let lines =
        vim.lines().filter_map(|line| line.strip_prefix("syntax keyword ")?.split_once(' '));
    let in_vim: Words = lines.flat_map(|(_, listed)| words(listed)).collect();
    let grammar: Value = serde_json::from_str(&read(&format!(
        "tools/editors/vscode/syntaxes/{language}.tmLanguage.json"
    )))
    .unwrap();
    let patterns =
        grammar["patterns"].as_array().unwrap().iter().filter_map(|it| it["match"].as_str());
    let lists = patterns
        .filter_map(|it| it.split_once(r"\b(")?.1.strip_suffix(r")\b"))
        .filter(|it| !it.contains('['));
    assert_eq!(
        lists.flat_map(|it| words(&it.replace('|', " "))).collect::<Words>(),
        in_vim,
        "{language}"
    );
    in_vim
}

#[test]
fn the_editors_know_each_compilers_keywords() {
    let other_spellings = words("AND OR NOT NULL Read Write integer string self this");
    assert_eq!(coloured("expl"), &in_grammar("stage7_oexpl/src/expl.y") | &other_spellings);
    assert_eq!(&coloured("spl") | &coloured("spsil"), in_grammar("spl/src/spl.y"));
    assert_eq!(&coloured("apl") | &coloured("apsil"), in_grammar("apl/src/apl.y"));
    let is_mnemonic = |word: &String| {
        CoreInstruction::parse(word).is_some()
            || !matches!(word.parse::<Instruction>(), Err(ParseError::UnknownMnemonic(_)))
    };
    let written =
        &quoted("xsm_machine/src/parse.rs", '"') | &quoted("xsm_machine/src/instruction.rs", '"');
    assert_eq!(coloured("xsm"), written.into_iter().filter(is_mnemonic).collect());
}

#[test]
fn every_tool_has_completions_and_colours() {
    let lab = Lab(tempdir().unwrap());
    for tool in STAGES
        .map(|stage| stage.0)
        .into_iter()
        .chain(TOOLS)
        .filter(|it| !["typed", "cargo"].contains(it))
    {
        for shell in ["bash", "zsh", "fish", "powershell"] {
            let run = lab.run(&format!("{tool} --completions {shell}"), "");
            assert!(
                run.status == 0 && run.out.contains(tool) && run.out.contains("color"),
                "{tool} {shell}"
            );
        }
        let has_colour =
            |when| lab.run(&format!("{tool} --color {when} --wrong"), "").err.contains('\x1b');
        assert_eq!(["always", "auto", "never"].map(has_colour), [true, false, false], "{tool}");
    }
    assert!(lab.run("spl --color=always -", "x;").err.contains('\x1b'));
}

#[test]
fn a_compiler_gives_each_diagnostic_as_a_line_of_json() {
    let lab = Lab(tempdir().unwrap());
    for (tool, text) in [
        ("stage4_vars", "decl int é; enddecl\nx = \"\\\";"),
        ("expl", "write(1)"),
        ("spl", "x = y;"),
        ("apl", "integer"),
    ] {
        let run = lab.run(&format!("{tool} --error-format json --color always -"), text);
        let lines: Vec<Value> =
            run.err.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        assert!(
            run.status == 1 && lines[0]["severity"] == "error" && lines[0]["line"] == 1,
            "{}",
            run.err
        );
    }
    let fault = lab.run("stage1_expr --error-format json -", "1 / 0");
    assert_eq!(serde_json::from_str::<Value>(&fault.err).unwrap()["message"], "division by zero");
}
