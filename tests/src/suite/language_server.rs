//! `expl-lsp`. In each text, `$` marks the cursor.

use insta::assert_snapshot;
use proptest::prelude::*;
use serde_json::{Value, json};
use tests::editor::Editor;

use crate::properties::{mangled, texts};
use crate::{STAGES, examples, seeded};

const PROGRAM: &str = "\
type node { int value; node next; } endtype
class
  Shape {
    decl int size; int area(int scale); enddecl
    int area(int scale) { begin return self.size * scale; end }
    int area(str size) { begin return 0; end }
  }
  Square extends Shape { int area(int by) { begin return this.size * by; end } }
endclass
decl node head, lists[3]; Shape s; Square q; int n; tuple pair(int a, int *b) t; node find(int n); enddecl
node find(int n) { begin n = n + t.a; return head.next; end }
int main() {
  decl int value; enddecl
  begin
    value = s.area(n) + q.area(2) + s.area(\"x\") + find(n).value;
    return 0;
  end
}
";

const ROUTINE: &str = "\
define LIMIT 3;
alias pid R0;
again:
if (pid < LIMIT) then
  alias pid R1;
  pid = [PROCESS_TABLE + pid];
endif;
inline \"JZ R0, again\";
print pid;
goto again;
";

/// `text`, with the cursor put in by replacing the first `marked`, less its `$`.
fn marked(text: &str, marked: &str) -> String {
    assert!(text.contains(&marked.replace('$', "")), "{marked}");
    text.replacen(&marked.replace('$', ""), marked, 1)
}

fn place_of(text: &str, offset: usize) -> (usize, usize) {
    let line = text[..offset].rsplit('\n').next().unwrap();
    (text[..offset].matches('\n').count(), line.encode_utf16().count())
}

fn ask(file: &str, text: &str, request: &str, name: &str) -> Value {
    let place = place_of(text, text.find('$').unwrap());
    Editor::with(file, &text.replace('$', "")).ask(request, place, name).answers(7).pop().unwrap()
}

fn start_of(range: &Value) -> (u64, u64) {
    (range["start"]["line"].as_u64().unwrap(), range["start"]["character"].as_u64().unwrap())
}

fn edited(text: &str, edit: &Value) -> String {
    let mut lines: Vec<Vec<u16>> =
        text.replace('$', "").split('\n').map(|it| it.encode_utf16().collect()).collect();
    for edit in edit["changes"]
        .as_object()
        .unwrap()
        .values()
        .next()
        .unwrap()
        .as_array()
        .unwrap()
        .iter()
        .rev()
    {
        let ((line, start), end) =
            (start_of(&edit["range"]), edit["range"]["end"]["character"].as_u64().unwrap());
        lines[line as usize]
            .splice(start as usize..end as usize, edit["newText"].as_str().unwrap().encode_utf16());
    }
    lines.iter().map(|it| String::from_utf16(it).unwrap()).collect::<Vec<_>>().join("\n")
}

/// The lines that a rename changes, or why it is refused.
fn renamed(file: &str, text: &str, name: &str) -> String {
    let answer = ask(file, text, "rename", name);
    if let Some(why) = answer["error"]["message"].as_str() {
        return format!("{why}\n");
    }
    let (old, new) = (text.replace('$', ""), edited(text, &answer["result"]));
    old.lines()
        .zip(new.lines())
        .filter(|(old, new)| old != new)
        .map(|(_, new)| format!("{}\n", new.trim()))
        .collect()
}

fn offered(file: &str, text: &str) -> String {
    let items = ask(file, text, "completion", "")["result"].take();
    let names = items
        .as_array()
        .unwrap()
        .iter()
        .filter(|it| it["kind"] != 14)
        .map(|it| it["label"].as_str().unwrap());
    names.collect::<Vec<_>>().join(" ")
}

fn errors(file: &str, text: &str, stage: u8) -> Vec<(u64, u64)> {
    let diagnostics =
        Editor::with(file, text).answers(stage).remove(0)["params"]["diagnostics"].take();
    diagnostics
        .as_array()
        .unwrap()
        .iter()
        .filter(|it| it["severity"] == 1)
        .map(|it| start_of(&it["range"]))
        .collect()
}

#[test]
fn each_language_gets_its_errors_at_the_editors_positions() {
    assert_eq!(errors("a.expl", PROGRAM, 7), []);
    assert_eq!(
        errors(
            "a.expl",
            "\u{feff}decl int a;\u{a0}enddecl\r\n\r/* 😀\u{2028}é\u{200b} */ a = b;",
            7
        ),
        [(2, 16)]
    );
    assert_eq!(errors("a.spl", "alias count R0;\ncuont = 1;", 7), [(1, 0)]);
    assert_eq!(errors("a.spsil", "OUT 1;\nprint 1;", 7), [(1, 0)]);
    let program = "integer main() {\nwrite(1); return 0; }";
    assert_eq!(
        (errors("a.apl", program, 7), errors("a.apsil", program, 7)),
        (vec![(1, 0)], vec![])
    );
    assert_eq!(errors("a.expl", &" ".repeat(2 << 20), 7), [(0, 0)]);
}

#[test]
fn the_stage_is_a_setting() {
    let mut editor = Editor::with("a.expl", "read(b); write(b);");
    editor.notify("workspace/didChangeConfiguration", json!({"settings": {"expl": {"stage": 2}}}));
    let answers = editor.ask("hover", (0, 5), "").answers(7);
    assert_eq!(
        [0, 1].map(|it| answers[it]["params"]["diagnostics"].as_array().unwrap().len()),
        [1, 0]
    );
    assert!(
        answers[2]["result"]["contents"]["value"].as_str().unwrap().ends_with("at address 4097")
    );
}

#[test]
fn hover_and_definition() {
    let in_expl = [
        "$head.next",
        "head.$next",
        "= $n +",
        "$value =",
        "q.$area",
        "s.$area(\"",
        "this.$size",
        "$this",
        "t.$a",
        "$Square q",
        "$lists",
        "$find(n)",
    ];
    let in_spl = ["print $pid", "+ $pid", "< $LIMIT", "$PROCESS_TABLE", "goto $again", "$R1"];
    let cases = in_expl
        .map(|it| ("a.expl", PROGRAM, it))
        .into_iter()
        .chain(in_spl.map(|it| ("a.spl", ROUTINE, it)));
    let line = |(file, text, at)| {
        let [hover, definition] =
            ["hover", "definition"].map(|it| ask(file, &marked(text, at), it, "")["result"].take());
        let hover: Vec<_> = hover["contents"]["value"]
            .as_str()
            .unwrap()
            .lines()
            .filter(|it| !it.starts_with("```"))
            .collect();
        format!("{at:16}{}; {:?}\n", hover.join(": "), definition.get("range").map(start_of))
    };
    assert_snapshot!(cases.map(line).collect::<String>());
}

#[test]
fn a_rename_keeps_to_its_scope_and_changes_no_meaning() {
    let in_expl = [
        ("= $n +", "X"),
        ("area($n)", "X"),
        ("q.$area", "X"),
        ("* $scale", "X"),
        ("self.$size", "X"),
        ("$node find", "X"),
        ("$pair", "X"),
        ("area($n)", "value"),
        ("$value =", "head2 "),
        ("$value =", "while"),
        ("$head,", "s"),
        ("$main", "X"),
        ("$self", "X"),
    ];
    let in_spl = [
        ("print $pid", "X"),
        ("+ $pid", "X"),
        ("goto $again", "X"),
        ("print $pid", "READY"),
        ("$PROCESS_TABLE", "X"),
    ];
    let cases = in_expl
        .map(|it| ("a.expl", PROGRAM, it))
        .into_iter()
        .chain(in_spl.map(|it| ("a.spl", ROUTINE, it)));
    let case = |(file, text, (at, name))| {
        format!("== {at} to {name}\n{}", renamed(file, &marked(text, at), name))
    };
    assert_snapshot!(cases.map(case).collect::<String>());
}

#[test]
fn completion_works_in_a_line_that_does_not_parse() {
    let typing = |line: &str| {
        offered(
            "a.expl",
            &PROGRAM.replace("    return 0;\n  end\n}", &format!("{line}\n return 0; end }}")),
        )
    };
    for line in [
        "value = head.$",
        "if (head.next.va$",
        "write(lists[n + 1].$);",
        "find(1).$",
        "while ((((  (head).$ ]] then",
    ] {
        assert_eq!(typing(line), "value next", "{line}");
    }
    assert_eq!([typing("q.$"), typing("t.$"), typing("n.$")], ["area area", "a b", ""]);
    assert_eq!(typing("value = $"), "Shape Square find head lists main n node pair q s t value");
    assert_eq!([typing("// head.$"), typing("write(\"a $b\");")], ["", ""]);
    assert_eq!(
        offered("a.expl", &PROGRAM.replace("return this.size * by;", "self.$")),
        "size area area"
    );
    let names = offered("a.spl", &format!("{ROUTINE}[p$"));
    assert!(
        ["LIMIT", "PTBR", "READY", "again", "pid"]
            .iter()
            .all(|name| names.split(' ').any(|it| it == *name)),
        "{names}"
    );
}

#[test]
fn the_other_requests_work_there_too() {
    let text = PROGRAM
        .replace("    return 0;\n  end\n}", "if (head.next.$value + ) ) while\n return 0; end }");
    assert_eq!(start_of(&ask("a.expl", &text, "definition", "")["result"]["range"]), (0, 16));
    assert_eq!(ask("a.expl", &text, "references", "")["result"].as_array().unwrap().len(), 3);
}

#[test]
fn the_outline_nests() {
    fn lines(symbols: &Value, indent: &str) -> String {
        let line = |it: &Value| {
            format!(
                "{indent}{}\n{}",
                it["detail"].as_str().unwrap(),
                lines(&it["children"], &format!("{indent}  "))
            )
        };
        symbols.as_array().unwrap().iter().map(line).collect()
    }
    let outline =
        |(file, text)| lines(&ask(file, &format!("${text}"), "documentSymbol", "")["result"], "");
    assert_snapshot!([("a.expl", PROGRAM), ("a.spl", ROUTINE)].map(outline).concat());
}

#[test]
fn a_quick_fix_is_offered_only_where_it_is_certain() {
    let fixed = |file, text: &str| {
        ask(file, text, "codeAction", "")["result"].get(0).map(|it| edited(text, &it["edit"]))
    };
    for (wrong, right) in [
        ("count = 1 write(2);", Some("count = 1; write(2);")),
        ("cuont = 1;", Some("count = 1;")),
        ("whlie (count ≤ 1) do endwhile;", Some("while (count ≤ 1) do endwhile;")),
        ("if (count < 1) write(1); endif;", Some("if (count < 1) then write(1); endif;")),
        ("write(“é”);", None),
        ("write('a');", Some("write(\"a\");")),
        ("sum3 = 1;", None),
        ("cuont = \"text\" + 1; sumx = 1;", Some("count = \"text\" + 1; sumx = 1;")),
    ] {
        let text = |line| format!("decl int count, sum1, sum2; enddecl\n{line}");
        assert_eq!(
            fixed("a.expl", &text(format!("${wrong}"))),
            right.map(|it| text(it.into())),
            "{wrong}"
        );
    }
    assert_eq!(fixed("a.spl", "$R0 = PROCES_TABLE;").unwrap(), "R0 = PROCESS_TABLE;");
}

#[test]
fn a_change_may_be_a_part_of_the_text() {
    let mut editor = Editor::with("a.spl", "/* 😀 */ R0 = x;\r\nR1 = y;");
    let change = |line, at: u32| json!({"range": {"start": {"line": line, "character": at}, "end": {"line": line, "character": at + 1}}, "text": "1"});
    let changes = json!({"textDocument": {"uri": "file:///a.spl", "version": 2}, "contentChanges": [change(0, 14), change(1, 5)]});
    assert_eq!(
        editor.notify("textDocument/didChange", changes).answers(7)[1]["params"]["diagnostics"],
        json!([])
    );
}

#[test]
fn no_malformed_message_ends_the_server() {
    let mut editor = Editor::with("a.expl", PROGRAM);
    for body in [
        "",
        "{",
        "[]",
        "7",
        r#"{"id": 1, "method": "x"}"#,
        r#"{"id": 1, "method": "textDocument/hover"}"#,
        r#"{"method": "textDocument/didOpen"}"#,
    ] {
        editor.send(body);
    }
    editor.input.extend(b"\xff\xfe junk\r\nContent-Length: many\r\n\r\nContent-Length: 99999999999999\r\n\r\nContent-Length: 2\r\n\r\n{\"long\": 1}");
    editor.send(r#"{"method": "textDocument/didOpen", "params": {"textDocument": {"uri": "a:b", "languageId": "spl", "version": 1, "text": "// \ud83d \\ud83d"}}}"#);
    let answers = editor.ask("hover", (999, 999), "").ask("definition", (10, 45), "").answers(7);
    let codes: Vec<_> = answers.iter().filter_map(|it| it["error"]["code"].as_i64()).collect();
    assert_eq!(codes, [-32700, -32700, -32600, -32600, -32601, -32602, -32700]);
    assert_eq!(answers[answers.len() - 3]["params"]["uri"], "a:b");
    assert_eq!(start_of(&answers.last().unwrap()["result"]["range"]), (9, 10));
}

/// Renaming any name of any example must give a program that compiles to the same code.
#[test]
fn every_name_in_the_examples_can_be_renamed() {
    let mut renames = 0;
    for (path, text, _) in STAGES[3..].iter().flat_map(|stage| examples(stage.0, "expl")) {
        let code =
            |text: &str| tests::compile("test", text, stage7_oexpl::compile).map(|it| it.words());
        let (Ok(before), mut editor) = (code(&text), Editor::with("a.expl", &text)) else {
            continue;
        };
        let outline =
            editor.ask("documentSymbol", (0, 0), "").answers(7).pop().unwrap()["result"].take();
        let mut pending = outline.as_array().unwrap().clone();
        while let Some(symbol) = pending.pop() {
            pending.extend(symbol["children"].as_array().unwrap().clone());
            let (line, column) = start_of(&symbol["selectionRange"]);
            if symbol["name"] != "main" {
                editor.ask("rename", (line as usize, column as usize), "fresh_name");
            }
        }
        for answer in &editor.answers(7)[2..] {
            assert_eq!(answer.get("error"), None, "{}", path.display());
            assert_eq!(
                code(&edited(&text, &answer["result"])).as_ref(),
                Ok(&before),
                "{}",
                path.display()
            );
            renames += 1;
        }
    }
    assert!(renames > 100, "{renames}");
}

fn never_fails(file: &str, text: &str, at: prop::sample::Index) -> Result<(), TestCaseError> {
    let (mut editor, place) = (
        Editor::with(file, text),
        place_of(text, text.floor_char_boundary(at.index(text.len() + 1))),
    );
    for request in [
        "hover",
        "definition",
        "references",
        "rename",
        "completion",
        "documentSymbol",
        "codeAction",
    ] {
        editor.ask(request, place, "x");
    }
    let answers = editor.answers(7);
    prop_assert_eq!(answers.len(), 8);
    prop_assert!(answers.iter().all(|it| it["error"]["code"] != -32603));
    Ok(())
}

proptest! {
    #![proptest_config(seeded(std::env::var("PROGRAMS").map_or(120, |count| count.parse().unwrap())))]

    #[test]
    fn mangled_expl_is_answered(text in mangled([texts(&["stage5_functions", "stage6_types", "stage7_oexpl"], "expl"), vec![PROGRAM.into(); 5]].concat()), at in any::<prop::sample::Index>()) {
        never_fails("a.expl", &text, at)?;
    }

    #[test]
    fn mangled_spl_is_answered(text in mangled([texts(&["spl"], "spl"), vec![ROUTINE.into()]].concat()), at in any::<prop::sample::Index>()) {
        never_fails("a.spl", &text, at)?;
    }
}

#[test]
fn a_uri_comes_back_as_the_editor_has_spelt_it() {
    let name = "my lab [é] 100%/a.expl";
    let text = "int main() { decl int a; enddecl begin a = 1; return a; end }";
    let answers = Editor::with(name, text).ask("rename", (0, 22), "b").answers(7);
    let uri = format!("file:///{name}");
    assert_eq!(answers[0]["params"]["uri"], uri);
    assert_eq!(answers[1]["result"]["changes"][&uri].as_array().unwrap().len(), 3);
}

#[test]
fn requests_before_the_start_and_after_the_end_are_refused() {
    let mut editor = Editor::default();
    for method in
        ["textDocument/hover", "initialize", "initialize", "shutdown", "textDocument/hover"]
    {
        editor.send(&json!({"id": 1, "method": method, "params": {}}).to_string());
    }
    let codes: Vec<_> = editor.answers(7).iter().map(|it| it["error"]["code"].as_i64()).collect();
    assert_eq!(codes, [Some(-32002), None, Some(-32600), None, Some(-32600)]);
}

#[test]
fn a_rename_misses_no_mention_while_a_line_is_half_typed() {
    let text = "decl int total; enddecl\nint main() { begin\ntotal = 1;\nif (total + ( ( total\nwrite(total);\nreturn 0; end }";
    let answers = Editor::with("a.expl", text).ask("rename", (0, 10), "sum").answers(7);
    let edits = answers[1].to_string().matches("newText").count();
    assert!(edits == 5 || answers[1]["error"].is_object(), "{}", answers[1]);
}
