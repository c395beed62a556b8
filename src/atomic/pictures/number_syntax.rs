//! The pictures of `format-number`: as JDK 1.1's `DecimalFormat` reads them for XSLT 1.0, and as XPath 3.1 does.

use crate::atomic::regex::digit_value;
use crate::atomic::{Fallible, Fault};

/// The symbols of one `xsl:decimal-format`.
#[derive(Clone, Debug, PartialEq)]
pub struct DecimalFormat {
    pub decimal_separator: char,
    pub grouping_separator: char,
    pub infinity: String,
    pub minus_sign: char,
    pub nan: String,
    pub percent: char,
    pub per_mille: char,
    pub zero_digit: char,
    pub digit: char,
    pub pattern_separator: char,
    pub exponent_separator: char,
}

impl Default for DecimalFormat {
    fn default() -> Self {
        DecimalFormat {
            decimal_separator: '.',
            grouping_separator: ',',
            infinity: "Infinity".into(),
            minus_sign: '-',
            nan: "NaN".into(),
            percent: '%',
            per_mille: '‰',
            zero_digit: '0',
            digit: '#',
            pattern_separator: ';',
            exponent_separator: 'e',
        }
    }
}

/// One side of a picture.
#[derive(Debug, Default)]
pub struct Side {
    pub prefix: String,
    pub suffix: String,
    pub multiplier: f64,
    pub optional_whole: usize,
    pub min_whole: usize,
    pub min_fraction: usize,
    pub max_fraction: usize,
    /// For each grouping separator, from the first on, how many digits of the whole part follow it.
    pub groups: Vec<usize>,
    pub has_point: bool,
    /// Whether the last group's size goes on to the left. `None` leaves that to the processor.
    pub repeats_groups: Option<bool>,
    /// For each grouping separator in the fraction, how many digits of the fraction come before it.
    pub fraction_groups: Vec<usize>,
    pub exponent: Option<Exponent>,
}

#[derive(Clone, Copy, Debug)]
pub struct Exponent {
    pub min_digits: usize,
    /// How many digits the mantissa has before its point.
    pub scaling: usize,
}

/// Reads up to the pattern separator, by the rules of XSLT 1.0.
pub fn parse_side(chars: &mut std::str::Chars<'_>, symbols: &DecimalFormat) -> Result<Side, &'static str> {
    let mut side = Side { multiplier: 1.0, ..Side::default() };
    let (mut started, mut quoted) = (false, false);
    while let Some(c) = chars.next() {
        let is_digit = c == symbols.digit || c == symbols.zero_digit;
        let is_numeric = !quoted && (is_digit || c == symbols.decimal_separator || c == symbols.grouping_separator);
        if is_numeric && side.suffix.is_empty() {
            started = true;
            if c == symbols.decimal_separator {
                if std::mem::replace(&mut side.has_point, true) {
                    return Err("it has two decimal separators");
                }
            } else if side.has_point {
                side.max_fraction += usize::from(is_digit);
                if c == symbols.zero_digit {
                    side.min_fraction = side.max_fraction;
                }
            } else if is_digit {
                side.groups.iter_mut().for_each(|digits| *digits += 1);
                *(if c == symbols.zero_digit || side.min_whole > 0 {
                    &mut side.min_whole
                } else {
                    &mut side.optional_whole
                }) += 1;
            } else {
                side.groups.push(0);
            }
            continue;
        }
        if c == '\'' && !chars.as_str().starts_with('\'') {
            quoted = !quoted;
            continue;
        } else if c == '\'' {
            chars.next();
        } else if !quoted && c == symbols.pattern_separator {
            break;
        } else if !quoted && (c == symbols.percent || c == symbols.per_mille) {
            side.multiplier = if c == symbols.percent { 100.0 } else { 1000.0 };
        }
        (if started { &mut side.suffix } else { &mut side.prefix }).push(c);
    }
    Ok(side)
}

impl DecimalFormat {
    /// From XSLT 2.0 on, a picture must be readable in just one way.
    pub fn check(&self) -> Fallible<()> {
        if digit_value(self.zero_digit) != Some(0) {
            return Err(Fault::new("XTSE1295", format!("the zero digit `{}` is no digit zero", self.zero_digit)));
        }
        let separators = [self.decimal_separator, self.grouping_separator, self.exponent_separator];
        let signs = [&separators[..], &[self.pattern_separator, self.percent, self.per_mille, self.digit]].concat();
        match signs.iter().enumerate().find(|&(at, sign)| self.is_decimal_digit(*sign) || signs[..at].contains(sign)) {
            Some((_, sign)) => Err(Fault::new("XTSE1300", format!("a decimal format gives `{sign}` two meanings"))),
            None => Ok(()),
        }
    }

    fn is_decimal_digit(&self, c: char) -> bool {
        (c as u32).wrapping_sub(self.zero_digit as u32) < 10
    }

    fn is_active(&self, c: char) -> bool {
        self.is_decimal_digit(c) || [self.digit, self.decimal_separator, self.grouping_separator].contains(&c)
    }

    /// Reads digit signs that lead away from the point, so the mandatory ones first. Gives how many those are, how
    /// many there are in all, and how many come before each separator.
    fn read_digits(&self, signs: impl Iterator<Item = char>) -> Result<(usize, usize, Vec<usize>), &'static str> {
        let (mut mandatory, mut all, mut groups) = (0, 0, Vec::new());
        for c in signs {
            if c == self.grouping_separator && groups.last().copied().unwrap_or(0) == all {
                return Err("a grouping separator stands beside another, beside the point or at the end");
            } else if c == self.grouping_separator {
                groups.push(all);
            } else if self.is_decimal_digit(c) && mandatory == all {
                (mandatory, all) = (mandatory + 1, all + 1);
            } else if c == self.digit {
                all += 1;
            } else {
                return Err("a character is out of place among its digits");
            }
        }
        Ok((mandatory, all, groups))
    }

    /// One side of a picture, by the rules of XPath 3.1.
    pub(super) fn parse_strict_side(&self, text: &str) -> Result<Side, &'static str> {
        let rest = text.trim_start_matches(|c| !self.is_active(c));
        let active = rest.trim_end_matches(|c| !self.is_active(c));
        let (prefix, suffix) = (&text[..text.len() - rest.len()], &rest[active.len()..]);
        let (mantissa, exponent) =
            active.split_once(self.exponent_separator).map_or((active, None), |(a, b)| (a, Some(b)));
        let (whole, fraction) = mantissa.split_once(self.decimal_separator).unwrap_or((mantissa, ""));
        let (mut min_whole, whole_signs, mut groups) = self.read_digits(whole.chars().rev())?;
        let (mut min_fraction, mut max_fraction, fraction_groups) = self.read_digits(fraction.chars())?;
        if whole_signs + max_fraction == 0 {
            return Err("it has no digit");
        }
        if exponent.is_some_and(|digits| !digits.chars().all(|c| self.is_decimal_digit(c))) {
            return Err("its exponent has something other than digits");
        }
        let multiplier = match (text.matches(self.percent).count(), text.matches(self.per_mille).count(), exponent) {
            (0, 0, _) => 1.0,
            (1, 0, None) => 100.0,
            (0, 1, None) => 1000.0,
            _ => return Err("it may have only one percent sign, per-mille sign or exponent"),
        };
        let exponent = exponent.map(|digits| Exponent { min_digits: digits.chars().count(), scaling: min_whole });
        if min_whole + max_fraction == 0 && exponent.is_some() {
            (min_fraction, max_fraction) = (1, 1);
        }
        if min_whole == 0 && (max_fraction == 0 || exponent.is_some() && whole_signs > 0) {
            min_whole = 1;
        }
        min_fraction = min_fraction.max(usize::from(min_whole == 0));
        let is_regular = |&size: &usize| {
            groups.iter().all(|place| place % size == 0)
                && (size..whole_signs).step_by(size).all(|place| groups.contains(&place))
        };
        let repeats_groups = Some(groups.first().is_some_and(is_regular));
        groups.reverse();
        let (prefix, suffix) = (prefix.to_owned(), suffix.to_owned());
        let side = Side { prefix, suffix, multiplier, min_whole, min_fraction, max_fraction, ..Side::default() };
        Ok(Side { groups, repeats_groups, fraction_groups, exponent, ..side })
    }
}
