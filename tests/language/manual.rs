//! The manual: its links lead somewhere, and its programs print what it shows.

use std::fs;
use std::path::{Path, PathBuf};

/// Numbers below this are rounding, which differs between processors.
const ROUNDING: f64 = 1e-11;
/// Printed between two programs.
const DIVIDER: &str = "~~~~";

fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let docs = fs::read_dir(root.join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut paths = Vec::from_iter(docs.filter(|path| path.is_file()));
    paths.sort();
    paths.extend(["README.md", "CHANGELOG.md"].map(|name| root.join(name)));
    Vec::from_iter(
        paths
            .into_iter()
            .map(|path| (path.clone(), fs::read_to_string(path).unwrap())),
    )
}

#[test]
fn links_lead_to_files_and_headings() {
    let anchor = |heading: &str| {
        let kept = heading
            .chars()
            .filter(|&c| c.is_alphanumeric() || c == ' ' || c == '-');
        String::from_iter(kept)
            .trim()
            .to_lowercase()
            .replace(' ', "-")
    };
    for (path, text) in pages() {
        let links = text
            .split("](")
            .skip(1)
            .filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                path.clone()
            } else {
                path.with_file_name(file)
            };
            let target = fs::read_to_string(target).unwrap_or_else(|_| panic!("{path:?}: {link}"));
            let mut headings = target.lines().filter(|line| line.starts_with('#'));
            assert!(
                heading.is_empty() || headings.any(|own| anchor(own) == heading),
                "{path:?}: {link}"
            );
        }
    }
}

#[test]
fn programs_print_what_is_shown() {
    let (mut modules, mut calls, mut shown) = (String::new(), String::new(), Vec::new());
    for (path, text) in pages() {
        for block in text.split("```rust\n").skip(1) {
            let (program, rest) = block.split_once("```\n").unwrap();
            if let Some((output, _)) = rest
                .strip_prefix("\n```text\n")
                .and_then(|rest| rest.split_once("```"))
            {
                let (k, program) = (shown.len(), program.replace("fn main(", "pub fn main("));
                modules += &format!("mod program_{k} {{ {program} }}");
                calls += &format!("program_{k}::main().unwrap(); print!({DIVIDER:?});");
                shown.push((path.clone(), output.to_owned()));
            }
        }
    }
    let source = Path::new(env!("CARGO_TARGET_TMPDIR")).join("manual.rs");
    fs::write(&source, format!("{modules} fn main() {{ {calls} }}")).unwrap();
    let printed = crate::compiler::run(&source);
    assert!(shown.len() > 10, "{shown:?}");
    let words = |text: &str| {
        let is_rounding = |word: &str| {
            word.trim_end_matches(',')
                .parse()
                .is_ok_and(|x: f64| x.abs() < ROUNDING)
        };
        Vec::from_iter(
            text.split_whitespace()
                .map(|word| if is_rounding(word) { "0" } else { word }.to_owned()),
        )
    };
    for ((path, shown), printed) in shown.iter().zip(printed.split(DIVIDER)) {
        assert!(
            words(shown) == words(printed),
            "{path:?} should show\n{printed}"
        );
    }
}
