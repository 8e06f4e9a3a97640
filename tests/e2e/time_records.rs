//! Tests that are spread over files, hammer windows, and the plot of what was read.

use std::f64::consts::TAU;

use frfit::Complex64;

use crate::support::{Sandbox, assert_map, values};

/// A file of eight samples at 8 Hz, in which each column is a pulse of its size at the start.
fn pulses(header: &str, sizes: &[f64]) -> String {
    let row = |sample: i32| {
        let cells = sizes.iter().map(|size| format!(",{}", if sample == 0 { *size } else { 0.0 }));
        format!("{}{}\n", f64::from(sample) / 8.0, String::from_iter(cells))
    };
    format!("time [s],{header}\n{}", String::from_iter((0..8).map(row)))
}

fn with_data(sandbox: &Sandbox, section: &str) {
    sandbox.write(
        "p.yaml",
        format!(
            "parameters: {{k: {{type: lognormal, mean: 4e3, cov: 0.2}}}}\ndata: {section}\n\
             model: {{type: lumped, masses: {{a: 1, F: 1}}, loss_factor: 0.1, springs: \
             [{{between: [ground, a], stiffness: k}}, {{between: [a, F], stiffness: k}}]}}\n\
             error_model: iid\nbudget: 3\n"
        ),
    );
}

fn spread() -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, header, sizes) in [
        ("f1.csv", "F [N]", &[1.0][..]),
        ("a1.csv", "a [m/s2]", &[2.0]),
        ("f2.csv", "F [kN]", &[0.002]),
        ("a2.csv", "a [m/s2]", &[4.5]),
        ("hit1.csv", "F [N],a [m/s2]", &[1.0, 2.0]),
        ("hit2.csv", "F [N],a [m/s2]", &[2.0, 4.5]),
    ] {
        sandbox.write(name, pulses(header, sizes));
    }
    sandbox.write("frf.csv", "f Hz,Re a/F,Im a/F\n1,1,2\n2,3,4\n3,5,6\n");
    sandbox.write("again.csv", "f Hz,Re a/F,Im a/F\n1,1.2,2\n2,3.2,4\n3,5.2,6\n");
    sandbox.write("coherence.csv", "f Hz,coherence\n1,0.95\n2,0.5\n3,0.99\n");
    sandbox
}

#[test]
fn records_in_several_files_give_h1_of_them_all() {
    let sandbox = spread();
    // Σ F·a / Σ F² = (1 · 2 + 2 · 4.5) / (1 + 4)
    for (files, expected) in [
        ("[f1.csv, a1.csv]", 2.0),
        ("[a1.csv, f1.csv]", 2.0),
        ("[hit1.csv, hit2.csv]", 2.2),
        ("[f1.csv, f2.csv, a1.csv, a2.csv]", 2.2),
        ("[[a2.csv, f2.csv], hit1.csv]", 2.2),
    ] {
        with_data(&sandbox, &format!("{{file: {files}, estimate: {{force: F}}}}"));
        let found = values(&sandbox.ok(&["data", "p.yaml"]));
        let agrees = found.iter().all(|value| (value - expected).norm() < 1e-12);
        assert!(agrees && found.len() == 4, "{files}: {found:?}");
    }
    assert_eq!(sandbox.run_file("p.yaml".as_ref(), "out", &[]).evaluations, 3);
}

#[test]
fn a_coherence_and_repeats_may_have_files_of_their_own() {
    let sandbox = spread();
    with_data(&sandbox, "{file: [coherence.csv, frf.csv], kind: mobility, min_coherence: 0.9}");
    let kept = values(&sandbox.ok(&["data", "p.yaml"]));
    assert_eq!(kept, [Complex64::new(1.0, 2.0), Complex64::new(5.0, 6.0)]);
    with_data(&sandbox, "{file: [frf.csv, again.csv], kind: mobility, average: true}");
    assert_eq!(values(&sandbox.ok(&["data", "p.yaml"]))[0], Complex64::new(1.1, 2.0));
}

#[test]
fn all_commands_refuse_the_same_data() {
    let sandbox = spread();
    sandbox.write("zero.csv", "f Hz,Re a/F,Im a/F\n1,1,2\n2,0,0\n");
    sandbox.write("sound.csv", "f Hz,Re [Pa/N],Im [Pa/N]\n1,1,2\n");
    sandbox.write("stiff.csv", "f Hz,Re [N/m],Im [N/m]\n1,1,2\n");
    for (section, cause) in [
        ("{file: [frf.csv, again.csv], kind: mobility}", "`average: true`"),
        ("{file: zero.csv, kind: mobility}", "zero.csv:3"),
        ("{file: sound.csv, kind: accelerance}", "a pressure over a force"),
        ("{file: stiff.csv, kind: accelerance}", "a dynamic stiffness"),
        ("{file: [f1.csv, a1.csv, a2.csv], estimate: {force: F}}", "not clear which force"),
        ("{file: [f1.csv], estimate: {force: F}}", "no time record of a response"),
        ("{file: hit1.csv, estimate: {force: a}}", "must name a force"),
    ] {
        with_data(&sandbox, section);
        for command in ["data", "check", "simulate", "run", "ask"] {
            sandbox.fails(2, &[command, "p.yaml"], &[cause]);
        }
    }
}

/// The stiffness and the dashpot of each of the two springs of [`hit`].
const TRUTH: [f64; 2] = [9000.0, 0.4];

/// A synthetic hit on the top of two masses of 1 kg, by Runge-Kutta steps: 4 s at 256 Hz. The first
/// mode ends with 74 % of its amplitude.
fn hit(noise_sd: f64) -> String {
    const STEPS: usize = 40;
    let ([k, c], step) = (TRUTH, 1.0 / (256 * STEPS) as f64);
    let force = |t: f64| 100.0 * (-0.5 * ((t - 0.05) / 0.006).powi(2)).exp();
    let slope = |t: f64, [x, y, u, v]: [f64; 4]| {
        let upper = k * (y - x) + c * (v - u);
        [u, v, upper - k * x - c * u, force(t) - upper]
    };
    let (mut text, mut state) = ("t [s],F [N],a [m/s2],top [m/s2]\n".to_owned(), [0.0; 4]);
    let mut random = frfit::Seed::new(1).random();
    for count in 0..1024 * STEPS {
        let t = count as f64 * step;
        let ahead = |by: f64, along: [f64; 4]| {
            slope(t + by, std::array::from_fn(|at| state[at] + by * along[at]))
        };
        let first = slope(t, state);
        let second = ahead(0.5 * step, first);
        let third = ahead(0.5 * step, second);
        let fourth = ahead(step, third);
        if count % STEPS == 0 {
            let noise =
                random.normals(3) * frfit::ndarray::array![0.002, noise_sd, noise_sd] + 0.05;
            let [f, a, top] = [force(t) + noise[0], first[2] + noise[1], first[3] + noise[2]];
            text += &format!("{t},{f},{a},{top}\n");
        }
        for at in 0..4 {
            state[at] += step / 6.0 * (first[at] + 2.0 * (second[at] + third[at]) + fourth[at]);
        }
    }
    text
}

fn hammer_test(data: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("hit.csv", hit(0.002));
    sandbox.write(
        "pipeline.yaml",
        format!(
            "parameters:\n  k: {{type: lognormal, mean: 1e4, cov: 0.2}}\n  \
             c: {{type: lognormal, mean: 1, cov: 1}}\n\
             data: {{{data}, frequencies: [{{from: 4, to: 35}}]}}\n\
             model: {{type: lumped, masses: {{a: 1, top: 1}}, springs: [\
             {{between: [ground, a], stiffness: k, damping: c}}, \
             {{between: [a, top], stiffness: k, damping: c}}]}}\nbudget: 30\n"
        ),
    );
    sandbox
}

const WINDOWED: &str = "file: hit.csv, reference: top, \
    estimate: {force: F, force_window_s: 0.05, exponential_window: {end: 0.001}}";

#[test]
fn the_fit_allows_for_the_damping_of_an_exponential_window() {
    // The window decays 23 times as fast as the first mode.
    let sandbox = hammer_test(WINDOWED);
    assert_map(&sandbox.run("modes", &[]), &TRUTH, 0.05);
    assert_map(&sandbox.run("lines", &["error_model=iid"]), &TRUTH, 0.05);
    let bare = ["check", "pipeline.yaml", "--set", "data.estimate={force: F}"];
    sandbox.fails(0, &bare, &["has not died away", "exponential_window"]);
}

#[test]
fn noise_under_an_exponential_window_makes_no_modes() {
    let sandbox = hammer_test(WINDOWED);
    sandbox.write("hit.csv", hit(8.0));
    let result = sandbox.run("out", &[]);
    assert!(result.converged && result.modes.len() == 2, "{result:?}");
    // Only the first mode's decay is truly lost in this noise.
    let lost = result.warnings.iter().find(|warning| warning.code == "window").unwrap();
    assert!(lost.message.starts_with("At 9.34 Hz,"), "{lost:?}");
    let damper = &result.posterior["c"];
    assert!((damper.mean - TRUTH[1]).abs() < 2.0 * damper.sd, "{damper:?}");
}

#[test]
fn an_analysers_window_is_allowed_for_and_a_wrong_one_refused() {
    let data = "file: frf.csv, kind: accelerance, exponential_window: {end: 0.001}";
    let sandbox = hammer_test(data);
    // The window puts s = σ + iω in place of iω.
    let row = |line: i32| {
        let ([k, c], hz) = (TRUTH, f64::from(line) / 4.0);
        let s = Complex64::new(1000f64.ln() / 4.0, TAU * hz);
        let spring = k + c * s;
        let value = s * s * spring / ((2.0 * spring + s * s) * (spring + s * s) - spring * spring);
        format!("{hz},a,top,{},{}\n", value.re, value.im)
    };
    let rows = String::from_iter((1..200).map(row));
    sandbox.write("frf.csv", format!("frequency_hz,response,reference,real,imag\n{rows}"));
    assert_map(&sandbox.run("out", &[]), &TRUTH, 0.03);
    let stronger = ["check", "pipeline.yaml", "--set", "data.exponential_window.end=1e-5"];
    sandbox.fails(2, &stronger, &["less than the exponential window"]);
}

#[test]
fn a_force_window_cuts_off_neither_the_pulse_nor_a_second_hit() {
    let sandbox = hammer_test(WINDOWED);
    let short = ["check", "pipeline.yaml", "--set", "data.estimate.force_window_s=0.004"];
    sandbox.fails(2, &short, &["would cut it"]);
    let mut lines = Vec::from_iter(hit(0.002).lines().map(String::from));
    lines[129] = format!("0.5,40,{}", lines[129].splitn(3, ',').last().unwrap());
    sandbox.write("hit.csv", lines.join("\n"));
    sandbox.fails(2, &["check", "pipeline.yaml"], &["hit.csv", "double hit"]);
}

#[test]
fn the_plot_has_each_curve_and_its_coherence_and_keeps_labels_text() {
    let sandbox = spread();
    sandbox.write("odd.csv", "f Hz,Re <b>&,Im <b>&,Coherence\n1,1,2,0.5\n2,3,4,0.9\n");
    assert_eq!(sandbox.ok(&["data", "odd.csv", "--plot", "odd.svg"]), "");
    let picture = sandbox.read("odd.svg");
    assert!(picture.contains("&lt;b&gt;&amp;") && !picture.contains("<b>"));
    assert!(["amplitude", "phase", "coherence"].iter().all(|axis| picture.contains(axis)));
    sandbox.fails(0, &["data", "hit1.csv", "--plot", "hit.svg"], &["there is no FRF"]);
    assert!(sandbox.read("hit.svg").contains("Time records: 2 of 2"));
    sandbox.fails(2, &["data", "odd.csv", "--plot", "odd.png"], &[".svg"]);
}
