//! Elementary functions without branches or library calls, which the compiler can vectorise.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI, SQRT_2};

use pulp::Simd;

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
pub(super) fn fused<S: Simd>(a: f64, b: f64, c: f64) -> f64 {
    if S::F64_LANES > 1 { a.mul_add(b, c) } else { a * b + c }
}

#[inline(always)]
fn polynomial<S: Simd, const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    // Even and odd powers apart, so that neither sum waits for the other.
    let (square, mut this, mut next) = (x * x, coefficients[0], coefficients[1]);
    for &coefficient in &coefficients[2..] {
        (this, next) = (next, fused::<S>(this, square, coefficient));
    }
    fused::<S>(this, x, next)
}

/// ln x = e·ln 2 + 2·atanh((m − 1)/(m + 1)) for x = m·2ᵉ with m in [√½, √2).
/// NaN unless x is a positive normal number.
#[inline(always)]
pub(super) fn ln<S: Simd>(x: f64) -> f64 {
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
pub(super) fn atan2<S: Simd>(y: f64, x: f64) -> f64 {
    let steep = y.abs() > x.abs();
    let (small, large) = if steep { (x.abs(), y.abs()) } else { (y.abs(), x.abs()) };
    // A factor, as the compiler would divide once for each side of a choice.
    let rotated = if small > (SQRT_2 - 1.0) * large { 1.0 } else { 0.0 };
    let t = fused::<S>(-rotated, large, small) / fused::<S>(rotated, small, large);
    let octant = fused::<S>(t, polynomial::<S, 11>(&ATAN, t * t), rotated * FRAC_PI_4);
    let quadrant = if steep { FRAC_PI_2 - octant } else { octant };
    (if x < 0.0 { PI - quadrant } else { quadrant }).copysign(y)
}

/// exp x = 2ᵏ·exp r for x = k·ln 2 + r, by Taylor's series in r. Takes x ≤ 0; gives 0 on underflow.
#[inline(always)]
pub(super) fn exp_of_negative<S: Simd>(x: f64) -> f64 {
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
pub(super) fn ln_1p<S: Simd>(x: f64) -> f64 {
    let halved = x > SQRT_2 - 1.0;
    let (rise, run, offset) = if halved { (x - 1.0, x + 3.0, LN_2) } else { (x, x + 2.0, 0.0) };
    let s = rise / run;
    // Squaring a tiny s would pass through the subnormal numbers.
    let root = if s.abs() > 1e-50 { s } else { 0.0 };
    fused::<S>(2.0 * s, polynomial::<S, 8>(&ATANH, root * root), offset)
}
