//! The logarithms of many rational functions, in single precision, which doubles the lanes.
//!
//! Neither part of ln(Q/P) needs the quotient: the real part is ln(|Q|²/|P|²)/2, and the imaginary
//! part is the angle of Q·P̄. Both are good to a few 1e-7, beside what the sums lose by
//! cancellation.

use std::array::from_fn;
use std::f32::consts::{FRAC_PI_2, FRAC_PI_4, LN_2};

use num_complex::Complex64;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::{LANES, aligned, aligned_start, arch, kernel};

/// The functions in one block: a register of the widest vector unit.
const WIDTH: usize = 16;

/// Chebyshev fit of atan(t)/t in t², for |t| ≤ 1; highest power first.
const ATAN: [f32; 8] = [
    -0.004_559_792,
    0.023_780_52,
    -0.058_829_755,
    0.098_688_655,
    -0.140_032_9,
    0.199_669_61,
    -0.333_318_1,
    0.999_999_9,
];

/// The same of atanh(s)/s, for |s| ≤ 0.21.
const ATANH: [f32; 4] = [0.153_165_73, 0.199_711_44, 0.333_335_9, 1.0];

/// One value for each function of a block.
#[repr(align(64))]
struct Block([f32; WIDTH]);

/// Rational functions P/Q in one basis, whose first term is the constant 1.
pub struct LogRatios {
    /// Block by block and term by term: Re P, Im P, Re Q and Im Q.
    terms: Vec<[Block; 4]>,
    size: usize,
}

impl LogRatios {
    /// `count` functions of `size` terms. `coefficients` gives a function's term of P and of Q,
    /// both of which should be of about unit size.
    pub fn new(
        count: usize,
        size: usize,
        coefficients: impl Fn(usize, usize) -> [Complex64; 2],
    ) -> Self {
        let term = |index: usize| {
            // The last function also fills the spare lanes.
            let lanes: [_; WIDTH] = from_fn(|lane| {
                let [p, q] =
                    coefficients((index / size * WIDTH + lane).min(count - 1), index % size);
                [p.re, p.im, q.re, q.im]
            });
            from_fn(|part| Block(lanes.map(|parts| parts[part] as f32)))
        };
        Self { terms: (0..count.div_ceil(WIDTH) * size).map(term).collect(), size }
    }

    /// Computes ln(Q/P) of every function at each point, a row of `basis`.
    pub fn evaluate(&self, basis: &[f64], out: &mut Logarithms) {
        out.basis.clear();
        out.basis.extend(basis.iter().map(|&value| value as f32));
        out.row = self.terms.len() / self.size * WIDTH;
        // A block is spare, for reading past the last row.
        out.length = out.row * (basis.len() / self.size) + WIDTH;
        let (real, imag) = aligned(&mut out.values, 2 * out.length).split_at_mut(out.length);
        arch().dispatch(Evaluation { functions: self, basis: &out.basis, real, imag });
    }
}

/// The values of [`LogRatios`] at some points. One that is used again allocates nothing.
#[derive(Default)]
pub struct Logarithms {
    basis: Vec<f32>,
    /// The real parts, then the imaginary ones, each of this `length` and with a `row` per point.
    values: Vec<f32>,
    length: usize,
    row: usize,
}

impl Logarithms {
    /// The real and the imaginary parts, from one point's first function on.
    fn at(&self, point: usize) -> [&[f32]; 2] {
        [0, self.length]
            .map(|part| &self.values[aligned_start(&self.values) + part + point * self.row..])
    }

    /// Takes the functions at `point` as `rows` by `sums.len()`. Adds to each sum the squares in
    /// its column, with one of the `weights` for the real parts and one for the imaginary
    /// parts.
    pub fn add_squares(&self, point: usize, rows: usize, weights: [f64; 2], sums: &mut [f64]) {
        let [real, imag] = self.at(point);
        add_squares(real, imag, rows, weights, sums);
    }

    /// Takes the functions at `point` as rows of `columns`, and copies them to rows of
    /// `columns.next_multiple_of(LANES)`. The spare columns get values that are as good as any.
    pub fn widen(&self, point: usize, columns: usize, real: &mut [f64], imag: &mut [f64]) {
        let [narrow_real, narrow_imag] = self.at(point);
        widen(narrow_real, columns, real);
        widen(narrow_imag, columns, imag);
    }
}

kernel! {
    fn add_squares<S, simd>(
        real: &'a [f32],
        imag: &'a [f32],
        rows: usize,
        weights: [f64; 2],
        sums: &'a mut [f64],
    ) {
        /// Single precision holds a sum of so many.
        const RUN: usize = 64;
        let columns = sums.len();
        for (chunk, sums) in sums.chunks_mut(S::F32_LANES).enumerate() {
            for first in (0..rows).step_by(RUN) {
                let mut squares = [simd.splat_f32s(0.0); 2];
                for row in first..rows.min(first + RUN) {
                    let start = row * columns + chunk * S::F32_LANES;
                    for (square, part) in squares.iter_mut().zip([real, imag]) {
                        let values = S::as_simd_f32s(&part[start..][..S::F32_LANES]).0[0];
                        *square = simd.mul_add_e_f32s(values, values, *square);
                    }
                }
                let (a, b) = cast_slice::<_, f32>(&squares).split_at(S::F32_LANES);
                let mut weighted = [0.0; WIDTH];
                for k in 0..S::F32_LANES {
                    weighted[k] = weights[0] * f64::from(a[k]) + weights[1] * f64::from(b[k]);
                }
                sums.iter_mut().zip(weighted).for_each(|(sum, weighted)| *sum += weighted);
            }
        }
    }
}

kernel! {
    fn widen<S, simd>(narrow: &'a [f32], columns: usize, wide: &'a mut [f64]) {
        for (row, wide) in wide.chunks_exact_mut(columns.next_multiple_of(LANES)).enumerate() {
            let narrow = narrow[row * columns..][..wide.len()].chunks_exact(S::F64_LANES);
            for (wide, narrow) in S::as_mut_simd_f64s(wide).0.iter_mut().zip(narrow) {
                let mut register = [simd.splat_f64s(0.0)];
                cast_slice_mut(&mut register).iter_mut().zip(narrow).for_each(|(lane, &value)| *lane = f64::from(value));
                *wide = register[0];
            }
        }
    }
}

struct Evaluation<'a> {
    functions: &'a LogRatios,
    basis: &'a [f32],
    real: &'a mut [f32],
    imag: &'a mut [f32],
}

impl WithSimd for Evaluation<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (points, mut first) = (self.basis.len() / self.functions.size, 0);
        // Several points share each load of a coefficient, as far as there are registers.
        while S::REGISTER_COUNT >= 32 && first + 4 <= points {
            first += self.write::<S, 4>(simd, first);
        }
        while first + 2 <= points {
            first += self.write::<S, 2>(simd, first);
        }
        if first < points {
            self.write::<S, 1>(simd, first);
        }
    }
}

impl Evaluation<'_> {
    /// All functions at `N` points from `first` on. Returns `N`.
    #[inline(always)]
    fn write<S: Simd, const N: usize>(&mut self, simd: S, first: usize) -> usize {
        let LogRatios { ref terms, size } = *self.functions;
        let (per_block, row) = (WIDTH / S::F32_LANES, terms.len() / size * WIDTH);
        let bases: [&[f32]; N] = from_fn(|k| &self.basis[(first + k) * size..][..size]);
        let [real, imag] = [&mut *self.real, &mut *self.imag].map(|part| {
            let mut rows = part[first * row..].chunks_exact_mut(row);
            from_fn::<_, N, _>(|_| S::as_mut_simd_f32s(rows.next().expect("a row per point")).0)
        });
        assert!(real.iter().chain(&imag).all(|registers| registers.len() == row / S::F32_LANES));
        for register in 0..row / S::F32_LANES {
            let terms = &terms[register / per_block * size..][..size];
            let load = |block: &Block| S::as_simd_f32s(&block.0).0[register % per_block];
            let mut sums = [terms[0].each_ref().map(load); N];
            for index in 1..size {
                for k in 0..N {
                    let value = simd.splat_f32s(bases[k][index]);
                    for (sum, block) in sums[k].iter_mut().zip(&terms[index]) {
                        *sum = simd.mul_add_e_f32s(value, load(block), *sum);
                    }
                }
            }
            let (log_moduli, angles) = (log_moduli(simd, sums), angles(simd, sums));
            for k in 0..N {
                (real[k][register], imag[k][register]) = (log_moduli[k], angles[k]);
            }
        }
        N
    }
}

/// `offsets` + x·(a polynomial in x²). Here and below, each step is taken on `N` registers before
/// the next: one alone would mostly wait for its own results.
#[inline(always)]
fn odd_series<S: Simd, const N: usize, const TERMS: usize>(
    simd: S,
    coefficients: [f32; TERMS],
    x: [S::f32s; N],
    mut offsets: [S::f32s; N],
) -> [S::f32s; N] {
    let (mut squares, mut sums) = (x, [simd.splat_f32s(coefficients[0]); N]);
    for k in 0..N {
        squares[k] = simd.mul_f32s(x[k], x[k]);
    }
    for &coefficient in &coefficients[1..] {
        for k in 0..N {
            sums[k] = simd.mul_add_e_f32s(sums[k], squares[k], simd.splat_f32s(coefficient));
        }
    }
    for k in 0..N {
        offsets[k] = simd.mul_add_e_f32s(x[k], sums[k], offsets[k]);
    }
    offsets
}

/// (a − b)/(a + b).
#[inline(always)]
fn contrast<S: Simd>(simd: S, a: S::f32s, b: S::f32s) -> S::f32s {
    simd.div_f32s(simd.sub_f32s(a, b), simd.add_f32s(a, b))
}

/// ln(q/p)/2 = e·ln 2/2 + atanh((q − 2ᵉ·p)/(q + 2ᵉ·p)) for p = |P|² and q = |Q|². The difference of
/// their bits gives the e that brings 2ᵉ·p within a factor of 1.51 of q.
#[inline(always)]
fn log_moduli<S: Simd, const N: usize>(simd: S, parts: [[S::f32s; 4]; N]) -> [S::f32s; N] {
    /// 1 in the exponent's place.
    const UNIT: u32 = 1 << 23;
    let [mut contrasts, mut offsets] = [[parts[0][0]; N]; 2];
    for (k, [a, b, c, d]) in parts.into_iter().enumerate() {
        let p = simd.transmute_u32s_f32s(simd.mul_add_e_f32s(a, a, simd.mul_f32s(b, b)));
        let q = simd.mul_add_e_f32s(c, c, simd.mul_f32s(d, d));
        let difference = simd.sub_u32s(simd.transmute_u32s_f32s(q), p);
        let rounded = simd.add_u32s(difference, simd.splat_u32s(UNIT / 2));
        let shift = simd.and_u32s(rounded, simd.splat_u32s(!(UNIT - 1)));
        contrasts[k] = contrast(simd, q, simd.transmute_f32s_u32s(simd.add_u32s(p, shift)));
        let mut whole = [q];
        for (lane, &bits) in
            cast_slice_mut(&mut whole).iter_mut().zip(cast_slice::<_, i32>(&[shift]))
        {
            *lane = bits as f32;
        }
        offsets[k] = simd.mul_f32s(whole[0], simd.splat_f32s(0.5 * LN_2 / UNIT as f32));
    }
    odd_series(simd, ATANH, contrasts, offsets)
}

/// The angle of x + iy = Q·P̄, which for x, y ≥ 0 is π/4 − atan((x − y)/(x + y)).
#[inline(always)]
fn angles<S: Simd, const N: usize>(simd: S, parts: [[S::f32s; 4]; N]) -> [S::f32s; N] {
    let [mut x, mut y, mut contrasts] = [[parts[0][0]; N]; 3];
    for (k, [a, b, c, d]) in parts.into_iter().enumerate() {
        x[k] = simd.mul_add_e_f32s(c, a, simd.mul_f32s(d, b));
        y[k] = simd.negate_mul_add_e_f32s(c, b, simd.mul_f32s(d, a));
        contrasts[k] = contrast(simd, simd.abs_f32s(x[k]), simd.abs_f32s(y[k]));
    }
    let mut angles = odd_series(simd, ATAN, contrasts, [simd.splat_f32s(FRAC_PI_4); N]);
    for k in 0..N {
        let upper = simd.sub_f32s(simd.splat_f32s(FRAC_PI_2), times_sign(simd, angles[k], x[k]));
        angles[k] = times_sign(simd, upper, y[k]);
    }
    angles
}

#[inline(always)]
fn times_sign<S: Simd>(simd: S, value: S::f32s, of: S::f32s) -> S::f32s {
    simd.xor_f32s(value, simd.and_f32s(of, simd.splat_f32s(-0.0)))
}
