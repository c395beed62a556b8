//! What is left of a picture after `substring`, `replace` and the like.
//!
//! The function is tried at a few instants. All fields of the first differ, so its result shows where each went.

use super::View;
use crate::atomic::pictures::{Marker, Piece};
use crate::atomic::{DatePicture, Moment};

/// Each field, with the spellings that are looked for. A longer one comes before its parts.
const FIELDS: [&str; 22] = [
    "[.]",
    "[f]",
    "[f000001]",
    "[f001]",
    "[Z01:01t]",
    "[Z01:01]",
    "[Z0101]",
    "[Y0001]",
    "[MNn]",
    "[FNn]",
    "[MN]",
    "[FN]",
    "[Mn]",
    "[Fn]",
    "[MNn,3-3]",
    "[MN,3-3]",
    "[Y01]",
    "[M01]",
    "[D01]",
    "[H01]",
    "[m01]",
    "[s01]",
];

/// Further spellings, which come before the others: of a fraction and a zone that have lost some of their signs. The
/// first probe cannot tell them apart.
fn variants() -> impl Iterator<Item = Vec<DatePicture>> {
    let zones = (0..16).map(|set: u32| {
        let dropped = ['-', ':', '+', 'Z'].into_iter().zip(0..).filter(|&(_, bit)| set >> bit & 1 == 1);
        DatePicture(vec![Piece::Marker(Marker::zone_without(dropped.map(|(sign, _)| sign).collect()))])
    });
    let with_zones = zones.flat_map(|zone| [vec![zone.clone()], vec![zone, DatePicture::internal("[.1t]")]]);
    std::iter::once(Vec::new()).chain(with_zones)
}

/// Between them they have each length of a fraction, each kind of zone, and fields of one digit and of two.
pub fn probes() -> impl Iterator<Item = Moment> {
    let first = Moment { year: 1987, month: 11, day: 23, hour: 14, minute: 35, second: 46, ..Moment::REFERENCE };
    let others = (0..30u8).map(|n| Moment {
        year: 1996 + 7 * i32::from(n),
        month: 1 + n % 12,
        day: 1 + n * 3 % 28,
        hour: n * 7 % 24,
        minute: n * 8 % 60,
        second: (n + 1) * 8 % 60,
        nanosecond: 912_345_678 - 912_345_678 % 10u32.pow(u32::from(n % 10)),
        zone: Some([0, 60, -210][usize::from(n / 10)]),
        ..Moment::REFERENCE
    });
    std::iter::once(Moment { nanosecond: 708_192_653, zone: Some(345), ..first }).chain(others)
}

impl View {
    /// Whether each of its texts has digits and signs at the same places as one of its probes.
    pub fn is_all_digits(&self) -> bool {
        self.is_exact() && self.picture.0.iter().filter_map(Piece::marker).all(|marker| marker.has_fixed_shapes())
    }

    /// The view of a text that was computed from this one alone. `results` are those at the [`probes`].
    /// `is_blind_to_digits` if the function treats all digits alike, so that the probes stand for all instants.
    /// `serial` is a number that no other cut has.
    pub fn cut(&self, results: &[String], is_blind_to_digits: bool, serial: usize) -> View {
        let traced = |variant| self.traced(results.first().map_or("", String::as_str), variant);
        let agrees = |view: &View| probes().map(|instant| view.at(instant)).eq(results.iter().cloned().map(Some));
        let agreeing = variants().map(traced).find(agrees);
        let is_exact = agreeing.is_some() && is_blind_to_digits && self.is_all_digits();
        View { guess: (!is_exact).then_some(serial), ..agreeing.unwrap_or_else(|| traced(Vec::new())) }
    }

    /// A view that shows `text` at the first probe.
    fn traced(&self, mut text: &str, variant: Vec<DatePicture>) -> View {
        let mut pieces = Vec::new();
        if let Some(moment) = self.sample() {
            let fields = variant.into_iter().chain(FIELDS.map(DatePicture::internal));
            let spelled =
                Vec::from_iter(fields.map(|field| (field.format(&moment), field)).filter(|own| !own.0.is_empty()));
            while let Some(c) = text.chars().next() {
                let field = spelled.iter().find(|(own, _)| text.starts_with(own));
                pieces.extend(field.map_or(vec![Piece::Literal(c)], |(_, field)| field.0.clone()));
                text = &text[field.map_or(c.len_utf8(), |(own, _)| own.len())..];
            }
        }
        self.formatted(DatePicture(pieces))
    }
}
