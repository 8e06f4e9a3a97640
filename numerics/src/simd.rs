//! Element-wise kernels without branches or library calls, so that the compiler vectorises them
//! for the instruction set that `pulp` finds at run time.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI, SQRT_2};

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

/// The values that a kernel keeps side by side: one register of the widest vector unit.
pub const LANES: usize = 8;

/// Chebyshev fit of atanh(s)/s in s², for |s| ≤ (√2 − 1)/(√2 + 1); highest power first.
const ATANH: [f64; 8] = [
    0.074_048_551_803_276_38,
    0.076_562_640_741_820_95,
    0.090_918_158_401_146_64,
    0.111_110_985_283_630_24,
    0.142_857_143_803_208_4,
    0.199_999_999_996_511_7,
    0.333_333_333_333_338_26,
    1.0,
];

/// Chebyshev fit of atan(t)/t in t², for |t| ≤ tan(π/8); highest power first.
const ATAN: [f64; 11] = [
    0.021_135_373_157_693_246,
    -0.043_480_522_157_164_62,
    0.056_883_492_268_090_106,
    -0.066_402_339_304_294_08,
    0.076_899_534_963_068_57,
    -0.090_907_730_748_084_14,
    0.111_111_061_804_559_46,
    -0.142_857_141_809_764_67,
    0.199_999_999_988_551_1,
    -0.333_333_333_333_284_4,
    1.0,
];

/// a·b + c, fused where the vector unit can; without one, `mul_add` would be a library call.
#[inline(always)]
fn fused<S: Simd>(a: f64, b: f64, c: f64) -> f64 {
    if S::F64_LANES > 1 { a.mul_add(b, c) } else { a * b + c }
}

#[inline(always)]
fn polynomial<S: Simd, const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    let mut sum = coefficients[0];
    for &coefficient in &coefficients[1..] {
        sum = fused::<S>(sum, x, coefficient);
    }
    sum
}

/// ln x = e·ln 2 + 2·atanh((m − 1)/(m + 1)) for x = m·2ᵉ with m in [√½, √2).
/// NaN unless x is a positive normal number.
#[inline(always)]
fn ln<S: Simd>(x: f64) -> f64 {
    const MANTISSA: u64 = (1 << 52) - 1;
    const SQRT_HALF: u64 = (0.5 * SQRT_2).to_bits();
    const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - SQRT_HALF);
    // The exponent is converted by placing it in a mantissa: AVX2 cannot convert 64-bit integers.
    let exponent = f64::from_bits((shifted >> 52) | TWO_TO_52.to_bits()) - (TWO_TO_52 + 1023.0);
    let mantissa = f64::from_bits((shifted & MANTISSA) + SQRT_HALF);
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let value = fused::<S>(exponent, LN_2, 2.0 * s * polynomial::<S, 8>(&ATANH, s * s));
    if (f64::MIN_POSITIVE..=f64::MAX).contains(&x) { value } else { f64::NAN }
}

#[inline(always)]
fn atan2<S: Simd>(y: f64, x: f64) -> f64 {
    let steep = y.abs() > x.abs();
    let (small, large) = if steep { (x.abs(), y.abs()) } else { (y.abs(), x.abs()) };
    let rotated = small > (SQRT_2 - 1.0) * large;
    let (rise, run) = if rotated { (small - large, small + large) } else { (small, large) };
    let t = rise / run;
    let offset = if rotated { FRAC_PI_4 } else { 0.0 };
    let octant = fused::<S>(t, polynomial::<S, 11>(&ATAN, t * t), offset);
    let quadrant = if steep { FRAC_PI_2 - octant } else { octant };
    (if x < 0.0 { PI - quadrant } else { quadrant }).copysign(y)
}

/// exp x = 2ᵏ·exp r for x = k·ln 2 + r, by Taylor's series in r. Takes x ≤ 0; gives 0 on underflow.
#[inline(always)]
fn exp_of_negative<S: Simd>(x: f64) -> f64 {
    const TAYLOR: [f64; 14] = {
        let (mut coefficients, mut power) = ([1.0; 14], 1);
        while power < 14 {
            coefficients[13 - power] = coefficients[14 - power] / power as f64;
            power += 1;
        }
        coefficients
    };
    // Adding this rounds to a whole number, and leaves it in the lowest bits.
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
    const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);
    const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;
    // Kept above the subnormal numbers, which are slow.
    const LOWEST: f64 = -660.0;
    let bounded = if x > LOWEST { x } else { LOWEST };
    let rounded = fused::<S>(bounded, LOG2_E, ROUNDER);
    let k = rounded - ROUNDER;
    let r = fused::<S>(k, -LN_2_LOW, fused::<S>(k, -LN_2_HIGH, bounded));
    let power = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    if x > LOWEST { power * polynomial::<S, 14>(&TAYLOR, r) } else { 0.0 }
}

/// ln(1 + x) for x in [0, 1], exact also for a tiny x.
#[inline(always)]
fn ln_1p<S: Simd>(x: f64) -> f64 {
    let halved = x > SQRT_2 - 1.0;
    let (rise, run, offset) = if halved { (x - 1.0, x + 3.0, LN_2) } else { (x, x + 2.0, 0.0) };
    let s = rise / run;
    // Squaring a tiny s would pass through the subnormal numbers.
    let root = if s.abs() > 1e-100 { s } else { 0.0 };
    fused::<S>(2.0 * s, polynomial::<S, 8>(&ATANH, root * root), offset)
}

/// Defines a public function whose body is compiled for each instruction set `S`.
macro_rules! kernel {
    ($(#[$doc:meta])* fn $name:ident<$simd:ident>($($arg:ident: $type:ty),*) $body:block) => {
        $(#[$doc])*
        pub fn $name<'a>($($arg: $type),*) {
            struct Kernel<'a> { $($arg: $type),* }
            impl WithSimd for Kernel<'_> {
                type Output = ();
                #[inline(always)]
                fn with_simd<$simd: Simd>(self, _: $simd) {
                    let Self { $($arg),* } = self;
                    $body
                }
            }
            Arch::new().dispatch(Kernel { $($arg),* });
        }
    };
}

kernel! {
    /// Replaces each z = `real` + i·`imag` by the principal value of ln(`numerator` / z).
    /// The real part is NaN where z is zero or not finite.
    fn log_ratio<S>(numerator: Complex64, real: &'a mut [f64], imag: &'a mut [f64]) {
        let inverse = numerator.finv();
        for (re, im) in real.iter_mut().zip(imag) {
            let x = fused::<S>(*re, inverse.re, -*im * inverse.im);
            let y = fused::<S>(*re, inverse.im, *im * inverse.re);
            *re = -0.5 * ln::<S>(fused::<S>(x, x, y * y));
            *im = atan2::<S>(-y, x);
        }
    }
}

kernel! {
    /// Divides each `real` + i·`imag` by `by_real` + i·`by_imag`.
    fn divide<S>(real: &'a mut [f64], imag: &'a mut [f64], by_real: &'a [f64], by_imag: &'a [f64]) {
        for ((re, im), (&c, &d)) in real.iter_mut().zip(imag).zip(by_real.iter().zip(by_imag)) {
            let scale = 1.0 / fused::<S>(c, c, d * d);
            let (a, b) = (*re * scale, *im * scale);
            (*re, *im) = (fused::<S>(a, c, b * d), fused::<S>(b, c, -a * d));
        }
    }
}

kernel! {
    /// Subtracts (a² + b²)/2 from each of `sums`.
    fn subtract_half_squares<S>(sums: &'a mut [f64], a: &'a [f64], b: &'a [f64]) {
        for (sum, (&a, &b)) in sums.iter_mut().zip(a.iter().zip(b)) {
            *sum = fused::<S>(fused::<S>(a, a, b * b), -0.5, *sum);
        }
    }
}

kernel! {
    /// Replaces each value by its natural logarithm; NaN unless it is a positive normal number.
    fn logarithm<S>(values: &'a mut [f64]) {
        for value in values {
            *value = ln::<S>(*value);
        }
    }
}

kernel! {
    /// Replaces each x by ln(1 + exp(`sharpness`·x))/`sharpness`.
    fn softplus<S>(sharpness: f64, values: &'a mut [f64]) {
        let width = 1.0 / sharpness;
        for value in values {
            let rounding = ln_1p::<S>(exp_of_negative::<S>(-(sharpness * *value).abs()));
            *value = fused::<S>(width, rounding, if *value > 0.0 { *value } else { 0.0 });
        }
    }
}

kernel! {
    /// For each compressed column, the sum of its values times the `vectors` at their rows.
    fn gather_products<S>(starts: &'a [usize], rows: &'a [usize], values: &'a [f64], vectors: &'a [[f64; LANES]], sums: &'a mut [[f64; LANES]]) {
        for (range, sum) in starts.windows(2).zip(sums) {
            // Two sums, so that one need not wait for the other.
            let (mut this, mut next) = ([0.0; LANES], [0.0; LANES]);
            for (&row, &value) in rows[range[0]..range[1]].iter().zip(&values[range[0]..range[1]]) {
                let vector = &vectors[row];
                (this, next) = (next, std::array::from_fn(|lane| fused::<S>(value, vector[lane], this[lane])));
            }
            *sum = std::array::from_fn(|lane| this[lane] + next[lane]);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn complex() -> impl Strategy<Value = Complex64> {
        (-60.0..60.0, -PI..PI)
            .prop_map(|(ln_modulus, phase)| Complex64::new(ln_modulus, phase).exp())
    }

    fn split(values: &[Complex64]) -> (Vec<f64>, Vec<f64>) {
        values.iter().map(|z| (z.re, z.im)).unzip()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn softplus_and_logarithm_match_scalar_code(x in prop::collection::vec(-18.0..18.0f64, 0..70)) {
            let arguments: Vec<f64> = x.iter().map(|x| x * x.abs()).collect();
            let mut values = arguments.clone();
            softplus(2.0, &mut values);
            let mut logarithms = values.clone();
            logarithm(&mut logarithms);
            for ((x, value), ln) in arguments.iter().zip(values).zip(logarithms) {
                prop_assert!((value / (0.5 * (2.0 * x).exp().ln_1p()) - 1.0).abs() < 1e-14);
                prop_assert!((ln - value.ln()).abs() < 1e-15 * (1.0 + ln.abs()));
            }
        }

        #[test]
        fn kernels_match_scalar_code(y in complex(), z in prop::collection::vec(complex(), 0..70)) {
            let (mut re, mut im) = split(&z);
            log_ratio(y, &mut re, &mut im);
            let mut sums = vec![1.0; z.len()];
            subtract_half_squares(&mut sums, &re, &im);
            let (mut quotient_re, mut quotient_im) = split(&vec![y; z.len()]);
            let (by_re, by_im) = split(&z);
            divide(&mut quotient_re, &mut quotient_im, &by_re, &by_im);
            for (i, z) in z.iter().enumerate() {
                let expected = (y / z).ln();
                prop_assert!((Complex64::new(re[i], im[i]) - expected).norm() < 5e-14);
                prop_assert!((sums[i] - 1.0 + 0.5 * expected.norm_sqr()).abs() < 1e-11);
                let quotient = Complex64::new(quotient_re[i], quotient_im[i]);
                prop_assert!((quotient * z / y - 1.0).norm() < 1e-15);
            }
        }
    }

    #[test]
    fn unusable_values_give_nan() {
        let (mut re, mut im) = (vec![0.0, f64::INFINITY, f64::NAN], vec![0.0; 3]);
        log_ratio(Complex64::ONE, &mut re, &mut im);
        assert!(re.iter().all(|value| value.is_nan()));
    }
}
