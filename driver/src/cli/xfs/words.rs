//! The words of a command, and the paths of the host that they name.

use std::env;
use std::path::{Path, PathBuf};

/// Splits at spaces, except within double quotes or after `\`, which is how Tab completes a path.
/// `#` and `//` start a comment.
pub(super) fn split(line: &str) -> Vec<String> {
    let (mut words, mut word, mut quoted) = (Vec::new(), None::<String>, false);
    let mut chars = line.chars().peekable();
    while let Some(c) = chars.next() {
        // On Windows `\` is part of paths, and Tab uses quotes.
        let is_escaped =
            |next: &char| c == '\\' && cfg!(unix) && next.is_ascii() && !next.is_alphanumeric();
        match chars.next_if(is_escaped) {
            Some(escaped) => word.get_or_insert_default().push(escaped),
            None if c == '"' => {
                quoted = !quoted;
                word.get_or_insert_default();
            }
            None if c.is_whitespace() && !quoted => words.extend(word.take()),
            None => word.get_or_insert_default().push(c),
        }
    }
    let words = words.into_iter().chain(word);
    words.take_while(|word| !word.starts_with('#') && word != "//").collect()
}

/// A first component such as `$HOME` stands for that variable's value.
pub(super) fn host_path(path: &str) -> PathBuf {
    let (first, rest) = path.split_once('/').unwrap_or((path, ""));
    let value = match first {
        "~" | "$HOME" => env::var_os("HOME").or_else(|| env::var_os("USERPROFILE")),
        _ => first.strip_prefix('$').and_then(env::var_os),
    };
    match value {
        Some(value) if rest.is_empty() => value.into(),
        Some(value) => Path::new(&value).join(rest.trim_start_matches('/')),
        None => path.into(),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_path_may_hold_spaces() {
        assert_eq!(super::split(r#"load "my files/"a.dat # done"#), ["load", "my files/a.dat"]);
        #[cfg(unix)]
        assert_eq!(super::split(r"load my\ files\ \(2\)/a.dat"), ["load", "my files (2)/a.dat"]);
    }
}
