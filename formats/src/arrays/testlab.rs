//! Simcenter Testlab's export to MATLAB: a structure for each function, or group of functions, with
//! the fields `x_values`, `y_values` and `function_record`.

use std::path::Path;

use frfit_core::Label;

use super::variables::{Array, Variable, Variables, Vector};
use crate::curve::Abscissa;
use crate::numbers::check_count;
use crate::table::Heading;
use crate::{Content, Curve, FileError, ReadOptions, Recording, series};

const VALUES: &str = "y_values.values";

pub(super) struct Function<'a> {
    variables: &'a Variables,
    /// The structure's name, with its dot.
    prefix: &'a str,
    values: &'a Array,
    file: &'a Path,
}

impl<'a> Function<'a> {
    /// The function whose values are the variable `name`, if it has an abscissa.
    pub(super) fn of(variables: &'a Variables, name: &'a str, file: &'a Path) -> Option<Self> {
        let (prefix, values) = (name.strip_suffix(VALUES)?, variables.get(name)?.array()?);
        let function = Self { variables, prefix, values, file };
        function.array("x_values.increment").or(function.array("x_values.values"))?;
        Some(function)
    }

    fn field(&self, field: &str) -> Option<&'a Variable> {
        self.variables.get(&format!("{}{field}", self.prefix))
    }

    fn array(&self, field: &str) -> Option<&'a Array> {
        self.field(field)?.array()
    }

    fn scalar(&self, field: &str) -> Option<f64> {
        self.array(field)?.scalar()
    }

    /// A text; of a group, that of the function at `position` if each has its own.
    fn text(&self, field: &str, position: usize) -> Option<&'a str> {
        match self.field(field).or_else(|| self.field(&format!("{field}{{{}}}", position + 1)))? {
            Variable::Text(text) => Some(text.trim()).filter(|text| !text.is_empty()),
            _ => None,
        }
    }

    fn fault(&self, cause: impl std::fmt::Display) -> FileError {
        FileError::new(self.file, format!("`{}{VALUES}` {cause}", self.prefix))
    }

    /// The unit of `x_values`, if it is stated.
    fn abscissa_unit(&self) -> Option<&'a str> {
        self.text("x_values.quantity.label", 0)
    }

    /// The structure is named after the type, which stands in where the record is missing.
    fn content(&self, options: &ReadOptions) -> Content {
        let stated = self.text("function_record.type", 0);
        let kind = stated.unwrap_or(self.prefix).to_lowercase().replace([' ', '_'], "");
        let is = |words: &[&str]| words.iter().any(|word| kind.contains(word));
        let open = stated.is_none() && !is(&["spectr", "power", "psd"]);
        let timed = match self.abscissa_unit() {
            Some(unit) => unit == "s",
            None => is(&["signal", "time"]) || (open && options.estimate.is_some()),
        };
        match self.values.is_complex() {
            false if timed => Content::Time,
            false if is(&["coherence"]) => Content::Coherence,
            true if !timed && (open || is(&["frf", "responsefunction"])) => Content::Frf,
            _ => Content::Other,
        }
    }

    /// The number of points, which is that of one axis of the values.
    pub(super) fn rows(&self) -> Result<usize, FileError> {
        let stated = self.scalar("x_values.number_of_values").map(|count| count as usize);
        let listed = self.array("x_values.values").and_then(|x| x.shape.iter().find(|&&n| n > 1));
        let rows = stated.or(listed.copied()).unwrap_or(self.values.longest());
        check_count(self.values.len())
            .map_err(|cause| self.fault(format!("cannot be used: {cause}")))?;
        if self.values.vectors(rows).is_none() {
            return Err(
                self.fault(format!("has the shape {:?}, but {rows} x_values", self.values.shape))
            );
        }
        Ok(rows)
    }

    /// The abscissa of the function at `position`, in Hz or seconds.
    pub(super) fn abscissa(&self, position: usize) -> Result<Abscissa, FileError> {
        if let Some(listed) = self.array("x_values.values") {
            let vectors = listed.vectors(self.rows()?);
            let own =
                vectors.and_then(|mut all| all.nth(if all.len() == 1 { 0 } else { position }));
            return Ok(Abscissa::Listed(
                own.ok_or_else(|| self.fault("does not fit its x_values"))?.real,
            ));
        }
        match self.scalar("x_values.start_value").zip(self.scalar("x_values.increment")) {
            Some((start, step)) if step > 0.0 && (start + step).is_finite() => {
                Ok(Abscissa::Even { start, step })
            }
            _ => Err(self.fault("has no valid start_value and increment in its x_values")),
        }
    }

    /// The heading of the abscissa. Beside Hz and s, it is not known what unit the numbers are in.
    pub(super) fn abscissa_heading(
        &self,
        options: &ReadOptions,
    ) -> Result<&'static str, FileError> {
        match self.abscissa_unit() {
            _ if self.content(options) == Content::Time => Ok("time [s]"),
            Some("Hz") => Ok("frequency [Hz]"),
            Some(unit) if options.frequency_unit.is_none() => Err(self
                .fault(format!("is over {unit}, but may be stored over Hz"))
                .help("check x_values against the test, and set `frequency_unit`")),
            _ => Ok("frequency"),
        }
    }

    /// Whether the values are in SI units, whatever the unit in which Testlab shows them.
    fn is_si(&self, recording: &mut Recording) -> Result<bool, FileError> {
        let factor = self.scalar("y_values.quantity.unit_transformation.factor");
        match self.text("y_values.quantity.info", 0) {
            Some(info) if info.contains("MKS") => Ok(true),
            _ if factor.is_none_or(|factor| factor == 1.0) => Ok(false),
            Some(info) => Err(self.fault(format!("may be in SI units or not: `{info}`")).help(
                "export it in MKS units; or name it under `variables`, with its unit in the heading",
            )),
            None => {
                recording.note("the values are taken to be in SI units, as Testlab stores them");
                Ok(true)
            }
        }
    }

    /// The function's name without its type: `FRF a:+Z/b:+Z` gives `a:+Z/b:+Z`.
    fn name(&self, position: usize, count: usize) -> Option<&'a str> {
        let shared = count > 1 && self.field("function_record.name").is_some();
        let name = self.text("function_record.name", position).filter(|_| !shared)?;
        let kinds = [self.text("function_record.type", 0), Some("FRF"), Some("Coherence")];
        let rest = kinds.into_iter().find_map(|kind| name.strip_prefix(kind?)?.strip_prefix(' '));
        Some(rest.unwrap_or(name).trim())
    }

    pub(super) fn add_to(
        &self,
        recording: &mut Recording,
        options: &ReadOptions,
    ) -> Result<(), FileError> {
        let (content, rows) = (self.content(options), self.rows()?);
        let Some(vectors) = self.values.vectors(rows) else { return Ok(()) };
        let count = vectors.len();
        let before = recording.curves.iter().filter(|curve| curve.content == content).count();
        for (position, Vector { real, imag, .. }) in vectors.enumerate() {
            let number = (before + position + 1).to_string();
            let given =
                options.response.as_deref().filter(|_| count == 1 && content != Content::Time);
            let name = self.name(position, count).or(given).unwrap_or(&number);
            let abscissa = self.abscissa(position)?;
            if matches!(content, Content::Coherence | Content::Other) {
                let curve = Curve { abscissa, real, imag, ..labelled(content, name, options) };
                recording.curves.push(curve);
                continue;
            }
            let heading =
                series::named(name, self.text("y_values.quantity.label", position).unwrap_or(""));
            match abscissa {
                Abscissa::Even { start, step } if content == Content::Time => {
                    series::add_signal(
                        recording,
                        heading,
                        real,
                        (start, step),
                        self.file,
                        options,
                    )?;
                }
                abscissa => {
                    let axis = Heading::parse(self.abscissa_heading(options)?);
                    let columns = vec![
                        series::column(axis, series::points(abscissa, rows), Vec::new()),
                        series::column(heading, real, imag),
                    ];
                    series::add_table(recording, columns, self.file, options)?;
                }
            }
            if self.is_si(recording)?
                && let Some(curve) = recording.curves.last_mut()
            {
                curve.si_factor = 1.0;
            }
        }
        Ok(())
    }
}

fn labelled(content: Content, name: &str, options: &ReadOptions) -> Curve {
    let (response, reference): (_, Label) = match name.split_once('/') {
        Some((response, reference)) => (response.trim(), reference.trim().into()),
        None => (name, options.reference.clone().unwrap_or_else(|| "1".into())),
    };
    Curve::new(content, response.into(), reference)
}
