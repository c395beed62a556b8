//! Decodes bytes to UTF-8, a stretch at a time.

use encoding_rs::{DecoderResult, EUC_JP, UTF_16BE, UTF_16LE};

use super::Encoding;
use super::legacy::{Base, Dialect, Legacy, Readers};

/// No character takes more bytes.
pub const LONGEST_SEQUENCE: usize = 4;

pub struct Codec(Way);

enum Way {
    Utf8,
    Utf32(fn([u8; 4]) -> u32),
    /// The characters of bytes 128 to 255.
    Table(Vec<Option<char>>),
    Library(encoding_rs::Decoder),
    /// The library, but for the sequences that processors read otherwise.
    Corrected(encoding_rs::Decoder, Corrections),
}

struct Corrections {
    legacy: Legacy,
    dialect: Dialect,
    has_met_dispute: bool,
}

impl Corrections {
    /// `None` where the library is right.
    fn of(&mut self, sequence: &[u8]) -> Option<char> {
        let &(_, iconv, java) = self.legacy.dispute(sequence)?;
        self.has_met_dispute = true;
        match self.dialect {
            Dialect::Majority => (iconv == java).then_some(iconv),
            Dialect::Iconv => Some(iconv),
            Dialect::Java => Some(java),
            Dialect::DotNet => None,
        }
    }
}

/// What one step did.
pub struct Progress {
    pub consumed: usize,
    /// The consumed bytes end in a sequence that means nothing.
    pub flaw: Option<Flaw>,
}

pub enum Flaw {
    Invalid(Option<u8>),
    CutOff,
}

impl Codec {
    pub fn new(encoding: Encoding, dialect: Dialect) -> Codec {
        Codec(match encoding {
            Encoding::Utf8 => Way::Utf8,
            Encoding::Utf16 { is_big_endian } => {
                Way::Library(if is_big_endian { UTF_16BE } else { UTF_16LE }.new_decoder_without_bom_handling())
            }
            Encoding::Utf32 { is_big_endian } => {
                Way::Utf32(if is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes })
            }
            Encoding::Legacy(legacy @ Legacy { base: Base::Web(web), .. }) => {
                let (decoder, is_exact) =
                    (web.new_decoder_without_bom_handling(), legacy.disputed.is_empty() && legacy.readers.is_none());
                if is_exact {
                    Way::Library(decoder)
                } else {
                    Way::Corrected(decoder, Corrections { legacy, dialect, has_met_dispute: false })
                }
            }
            Encoding::Legacy(legacy) => Way::Table(legacy.upper_half().unwrap_or_default()),
        })
    }

    /// Appends the text of a start of `bytes`, up to the first flaw. The next step goes on with what is not consumed.
    ///
    /// `bytes` are fewer than four only where the text ends with them. The last step has none.
    pub fn step(&mut self, bytes: &[u8], out: &mut String) -> Progress {
        match &mut self.0 {
            Way::Utf8 => validate(bytes, out),
            Way::Utf32(number) => narrow(*number, bytes, out),
            Way::Table(table) => look_up(table, bytes, out),
            Way::Library(decoder) => convert(decoder, bytes, out),
            Way::Corrected(decoder, corrections) if corrections.legacy.shifts() => {
                correct_afterwards(decoder, corrections, bytes, out)
            }
            Way::Corrected(decoder, corrections) => correct(decoder, corrections, bytes, out),
        }
    }

    /// Whether another dialect might have read something else so far.
    pub fn has_met_dispute(&self) -> bool {
        matches!(&self.0, Way::Corrected(_, corrections) if corrections.has_met_dispute)
    }

    /// `None` if there is a flaw.
    pub(super) fn whole(mut self, mut bytes: &[u8]) -> Option<String> {
        let mut text = String::new();
        loop {
            let progress = self.step(bytes, &mut text);
            if progress.flaw.is_some() || bytes.is_empty() {
                return progress.flaw.is_none().then_some(text);
            }
            bytes = &bytes[progress.consumed..];
        }
    }
}

fn narrow(number: fn([u8; 4]) -> u32, bytes: &[u8], out: &mut String) -> Progress {
    let (units, rest) = bytes.as_chunks();
    if units.is_empty() {
        return Progress { consumed: rest.len(), flaw: (!rest.is_empty()).then_some(Flaw::CutOff) };
    }
    for (index, &unit) in units.iter().enumerate() {
        match char::from_u32(number(unit)) {
            Some(c) => out.push(c),
            None => return Progress { consumed: (index + 1) * unit.len(), flaw: Some(Flaw::Invalid(None)) },
        }
    }
    Progress { consumed: bytes.len() - rest.len(), flaw: None }
}

/// The library gets whole sequences only, so that it holds nothing back.
fn correct(
    decoder: &mut encoding_rs::Decoder,
    corrections: &mut Corrections,
    bytes: &[u8],
    out: &mut String,
) -> Progress {
    let (legacy, mut converted, mut at) = (corrections.legacy, 0, 0);
    loop {
        let sequence = bytes[at..].get(..legacy.sequence_length(&bytes[at..]));
        let corrected = sequence.and_then(|sequence| corrections.of(sequence));
        if let Some(sequence) =
            sequence.filter(|sequence| corrected.is_none() && legacy.readers(sequence) != Readers::None)
        {
            at += sequence.len();
            continue;
        }
        if converted < at {
            let Progress { consumed, flaw } = convert(decoder, &bytes[converted..at], out);
            if flaw.is_some() {
                return Progress { consumed: converted + consumed, flaw };
            }
        }
        match (sequence, corrected) {
            (Some(sequence), Some(c)) => {
                out.push(c);
                at += sequence.len();
                converted = at;
            }
            (Some(_), None) => return Progress { consumed: at + 1, flaw: Some(Flaw::Invalid(None)) },
            _ if at == 0 && !bytes.is_empty() => return Progress { consumed: bytes.len(), flaw: Some(Flaw::CutOff) },
            _ => return Progress { consumed: at, flaw: None },
        }
    }
}

/// For ISO-2022-JP, whose sequences are known by their characters' bytes in EUC-JP.
fn correct_afterwards(
    decoder: &mut encoding_rs::Decoder,
    corrections: &mut Corrections,
    bytes: &[u8],
    out: &mut String,
) -> Progress {
    let mut text = String::new();
    let progress = convert(decoder, bytes, &mut text);
    let mut corrected = |c: char| corrections.of(&EUC_JP.encode(c.encode_utf8(&mut [0; 4])).0);
    out.extend(text.chars().map(|c| corrected(c).unwrap_or(c)));
    progress
}

fn validate(bytes: &[u8], out: &mut String) -> Progress {
    let error = match simdutf8::compat::from_utf8(bytes) {
        Ok(text) => {
            out.push_str(text);
            return Progress { consumed: bytes.len(), flaw: None };
        }
        Err(error) => error,
    };
    let valid = error.valid_up_to();
    out.push_str(simdutf8::basic::from_utf8(&bytes[..valid]).unwrap_or_default());
    match error.error_len() {
        Some(length) => Progress { consumed: valid + length, flaw: Some(Flaw::Invalid(Some(bytes[valid]))) },
        None if bytes.len() < LONGEST_SEQUENCE => Progress { consumed: bytes.len(), flaw: Some(Flaw::CutOff) },
        None => Progress { consumed: valid, flaw: None },
    }
}

fn look_up(table: &[Option<char>], bytes: &[u8], out: &mut String) -> Progress {
    let mut consumed = 0;
    loop {
        let ascii = encoding_rs::Encoding::ascii_valid_up_to(&bytes[consumed..]);
        out.push_str(simdutf8::basic::from_utf8(&bytes[consumed..consumed + ascii]).unwrap_or_default());
        consumed += ascii;
        let Some(&byte) = bytes.get(consumed) else { return Progress { consumed, flaw: None } };
        consumed += 1;
        match table.get(usize::from(byte & 0x7F)) {
            Some(&Some(c)) => out.push(c),
            _ => return Progress { consumed, flaw: Some(Flaw::Invalid(Some(byte))) },
        }
    }
}

fn convert(decoder: &mut encoding_rs::Decoder, bytes: &[u8], out: &mut String) -> Progress {
    // Not straight into `out`: encoding_rs touches all of a string's spare capacity on each call.
    let mut text = String::with_capacity(bytes.len() * 3 + 32);
    let (result, consumed) = decoder.decode_to_string_without_replacement(bytes, &mut text, bytes.is_empty());
    out.push_str(&text);
    let flaw = match result {
        DecoderResult::Malformed(..) if bytes.is_empty() => Some(Flaw::CutOff),
        DecoderResult::Malformed(..) => Some(Flaw::Invalid(None)),
        DecoderResult::InputEmpty | DecoderResult::OutputFull => None,
    };
    Progress { consumed, flaw }
}
