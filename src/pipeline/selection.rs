//! From the data files to the values in use, and the one check of them that all commands share.

use std::path::{Path, PathBuf};

use frfit_core::{ConfigError, FrfKind, Measurements, Sharpened};
use frfit_formats::{Content, Curve, FileError, Recording, Row};

use super::files::{Source, placed};
use super::mentions::Mentions;
use super::part::{Part, channel};
use super::{Data, coherences, lines, records, repeats, window};
use crate::Error;
use crate::yaml::Document;

const MOST_LINES_LISTED: usize = 1000;

/// What the values are wanted for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// In SI units and of one kind, without 0 Hz and without an exponential window.
    Fit,
    /// The FRFs as the files have them, but for what the options ask.
    Show,
    /// Likewise, with time records and all other curves.
    ShowAll,
}

/// The values in use, file by file.
#[derive(Debug)]
pub(crate) struct Selection {
    /// The values, if they are to be fitted.
    pub(crate) measurements: Option<Measurements>,
    pub(crate) notes: Vec<String>,
    recordings: Vec<(PathBuf, Recording)>,
}

impl Selection {
    pub(crate) fn new(data: &Data, document: &Document, purpose: Purpose) -> Result<Self, Error> {
        let located = |error| document.locate(error);
        let sources = Source::all(data);
        if sources.is_empty() {
            return Err(located(ConfigError::new("the list is empty").at("file").at("data")));
        }
        let (mut kind, mut mentions, mut parts) = (data.kind, Mentions::default(), Vec::new());
        for source in &sources {
            if source.options.lines != data.lines {
                let error = ConfigError::new("the lines are chosen for all files together");
                let error = error.help("give `lines` directly under `data`").at("lines");
                return Err(located(placed(error, source.section(|data| data.lines.is_some()))));
            }
            let file = document.folder().join(&source.path);
            if purpose == Purpose::Fit && !file.exists() {
                let help = "paths are relative to the pipeline's folder";
                return Err(located(source.absent().help(help)));
            }
            parts.push(read(source, file, purpose, &mut mentions)?);
        }
        if purpose != Purpose::ShowAll {
            records::estimate(&mut parts)?;
            coherences::attach(&mut parts)?;
        }
        for part in &mut parts {
            part.select_channels(purpose, &mut mentions).map_err(located)?;
            window::state(part, purpose).map_err(located)?;
        }
        mentions.check().map_err(located)?;
        repeats::average(&mut parts);
        let peaks =
            if purpose == Purpose::Fit { window::remove(&mut parts) } else { Ok(Vec::new()) };
        let peaks = peaks.map_err(located)?;
        let mut selection = Self { measurements: None, notes: Vec::new(), recordings: Vec::new() };
        for mut part in parts {
            part.select_lines(purpose, &mut kind).map_err(located)?;
            let name = part.name();
            selection
                .notes
                .extend(part.recording.notes.iter().map(|note| format!("{name}: {note}")));
            selection.recordings.push((part.file, part.recording));
        }
        if let Some(count) = data.lines {
            selection.keep_lines(count).map_err(|error| located(error.at("data")))?;
        }
        if purpose == Purpose::Fit {
            selection.check(kind, peaks, document)?;
        }
        Ok(selection)
    }

    /// Refuses values that cannot be fitted.
    fn check(
        &mut self,
        kind: Option<FrfKind>,
        peaks: Vec<Sharpened>,
        document: &Document,
    ) -> Result<(), Error> {
        let located = |error: ConfigError| document.locate(error.at("data"));
        let kind = kind.ok_or_else(|| located(ConfigError::new("there are no measurements")))?;
        let values = self.rows().map(|(_, row)| (row.observation, row.value));
        let measurements = Measurements::new(kind, values).map_err(|error| {
            let position = error.path.first().and_then(|position| position.parse().ok());
            match position.and_then(|position| self.fault(position, &error.message)) {
                Some(fault) => fault.into(),
                None => located(error),
            }
        })?;
        let peaks = window::in_use(peaks, &measurements).map_err(located)?;
        let doubts = crate::checks::of_window(&peaks).into_iter();
        self.notes.extend(doubts.map(|doubt| format!("warning: {}", doubt.message)));
        self.measurements = Some(measurements.with_sharpened(peaks));
        Ok(())
    }

    /// The error for the row at `position`.
    fn fault(&self, position: usize, cause: &str) -> Option<FileError> {
        let (file, row) = self.rows().nth(position)?;
        let twin =
            self.rows().take(position).find(|(_, other)| other.observation == row.observation);
        let help = match twin {
            Some((other, _)) => format!(
                "{} has it first. Tell the channels apart with `response`, `reference` or `rename`, \
                 or leave one out with `records` or `frequencies`. Repeats with the same lines and \
                 options are averaged with `average: true`",
                other.display()
            ),
            None => "mend the value, or leave it out with `frequencies`, `responses` or `records`"
                .into(),
        };
        let mut fault = FileError::new(file, cause).help(help);
        fault.line = row.line;
        Some(fault)
    }

    fn keep_lines(&mut self, count: usize) -> Result<(), ConfigError> {
        let curves = self.recordings.iter_mut().flat_map(|(_, recording)| &mut recording.curves);
        let curves = Vec::from_iter(curves.filter(|curve| curve.content == Content::Frf));
        let (chosen, all) =
            lines::choose(&Vec::from_iter(curves.iter().map(|curve| &**curve)), count)?;
        if chosen.len() == all {
            self.notes.push(format!("`lines` keeps all {all} frequency lines"));
            return Ok(());
        }
        for curve in curves {
            let is_chosen = |hz: f64| chosen.binary_search_by(|line| line.total_cmp(&hz)).is_ok();
            if curve.retain(|curve, point| is_chosen(curve.abscissa(point))) > 0
                && curve.points() == 0
            {
                let cause = format!("`{}` has none of the {count} chosen lines", channel(curve));
                let help = "raise it, or leave that channel out";
                return Err(ConfigError::new(cause).help(help).at("lines"));
            }
        }
        let listed = chosen.iter().take(MOST_LINES_LISTED).map(|&hz| (hz as f32).to_string());
        self.notes.push(format!(
            "`lines` keeps {count} of {all} frequency lines, in Hz: {}{}",
            Vec::from_iter(listed).join(", "),
            if count > MOST_LINES_LISTED { ", ...; `frfit data` prints all" } else { "" }
        ));
        Ok(())
    }

    pub(crate) fn curves(&self) -> impl Iterator<Item = &Curve> {
        self.recordings.iter().flat_map(|(_, recording)| &recording.curves)
    }

    /// Each value with its file.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (&Path, Row)> {
        let recordings = self.recordings.iter();
        recordings.flat_map(|(file, recording)| recording.rows().map(move |row| (&**file, row)))
    }
}

/// A file's curves under their new labels.
fn read<'a>(
    source: &'a Source<'a>,
    file: PathBuf,
    purpose: Purpose,
    mentions: &mut Mentions,
) -> Result<Part<'a>, FileError> {
    let options = source.options.read_options();
    let recording = match purpose == Purpose::ShowAll || options.estimate.is_some() {
        true => frfit_formats::read_curves(&file, &options)?,
        false if source.is_listed() => coherences::or_frfs(&file, &options)?,
        false => frfit_formats::read_frfs(&file, &options)?,
    };
    let mut part = Part { source, file, recording, forces: Vec::new() };
    match options.estimate.filter(|_| purpose != Purpose::ShowAll) {
        Some(settings) => records::label(&mut part, &settings.force, mentions)?,
        None => part.rename(mentions),
    }
    Ok(part)
}
