//! TDMS files, from LabVIEW and NI's drivers. A waveform becomes a time record, and other channels
//! the columns of a table.

mod scales;
mod segments;

use std::collections::HashMap;
use std::path::Path;

use indexmap::{IndexMap, IndexSet};

use self::segments::Object;
use crate::numbers::Bytes;
use crate::table::{Heading, Role};
use crate::units::Unit;
use crate::{FileError, ReadOptions, Recording, series};

const CONVERT: &str =
    "npTDMS converts it: TdmsFile(FILE).as_dataframe(time_index=True).to_csv('out.csv')";

pub(crate) fn recognises(start: &[u8]) -> bool {
    start.starts_with(segments::MAGIC)
}

struct Channel {
    group: String,
    name: String,
    unit: String,
    samples: Vec<f64>,
    /// Those of its scales, or why they cannot be applied.
    polynomials: Result<Vec<Vec<f64>>, String>,
    /// The offset and the increment of a waveform, and their unit.
    spacing: Option<(f64, f64, String)>,
    /// The time of day at which a waveform starts, in seconds since 1904.
    started: Option<f64>,
}

/// The group and the name in a channel's path, where a quote within a name is doubled.
fn names(path: &str) -> Option<(&str, &str)> {
    let inner = path.strip_prefix("/'")?.strip_suffix('\'')?;
    let closes = |&(at, _): &(usize, &str)| inner[..at].matches('\'').count().is_multiple_of(2);
    let (at, separator) = inner.match_indices("'/'").find(closes)?;
    Some((&inner[..at], &inner[at + separator.len()..]))
}

/// The channels that hold numbers, in the group that `sheet` names or in all.
fn channels(
    mut objects: IndexMap<String, Object>,
    options: &ReadOptions,
    recording: &mut Recording,
) -> Result<Vec<Channel>, String> {
    let (mut channels, mut groups) = (Vec::new(), IndexSet::new());
    for position in 0..objects.len() {
        let samples = std::mem::take(&mut objects[position].samples);
        let Some((path, object)) = objects.get_index(position) else { break };
        let Some((quoted, name)) = names(path) else { continue };
        let (group, name) = (quoted.replace("''", "'"), name.replace("''", "'"));
        groups.insert(group.clone());
        if options.sheet.as_ref().is_some_and(|wanted| *wanted != group) {
            continue;
        }
        if object.unusable || samples.is_empty() {
            recording.note(format!("the channel `{name}` holds no real numbers, and is not used"));
            continue;
        }
        let owners = [Some(object), objects.get(&format!("/'{quoted}'")), objects.get("/")];
        let text = |name| object.text(name).unwrap_or("").trim().to_owned();
        // LabVIEW writes an increment of 1 for a waveform that has none.
        let increment = object
            .number("wf_increment")
            .filter(|&step| step != 1.0 || !text("wf_xunit_string").is_empty());
        let offset = object.number("wf_start_offset").unwrap_or(0.0);
        let unit = ["unit_string", "NI_UnitDescription"]
            .map(text)
            .into_iter()
            .find(|unit| !unit.is_empty());
        channels.push(Channel {
            unit: unit.unwrap_or_default(),
            polynomials: scales::polynomials(&Vec::from_iter(owners.into_iter().flatten())),
            spacing: increment.map(|increment| (offset, increment, text("wf_xunit_string"))),
            started: object.number("wf_start_time").filter(|&time| time > 0.0),
            group,
            name,
            samples,
        });
    }
    match &options.sheet {
        Some(wanted) if !groups.contains(wanted) => {
            Err(format!("has no group `{wanted}`, but `{}`", Vec::from_iter(groups).join("`, `")))
        }
        _ if channels.is_empty() => Err("has no channel of real numbers".into()),
        _ => Ok(channels),
    }
}

/// Groups with the same channels may be repeated hits, or hits at other points: the user must say.
fn check_names(channels: &[Channel], file: &Path) -> Result<(), FileError> {
    let mut seen = HashMap::new();
    for Channel { name, group, .. } in channels {
        if let Some(first) = seen.insert(name, group) {
            let cause = format!("the groups `{first}` and `{group}` both have a channel `{name}`");
            return Err(FileError::new(file, cause).help(format!(
                "choose a group with `sheet`; or name all {} channels with `columns`, where those \
                 of one name count as repeated hits",
                channels.len()
            )));
        }
    }
    Ok(())
}

pub(crate) fn read(
    bytes: Bytes,
    file: &Path,
    options: &ReadOptions,
) -> Result<Recording, FileError> {
    let fault = |cause: String| FileError::new(file, cause);
    let objects = segments::read(&bytes)
        .map_err(|cause| fault(cause).help(format!("if only its end is lost, {CONVERT}")))?;
    drop(bytes);
    let mut recording = Recording::default();
    let channels = channels(objects, options, &mut recording).map_err(fault)?;
    let mut given = series::given_headings(channels.len(), file, options)
        .map_err(|error| {
            let names: Vec<&str> = channels.iter().map(|channel| channel.name.as_str()).collect();
            error.help(format!("the channels are `{}`", names.join("`, `")))
        })?
        .map(Vec::into_iter);
    if given.is_none() {
        check_names(&channels, file)?;
    }
    let (mut columns, mut rows, mut starts) = (Vec::new(), None, HashMap::new());
    let has_waveforms = channels.iter().any(|channel| channel.spacing.is_some());
    let rate = options.sample_rate_hz();
    for Channel { group, name, unit, mut samples, polynomials, spacing, started } in channels {
        let bracketed = |text: &str| match unit.as_str() {
            "" => Heading::parse(text),
            unit => Heading::parse(&format!("{text} [{unit}]")),
        };
        let heading = match given.as_mut().and_then(Iterator::next) {
            Some(heading) if heading.role == Some(Role::Skip) => continue,
            Some(heading) if heading.has_unit() => heading,
            Some(heading) => bracketed(&heading.text),
            None if spacing.is_some() => series::named(&name, &unit),
            None => bracketed(&name),
        };
        let unusable = |cause| {
            fault(format!("the channel `{name}` cannot be used: {cause}"))
                .help(format!("`skip` it in `columns`; or {CONVERT}"))
        };
        scales::apply(&polynomials.map_err(unusable)?, &mut samples);
        samples.shrink_to_fit();
        if let Some((offset, increment, unit)) = spacing {
            let seconds = match Unit::parse(&unit) {
                Some(Unit::Time(factor)) => factor,
                _ if ["", "second", "seconds"].contains(&unit.to_lowercase().as_str()) => 1.0,
                _ => return Err(unusable(format!("it is a waveform over {unit}, not over time"))),
            };
            let (start, step) = (offset * seconds, increment * seconds);
            if !(step > 0.0 && (start + step).is_finite()) {
                return Err(unusable(format!("its samples are {increment} apart")));
            }
            let late = started.map_or(0.0, |time| time - *starts.entry(group).or_insert(time));
            if late.abs() > 0.5 * step {
                recording.note(format!(
                    "`{name}` starts {late:.6} s after its group's first channel; FRFs ignore that"
                ));
            }
            series::add_signal(&mut recording, heading, samples, (start, step), file, options)?;
        } else if has_waveforms && (rate.is_none() || heading.role == Some(Role::Time)) {
            recording.note(format!("the channel `{name}` has no sample rate, and is not used"));
        } else if *rows.get_or_insert(samples.len()) != samples.len() {
            return Err(unusable("it is not as long as those before it".into()));
        } else {
            columns.push(series::column(heading, samples, Vec::new()));
        }
    }
    if !columns.is_empty() {
        series::add_table(&mut recording, columns, file, options)?;
    }
    Ok(recording)
}
