//! Units as products of powers of symbols, such as `N·s/m` or `(1/N)*(m/s²)`.

use std::f64::consts::PI;

const STANDARD_GRAVITY: f64 = 9.80665;
const POUND_FORCE: f64 = 4.448_221_615_260_5;
const INCH: f64 = 0.0254;

/// The powers of length, force, time, angle and pressure.
pub(super) type Powers = [i32; 5];

#[derive(Clone, Copy)]
pub(super) struct Product {
    pub(super) powers: Powers,
    /// To SI units.
    pub(super) factor: f64,
}

impl Product {
    const ONE: Self = Self { powers: [0; 5], factor: 1.0 };

    /// In `m/N*s` the star may join the divisor, or start a new factor: `star_joins` says which.
    pub(super) fn parse(text: &str, star_joins: bool) -> Option<Self> {
        let mut parser = Parser { rest: text, star_joins };
        parser.quotient().filter(|_| parser.rest.is_empty())
    }

    fn times(self, other: Self, power: i32) -> Self {
        let sum =
            |at: usize| self.powers[at].saturating_add(other.powers[at].saturating_mul(power));
        let scale = other.factor.powi(power.abs());
        let factor = if power < 0 { self.factor / scale } else { self.factor * scale };
        Self { powers: std::array::from_fn(sum), factor }
    }
}

/// `text` with one spelling for each operator, and without superscripts.
pub(super) fn plain(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for character in text.trim().chars() {
        let raised = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().zip("0123456789-".chars()).find(|c| c.0 == character);
        match (raised, character) {
            (Some((_, lowered)), _) => {
                if !plain.trim_end_matches(|c: char| c == '-' || c.is_ascii_digit()).ends_with('^')
                {
                    plain.push('^');
                }
                plain.push(lowered);
            }
            (_, '[' | '{') => plain.push('('),
            (_, ']' | '}') => plain.push(')'),
            (_, '·' | '⋅' | '×' | '∙') => plain.push('*'),
            (_, 'µ' | 'μ') => plain.push('u'),
            (_, '−' | '–') => plain.push('-'),
            (_, other) if other == '_' || other.is_whitespace() => plain.push(' '),
            (_, other) => plain.push(other),
        }
    }
    plain.replace("**", "^").replace(" per ", "/")
}

struct Parser<'a> {
    rest: &'a str,
    star_joins: bool,
}

impl Parser<'_> {
    fn take(&mut self, marks: &[char]) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(marks).map(|rest| self.rest = rest).is_some()
    }

    fn quotient(&mut self) -> Option<Product> {
        let (mut product, mut sign) = (self.term()?, 1);
        loop {
            if self.take(&['/']) {
                sign = -1;
            } else if self.take(&['*', '.']) {
                sign = if self.star_joins { sign } else { 1 };
            } else if self.rest.is_empty() || self.rest.starts_with(')') {
                return Some(product);
            } else if !self.rest.starts_with(|c: char| c == '(' || c.is_alphabetic()) {
                return None;
            }
            product = product.times(self.term()?, sign);
        }
    }

    fn term(&mut self) -> Option<Product> {
        if self.take(&['(']) {
            let inner = self.quotient().filter(|_| self.take(&[')']))?;
            return Some(Product::ONE.times(inner, self.power()?));
        }
        if self.take(&['1']) {
            return self.rest.trim_start().starts_with('/').then_some(Product::ONE);
        }
        let is_letter = |c: char| c.is_alphabetic() || c == '°' || c == '\'';
        let word;
        (word, self.rest) =
            self.rest.split_at(self.rest.find(|c| !is_letter(c)).unwrap_or(self.rest.len()));
        let power = self.power()?;
        // `ms-2` and `mN-1` are metres per something.
        let per_something = power < 0 && matches!(word, "ms" | "MS" | "mN");
        if let Some(whole) = symbol(word).filter(|_| !per_something) {
            return Some(Product::ONE.times(whole, power));
        }
        // As in `Ns` and `Nm`, where the power is the second symbol's.
        word.char_indices().rev().find_map(|(at, _)| {
            let (first, second) = (symbol(&word[..at])?, symbol(&word[at..])?);
            let plausible = power < 0 || first.powers == FORCE || second.powers == FORCE;
            (plausible && word != "NM").then(|| first.times(second, power))
        })
    }

    fn power(&mut self) -> Option<i32> {
        let marked = self.rest.strip_prefix('^');
        let text = marked.unwrap_or(self.rest);
        let bracketed = marked.and_then(|text| text.strip_prefix('(')?.split_once(')'));
        let end = text.find(|c: char| c != '-' && !c.is_ascii_digit()).unwrap_or(text.len());
        let (number, rest) = bracketed.unwrap_or(text.split_at(end));
        self.rest = rest;
        match number {
            // As in `lbf-s/in`.
            "-" if marked.is_none() && rest.starts_with(char::is_alphabetic) => Some(1),
            "" if marked.is_none() => Some(1),
            "2" | "-1" | "-2" => number.parse().ok(),
            // `m1` is a name.
            _ => None,
        }
    }
}

const FORCE: Powers = [0, 1, 0, 0, 0];

/// Headers in capitals are common, so case counts only where it tells two units apart.
fn symbol(word: &str) -> Option<Product> {
    const LENGTH: Powers = [1, 0, 0, 0, 0];
    const TIME: Powers = [0, 0, 1, 0, 0];
    const ANGLE: Powers = [0, 0, 0, 1, 0];
    const ACCELERATION: Powers = [1, 0, -2, 0, 0];
    const MASS: Powers = [-1, 1, 2, 0, 0];
    let (powers, factor) = match word.to_lowercase().as_str() {
        "m" | "meter" | "meters" | "metre" | "metres" => (LENGTH, 1.0),
        "cm" => (LENGTH, 1e-2),
        "mm" => (LENGTH, 1e-3),
        "um" | "micron" | "microns" => (LENGTH, 1e-6),
        "nm" if word == "nm" => (LENGTH, 1e-9),
        "pm" if word == "pm" => (LENGTH, 1e-12),
        "in" | "inch" | "inches" => (LENGTH, INCH),
        "mil" | "mils" => (LENGTH, 1e-3 * INCH),
        "uin" => (LENGTH, 1e-6 * INCH),
        "ft" => (LENGTH, 0.3048),
        "ips" => ([1, 0, -1, 0, 0], INCH),
        "g" | "g's" | "gs" => (ACCELERATION, STANDARD_GRAVITY),
        "gn" if word == "gn" => (ACCELERATION, STANDARD_GRAVITY),
        "mg" if word != "Mg" => (ACCELERATION, 1e-3 * STANDARD_GRAVITY),
        "ug" => (ACCELERATION, 1e-6 * STANDARD_GRAVITY),
        "n" | "newton" | "newtons" => (FORCE, 1.0),
        "mn" => (FORCE, if word == "MN" { 1e6 } else { 1e-3 }),
        "dan" => (FORCE, 10.0),
        "kn" => (FORCE, 1e3),
        "lbf" | "lb" | "lbs" | "pounds" => (FORCE, POUND_FORCE),
        "kip" | "kips" => (FORCE, 1e3 * POUND_FORCE),
        "kgf" | "kp" => (FORCE, STANDARD_GRAVITY),
        "kg" => (MASS, 1.0),
        "lbm" => (MASS, POUND_FORCE / STANDARD_GRAVITY),
        "s" | "sec" | "second" | "seconds" => (TIME, 1.0),
        "ms" | "msec" => (TIME, 1e-3),
        "us" | "usec" => (TIME, 1e-6),
        "hz" => ([0, 0, -1, 0, 0], 1.0),
        "rad" => (ANGLE, 1.0),
        "mrad" => (ANGLE, 1e-3),
        "urad" => (ANGLE, 1e-6),
        "deg" | "°" => (ANGLE, PI / 180.0),
        // No pressure is fitted, so none needs its factor.
        "pa" | "upa" | "hpa" | "kpa" | "mpa" | "psi" | "mbar" | "pascal" | "pascals" => {
            ([0, 0, 0, 0, 1], 1.0)
        }
        _ => return None,
    };
    Some(Product { powers, factor })
}
