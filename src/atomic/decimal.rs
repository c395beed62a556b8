//! Exact decimals of any size. Those of up to eighteen digits need no allocation.

use std::cmp::Ordering;
use std::rc::Rc;

use bigdecimal::num_bigint::{BigInt, Sign};
use bigdecimal::{BigDecimal, Signed, ToPrimitive, Zero};

use super::floats::POWERS;
use super::plain_numeral;
use super::{Fallible, Fault, Rounding};

/// The most places of a small decimal. Any two then line up within 128 bits.
const SMALL_PLACES: u32 = 18;
/// How many places Saxon gives a quotient, at least.
const QUOTIENT_PLACES: i64 = 18;
/// Work on a number grows with the square of its length.
const MOST_DIGITS: u64 = 20_000;

/// Each value has one form, so the derived equality is that of numbers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Decimal(Form);

/// `digits` over ten to the `places`, with no zero at the end of a fraction.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Form {
    Small { digits: i64, places: u32 },
    Large(Rc<(BigInt, u32)>),
}

fn ten_to(power: u32) -> BigInt {
    BigInt::from(10).pow(power)
}

fn too_long() -> Fault {
    Fault::limit(format!("a number has more than {MOST_DIGITS} digits"))
}

fn by_zero() -> Fault {
    Fault::new("FOAR0001", "a number is divided by zero")
}

impl From<i64> for Decimal {
    fn from(digits: i64) -> Decimal {
        Decimal(Form::Small { digits, places: 0 })
    }
}

impl Decimal {
    /// `digits` over ten to the `places`.
    pub fn scaled(digits: i128, mut places: u32) -> Decimal {
        let Ok(mut digits) = i64::try_from(digits) else { return Decimal::of_large(digits.into(), places) };
        while places > 0 && digits % 10 == 0 {
            (digits, places) = (digits / 10, places - 1);
        }
        if places > SMALL_PLACES {
            return Decimal::of_large(digits.into(), places);
        }
        Decimal(Form::Small { digits, places })
    }

    fn of_large(mut digits: BigInt, mut places: u32) -> Decimal {
        while places > 0 && (&digits % 10u32).is_zero() {
            (digits, places) = (digits / 10u32, places - 1);
        }
        Decimal(match digits.to_i64() {
            Some(digits) if places <= SMALL_PLACES => Form::Small { digits, places },
            _ => Form::Large(Rc::new((digits, places))),
        })
    }

    fn limited(digits: BigInt, places: u32) -> Fallible<Decimal> {
        let fits = digits.bits() * 3 / 10 <= MOST_DIGITS && u64::from(places) <= MOST_DIGITS;
        if fits { Ok(Decimal::of_large(digits, places)) } else { Err(too_long()) }
    }

    fn large(&self) -> (BigInt, u32) {
        match &self.0 {
            Form::Small { digits, places } => ((*digits).into(), *places),
            Form::Large(large) => (**large).clone(),
        }
    }

    /// decimal ::= ('+' | '-')? (digits ('.' digits?)? | '.' digits). `Ok(None)` for other text.
    pub fn parse(text: &str) -> Fallible<Option<Decimal>> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let (digits, length) = (whole.bytes().chain(fraction.bytes()), whole.len() + fraction.len());
        if length == 0 || !digits.clone().all(|byte| byte.is_ascii_digit()) {
            return Ok(None);
        }
        let (is_negative, places) = (text.starts_with('-'), fraction.len() as u32);
        if length <= 18 {
            let size = digits.fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'));
            return Ok(Some(Decimal::scaled(if is_negative { -size } else { size }.into(), places)));
        }
        if length as u64 > MOST_DIGITS {
            return Err(too_long());
        }
        let digits: Vec<u8> = digits.map(|digit| digit - b'0').collect();
        let digits = BigInt::from_radix_be(if is_negative { Sign::Minus } else { Sign::Plus }, &digits, 10);
        Ok(digits.map(|digits| Decimal::of_large(digits, places)))
    }

    /// The exact value of a finite double.
    pub fn exactly(value: f64) -> Option<Decimal> {
        if value.fract() == 0.0 && value.abs() < 1e18 {
            return Some((value as i64).into());
        }
        let (digits, scale) = BigDecimal::try_from(value).ok()?.into_bigint_and_exponent();
        Some(Decimal::of_large(digits * ten_to((-scale).max(0) as u32), scale.max(0) as u32))
    }

    /// The shortest decimal that reads back as this finite double.
    pub fn shortest(value: f64) -> Option<Decimal> {
        Decimal::parse(&plain_numeral(value).0).ok().flatten()
    }

    pub fn to_i64(&self) -> Option<i64> {
        if let Form::Small { digits, places: 0 } = self.0 { Some(digits) } else { None }
    }

    pub fn to_i128(&self) -> Option<i128> {
        let (digits, places) = self.large();
        digits.to_i128().filter(|_| places == 0)
    }

    pub fn to_f64(&self) -> f64 {
        match self.0 {
            Form::Small { digits, places: 0 } => digits as f64,
            // Both operands are exact, so the quotient is correctly rounded.
            Form::Small { digits, places: places @ ..16 } if digits.unsigned_abs() < 1 << 53 => {
                digits as f64 / POWERS[places as usize]
            }
            _ => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    /// How many digits follow the point.
    pub fn places(&self) -> u32 {
        match &self.0 {
            Form::Small { places, .. } => *places,
            Form::Large(large) => large.1,
        }
    }

    pub fn is_zero(&self) -> bool {
        self.to_i64() == Some(0)
    }

    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Form::Small { digits, .. } => *digits < 0,
            Form::Large(large) => large.0.is_negative(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        if let Form::Large(large) = &self.0 { large.0.bits() as usize / 8 } else { 0 }
    }

    pub fn negated(&self) -> Decimal {
        match &self.0 {
            Form::Small { digits, places } => Decimal::scaled(-i128::from(*digits), *places),
            Form::Large(large) => Decimal::of_large(-&large.0, large.1),
        }
    }

    pub fn abs(&self) -> Decimal {
        if self.is_negative() { self.negated() } else { self.clone() }
    }

    /// The digits of both at the same number of places, and that number, if both are small.
    #[inline]
    fn lined_up(&self, other: &Decimal) -> Option<(i128, i128, u32)> {
        let (&Form::Small { digits: a, places: p }, &Form::Small { digits: b, places: q }) = (&self.0, &other.0) else {
            return None;
        };
        let widened = |digits: i64, own: u32| i128::from(digits) * i128::from(10i64.pow(p.max(q) - own));
        Some((widened(a, p), widened(b, q), p.max(q)))
    }

    fn lined_up_large(&self, other: &Decimal) -> (BigInt, BigInt, u32) {
        let ((a, p), (b, q)) = (self.large(), other.large());
        (a * ten_to(p.max(q) - p), b * ten_to(p.max(q) - q), p.max(q))
    }

    pub fn plus(&self, other: &Decimal) -> Fallible<Decimal> {
        if let Some((a, b, places)) = self.lined_up(other) {
            return Ok(Decimal::scaled(a + b, places));
        }
        let (a, b, places) = self.lined_up_large(other);
        Decimal::limited(a + b, places)
    }

    pub fn times(&self, other: &Decimal) -> Fallible<Decimal> {
        let places = self.places() + other.places();
        if let (Form::Small { digits: a, .. }, Form::Small { digits: b, .. }) = (&self.0, &other.0) {
            return Ok(Decimal::scaled(i128::from(*a) * i128::from(*b), places));
        }
        Decimal::limited(self.large().0 * other.large().0, places)
    }

    /// It times ten to the `power`.
    pub fn shifted(&self, power: i64) -> Fallible<Decimal> {
        let size = u32::try_from(power.unsigned_abs()).ok().filter(|&size| u64::from(size) < MOST_DIGITS);
        self.times(&match size.ok_or_else(too_long)? {
            size if power < 0 => Decimal::scaled(1, size),
            size @ ..=18 => 10i64.pow(size).into(),
            size => Decimal::of_large(ten_to(size), 0),
        })
    }

    /// How far left of the point its first digit stands: 1 for 5, and -1 for 0.05. Zero has none.
    pub fn magnitude(&self) -> Option<i64> {
        (!self.is_zero()).then(|| self.large().0.magnitude().to_string().len() as i64 - i64::from(self.places()))
    }

    /// The place of its last digit that is not zero: negative for a multiple of ten.
    pub(super) fn scale(&self) -> i64 {
        match self.places() {
            0 if !self.is_zero() => -(self.to_string().bytes().rev().take_while(|&digit| digit == b'0').count() as i64),
            places => places.into(),
        }
    }

    /// The precision is left to the processor. This is Saxon's: at least eighteen places, with halves towards zero.
    /// There are `more_places` if the dividend has that many more than the divisor.
    pub(super) fn divided_by(&self, other: &Decimal, more_places: i64) -> Fallible<Decimal> {
        // Most divisions of money come out even within a few places.
        if let Some((a, b, _)) = self.lined_up(other)
            && let Some(widened) = a.checked_mul(1_000_000)
            && widened.checked_rem(b) == Some(0)
        {
            return Ok(Decimal::scaled(widened / b, 6));
        }
        let places = QUOTIENT_PLACES + more_places.max(0);
        self.quotient(other, places as u32, Rounding::HalfDown)
    }

    /// The quotient, rounded to `places`.
    pub fn quotient(&self, other: &Decimal, places: u32, rounding: Rounding) -> Fallible<Decimal> {
        if other.is_zero() {
            return Err(by_zero());
        }
        let (a, b, _) = self.lined_up_large(other);
        Decimal::limited(divide(a * ten_to(places), &b, rounding), places)
    }

    /// It has the sign of `self`.
    pub fn remainder(&self, other: &Decimal) -> Fallible<Decimal> {
        if other.is_zero() {
            return Err(by_zero());
        }
        if let Some((a, b, places)) = self.lined_up(other) {
            return Ok(Decimal::scaled(a % b, places));
        }
        let (a, b, places) = self.lined_up_large(other);
        Ok(Decimal::of_large(a % b, places))
    }

    /// A negative number of `places` rounds to tens, hundreds and so on.
    pub fn rounded(&self, places: i64, rounding: Rounding) -> Decimal {
        // Further left than any number's digits, the place makes no difference to rounding to the nearest.
        let places = places.max(-2 * MOST_DIGITS as i64);
        let Ok(dropped @ 1..) = u32::try_from(i64::from(self.places()) - places) else { return self.clone() };
        if let (&Form::Small { digits, .. }, Ok(places)) = (&self.0, u32::try_from(places)) {
            let unit = 10i64.pow(dropped);
            let (kept, rest) = (digits / unit, (digits % unit).abs());
            let goes_away = rest != 0 && rounding.goes_away(digits < 0, (2 * rest).cmp(&unit), kept % 2 != 0);
            return Decimal::scaled((kept + i64::from(goes_away) * digits.signum()).into(), places);
        }
        let kept = divide(self.large().0, &ten_to(dropped), rounding);
        Decimal::of_large(kept * ten_to((-places).max(0) as u32), places.max(0) as u32)
    }

    /// Appends the canonical form: no exponent, and no point without a fraction.
    pub fn write(&self, out: &mut String) {
        let (mut buffer, places, large) = (itoa::Buffer::new(), self.places() as usize, &mut String::new());
        let digits = match &self.0 {
            Form::Small { digits, .. } => buffer.format(digits.unsigned_abs()),
            Form::Large(parts) => {
                *large = parts.0.magnitude().to_string();
                large
            }
        };
        let (whole, fraction) = digits.split_at(digits.len().saturating_sub(places));
        out.extend(self.is_negative().then_some('-'));
        out.push_str(if whole.is_empty() { "0" } else { whole });
        if places > 0 {
            out.push('.');
            out.extend(std::iter::repeat_n('0', places - fraction.len()));
            out.push_str(fraction);
        }
    }
}

fn divide(dividend: BigInt, divisor: &BigInt, rounding: Rounding) -> BigInt {
    let (kept, rest) = (&dividend / divisor, &dividend % divisor);
    let is_negative = dividend.is_negative() != divisor.is_negative();
    let against_half = (rest.magnitude() * 2u32).cmp(divisor.magnitude());
    if rest.is_zero() || !rounding.goes_away(is_negative, against_half, kept.bit(0)) {
        return kept;
    }
    kept + if is_negative { -1 } else { 1 }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Decimal) -> Ordering {
        if let Some((a, b, _)) = self.lined_up(other) {
            return a.cmp(&b);
        }
        let (a, b, _) = self.lined_up_large(other);
        a.cmp(&b)
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Decimal) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl std::fmt::Display for Decimal {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut text = String::new();
        self.write(&mut text);
        out.write_str(&text)
    }
}
