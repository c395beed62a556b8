//! Character encodings by name, to decode and to encode: one table for documents, rule files, logs and `run`.
//!
//! encoding_rs does most of the work, but it has a browser's tables. `table` says where processors read otherwise.

mod codec;
mod legacy;
mod table;

pub(super) use self::codec::{Codec, Flaw, LONGEST_SEQUENCE};
pub use self::legacy::{Dialect, Legacy};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    Utf16 { is_big_endian: bool },
    Utf32 { is_big_endian: bool },
    Legacy(Legacy),
}

impl Encoding {
    /// Takes the names of IANA, of the web and of Java, with any case and punctuation.
    pub fn for_label(label: &str) -> Option<Encoding> {
        // Without a mark, a name that leaves the byte order open means big-endian.
        Some(match &*key(label) {
            "utf8" | "cp65001" | "unicode11utf8" | "unicode20utf8" | "xunicode20utf8" => Encoding::Utf8,
            "utf16le" | "unicodelittle" | "unicodelittleunmarked" | "unicodefeff" | "ucs2le" => {
                Encoding::Utf16 { is_big_endian: false }
            }
            "utf16be" | "unicodebig" | "unicodebigunmarked" | "unicodefffe" | "ucs2be" => {
                Encoding::Utf16 { is_big_endian: true }
            }
            key if OPEN_UTF16.contains(&key) => Encoding::Utf16 { is_big_endian: true },
            "utf32le" | "ucs4le" => Encoding::Utf32 { is_big_endian: false },
            "utf32" | "utf32be" | "ucs4" | "ucs4be" | "iso10646ucs4" => Encoding::Utf32 { is_big_endian: true },
            key => Encoding::Legacy(table::find(key, label)?),
        })
    }

    /// For an output that is to be written.
    pub fn named(label: &str) -> Result<Encoding, String> {
        match Encoding::for_label(label) {
            // It gets a mark, and libxslt and .NET write it in this order.
            Some(_) if leaves_order_open(label) => Ok(Encoding::Utf16 { is_big_endian: false }),
            found => found.ok_or_else(|| format!("the output encoding `{label}` is not supported")),
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Encoding::Utf8 => "UTF-8",
            Encoding::Utf16 { is_big_endian: true } => "UTF-16BE",
            Encoding::Utf16 { .. } => "UTF-16LE",
            Encoding::Utf32 { is_big_endian: true } => "UTF-32BE",
            Encoding::Utf32 { .. } => "UTF-32LE",
            Encoding::Legacy(legacy) => legacy.name,
        }
    }

    /// Whether even an ASCII character takes several bytes.
    pub fn is_wide(&self) -> bool {
        matches!(self, Encoding::Utf16 { .. } | Encoding::Utf32 { .. })
    }

    /// A decoder for one text, which starts after any byte-order mark.
    pub fn codec(&self) -> Codec {
        Codec::new(*self, Dialect::Majority)
    }

    /// Whether processors agree on bytes for the character. Any other is better written as a reference.
    pub fn holds(&self, c: char) -> bool {
        match self {
            Encoding::Legacy(legacy) => c.is_ascii() || legacy.is_portable(c),
            _ => true,
        }
    }

    /// UTF-16 and UTF-32 start with a byte-order mark.
    pub fn encode(&self, text: String) -> Result<Vec<u8>, String> {
        let marked = || std::iter::once('\u{FEFF}').chain(text.chars());
        Ok(match *self {
            Encoding::Utf8 => text.into_bytes(),
            Encoding::Utf16 { is_big_endian } => {
                let units = std::iter::once(0xFEFF).chain(text.encode_utf16());
                units.flat_map(if is_big_endian { u16::to_be_bytes } else { u16::to_le_bytes }).collect()
            }
            Encoding::Utf32 { is_big_endian } => marked()
                .map(u32::from)
                .flat_map(if is_big_endian { u32::to_be_bytes } else { u32::to_le_bytes })
                .collect(),
            Encoding::Legacy(legacy) => legacy.encode(&text).map_err(|c| {
                format!("the output's encoding cannot write `{c}` where no character reference may stand")
            })?,
        })
    }
}

/// The names of UTF-16 that leave the byte order open.
const OPEN_UTF16: [&str; 5] = ["utf16", "unicode", "ucs2", "iso10646ucs2", "csunicode"];

pub(super) fn leaves_order_open(label: &str) -> bool {
    OPEN_UTF16.contains(&&*key(label))
}

/// A label's letters and digits, in lower case.
fn key(label: &str) -> String {
    label.chars().filter(|c| c.is_alphanumeric()).map(|c| c.to_ascii_lowercase()).collect()
}
