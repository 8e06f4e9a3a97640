//! The parts of a heading that change the numbers' meaning, but leave open how. `Amplitude x1000`
//! may hold a thousand times the amplitude, or a thousandth of it.

use super::heading::{Heading, SEPARATORS};
use super::role::Role;
use crate::units::{Unit, leading_number};

/// These are never the name of a point.
const OPERATIONS: &str = "ln lg squared sqr sqrt quadrat quadriert lag negated conj conjugate \
    conjugated konjugiert reciprocal kehrwert normalized normalised normiert scaled skaliert \
    percent prozent thousands millions dba dbc dbv dbm dbfs neper logarithm logarithmic";
/// These may be part of one, as in `power unit`.
const MODIFIERS: &str = "log power square sq energy leistung minus neg negative negativ inverse \
    inverted inv delay norm ratio index bin order milli micro kilo mega";
const SIGNS: [char; 12] = ['^', '²', '³', '⁻', '⁶', '*', '×', '÷', '%', '‰', '√', '·'];

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

/// The doubtful part of `rest`, which is the text of `heading` without its unit.
pub(super) fn doubtful_part(rest: &str, heading: &Heading) -> Option<String> {
    let unknown = heading.unknown_unit.as_deref().unwrap_or("");
    if heading.role == Some(Role::Coherence) {
        // The coherence is the squared one, whether or not the heading says so.
        return factor_in(rest).or_else(|| factor_in(unknown));
    }
    let in_unit = || {
        let is_number = leading_number(unknown).is_some_and(|(number, _)| number != 1.0);
        let changes = is_number || unknown.contains('%') || factor_in(unknown).is_some();
        let modifies = |word: String| is_among(MODIFIERS, &word) || is_operation(&word);
        let raised = unknown.rsplit_once(')').is_some_and(|(_, power)| power.contains('2'));
        (changes || raised || words(unknown).any(modifies)).then(|| unknown.to_owned())
    };
    factor_in(rest)
        .or_else(|| rest.split(' ').find(|word| word.contains(SIGNS)).map(str::to_owned))
        .or_else(|| words(rest).find(|word| is_operation(word)))
        .or_else(|| modifier(heading))
        .or_else(|| changed_part(rest))
        .or_else(|| second_unit(rest, heading))
        .or_else(in_unit)
}

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(SEPARATORS).filter(|word| !word.is_empty()).map(str::to_lowercase)
}

fn is_operation(word: &str) -> bool {
    is_among(OPERATIONS, word) || ["log10", "log2", "0log"].iter().any(|log| word.contains(log))
}

fn modifier(heading: &Heading) -> Option<String> {
    let name = Vec::from_iter(words(&heading.name).filter(|word| word != "h" && word != "of"));
    let of_amplitude = |word: &str| {
        heading.role == Some(Role::Amplitude) && ["log", "power", "square"].contains(&word)
    };
    // A time record named `power` is merely of no use.
    let changes = |word: &&String| {
        heading.role.is_some() && is_among(MODIFIERS, word) && name.len() == 1 || of_amplitude(word)
    };
    name.iter().find(changes).cloned()
}

/// As in `-Imag`, `Re(-H)`, `abs(Re)` and `1/H`.
fn changed_part(rest: &str) -> Option<String> {
    let lower = rest.to_lowercase().replace('−', "-");
    let negated = lower.match_indices('-').any(|(at, _)| {
        let next = lower[at + 1..].split(SEPARATORS).next().unwrap_or("");
        let starts = at == 0 || lower[..at].ends_with([' ', '(']);
        let is_bare = lower[..at].ends_with('(') && lower[at + 1..].starts_with(')');
        // `-Z` is a direction.
        let leads = at == 0 && !["x", "y", "z"].contains(&next);
        starts && (Role::named(next).is_some() || next == "h" || leads || is_bare)
    });
    let names_column = words(rest).any(|word| Role::named(&word).is_some());
    let inverted = lower.split([' ', '(', ')']).map(|word| word.replace('|', "")).any(|word| {
        word.strip_prefix("1/").is_some_and(|what| what == "h" || Role::named(what).is_some())
    });
    let folded = ["abs(re", "abs(im", "|re|", "|im|"].iter().any(|part| lower.contains(part));
    (negated && names_column || inverted || folded).then(|| rest.trim().to_owned())
}

/// As in `Amplitude [mm] [N]`.
fn second_unit(rest: &str, heading: &Heading) -> Option<String> {
    let inner = rest.split_once('[')?.1.split(']').next()?;
    let differs = match Unit::scaled(inner) {
        Some((factor, unit)) => factor != 1.0 || Some(unit) != heading.unit,
        None => leading_number(inner).is_some_and(|(number, _)| number != 1.0),
    };
    differs.then(|| inner.to_owned())
}

/// A factor such as `1e-6`, `x 1000`, `10^3` or `/1000`. Other numbers may be labels.
pub(super) fn factor_in(text: &str) -> Option<String> {
    let starts = text.char_indices().filter(|&(at, c)| {
        c.is_ascii_digit() && !text[..at].ends_with(|c: char| c.is_ascii_digit() || c == '.')
    });
    starts.map(|(at, _)| text.split_at(at)).find_map(|(before, from)| {
        let written = from.split([' ', ')', ']', '_', '/']).next().unwrap_or(from);
        let (number, unread) = leading_number(written)?;
        let decades = number.log10();
        let is_decade = (decades - decades.round()).abs() < 1e-9 && decades.abs() > 0.5;
        let operator = before.trim_end();
        let starts_word = |before: &str| !before.ends_with(char::is_alphanumeric);
        let is_power =
            written.contains(['e', 'E', '^', '⁻']) && (is_decade || written.contains('-'));
        let multiplied = operator.strip_suffix(['x', 'X']).is_some_and(starts_word)
            || operator.ends_with(['*', '×'])
            || operator.ends_with("times");
        // `1001/1000` is a response and a reference.
        let divided = operator.strip_suffix('/').is_some_and(|above| {
            let above = above.rsplit(SEPARATORS).next().unwrap_or("");
            above.is_empty() || above == "H" || Role::named(&above.to_lowercase()).is_some()
        });
        let after_unit = operator.trim_end_matches(['x', 'X']).ends_with("  ");
        let is_factor = match (is_power, multiplied, divided) {
            (true, ..) => multiplied || starts_word(before),
            (_, true, _) => number != 1.0 && (is_decade && number != 10.0 || after_unit),
            (_, _, true) => number != 1.0,
            _ => is_decade && number < 0.005 && starts_word(before),
        };
        (is_factor && unread.is_empty()).then(|| written.to_owned())
    })
}
