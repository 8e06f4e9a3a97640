//! A channel that is measured more than once: hits in a file each, and FRFs with `average`.

use std::collections::HashSet;

use frfit_formats::{Content, Curve};
use indexmap::{IndexMap, IndexSet};

use super::part::{Part, channel};

/// Repeats of one test differ by less than this share; FRFs of two points seldom do.
const MOST_APART: f64 = 0.3;
const MOST_LISTED: usize = 8;

/// The position of a file, and of a curve in it.
type Place = (usize, usize);

/// Replaces the first of each set of repeats by their average, and removes the others.
pub(super) fn average(parts: &mut [Part<'_>]) {
    let mut notes = IndexMap::<(usize, String), Vec<String>>::new();
    let (mut warnings, mut removed) = (Vec::new(), HashSet::new());
    for sets in repeats(parts) {
        for set in sets.iter().skip(1) {
            let (name, first) = (channel(curve(parts, set[0])), parts[sets[0][0].0].name());
            let note = format!("not averaged with {first}, as their lines or options differ");
            notes.entry((set[0].0, note)).or_default().push(name);
        }
        for set in sets.iter().filter(|set| set.len() > 1) {
            let curves = Vec::from_iter(set.iter().map(|&place| curve(parts, place).clone()));
            let (average, odd, apart) = Curve::average(&curves).expect("their lines are the same");
            let (first, name) = (set[0].0, channel(&average));
            if apart > MOST_APART {
                let warning = format!(
                    "warning: `{name}` differs by {:.0} % from its repeat in {}. If that is \
                     another point, give it its own `reference` or `rename`",
                    100.0 * apart,
                    parts[set[odd].0].name()
                );
                warnings.push((first, warning));
            }
            let files =
                IndexSet::<_>::from_iter(set[1..].iter().map(|place| parts[place.0].name()));
            let how = if average.is_estimated() { "by H1" } else { "by their mean" };
            let note = format!("averaged {how} with the repeats in {}", listed(files));
            notes.entry((first, note)).or_default().push(name);
            parts[first].recording.curves[set[0].1] = average;
            removed.extend(set[1..].iter().copied());
        }
    }
    for ((at, note), channels) in notes {
        parts[at].recording.note(format!("{}: {note}", listed(channels)));
    }
    warnings.into_iter().for_each(|(at, warning)| parts[at].recording.note(warning));
    for (at, part) in parts.iter_mut().enumerate() {
        let mut places = (0..).map(|index| (at, index));
        part.recording
            .curves
            .retain(|_| places.next().is_some_and(|place| !removed.contains(&place)));
    }
}

fn curve<'a>(parts: &'a [Part<'_>], (at, index): Place) -> &'a Curve {
    &parts[at].recording.curves[index]
}

/// For each channel, its curves that may be averaged, in sets that can be.
fn repeats(parts: &[Part<'_>]) -> Vec<Vec<Vec<Place>>> {
    // What is done after averaging is done by the first file's options.
    let later = Vec::from_iter(parts.iter().map(|part| {
        let data = &part.source.options;
        serde_json::json!([data.frequencies, data.min_coherence, data.convert_to_si != Some(false)])
    }));
    let kind = |place: Place| parts[place.0].source.options.kind.or(curve(parts, place).kind);
    let contradicts =
        |place: Place| curve(parts, place).kind.is_some_and(|own| Some(own) != kind(place));
    let alike = |a: Place, b: Place| {
        let (first, second) = (curve(parts, a), curve(parts, b));
        later[a.0] == later[b.0]
            && kind(a) == kind(b)
            && !contradicts(b)
            && super::window::is_same_decay(first.window_decay, second.window_decay)
            && second.has_lines_of(first)
    };
    let mut channels = IndexMap::<_, Vec<Vec<Place>>>::new();
    for (at, part) in parts.iter().enumerate() {
        for (index, curve) in part.recording.curves.iter().enumerate() {
            if curve.content != Content::Frf
                || !part.source.options.average.unwrap_or(curve.is_estimated())
            {
                continue;
            }
            let sets = channels.entry((&curve.response, &curve.reference)).or_default();
            match sets.iter_mut().find(|set| alike(set[0], (at, index))) {
                Some(set) => set.push((at, index)),
                None => sets.push(vec![(at, index)]),
            }
        }
    }
    channels.into_values().collect()
}

fn listed(names: impl IntoIterator<Item = String>) -> String {
    let names = Vec::from_iter(names);
    match names.len().saturating_sub(MOST_LISTED) {
        0 => names.join(", "),
        more => format!("{} and {more} more", names[..MOST_LISTED].join(", ")),
    }
}
