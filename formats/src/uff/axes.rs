//! Records 8 to 10 of a dataset 58: what its function is, and in which units.

use frfit_core::FrfKind;

use super::field;
use super::points::Point;
use crate::units::{Nature, Quantity, Unit, kind_named};
use crate::{Content, Curve, Recording};

/// The data type of an ordinate that is a mass.
const MASS: i64 = 16;

/// Dataset 164: a value in the file is its value in SI units times these.
#[derive(Clone, Copy)]
pub(super) struct UnitSystem {
    pub(super) length: f64,
    pub(super) force: f64,
}

pub(super) struct Axis {
    pub(super) data_type: i64,
    label: String,
    pub(super) unit_text: String,
    pub(super) unit: Option<Unit>,
    /// The number in front of the unit, as in `1e-6 m`.
    pub(super) factor: f64,
}

impl Axis {
    pub(super) fn new(line: &str, by_bytes: impl Fn(usize, usize) -> String) -> Option<Self> {
        let data_type = line.split_whitespace().next()?.parse().ok()?;
        let mut unit_text = field(line, 46, 34);
        // A label with wide characters shifts the columns.
        let by_bytes = by_bytes(46, 34).trim().to_owned();
        if by_bytes.len() > unit_text.len() && Unit::scaled(&by_bytes).is_some() {
            unit_text = by_bytes;
        }
        let (factor, unit) = Unit::scaled(&unit_text).map_or((1.0, None), |it| (it.0, Some(it.1)));
        Some(Self { data_type, label: field(line, 25, 21), unit_text, unit, factor })
    }

    fn by_type(&self) -> Option<Quantity> {
        Some(match self.data_type {
            8 => Quantity::Motion(FrfKind::Receptance),
            11 => Quantity::Motion(FrfKind::Mobility),
            12 => Quantity::Motion(FrfKind::Accelerance),
            9 | 13 => Quantity::Force,
            2 => Quantity::Other("a stress"),
            3 => Quantity::Other("a strain"),
            5 => Quantity::Other("a temperature"),
            6 => Quantity::Other("a heat flux"),
            15 | 21 => Quantity::Other("a pressure"),
            22 => Quantity::Other("a sound intensity"),
            23 => Quantity::Other("a sound power"),
            _ => return None,
        })
    }

    /// Programs fill in a default data type more readily than a unit.
    fn quantity(&self) -> Option<Quantity> {
        self.unit.and_then(Unit::quantity).or(self.by_type()).or(Quantity::named(&self.label))
    }

    /// The factor to SI units: by the unit's label or else by dataset 164.
    fn si_factor(&self, as_force: bool, point: &Point, system: Option<UnitSystem>) -> f64 {
        if let Some(factor) = self.unit.and_then(Unit::si_factor) {
            return self.factor * factor;
        }
        let Some(UnitSystem { length, force }) = system else { return 1.0 };
        match (as_force, point.is_rotation()) {
            (true, true) => 1.0 / (force * length),
            (true, false) => 1.0 / force,
            (false, true) => 1.0,
            (false, false) => 1.0 / length,
        }
    }

    fn has_unknown_unit(&self) -> bool {
        self.unit.is_none() && !["", "NONE"].contains(&&*self.unit_text.to_uppercase())
    }
}

/// What the axes of a time record or an FRF say that it is, or the note on their contradiction.
fn nature(content: Content, above: &Axis, below: &Axis) -> Result<Option<Nature>, String> {
    let motion = |quantity| match quantity {
        Some(Quantity::Motion(kind)) => Some(Nature::Frf(kind)),
        _ => None,
    };
    let by_word = above.label.split_whitespace().find_map(kind_named).map(Nature::Frf);
    let whole = above.unit.and_then(Unit::nature);
    let by_unit = motion(above.unit.and_then(Unit::quantity));
    if content == Content::Time {
        let whole = whole.filter(|nature| matches!(nature, Nature::Frf(_)));
        let by_type = motion(above.by_type()).filter(|_| motion(above.quantity()).is_some());
        return Nature::agreed(None, [by_type, by_word, by_unit.or(whole)]);
    }
    let by_mass = (above.data_type == MASS).then_some(Nature::Inverse(FrfKind::Accelerance));
    let named = Nature::named(&above.label).or(by_mass);
    let (upper, lower) = (above.quantity(), below.quantity());
    match (Nature::of_ratio(upper, lower), &whole) {
        // The unit of the whole function leaves no doubt, whatever the default types are.
        (_, Some(Nature::Inverse(_))) => Nature::agreed(whole, [by_word, named]),
        (Some(Nature::Frf(_)), _) if named.is_none() || whole.is_some() => {
            Nature::agreed(whole, [motion(above.by_type()), by_word, by_unit, named])
        }
        (Some(Nature::Inverse(kind)), None) => {
            let by_type = motion(below.by_type()).map(|_| Nature::of_ratio(upper, below.by_type()));
            Nature::agreed(None, [Some(Nature::Inverse(kind)), by_type.flatten(), by_word, named])
        }
        // A force over something unstated is what its label says.
        _ if upper == Some(Quantity::Force) && lower.is_none() && named.is_some() => {
            Nature::agreed(whole, [named])
        }
        (by_axes, _) => Nature::agreed(whole, [by_axes, by_word, named]),
    }
}

/// Gives `curve` the nature and the factor to SI units that its numerator and denominator state.
pub(super) fn describe(
    curve: &mut Curve,
    [(above, response), (below, reference)]: [(&Axis, &Point); 2],
    system: Option<UnitSystem>,
    notes: &mut Recording,
) {
    curve.nature = nature(curve.content, above, below).unwrap_or_else(|note| {
        notes.note(note);
        None
    });
    if curve.content == Content::Time {
        curve.quantity = above.quantity();
        curve.si_factor =
            above.si_factor(curve.quantity == Some(Quantity::Force), response, system);
        return;
    }
    let is_inverse = matches!(curve.nature, Some(Nature::Inverse(_)));
    curve.si_factor = above.si_factor(is_inverse, response, system);
    if above.unit.and_then(Unit::nature).is_none() {
        curve.si_factor /= below.si_factor(!is_inverse, reference, system);
    }
    for axis in [above, below].into_iter().filter(|axis| axis.has_unknown_unit()) {
        let unit = &axis.unit_text;
        if unit.to_lowercase().starts_with("db") {
            curve.nature = Some(Nature::Foreign(format!("a level in `{unit}`")));
        } else if curve.foreign().is_none() {
            notes.note(format!("the unit `{unit}` is unknown; `scale` converts it"));
        }
    }
}
