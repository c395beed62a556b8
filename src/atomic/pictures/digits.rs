//! Patterns of digits, such as `#,##0` or `001`, in any script.

use crate::atomic::regex::digit_value;

/// No picture pads a number to more than this.
pub const WIDEST: usize = 1000;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DigitPattern {
    zero: char,
    pub mandatory: usize,
    pub optional: usize,
    /// Each separator, with how many digits follow it.
    separators: Vec<(usize, String)>,
    /// The one separator comes again at each multiple of its place.
    repeats: bool,
}

impl DigitPattern {
    pub fn plain(mandatory: usize) -> DigitPattern {
        DigitPattern { zero: '0', mandatory, optional: 0, separators: Vec::new(), repeats: false }
    }

    /// `Ok(None)` for a token without a digit. The error says what is wrong.
    pub fn parse(token: &str) -> Result<Option<DigitPattern>, &'static str> {
        let zero_of = |c: char| char::from_u32(c as u32 - digit_value(c)?);
        let Some(zero) = token.chars().find_map(zero_of) else { return Ok(None) };
        let mut pattern = DigitPattern { zero, ..DigitPattern::plain(0) };
        for c in token.chars().rev() {
            let place = pattern.mandatory + pattern.optional;
            match zero_of(c) {
                Some(own) if own != zero => return Err("its digits are of different scripts"),
                Some(_) if pattern.optional > 0 => return Err("a `#` stands where a digit must"),
                Some(_) => pattern.mandatory += 1,
                None if c == '#' => pattern.optional += 1,
                None if c.is_alphanumeric() => return Err("it has letters among its digits"),
                None if pattern.separators.last().map_or(0, |last| last.0) == place => {
                    return Err("a separator does not stand between digits");
                }
                None => pattern.separators.push((place, c.into())),
            }
        }
        let length = pattern.mandatory + pattern.optional;
        if pattern.separators.last().is_some_and(|last| last.0 == length) {
            return Err("it starts with a separator");
        }
        if let Some((size, mark)) = pattern.separators.first().cloned()
            && (size..length).step_by(size).map(|place| (place, mark.clone())).eq(pattern.separators.iter().cloned())
        {
            pattern.group_by(size, &mark);
        }
        Ok(Some(pattern))
    }

    pub fn group_by(&mut self, size: usize, separator: &str) {
        (self.separators, self.repeats) = (vec![(size, separator.to_owned())], true);
    }

    pub fn is_ascii(&self) -> bool {
        self.zero == '0'
    }

    pub fn has_separators(&self) -> bool {
        !self.separators.is_empty()
    }

    /// Appends a number that is given in ASCII digits.
    pub fn write(&self, digits: &str, out: &mut String) {
        let padded = format!("{digits:0>width$}", width = self.mandatory.min(WIDEST));
        for (digit, left) in padded.bytes().zip((0..padded.len()).rev()) {
            out.extend(char::from_u32(self.zero as u32 + u32::from(digit - b'0')));
            let stands_here = |place: usize| if self.repeats { left > 0 && left % place == 0 } else { left == place };
            out.extend(self.separators.iter().filter(|own| stands_here(own.0)).map(|own| own.1.as_str()));
        }
    }
}
