//! Help for a misspelt name.

const MOST_LISTED: usize = 20;

/// "did you mean ...?" if one of `known` is close to `name`, else a list of them.
pub fn suggestion<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> String {
    let known: Vec<String> = known.into_iter().map(|known| known.as_ref().to_owned()).collect();
    let name = name.to_lowercase();
    let distance = |known: &str| {
        let known = known.to_lowercase();
        let edits = strsim::osa_distance(&name, &known);
        let abbreviated =
            name.len().min(known.len()) >= 3 && (known.contains(&name) || name.contains(&known));
        let allowed = name.chars().count().div_ceil(3);
        let related = edits < name.chars().count().max(known.chars().count());
        (related && (edits <= allowed || abbreviated)).then_some(edits)
    };
    if let Some((_, nearest)) = known.iter().filter_map(|k| Some((distance(k)?, k))).min() {
        return format!("did you mean `{nearest}`?");
    }
    let listed: Vec<String> = known.iter().take(MOST_LISTED).map(|k| format!("`{k}`")).collect();
    match known.len() {
        0 => "there are none to choose from".to_owned(),
        1..=MOST_LISTED => format!("choose from {}", listed.join(", ")),
        count => format!("choose from {} and {} more", listed.join(", "), count - MOST_LISTED),
    }
}

#[cfg(test)]
mod tests {
    use super::suggestion;

    #[test]
    fn names_the_nearest_or_lists_all() {
        let known = ["lognormal", "normal", "uniform"];
        assert_eq!(suggestion("lognromal", known), "did you mean `lognormal`?");
        assert_eq!(suggestion("Unif", known), "did you mean `uniform`?");
        assert_eq!(suggestion("beta", known), "choose from `lognormal`, `normal`, `uniform`");
        assert_eq!(suggestion("3", ["1", "2"]), "choose from `1`, `2`");
    }
}
