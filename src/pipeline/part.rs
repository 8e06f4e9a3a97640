//! One file's curves, and what its options do to them: labels, factors, lines, units and kinds.

use std::path::PathBuf;

use frfit_core::{ConfigError, FrfKind, Label};
use frfit_formats::{Content, Curve, Recording};
use indexmap::{IndexMap, IndexSet};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::files::{Source, placed};
use super::mentions::Mentions;
use super::{Data, Purpose, frequencies};

/// Solvers write 0 Hz as a rounding error, such as 2e-17.
pub(super) const LOWEST_HZ: f64 = 1e-12;
/// A factor such as 9.8 or 10 for g is off by less than this share.
const ROUNDED_FACTOR: f64 = 0.025;
const MOST_LISTED: usize = 5;

/// One factor, or one for each response or `response/reference`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a number, or a number for each label")]
pub(super) enum Scale {
    All(f64),
    ByLabel(IndexMap<String, f64>),
}

/// The work on one file.
pub(super) struct Part<'a> {
    pub(super) source: &'a Source<'a>,
    pub(super) file: PathBuf,
    pub(super) recording: Recording,
    /// With `estimate`, the time records of the force.
    pub(super) forces: Vec<Curve>,
}

pub(super) fn channel(curve: &Curve) -> String {
    format!("{}/{}", curve.response, curve.reference)
}

fn is_spectral(curve: &Curve) -> bool {
    curve.content != Content::Time && curve.points() > 0
}

impl Part<'_> {
    pub(super) fn name(&self) -> String {
        self.source.path.display().to_string()
    }

    pub(super) fn rename(&mut self, mentions: &mut Mentions) {
        let Some(names) = &self.source.options.rename else { return };
        let place = self.source.section(|data| data.rename.is_some());
        let curves = self.recording.curves.iter_mut().chain(&mut self.forces);
        let labels = curves.flat_map(|curve| {
            let has_reference =
                curve.content != Content::Time || self.source.options.estimate.is_none();
            [Some(&mut curve.response), has_reference.then_some(&mut curve.reference)]
        });
        let mut present = Vec::new();
        for label in labels.flatten() {
            present.push(label.to_string());
            if let Some(new) = names.get(&**label) {
                *label = new.clone();
            }
        }
        for old in names.keys() {
            mentions.add(place, ["rename", old], "label", old, &present);
        }
    }

    /// Keeps the channels in use, and gives them their factors and the time factor exp(+iωt).
    pub(super) fn select_channels(
        &mut self,
        purpose: Purpose,
        mentions: &mut Mentions,
    ) -> Result<(), ConfigError> {
        // Time records have no reference yet, and the force is no response.
        if purpose == Purpose::ShowAll && self.source.options.estimate.is_some() {
            return Ok(());
        }
        self.scale(mentions)?;
        self.keep_labels(
            mentions,
            "reference",
            |data| data.references.as_deref(),
            |curve| &curve.reference,
        )?;
        self.keep_labels(
            mentions,
            "response",
            |data| data.responses.as_deref(),
            |curve| &curve.response,
        )?;
        if self.source.options.conjugate == Some(true) {
            self.recording.curves.iter_mut().for_each(|curve| curve.map(|_, value| value.conj()));
        }
        Ok(())
    }

    /// Keeps the lines in use, and converts them if they are to be fitted.
    pub(super) fn select_lines(
        &mut self,
        purpose: Purpose,
        kind: &mut Option<FrfKind>,
    ) -> Result<(), ConfigError> {
        if purpose == Purpose::Fit
            || purpose == Purpose::Show && self.source.options.lines.is_some()
        {
            self.drop_points("values at 0 Hz", |curve, point| {
                curve.abscissa(point).abs() >= LOWEST_HZ
            });
        }
        self.keep_frequencies()?;
        if purpose != Purpose::ShowAll {
            self.keep_coherent()?;
        }
        if purpose == Purpose::Fit {
            return self.convert(kind);
        }
        let stated = self.recording.curves.iter().filter_map(|curve| {
            let units =
                format!("; the factor to SI units, not applied here, is {}", curve.si_factor);
            let kind = curve.kind.filter(|_| purpose == Purpose::Show)?;
            Some(format!(
                "the file states {kind}{}",
                if curve.si_factor == 1.0 { "" } else { &units }
            ))
        });
        stated.collect::<IndexSet<_>>().into_iter().for_each(|note| self.recording.note(note));
        Ok(())
    }

    fn scale(&mut self, mentions: &mut Mentions) -> Result<(), ConfigError> {
        let Some(scale) = &self.source.options.scale else { return Ok(()) };
        let place = self.source.section(|data| data.scale.is_some());
        if let Scale::ByLabel(factors) = scale {
            let curves = self.recording.curves.iter();
            let names = curves.flat_map(|curve| [curve.response.to_string(), channel(curve)]);
            let forces = self.forces.iter().map(|force| force.response.to_string());
            let present = Vec::from_iter(names.chain(forces));
            for name in factors.keys() {
                mentions.add(place, ["scale", name], "response or channel", name, &present);
            }
        }
        // Pipelines from before such lines were heeded convert their unit with `scale`.
        let may_convert =
            self.recording.has_remarked_unit && self.source.options.convert_to_si.is_none();
        let mut converts = false;
        for curve in &mut self.recording.curves {
            if curve.content == Content::Coherence {
                continue;
            }
            let factor = match scale {
                Scale::All(factor) => *factor,
                Scale::ByLabel(factors) => [curve.response.to_string(), channel(curve)]
                    .iter()
                    .filter_map(|name| factors.get(name))
                    .product(),
            };
            ConfigError::require(factor != 0.0, "scale", "other than zero", factor)
                .map_err(|error| placed(error, place))?;
            curve.map(|_, value| value * factor);
            let is_same = (factor.abs() / curve.si_factor - 1.0).abs() < ROUNDED_FACTOR;
            if may_convert && is_same && curve.si_factor != 1.0 {
                (curve.si_factor, converts) = (1.0, true);
            }
        }
        if converts {
            self.recording.note(
                "`scale` is taken for the conversion of the file's unit to SI; \
                 `convert_to_si: true` converts it besides",
            );
        }
        Ok(())
    }

    fn keep_labels(
        &mut self,
        mentions: &mut Mentions,
        role: &'static str,
        option: fn(&Data) -> Option<&[Label]>,
        label: fn(&Curve) -> &Label,
    ) -> Result<(), ConfigError> {
        let Some(wanted) = option(&self.source.options) else { return Ok(()) };
        let place = self.source.section(|data| option(data).is_some());
        let key = format!("{role}s");
        if wanted.is_empty() {
            let error = ConfigError::new("the list is empty").help("leave the key out to use all");
            return Err(placed(error.at(key), place));
        }
        let curves = &mut self.recording.curves;
        let present: Vec<String> = curves.iter().map(|curve| label(curve).to_string()).collect();
        for (position, name) in wanted.iter().enumerate() {
            mentions.add(place, [&key, &position.to_string()], role, name, &present);
        }
        curves.retain(|curve| wanted.contains(label(curve)));
        Ok(())
    }

    fn drop_points(&mut self, what: &str, keep: impl Fn(&Curve, usize) -> bool) {
        let dropped: usize =
            self.recording.curves.iter_mut().map(|curve| curve.retain(&keep)).sum();
        self.recording.curves.retain(|curve| curve.points() > 0);
        if dropped > 0 {
            self.recording.note(format!("{what} dropped: {dropped}"));
        }
    }

    fn keep_frequencies(&mut self) -> Result<(), ConfigError> {
        let Some(wanted) = &self.source.options.frequencies else { return Ok(()) };
        let place = self.source.section(|data| data.frequencies.is_some());
        let mut moved = IndexSet::new();
        for curve in self.recording.curves.iter_mut().filter(|curve| is_spectral(curve)) {
            let mut order: Vec<usize> = (0..curve.points()).collect();
            order.sort_by(|&a, &b| curve.abscissa(a).total_cmp(&curve.abscissa(b)));
            let lines: Vec<f64> = order.iter().map(|&point| curve.abscissa(point)).collect();
            let report = |hz: f64, line: f64| _ = moved.insert([hz.to_bits(), line.to_bits()]);
            let chosen = frequencies::choose(wanted, &lines, report)
                .map_err(|error| placed(error.at("frequencies"), place))?;
            let mut kept = vec![false; order.len()];
            order.into_iter().zip(chosen).for_each(|(point, chosen)| kept[point] = chosen);
            curve.retain(|_, point| kept[point]);
        }
        if !moved.is_empty() {
            let pairs = moved.iter().map(|pair| pair.map(f64::from_bits));
            let farthest =
                pairs.clone().map(|[hz, line]| (hz - line).abs()).fold(0.0, f64::max) as f32;
            let shown = pairs
                .take(MOST_LISTED)
                .map(|[hz, line]| format!("{} → {}", hz as f32, line as f32));
            self.recording.note(format!(
                "frequencies that take the nearest line, up to {farthest} Hz away: {} ({}{})",
                moved.len(),
                shown.collect::<Vec<_>>().join(", "),
                if moved.len() > MOST_LISTED { ", ..." } else { "" }
            ));
        }
        Ok(())
    }

    fn keep_coherent(&mut self) -> Result<(), ConfigError> {
        let Some(least) = self.source.options.min_coherence else { return Ok(()) };
        let place = self.source.section(|data| data.min_coherence.is_some());
        ConfigError::require((0.0..=1.0).contains(&least), "min_coherence", "from 0 to 1", least)
            .map_err(|error| placed(error, place))?;
        for curve in &self.recording.curves {
            let cause = if curve.coherence.len() != curve.points() {
                "has no coherence"
            } else if curve.coherence.iter().any(|&coherence| coherence > 1.01) {
                "has a coherence above 1"
            } else {
                continue;
            };
            let cause = format!("`{}` in {} {cause}", channel(curve), self.source.path.display());
            return Err(placed(ConfigError::new(cause).at("min_coherence"), place));
        }
        let what = format!("values with a coherence below {least}");
        self.drop_points(&what, |curve, point| curve.coherence[point] >= least);
        Ok(())
    }

    pub(super) fn kind(&self, curve: &Curve) -> Result<FrfKind, ConfigError> {
        let (options, file) = (&self.source.options, self.source.path.display());
        let place = self.source.section(|data| data.kind.is_some());
        if let Some(name) = curve.foreign() {
            let cause =
                format!("`{}` in {file} is {name}, not a motion over a force", channel(curve));
            let help = "leave it out with `responses` or `records`; if the file's header is \
                        wrong, `frfit data FILE` prints the values without it";
            return Err(placed(ConfigError::new(cause).help(help), &self.source.place));
        }
        match (options.kind, curve.kind) {
            (Some(given), Some(stated)) if given != stated => {
                let stated = match curve.inverse_of() {
                    Some(name) => format!("{name}, whose inverse is {stated},"),
                    None => stated.to_string(),
                };
                let cause = format!("{file} states {stated} for `{}`, not {given}", channel(curve));
                let error = ConfigError::new(cause).help("leave `kind` out to take the file's");
                Err(placed(error.at("kind"), place))
            }
            (Some(kind), _) | (_, Some(kind)) => Ok(kind),
            (None, None) => {
                let cause = format!("missing key `kind`, as {file} does not state it beyond doubt");
                let doubt = self.recording.notes.iter().find(|note| note.contains("kind"));
                let help = doubt.map_or("it is accelerance, mobility or receptance", |note| note);
                Err(placed(ConfigError::new(cause).help(help), place))
            }
        }
    }

    /// Converts to SI units and to the `common` kind, which the first curve sets if nothing has.
    fn convert(&mut self, common: &mut Option<FrfKind>) -> Result<(), ConfigError> {
        let options = &self.source.options;
        let kinds = self.recording.curves.iter().map(|curve| self.kind(curve));
        let kinds = kinds.collect::<Result<Vec<_>, _>>()?;
        let mut notes = IndexSet::new();
        for (curve, kind) in self.recording.curves.iter_mut().zip(kinds) {
            let common = *common.get_or_insert(kind);
            let factor = if options.convert_to_si == Some(false) { 1.0 } else { curve.si_factor };
            if factor != 1.0 {
                let besides = if options.scale.is_some() { ", besides `scale`" } else { "" };
                notes.insert(format!(
                    "values are multiplied by {factor} to give SI units{besides}; see \
                     `convert_to_si`"
                ));
            }
            if kind != common {
                notes.insert(format!("{kind} is converted to {common}"));
            }
            if factor != 1.0 || kind != common {
                curve.map(|hz, value| value * factor * kind.factor_to(common, hz));
            }
        }
        notes.into_iter().for_each(|note| self.recording.note(note));
        Ok(())
    }
}
