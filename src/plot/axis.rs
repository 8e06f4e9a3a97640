//! An axis: its range, its ticks and their labels.

/// The room for a tick's label along the x axis and along the y axis, in pixels.
const TICK_ROOM: (f64, f64) = (70.0, 32.0);

/// What an axis shows.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub(super) label: String,
    logarithmic: bool,
    /// The values to show, in place of those that are drawn.
    span: Option<[f64; 2]>,
    /// The distance between the ticks, in place of a round one.
    step: Option<f64>,
}

impl Axis {
    pub(crate) fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), logarithmic: false, span: None, step: None }
    }

    pub(crate) fn logarithmic(label: impl Into<String>) -> Self {
        Self { logarithmic: true, ..Self::linear(label) }
    }

    pub(crate) fn spanning(self, span: [f64; 2]) -> Self {
        Self { span: Some(span), ..self }
    }

    pub(crate) fn with_step(self, step: f64) -> Self {
        Self { step: Some(step), ..self }
    }

    /// The scale that shows `values` between two pixel positions.
    pub(super) fn fit(&self, values: impl Iterator<Item = f64>, pixels: (f64, f64)) -> Scale {
        let values = values
            .filter(|_| self.span.is_none())
            .chain(self.span.into_iter().flatten())
            .map(|value| if self.logarithmic { value.log10() } else { value })
            .filter(|value| value.is_finite());
        let (low, high) = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
            (low.min(value), high.max(value))
        });
        let range = match (low, high) {
            _ if low > high => (0.0, 1.0),
            _ if self.logarithmic => (low.floor(), high.ceil().max(low.floor() + 1.0)),
            _ if high - low <= 1e-12 * high.abs() => {
                (low - 0.5 * low.abs().max(1.0), high + 0.5 * high.abs().max(1.0))
            }
            _ => (low - 0.02 * (high - low), high + 0.02 * (high - low)),
        };
        Scale { logarithmic: self.logarithmic, range, pixels, step: self.step }
    }
}

/// From values to pixels.
pub(super) struct Scale {
    logarithmic: bool,
    /// In decades, if logarithmic.
    range: (f64, f64),
    pixels: (f64, f64),
    step: Option<f64>,
}

impl Scale {
    /// A value outside the range, or without a logarithm, is drawn at the edge.
    pub(super) fn pixel(&self, value: f64) -> f64 {
        let value = if self.logarithmic { value.log10() } else { value };
        let share = (value - self.range.0) / (self.range.1 - self.range.0);
        self.pixels.0
            + if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) }
                * (self.pixels.1 - self.pixels.0)
    }

    /// The pixel and the label of each tick, at round values.
    pub(super) fn ticks(&self) -> Vec<(f64, String)> {
        let length = self.pixels.1 - self.pixels.0;
        let wanted = if length > 0.0 { length / TICK_ROOM.0 } else { -length / TICK_ROOM.1 };
        let rough = (self.range.1 - self.range.0) / wanted.max(3.0);
        let rough = if self.logarithmic { rough.max(1.0) } else { rough };
        let decade = 10f64.powf(rough.log10().floor());
        let step = decade
            * [1.0, 2.0, 5.0]
                .into_iter()
                .find(|factor| factor * decade >= 0.8 * rough)
                .unwrap_or(10.0);
        let step = self.step.unwrap_or(step);
        let positions = ((self.range.0 / step).ceil() as i64
            ..=(self.range.1 / step).floor() as i64)
            .map(|k| k as f64 * step);
        let tick = |at: f64| match self.logarithmic {
            true => (self.pixel(10f64.powf(at)), power_of_ten(at as i32)),
            false => {
                (self.pixel(at), round_label(at, step, self.range.0.abs().max(self.range.1.abs())))
            }
        };
        positions.map(tick).collect()
    }
}

fn power_of_ten(exponent: i32) -> String {
    let raise = |c: char| {
        c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻')
    };
    format!("10{}", exponent.to_string().chars().map(raise).collect::<String>())
}

/// With as many digits as tell it from its neighbours.
fn round_label(value: f64, step: f64, largest: f64) -> String {
    let finest = (step.log10() + 1e-9).floor();
    if value == 0.0 {
        "0".to_owned()
    } else if (1e-2..1e5).contains(&largest) {
        format!("{value:.*}", (-finest).max(0.0) as usize)
    } else {
        format!("{value:.*e}", ((value.abs().log10() + 1e-9).floor() - finest).max(0.0) as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::Axis;

    #[test]
    fn ticks_are_round_and_distinct() {
        let labels = |axis: Axis, values: [f64; 2]| -> Vec<String> {
            axis.fit(values.into_iter(), (0.0, 420.0))
                .ticks()
                .into_iter()
                .map(|(_, label)| label)
                .collect()
        };
        assert_eq!(
            labels(Axis::linear(""), [-0.21, 0.33]),
            ["-0.2", "-0.1", "0", "0.1", "0.2", "0.3"]
        );
        assert_eq!(labels(Axis::linear(""), [1.18e10, 1.2e10])[..2], ["1.180e10", "1.185e10"]);
        assert_eq!(labels(Axis::logarithmic(""), [0.02, 3.0]), ["10⁻²", "10⁻¹", "10⁰", "10¹"]);
    }
}
