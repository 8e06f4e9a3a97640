//! Coherences in a file of their own, and the FRFs that they belong to.

use std::path::Path;

use frfit_formats::{Content, Curve, FileError, ReadOptions, Recording};

use super::part::{Part, channel};

/// The label of a response or reference that a file does not name.
const UNNAMED: &str = "1";
/// Lines that differ by less than this share are the same, printed with fewer digits.
const SAME_LINE: f64 = 1e-5;
const LABEL_HELP: &str = "give both files the same labels, as in \
                          `{file: [frf.txt, coherence.txt], response: top, reference: base}`";

/// The coherences of a file that has no FRF, or else its FRFs.
pub(super) fn or_frfs(file: &Path, options: &ReadOptions) -> Result<Recording, FileError> {
    frfit_formats::read_frfs(file, options).or_else(|error| {
        let mut recording = frfit_formats::read_curves(file, options)?;
        let has = |content| recording.curves.iter().any(|curve| curve.content == content);
        if has(Content::Frf) || !has(Content::Coherence) {
            return Err(error);
        }
        recording.curves.retain(|curve| curve.content == Content::Coherence);
        Ok(recording)
    })
}

/// Moves each such coherence to its FRF. Repeats of a channel are paired in their order.
pub(super) fn attach(parts: &mut [Part<'_>]) -> Result<(), FileError> {
    let mut coherences = Vec::new();
    for (at, part) in parts.iter_mut().enumerate() {
        let own = part.recording.curves.extract_if(.., |curve| curve.content == Content::Coherence);
        coherences.extend(own.map(|curve| (at, curve)));
    }
    let lacking = parts.iter().enumerate().flat_map(|(at, part)| {
        let curves = part.recording.curves.iter().enumerate();
        curves.filter(|(_, frf)| frf.coherence.is_empty()).map(move |(index, _)| (at, index))
    });
    let lacking = Vec::from_iter(lacking);
    let mut used = vec![false; parts.len()];
    for (position, (at, coherence)) in coherences.iter().enumerate() {
        let is_alone = coherences.iter().filter(|(other, _)| other == at).count() == 1;
        let matching = |loosely: bool| {
            Vec::from_iter(lacking.iter().copied().filter(|&(part, index)| {
                let frf = &parts[part].recording.curves[index];
                (frf.response == coherence.response
                    || loosely && is_alone && &*coherence.response == UNNAMED)
                    && (frf.reference == coherence.reference
                        || loosely && &*coherence.reference == UNNAMED)
            }))
        };
        let is_twin = |other: &&(usize, Curve)| channel(&other.1) == channel(coherence);
        let twins = coherences.iter().filter(is_twin).count();
        let exact = matching(false);
        let is_loose = exact.is_empty();
        let frfs = if is_loose { matching(true) } else { exact };
        let fault = |cause: String| FileError::new(&parts[*at].file, cause);
        if frfs.is_empty() {
            let note =
                format!("the coherence of `{}` has no FRF that lacks one", channel(coherence));
            parts[*at].recording.note(note);
            continue;
        }
        let (part, index) =
            frfs[coherences[..position].iter().filter(is_twin).count().min(frfs.len() - 1)];
        let frf = &parts[part].recording.curves[index];
        if frfs.len() != twins || is_loose && twins > 1 || !frf.coherence.is_empty() {
            let cause = format!(
                "it is not clear which FRF the coherence of `{}` belongs to",
                channel(coherence)
            );
            return Err(fault(cause).help(LABEL_HELP));
        }
        let (name, label) = (parts[part].name(), channel(frf));
        let values = on_lines(coherence, frf).map_err(|hz| {
            fault(format!("has no coherence at {hz} Hz, which is a line of `{label}` in {name}"))
        })?;
        parts[part].recording.curves[index].coherence = values;
        used[*at] = true;
        parts[*at].recording.note(match is_alone {
            true => format!("it is taken as the coherence of `{label}` in {name}"),
            false => format!("it has coherences of the FRFs in {name}"),
        });
    }
    match coherences.iter().find(|(at, _)| !used[*at]) {
        Some((at, coherence)) => {
            let cause =
                format!("no file has an FRF `{}` that lacks its coherence", channel(coherence));
            Err(FileError::new(&parts[*at].file, cause).help(LABEL_HELP))
        }
        None => Ok(()),
    }
}

/// The `coherence` at each line of `frf`, or the first line that it lacks.
fn on_lines(coherence: &Curve, frf: &Curve) -> Result<Vec<f64>, f64> {
    let points = (0..coherence.points()).map(|at| (coherence.abscissa(at), coherence.value(at).re));
    let mut points = Vec::from_iter(points);
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let value = |hz: f64| {
        let above = points.partition_point(|point| point.0 < hz);
        let near = points[above.saturating_sub(1)..points.len().min(above + 1)].iter();
        let nearest = near.min_by(|a, b| (a.0 - hz).abs().total_cmp(&(b.0 - hz).abs()));
        nearest
            .filter(|point| (point.0 - hz).abs() <= SAME_LINE * hz.abs())
            .map(|point| point.1)
            .ok_or(hz)
    };
    (0..frf.points()).map(|point| value(frf.abscissa(point))).collect()
}
