//! Modules import one another in one direction only, so that they can be read in order.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

type Imports = BTreeMap<String, BTreeSet<String>>;

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path())
}

/// A file's code, without comments and unit tests.
fn code(file: &Path) -> String {
    let text = fs::read_to_string(file).unwrap();
    let lines = text.lines().take_while(|line| *line != "mod tests {");
    lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The names that follow `prefix`: `a` of `prefix::a::b`, and `a` and `c` of `prefix::{a::b, c}`.
fn names_after<'a>(code: &'a str, prefix: &str) -> Vec<&'a str> {
    let paths = code.split(prefix).skip(1);
    let items = paths.flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split(';').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    items.filter_map(|item| words(item).next()).collect()
}

/// The names that the code at `path` takes from the module `depth` levels above it, whose path is
/// `parent`.
fn names_used(path: &Path, parent: &str, depth: usize) -> Vec<String> {
    if path.is_dir() {
        let deeper = |file: PathBuf| {
            names_used(&file, parent, if file.ends_with("mod.rs") { depth } else { depth + 1 })
        };
        return entries(path).flat_map(deeper).collect();
    }
    let code = code(path);
    let names = [names_after(&code, parent), names_after(&code, &"super::".repeat(depth))];
    names.concat().into_iter().map(str::to_owned).collect()
}

/// For each module beside the file `root`, the others that it uses, directly or through what `root`
/// re-exports.
fn imports(root: &Path, parent: &str) -> Imports {
    let name = |path: &Path| path.file_stem().unwrap().to_str().unwrap().to_owned();
    let paths = Vec::from_iter(entries(root.parent().unwrap()).filter(|path| path != root));
    let mut homes = BTreeMap::from_iter(paths.iter().map(|path| (name(path), name(path))));
    for statement in code(root).split("use ").skip(1) {
        let mut names = words(statement.split(';').next().unwrap()).filter(|&word| word != "self");
        if let Some(home) = names.next().and_then(|module| homes.get(module)).cloned() {
            for item in names {
                homes.entry(item.to_owned()).or_insert(home.clone());
            }
        }
    }
    let mut imports = Imports::new();
    for path in &paths {
        let used = names_used(path, parent, 1).into_iter().filter_map(|used| homes.get(&used));
        let others = used.filter(|&module| *module != name(path));
        imports.entry(name(path)).or_default().extend(others.cloned());
    }
    imports
}

/// What is left when the modules that use none, or that none uses, are taken away one by one.
fn circles(mut imports: Imports) -> Imports {
    while let Some(free) = imports.keys().find(|&module| {
        imports[module].is_empty() || !imports.values().any(|used| used.contains(module))
    }) {
        let free = free.clone();
        imports.remove(&free);
        imports.values_mut().for_each(|used| used.retain(|module| *module != free));
    }
    imports
}

#[test]
fn no_crate_has_a_circle_of_imports() {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR"));
    let crates = ["", "abi", "formats", "modal", "numerics"].map(|folder| repository.join(folder));
    let crates = crates.into_iter().chain(entries(&repository.join("plugins")));
    let roots = crates.map(|folder| (folder.join("src/lib.rs"), "crate::"));
    let rpce = (repository.join("plugins/surrogates/src/rpce/mod.rs"), "crate::rpce::");
    for (root, parent) in roots.chain([rpce]) {
        assert_eq!(circles(imports(&root, parent)), Imports::new(), "{}", root.display());
    }
}

#[test]
fn circle_through_a_re_export_is_found() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("b")).unwrap();
    for (file, text) in [
        ("lib.rs", "pub use a::{First, Second};"),
        ("a.rs", "fn f() { crate::b::g() }"),
        ("b/mod.rs", "mod inner;"),
        ("b/inner.rs", "use super::super::c;"),
        ("c.rs", "use crate::{d::h, Second};"),
        ("d.rs", "// crate::a is only named."),
    ] {
        fs::write(folder.path().join(file), text).unwrap();
    }
    let found = circles(imports(&folder.path().join("lib.rs"), "crate::"));
    assert_eq!(Vec::from_iter(found.keys()), ["a", "b", "c"]);
}
