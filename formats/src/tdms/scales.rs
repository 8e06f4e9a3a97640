//! The scales by which NI's drivers turn raw counts into volts, and volts into a sensor's unit.

use super::segments::Object;

/// The input that stands for the stored samples.
const STORED: f64 = u32::MAX as f64;
/// DAQmx chains two or three; more are a circle.
const MOST_SCALES: usize = 16;
/// The length of a polynomial that does not state it.
const USUAL_COEFFICIENTS: f64 = 4.0;

/// The number of scales, if `object` has any that are still to be applied.
fn pending(object: &Object) -> Option<usize> {
    let numbered = object.property_names().filter_map(|name| {
        name.strip_prefix("NI_Scale[")?.strip_suffix("]_Scale_Type")?.parse::<u16>().ok()
    });
    let stated = object.number("NI_Number_Of_Scales").map(|count| count as usize);
    let count = stated.or_else(|| numbered.max().map(|last| usize::from(last) + 1))?;
    (count > 0 && object.text("NI_Scaling_Status") != Some("scaled")).then_some(count)
}

/// The polynomials to apply to a channel's samples in turn, each with its constant first.
/// The scales are those of the first of `owners` that has any: the channel, its group or the file.
pub(super) fn polynomials(owners: &[&Object]) -> Result<Vec<Vec<f64>>, String> {
    let Some((owner, count)) = owners.iter().find_map(|owner| Some((owner, pending(owner)?)))
    else {
        return Ok(Vec::new());
    };
    let (mut chain, mut scale) = (Vec::new(), (count - 1) as f64);
    while scale != STORED {
        let Some(kind) = owner.text(&format!("NI_Scale[{scale}]_Scale_Type")) else {
            if owners[0].raw_scale == Some(scale as usize) {
                break;
            }
            return Err(format!("its scale {scale} is missing"));
        };
        let property = |name: &str| owner.number(&format!("NI_Scale[{scale}]_{kind}_{name}"));
        let coefficients: Option<Vec<f64>> = match kind {
            "Linear" => ["Y_Intercept", "Slope"].into_iter().map(property).collect(),
            "Polynomial" => {
                let length = property("Coefficients_Size").unwrap_or(USUAL_COEFFICIENTS) as usize;
                (0..length).map(|power| property(&format!("Coefficients[{power}]"))).collect()
            }
            "AdvancedAPI" => Some(vec![0.0, 1.0]),
            _ => return Err(format!("frfit does not apply its scale of the type `{kind}`")),
        };
        let coefficients = coefficients.filter(|all| !all.is_empty() && chain.len() < MOST_SCALES);
        chain.insert(0, coefficients.ok_or_else(|| format!("its scale {scale} is damaged"))?);
        scale = property("Input_Source").filter(|&source| source >= 0.0).unwrap_or(STORED);
    }
    Ok(chain)
}

pub(super) fn apply(polynomials: &[Vec<f64>], samples: &mut [f64]) {
    for coefficients in polynomials {
        for sample in &mut *samples {
            *sample = coefficients.iter().rev().fold(0.0, |sum, term| sum * *sample + term);
        }
    }
}
