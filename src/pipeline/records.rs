//! Time records in several files: which force goes with which response.
//!
//! A file with both needs no other. The rest are paired within the innermost list of `data.file`
//! that has a force and a response without one, and the files of that list are offered to no other.

use std::collections::{BTreeSet, HashSet};

use frfit_core::Label;
use frfit_formats::{Curve, Estimate, FileError};

use super::Data;
use super::mentions::Mentions;
use super::part::{Part, Scale};

const GROUP_HELP: &str = "put each force in a list with its responses, as in `file: [[f1.csv, a1.csv], [f2.csv, a2.csv]]`";

/// Sets the file's records of the `force` apart, and gives all records their new labels.
pub(super) fn label(
    part: &mut Part<'_>,
    force: &Label,
    mentions: &mut Mentions,
) -> Result<(), FileError> {
    let source = part.source;
    part.forces = part.recording.take_forces(force);
    if part.forces.is_empty() && part.recording.curves.is_empty() {
        let error =
            FileError::new(&part.file, format!("has no time record `{force}`, nor any other"));
        return Err(error.help("give `estimate` only to the files that hold time records"));
    }
    // A label from further out than `estimate` is meant for other files, and `rename` comes first.
    let depth = source.section(|data| data.estimate.is_some()).len();
    let given = |option: fn(&Data) -> &Option<Label>, old: &Label| {
        let is_renamed = source.options.rename.as_ref().is_some_and(|map| map.contains_key(&**old));
        let is_near = source.section(|data| option(data).is_some()).len() >= depth;
        option(&source.options).clone().filter(|_| is_near && !is_renamed)
    };
    let curves = &part.recording.curves;
    let only = curves.first().filter(|first| curves.iter().all(|c| c.response == first.response));
    let response = only.and_then(|only| given(|data| &data.response, &only.response));
    let reference = given(|data| &data.reference, force);
    // `rename` may name the given labels too.
    let relabel = |curves: &mut [Curve], label: &Option<Label>| {
        label.iter().for_each(|label| curves.iter_mut().for_each(|c| c.response = label.clone()));
    };
    relabel(
        &mut part.recording.curves,
        &response.filter(|label| label != force || part.forces.is_empty()),
    );
    relabel(&mut part.forces, &reference);
    part.rename(mentions);
    if part.forces.is_empty() {
        part.forces = part.recording.take_forces(force);
        relabel(&mut part.forces, &reference);
    }
    Ok(())
}

/// Replaces the time records of the responses by FRFs.
pub(super) fn estimate(parts: &mut [Part<'_>]) -> Result<(), FileError> {
    let responses = parts.iter().flat_map(|part| &part.recording.curves);
    let responses = HashSet::from_iter(responses.map(|curve| curve.response.clone()));
    for (own, other) in pairs(parts)? {
        let (part, holder) = (&parts[own], &parts[other]);
        let settings = settings(part).clone();
        let fault = |cause: String| match own == other {
            true => FileError::new(&part.file, cause),
            false => {
                FileError::new(&part.file, format!("with the force in {}: {cause}", holder.name()))
            }
        };
        let mut theirs = self::settings(holder).clone();
        theirs.force.clone_from(&settings.force);
        if theirs != settings {
            return Err(fault("their `estimate` differs".into()));
        }
        let mut forces = holder.forces.clone();
        let factor = force_factor(holder, part, &responses);
        if !factor.is_normal() {
            return Err(fault(format!("the force's `scale` must be other than {factor}")));
        } else if factor != 1.0 {
            forces.iter_mut().for_each(|force| force.map(|_, value| value * factor));
        }
        let (place, name) = (fault(String::new()), holder.name());
        let recording = &mut parts[own].recording;
        if own != other {
            recording.note(format!("its force is `{}` in {name}", forces[0].response));
        }
        settings
            .frfs(&forces, recording)
            .map_err(|cause| FileError::new(&place.file, place.message + &cause))?;
    }
    Ok(())
}

fn settings<'a>(part: &'a Part<'_>) -> &'a Estimate {
    part.source.options.estimate.as_ref().expect("only such files are paired")
}

/// What `scale` says of the force in `holder`. A factor that also holds for the responses in `part`
/// is meant for the FRF, and so is one under a label that a response has.
fn force_factor(holder: &Part<'_>, part: &Part<'_>, responses: &HashSet<Label>) -> f64 {
    let section = holder.source.section(|data| data.scale.is_some());
    let is_own = holder.recording.curves.is_empty() && !part.source.place.starts_with(section);
    let label = &holder.forces[0].response;
    match &holder.source.options.scale {
        Some(Scale::All(factor)) if is_own => *factor,
        Some(Scale::ByLabel(factors)) if is_own || !responses.contains(label) => {
            factors.get(&**label).copied().unwrap_or(1.0)
        }
        _ => 1.0,
    }
}

/// The position of each file with responses, and of the file with its force.
fn pairs(parts: &[Part<'_>]) -> Result<Vec<(usize, usize)>, FileError> {
    let has_force = |&at: &usize| !parts[at].forces.is_empty();
    let has_response = |&at: &usize| !parts[at].recording.curves.is_empty();
    let timed = (0..parts.len()).filter(|&at| parts[at].source.options.estimate.is_some());
    let mut open = BTreeSet::from_iter(timed);
    let whole = open.iter().copied().filter(|at| has_force(at) && has_response(at));
    let mut pairs = Vec::from_iter(whole.map(|at| (at, at)));
    let deepest = parts.iter().map(|part| part.source.place.len()).max().unwrap_or(0);
    for depth in (1..deepest).rev() {
        let list = |at: usize| parts[at].source.place.get(..depth);
        let all = Vec::from_iter(open.iter().copied());
        for members in all.chunk_by(|&a, &b| list(a).is_some() && list(a) == list(b)) {
            let (mut forces, lacking): (Vec<_>, Vec<_>) =
                members.iter().copied().partition(has_force);
            if forces.is_empty() || lacking.is_empty() {
                continue;
            }
            if !forces.iter().all(has_response) {
                forces.retain(|at| !has_response(at));
            }
            pairs.extend(in_order(parts, &forces, &lacking)?);
            open.retain(|at| !members.contains(at));
        }
    }
    if let Some(&at) = open.iter().find(|at| !has_force(at)) {
        let (part, force) = (&parts[at], &settings(&parts[at]).force);
        let labels = part.recording.curves.iter().map(|curve| &curve.response);
        let help = match parts.iter().any(|part| !part.forces.is_empty()) {
            true => GROUP_HELP.into(),
            false => frfit_core::suggestion(force, labels),
        };
        return Err(FileError::new(&part.file, format!("has no time record `{force}`")).help(help));
    }
    if let Some(&at) = open.iter().find(|at| !has_response(at)) {
        let error = FileError::new(&parts[at].file, "has no time record of a response");
        return Err(error.help("list the files of the responses with it, under `file`"));
    }
    pairs.sort_unstable();
    Ok(pairs)
}

/// The n-th file that has a response goes with the n-th of the `forces`.
fn in_order(
    parts: &[Part<'_>],
    forces: &[usize],
    lacking: &[usize],
) -> Result<Vec<(usize, usize)>, FileError> {
    let has =
        |at: usize, label: &Label| parts[at].recording.curves.iter().any(|c| c.response == *label);
    let pair = |&at: &usize| {
        let mut found = None;
        for Curve { response, .. } in &parts[at].recording.curves {
            let files = Vec::from_iter(lacking.iter().filter(|&&other| has(other, response)));
            let rank = files.partition_point(|&&other| other < at);
            if files.len() != forces.len() || *found.get_or_insert(rank) != rank {
                let cause = format!(
                    "it is not clear which force goes with `{response}`: files with the force: {}; \
                     with that response alone: {}",
                    forces.len(),
                    files.len()
                );
                let help =
                    format!("{GROUP_HELP}; give different sensors different labels with `rename`");
                return Err(FileError::new(&parts[at].file, cause).help(help));
            }
        }
        Ok((at, forces[found.unwrap_or(0)]))
    };
    lacking.iter().map(pair).collect()
}
