//! Unicode's normalization forms.

use unicode_normalization::UnicodeNormalization;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NormalForm {
    Composed,
    Decomposed,
    CompatiblyComposed,
    CompatiblyDecomposed,
}

impl NormalForm {
    pub fn named(name: &str) -> Option<NormalForm> {
        match name {
            "NFC" => Some(NormalForm::Composed),
            "NFD" => Some(NormalForm::Decomposed),
            "NFKC" => Some(NormalForm::CompatiblyComposed),
            "NFKD" => Some(NormalForm::CompatiblyDecomposed),
            _ => None,
        }
    }

    pub fn apply(self, text: &str) -> String {
        match self {
            _ if text.is_ascii() => text.to_owned(),
            NormalForm::Composed => text.nfc().collect(),
            NormalForm::Decomposed => text.nfd().collect(),
            NormalForm::CompatiblyComposed => text.nfkc().collect(),
            NormalForm::CompatiblyDecomposed => text.nfkd().collect(),
        }
    }
}
