//! An encoding other than Unicode's own: its byte sequences, and how to write a character in it.

use encoding_rs::{EUC_JP, GB18030, GBK, ISO_2022_JP, SHIFT_JIS};

use super::{Encoding, table};
use crate::hashing::HashMap;

#[derive(Clone, Copy)]
pub struct Legacy {
    pub(super) name: &'static str,
    pub(super) base: Base,
    /// Sorted by their bytes.
    pub(super) disputed: &'static [Disputed],
    /// For a base that has more sequences than this encoding.
    pub(super) readers: Option<fn(&[u8]) -> Readers>,
}

impl PartialEq for Legacy {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Legacy {}

#[derive(Clone, Copy)]
pub(super) enum Base {
    /// ASCII, and these characters for the bytes from 128 up.
    Upper(&'static str),
    /// An ISO 8859 part that encoding_rs knows only as this Windows code page, which differs in bytes 128 to 159.
    Iso(&'static encoding_rs::Encoding),
    Web(&'static encoding_rs::Encoding),
}

/// One or two bytes, with what iconv and what Java read them as. .NET reads them as the base does.
pub(super) type Disputed = (u16, char, char);

/// Whose reading of the disputed sequences counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    /// For each sequence, what two of the three others have.
    #[default]
    Majority,
    Iconv,
    Java,
    DotNet,
}

impl Dialect {
    pub const ALL: [Dialect; 4] = [Dialect::Majority, Dialect::Iconv, Dialect::Java, Dialect::DotNet];
}

/// Which processors know a byte sequence.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Readers {
    All,
    Some,
    None,
}

impl Legacy {
    /// The characters of bytes 128 to 255, unless encoding_rs has them.
    pub(super) fn upper_half(&self) -> Option<Vec<Option<char>>> {
        match self.base {
            Base::Upper(characters) => Some(characters.chars().map(Some).collect()),
            Base::Iso(page) => {
                let bytes: [u8; 96] = std::array::from_fn(|index| 0xA0 + index as u8);
                let (printable, _) = page.decode_without_bom_handling(&bytes);
                let characters = ('\u{80}'..'\u{A0}').chain(printable.chars());
                Some(characters.map(|c| Some(c).filter(|&c| c != char::REPLACEMENT_CHARACTER)).collect())
            }
            Base::Web(_) => None,
        }
    }

    /// Of the sequence that `bytes` start with. It may be more than there are.
    pub(super) fn sequence_length(&self, bytes: &[u8]) -> usize {
        let Base::Web(web) = self.base else { return 1 };
        match bytes {
            [..=0x80 | 0xFF, ..] => 1,
            _ if web.is_single_byte() => 1,
            [0xA0..=0xDF | 0xFD..=0xFF, ..] if web == SHIFT_JIS => 1,
            [0x8F, ..] if web == EUC_JP => 3,
            [_, b'0'..=b'9', ..] if web == GBK || web == GB18030 => 4,
            _ => 2,
        }
    }

    pub(super) fn dispute(&self, sequence: &[u8]) -> Option<&Disputed> {
        let code = match *sequence {
            [byte] => byte.into(),
            [first, second] => u16::from_be_bytes([first, second]),
            _ => return None,
        };
        self.disputed.binary_search_by_key(&code, |row| row.0).ok().map(|index| &self.disputed[index])
    }

    pub(super) fn readers(&self, sequence: &[u8]) -> Readers {
        self.readers.map_or(Readers::All, |readers| readers(sequence))
    }

    /// ISO-2022-JP has the characters of EUC-JP, in bytes that mean nothing by themselves.
    pub(super) fn shifts(&self) -> bool {
        matches!(self.base, Base::Web(web) if web == ISO_2022_JP)
    }

    /// The bytes that are read as `c`.
    fn sequence(&self, c: char) -> Option<Vec<u8>> {
        if self.shifts() {
            return table::EUC_JAPANESE.sequence(c).filter(|bytes| matches!(bytes[..], [0xA1..=0xFF, _]));
        }
        let Base::Web(web) = self.base else {
            return self.upper_half()?.iter().position(|&known| known == Some(c)).map(|index| vec![0x80 + index as u8]);
        };
        let disputed = self.disputed.iter().filter(|row| row.1 == c || row.2 == c);
        let disputed = disputed.map(|row| row.0.to_be_bytes()[usize::from(row.0 < 0x100)..].to_vec());
        // An encoder also maps characters to their look-alikes, and writes what it lacks as a reference.
        let mut candidates = disputed.chain([web.encode(c.encode_utf8(&mut [0; 4])).0.into_owned()]);
        candidates.find(|bytes| Encoding::Legacy(*self).codec().whole(bytes).is_some_and(|text| text.chars().eq([c])))
    }

    pub(super) fn is_portable(&self, c: char) -> bool {
        let twin = if self.shifts() { &table::EUC_JAPANESE } else { self };
        // Controls and private characters fill the gaps of a code page, in each table its own way.
        !matches!(c, '\u{80}'..='\u{9F}' | '\u{E000}'..='\u{F8FF}')
            && self
                .sequence(c)
                .is_some_and(|bytes| twin.dispute(&bytes).is_none() && twin.readers(&bytes) == Readers::All)
    }

    /// Fails with the first character that it lacks.
    pub(super) fn encode(&self, text: &str) -> Result<Vec<u8>, char> {
        let (mut bytes, mut known) = (Vec::with_capacity(text.len()), HashMap::default());
        for c in text.chars() {
            if c.is_ascii() {
                bytes.push(c as u8);
            } else {
                bytes.extend(known.entry(c).or_insert_with(|| self.sequence(c)).as_ref().ok_or(c)?);
            }
        }
        Ok(if self.shifts() {
            ISO_2022_JP.encode(&EUC_JP.decode_without_bom_handling(&bytes).0).0.into_owned()
        } else {
            bytes
        })
    }
}
