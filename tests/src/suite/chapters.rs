//! Holds the chapters and the manual to the project: their quotes, their programs and their links.
//! `transcripts.rs` runs their commands.

use std::fs;
use std::path::{Path, PathBuf};

use driver::cli::stage::Compile;
use expos::library;
use tests::{compile, load, run};

use crate::{STAGES, root};

/// Each chapter, and the compiler for its programs.
fn chapters() -> Vec<(PathBuf, Compile)> {
    let optimizer: (&str, Compile) =
        ("optimizer", |unit| stage7_oexpl::compile_through_ir(unit, true));
    let all = STAGES.into_iter().chain([optimizer]);
    all.map(|(package, compiler)| (root().join(package).join("README.md"), compiler)).collect()
}

fn pages() -> Vec<PathBuf> {
    let manual = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let manual = manual.filter(|path| path.extension().is_some_and(|it| it == "md"));
    let top = ["README.md", "CONTRIBUTING.md", "expos/os/README.md"].map(|name| root().join(name));
    manual.chain(top).chain(chapters().into_iter().map(|chapter| chapter.0)).collect()
}

/// A page's prose, and each fenced block with the text after its opening fence.
fn parts(page: &Path) -> (String, Vec<(String, String)>) {
    let (mut prose, mut blocks) = (String::new(), Vec::new());
    for (index, part) in fs::read_to_string(page).unwrap().split("\n```").enumerate() {
        match part.split_once('\n') {
            Some((info, body)) if index % 2 == 1 => blocks.push((info.into(), body.into())),
            _ => prose.push_str(part),
        }
    }
    (prose, blocks)
}

#[test]
fn a_quote_is_what_its_file_has() {
    let mut quotes = 0;
    for page in pages() {
        for (info, body) in parts(&page).1 {
            let Some((_, path)) = info.split_once(" from=") else {
                assert!(
                    !["rust", "yacc", "lex"].contains(&&*info),
                    "{page:?} quotes no file:\n{body}"
                );
                continue;
            };
            let file = fs::read_to_string(page.with_file_name(path)).unwrap();
            let [file, quoted] =
                [&file, &body].map(|text| text.lines().map(str::trim).collect::<Vec<_>>());
            let is_there = file.windows(quoted.len()).any(|lines| lines == quoted);
            assert!(is_there, "{page:?} quotes what {path} does not have:\n{body}");
            quotes += 1;
        }
    }
    assert!(quotes > 30, "only {quotes} quotes were found");
}

#[test]
fn a_short_program_does_what_its_comment_says() {
    for (page, compiler) in chapters() {
        let mut programs = parts(&page).1;
        programs.retain(|(info, _)| info == "expl");
        assert!(programs.len() >= 4, "{page:?}");
        for (_, text) in programs {
            let compiled = compile("example", &text, compiler);
            if let Some((_, expected)) = text.split_once("// prints ") {
                let program = compiled.unwrap_or_else(|errors| panic!("{page:?}\n{errors}"));
                let (output, _) = run(load(&program, &library::built_in()), "");
                assert_eq!(output.join(" "), expected.trim(), "{page:?}\n{text}");
            } else {
                assert!(text.ends_with("// is refused"), "{page:?} says nothing of:\n{text}");
                // It is there for its one mistake, and not for a slip in its spelling.
                let errors = compiled.map(drop).unwrap_err();
                let is_one = errors.matches("error:").count() == 1;
                assert!(is_one && !errors.contains("error: expected"), "{page:?}\n{errors}");
            }
        }
    }
}

#[test]
fn a_link_leads_to_its_file_and_heading() {
    let anchor = |line: &str| {
        let title = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        title.replace(|it: char| !it.is_alphanumeric() && it != '-', "")
    };
    for page in pages() {
        for rest in parts(&page).0.split("](").skip(1).filter(|rest| !rest.starts_with("http")) {
            let link = rest.split(')').next().unwrap();
            let (path, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if path.is_empty() { page.clone() } else { page.with_file_name(path) };
            assert!(target.exists(), "{page:?} links to {link}");
            if !heading.is_empty() {
                let prose = parts(&target).0;
                let mut headings = prose.lines().filter(|line| line.starts_with('#'));
                assert!(headings.any(|line| anchor(line) == heading), "{page:?} links to {link}");
            }
        }
    }
}
