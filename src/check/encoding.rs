//! The encodings that an output can be written in.

pub(super) enum Encoding {
    Utf8,
    Utf16 {
        is_big_endian: bool,
    },
    /// Each character below this is one byte.
    Below(u32),
    Other(&'static encoding_rs::Encoding),
}

impl Encoding {
    pub fn named(label: &str) -> Result<Encoding, String> {
        Ok(match label.to_ascii_lowercase().as_str() {
            "utf-8" | "utf8" => Encoding::Utf8,
            "utf-16" | "utf-16le" | "utf-16be" => {
                Encoding::Utf16 { is_big_endian: label.ends_with(['e', 'E']) && label.contains(['b', 'B']) }
            }
            "iso-8859-1" | "latin1" => Encoding::Below(256),
            "us-ascii" | "ascii" => Encoding::Below(128),
            _ => Encoding::Other(
                encoding_rs::Encoding::for_label(label.as_bytes())
                    .ok_or_else(|| format!("the output encoding `{label}` is not supported"))?,
            ),
        })
    }

    pub fn holds(&self, c: char) -> bool {
        match self {
            Encoding::Utf8 | Encoding::Utf16 { .. } => true,
            Encoding::Below(limit) => u32::from(c) < *limit,
            Encoding::Other(encoding) => c.is_ascii() || !encoding.encode(c.encode_utf8(&mut [0; 4])).2,
        }
    }

    pub fn encode(&self, text: String) -> Result<Vec<u8>, String> {
        if let Some(c) = text.chars().find(|&c| !self.holds(c)) {
            return Err(format!("the output's encoding cannot write `{c}` where no character reference may stand"));
        }
        Ok(match self {
            Encoding::Utf8 => text.into_bytes(),
            Encoding::Utf16 { is_big_endian } => [0xFEFF]
                .into_iter()
                .chain(text.encode_utf16())
                .flat_map(if *is_big_endian { u16::to_be_bytes } else { u16::to_le_bytes })
                .collect(),
            Encoding::Below(_) => text.chars().map(|c| c as u8).collect(),
            Encoding::Other(encoding) => encoding.encode(&text).0.into_owned(),
        })
    }
}
