//! The parameters' distributions, and the way to the MAP.

use super::contents::Parameter;
use crate::RunResult;
use crate::plot::{Axis, Plot, Series};

/// frfit does not know the parameters' units: they are the model's.
fn axis(parameter: &Parameter) -> Axis {
    Axis::linear(format!("{} (model's unit)", parameter.name))
}

/// Each density is scaled to its own peak, or a sharp posterior would flatten the prior.
pub(super) fn prior_and_posterior(parameter: &Parameter) -> Plot {
    let series = |label: &str, density: &[(f64, f64)], colour, dash| {
        let peak = density.iter().map(|point| point.1).fold(f64::MIN_POSITIVE, f64::max);
        let line: Vec<(f64, f64)> = density.iter().map(|&(x, y)| (x, y / peak)).collect();
        Series {
            label: label.into(),
            colour,
            dash,
            band: line.iter().map(|&(x, y)| (x, 0.0, y)).collect(),
            line,
            ..Series::default()
        }
    };
    let series = vec![
        series("prior", &parameter.prior_density, 1, 1),
        series("posterior", &parameter.posterior_density, 0, 0),
    ];
    Plot { size: (336.0, 200.0), x: axis(parameter), y: Axis::linear("density / its peak"), series }
}

pub(super) fn pair(x: &Parameter, y: &Parameter) -> Plot {
    let dots = x.samples.iter().copied().zip(y.samples.iter().copied()).collect();
    Plot {
        size: (336.0, 250.0),
        x: axis(x),
        y: axis(y),
        series: vec![Series { dots, ..Series::default() }],
    }
}

pub(super) fn convergence(parameters: &[Parameter], result: &RunResult) -> [Plot; 2] {
    let path = |(index, parameter): (usize, &Parameter)| {
        let [mean, sd] = parameter.prior;
        let line = result.history.iter().filter_map(|entry| {
            Some((entry.evaluations as f64, (entry.map.get(&parameter.name)? - mean) / sd))
        });
        Series {
            label: parameter.name.clone(),
            colour: index,
            dash: index / 7,
            line: line.collect(),
            ..Series::default()
        }
    };
    let distance = |entry: &crate::HistoryEntry| {
        let offsets = parameters.iter().filter_map(|parameter| {
            Some(
                (entry.map.get(&parameter.name)? - result.map.get(&parameter.name)?)
                    / parameter.prior[1],
            )
        });
        (entry.evaluations as f64, offsets.map(|offset| offset * offset).sum::<f64>().sqrt())
    };
    let line: Vec<(f64, f64)> =
        result.history.iter().map(distance).filter(|point| point.1 > 0.0).collect();
    let plot = |y, series| Plot { size: (510.0, 260.0), x: Axis::linear("solves"), y, series };
    [
        plot(
            Axis::linear("estimate − prior mean (sd)"),
            parameters.iter().enumerate().map(path).collect(),
        ),
        plot(
            Axis::logarithmic("distance left (prior sd)"),
            vec![Series { dots: line.clone(), line, ..Series::default() }],
        ),
    ]
}
