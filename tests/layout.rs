//! The shape of the source: one word names one type, and the minimiser's imports form no circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// The minimiser has public types of its own with the first three names. The last has one
/// definition for each kind of processor.
const TWICE: [&str; 4] = ["Options", "Outcome", "Report", "Environment"];

/// The files under a folder, each without its comments and its tests.
fn sources(folder: &Path) -> BTreeMap<PathBuf, String> {
    let mut found = BTreeMap::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            found.append(&mut sources(&path));
        } else if !(path.ends_with("tests.rs") || path.ends_with("fixture.rs")) {
            let text = fs::read_to_string(&path).unwrap();
            let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            let code: Vec<_> = lines.filter(|line| !line.trim_start().starts_with("//")).collect();
            found.insert(path, code.join("\n"));
        }
    }
    found
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !(c.is_alphanumeric() || c == '_')).filter(|word| !word.is_empty())
}

#[test]
fn one_word_names_one_type() {
    let (files, mut homes) = (sources(Path::new("src")), BTreeMap::<_, Vec<_>>::new());
    for (path, text) in &files {
        for line in text.lines().filter(|line| !line.starts_with(' ')) {
            let mut rest = words(line).skip_while(|word| ["pub", "crate", "super"].contains(word));
            if matches!(rest.next(), Some("struct" | "enum" | "trait" | "type")) {
                homes.entry(rest.next().unwrap()).or_default().push(path);
            }
        }
    }
    assert!(homes.contains_key("Minimizer"));
    homes.retain(|name, paths| paths.len() > 1 + usize::from(TWICE.contains(name)));
    assert!(homes.is_empty(), "{homes:#?}");
}

/// The files and parts that a file names. A part stands for itself to all that is outside it.
fn imports(root: &Path, path: &Path, text: &str) -> BTreeSet<PathBuf> {
    let folder = path.parent().unwrap();
    let above = if path.ends_with("mod.rs") { folder.parent().unwrap() } else { folder };
    let mut found = BTreeSet::new();
    for (prefix, base) in [("super::", above), ("crate::minimize::", root)] {
        for rest in text.split(prefix).skip(1) {
            let names = rest.strip_prefix('{').map_or_else(
                || words(rest).next().unwrap(),
                |list| list.split(';').next().unwrap(),
            );
            let modules = words(names).map(|name| base.join(name));
            found
                .extend(modules.filter(|name| name.is_dir() || name.with_extension("rs").exists()));
        }
    }
    found
}

#[test]
fn no_files_or_parts_of_the_minimiser_import_each_other_in_a_circle() {
    let (root, mut needs) = (Path::new("src/minimize"), BTreeMap::<_, BTreeSet<_>>::new());
    for (path, text) in sources(root) {
        let (used, part) = (imports(root, &path, &text), path.parent().unwrap());
        if part != root {
            let outside = used.iter().filter(|name| !name.starts_with(part)).cloned();
            needs.entry(part.to_owned()).or_default().extend(outside);
        }
        needs.insert(path.with_extension(""), used);
    }
    assert!(needs[&root.join("run")].contains(&root.join("stop")));
    // Whatever needs nothing that is left can go. Only circles, and what needs them, stay.
    for _ in 0..needs.len() {
        let left: BTreeSet<_> = needs.keys().cloned().collect();
        needs.retain(|_, used| !used.is_disjoint(&left));
    }
    assert!(needs.is_empty(), "{:#?}", needs.keys());
}
