//! Pieces that are a number in some format.

use std::rc::Rc;

use super::Probe;
use super::arithmetic::{self, Target};
use super::formula::Piece;
use crate::learn::plan::literal;
use crate::learn::scope::{Quantity, Scope};
use crate::learn::tally::Set;

/// More places than this are the noise of binary fractions.
const MOST_PLACES: usize = 8;

/// The decimal point, and the separator of thousands.
#[derive(Clone, Copy, PartialEq)]
struct Style(Option<char>, Option<char>);

const STYLES: [Style; 8] = [
    Style(Some('.'), None),
    Style(Some('.'), Some(',')),
    Style(Some(','), None),
    Style(Some(','), Some('.')),
    Style(Some(','), Some(' ')),
    Style(Some(','), Some('\u{a0}')),
    Style(Some('.'), Some('\'')),
    Style(None, None),
];

/// A number at the start of a text.
struct Token {
    value: f64,
    length: usize,
    digits: usize,
    places: usize,
    has_leading_zero: bool,
    has_trailing_zero: bool,
    is_grouped: bool,
}

impl Style {
    fn read(self, text: &str) -> Option<Token> {
        let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
        let start = usize::from(text.starts_with('-'));
        let mut length = start + Some(digits(&text[start..])).filter(|count| (1..=15).contains(count))?;
        let mut plain = text[..length].to_owned();
        let after =
            |length: usize, mark: Option<char>| text[length..].strip_prefix(mark?).map(|rest| &rest[..digits(rest)]);
        while let Some(group) = after(length, self.1).filter(|group| group.len() == 3) {
            plain.push_str(group);
            length += self.1?.len_utf8() + 3;
        }
        let (whole, is_grouped) = (plain.len() - start, plain.len() < length);
        let fraction = after(length, self.0).unwrap_or("");
        if !fraction.is_empty() {
            plain = format!("{plain}.{fraction}");
            length += 1 + fraction.len();
        }
        Some(Token {
            value: plain.parse().ok()?,
            length,
            digits: whole,
            places: fraction.len(),
            has_leading_zero: whole > 1 && text[start..].starts_with('0'),
            has_trailing_zero: fraction.ends_with('0'),
            is_grouped,
        })
    }
}

#[derive(Clone, Copy)]
struct Format {
    style: Style,
    /// The least number of digits before the point.
    width: usize,
    least_places: usize,
    /// `None` where nothing is rounded.
    places: Option<usize>,
}

impl Format {
    fn shows(&self, token: &Token) -> bool {
        (token.digits == self.width || token.digits > self.width && !token.has_leading_zero)
            && (token.places == self.least_places || token.places > self.least_places && !token.has_trailing_zero)
            && self.places.is_none_or(|places| token.places <= places)
            && (self.style.1.is_none() || token.is_grouped == (token.digits > 3))
    }

    fn unit(&self) -> f64 {
        self.places.map_or(0.0, |places| 10f64.powi(-(places as i32)))
    }

    /// The format that all but `slack` of the tokens have.
    fn of(style: Style, tokens: &[Token], slack: usize) -> Option<Format> {
        let widths =
            Set::from_iter(tokens.iter().filter(|token| token.has_leading_zero).map(|token| token.digits).chain([1]));
        let places = Set::from_iter(tokens.iter().map(|token| token.places));
        let mut formats = Vec::new();
        for (&width, &least_places) in widths.iter().flat_map(|width| places.iter().map(move |places| (width, places)))
        {
            let most = places
                .iter()
                .filter(|&&most| most >= least_places)
                .map(|&most| Some(most).filter(|&most| most <= MOST_PLACES));
            formats.extend(most.map(|places| Format { style, width, least_places, places }));
        }
        let misses = |format: &Format| tokens.iter().filter(|token| !format.shows(token)).count();
        let best = formats
            .into_iter()
            .min_by_key(|format| (misses(format), format.places != Some(format.least_places), format.width));
        best.filter(|format| misses(format) <= slack)
    }
}

pub struct Numeral {
    amount: Quantity,
    format: Format,
    /// The amount has no more places than are shown.
    is_exact: bool,
}

impl Numeral {
    pub fn take<'t>(&self, row: usize, text: &'t str) -> Option<&'t str> {
        let token = self.format.style.read(text)?;
        let is_near = arithmetic::rounds_to(self.amount.values[row], token.value, self.format.unit());
        (is_near && self.format.shows(&token)).then(|| &text[token.length..])
    }

    pub fn xpath(&self) -> String {
        let (amount, Format { style, width, least_places, places }) = (&self.amount.xpath, self.format);
        let style = Style(style.0.filter(|_| places != Some(0)), style.1);
        let is_plain = width == 1 && least_places == 0 && matches!(style, Style(Some('.') | None, None));
        if is_plain && (places.is_none() || places == Some(0) && self.is_exact) {
            let is_number = amount.ends_with(')') && !amount.starts_with("substring")
                || amount.contains(' ') && !amount.ends_with([')', ']']);
            return if is_number { amount.clone() } else { format!("number({amount})") };
        }
        let mut picture = match style.1 {
            Some(_) if width == 1 => "#,##0".to_owned(),
            _ => "0".repeat(width),
        };
        let places = places.unwrap_or(MOST_PLACES);
        if places > 0 {
            picture = format!(
                "{picture}.{}{}",
                "0".repeat(least_places.min(places)),
                "#".repeat(places.saturating_sub(least_places))
            );
        }
        let formatted = format!("format-number({amount}, '{picture}')");
        let marks = [('.', style.0), (',', style.1)]
            .into_iter()
            .filter_map(|(own, wanted)| Some((own, wanted.filter(|&mark| mark != own)?)));
        let (from, to): (String, String) = marks.unzip();
        if from.is_empty() { formatted } else { format!("translate({formatted}, '{from}', {})", literal(&to)) }
    }

    /// Tells the scope of this number, as it is and as it is shown.
    pub fn announce(&self, scope: &Scope<'_>) {
        let mut computed = scope.computed.borrow_mut();
        if !self.amount.xpath.contains(' ')
            || computed.len() > 8
            || computed.iter().any(|known| known.xpath == self.amount.xpath)
        {
            return;
        }
        let Quantity { xpath, cost, values, .. } = &self.amount;
        computed.push(Rc::new(Quantity::new(xpath.clone(), *cost, values.clone())));
        if let (false, Some(places)) = (self.is_exact, self.format.places) {
            let unit = self.format.unit();
            let rounded = values.iter().map(|value| (value / unit + 1e-7f64.copysign(*value)).round() * unit).collect();
            let picture = format!("0.{}", "0".repeat(places));
            computed.push(Rc::new(Quantity::new(
                format!("format-number({xpath}, '{}')", picture.trim_end_matches('.')),
                *cost,
                rounded,
            )));
        }
    }
}

pub fn candidates(probe: &Probe<'_, '_>) -> Vec<(usize, Piece)> {
    let (mut pieces, mut readings) = (Vec::new(), Set::default());
    for style in STYLES {
        let read = probe.rests.iter().filter_map(|rest| Some((rest.row, style.read(rest.text)?)));
        let (rows, tokens): (Vec<usize>, Vec<Token>) = read.unzip();
        let Some(slack) = probe.slack.checked_sub(probe.rests.len() - rows.len()) else { break };
        let lengths = Vec::from_iter(tokens.iter().map(|token| token.length));
        if !readings.insert((lengths, Vec::from_iter(tokens.iter().map(|token| token.value.to_bits())))) {
            continue;
        }
        let Some(format) = Format::of(style, &tokens, slack) else { continue };
        let target =
            Target { rows, values: tokens.iter().map(|token| token.value).collect(), unit: format.unit(), slack };
        if let Some(amount) = arithmetic::find(probe.scope, &target) {
            let fits = |unit: f64| {
                amount.values.iter().all(|value| {
                    !value.is_finite() || ((value / unit).round() * unit - value).abs() < 1e-9 * value.abs().max(1.0)
                })
            };
            // Where the probe shows all places, other rows may have more.
            let is_unrounded = format.places > Some(format.least_places)
                && target
                    .rows
                    .iter()
                    .zip(&target.values)
                    .filter(|(row, value)| (amount.values[**row] - **value).abs() > 1e-9)
                    .count()
                    <= slack;
            let is_exact = format.places.is_some() && fits(format.unit());
            let mut formats = vec![format];
            if is_unrounded && !is_exact {
                let more =
                    (format.places.unwrap_or(0)..=MOST_PLACES).find(|&places| fits(10f64.powi(-(places as i32))));
                formats.insert(0, Format { places: more.or(format.places), ..format });
            }
            for format in formats {
                let amount = Quantity::new(amount.xpath.clone(), amount.cost, amount.values.clone());
                pieces.push((13 + 2 * amount.cost, Piece::Numeral(Numeral { amount, format, is_exact })));
            }
        }
    }
    pieces
}
