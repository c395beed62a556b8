//! The encodings that encoding_rs lacks, takes for another, or reads otherwise than processors do.
//!
//! The disputed sequences come from decoding every sequence with glibc's iconv, which libxslt uses, and with Java 17.

use encoding_rs::{
    BIG5, EUC_JP, EUC_KR, GB18030, GBK, ISO_2022_JP, ISO_8859_15, KOI8_U, MACINTOSH, SHIFT_JIS, WINDOWS_874,
    WINDOWS_1252, WINDOWS_1254, X_MAC_CYRILLIC, X_USER_DEFINED,
};

use super::legacy::{Base, Disputed, Legacy, Readers};

const fn plain(name: &'static str, base: Base) -> Legacy {
    Legacy { name, base, disputed: &[], readers: None }
}

const fn web(name: &'static str, base: &'static encoding_rs::Encoding, disputed: &'static [Disputed]) -> Legacy {
    Legacy { disputed, ..plain(name, Base::Web(base)) }
}

const fn within(legacy: Legacy, readers: fn(&[u8]) -> Readers) -> Legacy {
    Legacy { readers: Some(readers), ..legacy }
}

pub const EUC_JAPANESE: Legacy = within(web("EUC-JP", EUC_JP, OF_EUC_JP), euc_jp);

/// Each with labels beside its name. Any other label that encoding_rs has for a base means the first that has it.
static TABLE: [(Legacy, &str); 26] = [
    (plain("US-ASCII", Base::Upper("")), "ascii us ansix341968 iso646us isoir6 cp367 ibm367 csascii 646"),
    (plain("ISO-8859-1", Base::Iso(WINDOWS_1252)), "88591"),
    (plain("ISO-8859-9", Base::Iso(WINDOWS_1254)), ""),
    (plain("ISO-8859-11", Base::Iso(WINDOWS_874)), "xiso885911"),
    (web("ISO-8859-15", ISO_8859_15, &[]), "latin9 latin0"),
    (web("windows-1252", WINDOWS_1252, &[]), "cp1252 xcp1252 ms1252"),
    (web("windows-1254", WINDOWS_1254, &[]), "cp1254 xcp1254"),
    (web("windows-874", WINDOWS_874, &[]), "cp874 ms874 dos874 xwindows874"),
    (plain("IBM437", Base::Upper(DOS_437)), "cp437 437"),
    (plain("IBM850", Base::Upper(DOS_850)), "cp850 850"),
    (plain("IBM852", Base::Upper(DOS_852)), "cp852 852"),
    (web("KOI8-U", KOI8_U, OF_KOI8_U), ""),
    (web("KOI8-RU", KOI8_U, &[]), ""),
    (web("macintosh", MACINTOSH, OF_MACINTOSH), "macroman"),
    (web("x-mac-cyrillic", X_MAC_CYRILLIC, OF_MAC_CYRILLIC), "maccyrillic"),
    (within(web("Shift_JIS", SHIFT_JIS, OF_SHIFT_JIS), shift_jis), ""),
    (web("windows-31j", SHIFT_JIS, &[]), "ms932 cp932 windows932 cswindows31j"),
    (EUC_JAPANESE, ""),
    (web("ISO-2022-JP", ISO_2022_JP, OF_EUC_JP), ""),
    (within(web("GB2312", GBK, OF_GB2312), gb2312), "euccn"),
    (within(web("GBK", GBK, OF_GBK), gbk), "xgbk cp936 ms936 windows936"),
    (web("GB18030", GB18030, OF_GB18030), ""),
    (within(web("Big5", BIG5, OF_BIG5), big5), "cp950 ms950 windows950"),
    (web("Big5-HKSCS", BIG5, OF_BIG5_HKSCS), ""),
    (within(web("EUC-KR", EUC_KR, OF_EUC_KR), euc_kr), "cseuckr"),
    (web("windows-949", EUC_KR, &[]), "cp949 ms949 uhc xwindows949 ksc56011987"),
];

/// `key` is the label's letters and digits.
pub fn find(key: &str, label: &str) -> Option<Legacy> {
    let is_named = |(legacy, labels): &&(Legacy, &str)| {
        let name = legacy.name.bytes().filter(u8::is_ascii_alphanumeric).map(|byte| byte.to_ascii_lowercase());
        name.eq(key.bytes()) || labels.split_ascii_whitespace().any(|known| known == key)
    };
    if let Some((legacy, _)) = TABLE.iter().find(is_named) {
        return Some(*legacy);
    }
    // Java and Python spell some names in their own ways: ISO8859_2, KOI8_R, latin-2.
    let spellings = [label, &label.replace('_', "-"), key, &key.replace("windows", "cp")];
    let base = spellings.iter().find_map(|label| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()))?;
    let has_base = |legacy: &Legacy| matches!(legacy.base, Base::Iso(own) | Base::Web(own) if own == base);
    let listed = TABLE.iter().map(|entry| entry.0).find(has_base);
    listed.or((base != X_USER_DEFINED).then(|| web(base.name(), base, &[])))
}

// .NET takes these names for Windows code pages, which have further characters.

fn shift_jis(sequence: &[u8]) -> Readers {
    if matches!(sequence, [0x80 | 0x87 | 0xED..=0xFF, ..]) { Readers::Some } else { Readers::All }
}

fn euc_jp(sequence: &[u8]) -> Readers {
    if matches!(sequence, [0xAD | 0xF9..=0xFF, _]) { Readers::Some } else { Readers::All }
}

fn gb2312(sequence: &[u8]) -> Readers {
    match sequence {
        [_, _, _, _] => Readers::None,
        [0xA2, 0xA1..=0xB0 | 0xE3 | 0xE4 | 0xEF | 0xF0 | 0xFD | 0xFE] | [0xA6, 0xD9..=0xFF] | [0xA8, 0xBB..=0xC4] => {
            Readers::Some
        }
        [..0x80] | [0xA1..=0xA9 | 0xB0..=0xF7, 0xA1..=0xFF] => Readers::All,
        _ => Readers::Some,
    }
}

fn gbk(sequence: &[u8]) -> Readers {
    match sequence {
        [_, _, _, _] => Readers::None,
        [0x80]
        | [0xA2, 0xE3]
        | [0xA6, 0xD9..=0xFF]
        | [0xA8, 0xBC | 0xBF]
        | [0xA9, 0x89..=0x95]
        | [0xFE, 0x50..=0xFF] => Readers::Some,
        _ => Readers::All,
    }
}

fn big5(sequence: &[u8]) -> Readers {
    match sequence {
        [..0xA1 | 0xFA..=0xFF, _] => Readers::None,
        [0xA3, 0xC0..=0xFF] | [0xC6, 0xA1..=0xFF] | [0xC7 | 0xC8, _] | [0xF9, 0xD6..=0xFF] => Readers::Some,
        _ => Readers::All,
    }
}

fn euc_kr(sequence: &[u8]) -> Readers {
    if matches!(sequence, [..0xA1, _] | [_, ..0xA1]) { Readers::None } else { Readers::All }
}

const OF_KOI8_U: &[Disputed] = &[(0xAE, '\u{255D}', '\u{255D}'), (0xBE, '\u{256C}', '\u{256C}')];
const OF_MACINTOSH: &[Disputed] = &[(0xC6, '\u{394}', '\u{2206}'), (0xF0, '\u{E01E}', '\u{F8FF}')];
const OF_MAC_CYRILLIC: &[Disputed] =
    &[(0xA2, '\u{490}', '\u{A2}'), (0xB6, '\u{491}', '\u{2202}'), (0xFF, '\u{A4}', '\u{A4}')];
#[rustfmt::skip]
const OF_SHIFT_JIS: &[Disputed] = &[
    (0x5C, '\u{A5}', '\u{5C}'), (0x7E, '\u{203E}', '\u{7E}'), (0x815C, '\u{2015}', '\u{2014}'),
    (0x8160, '\u{301C}', '\u{301C}'), (0x8161, '\u{2016}', '\u{2016}'), (0x817C, '\u{2212}', '\u{2212}'),
    (0x8191, '\u{A2}', '\u{A2}'), (0x8192, '\u{A3}', '\u{A3}'), (0x81CA, '\u{AC}', '\u{AC}'),
];
#[rustfmt::skip]
const OF_EUC_JP: &[Disputed] = &[
    (0xA1BD, '\u{2015}', '\u{2014}'), (0xA1C1, '\u{301C}', '\u{301C}'), (0xA1C2, '\u{2016}', '\u{2016}'),
    (0xA1DD, '\u{2212}', '\u{2212}'), (0xA1F1, '\u{A2}', '\u{A2}'), (0xA1F2, '\u{A3}', '\u{A3}'),
    (0xA2CC, '\u{AC}', '\u{AC}'),
];
const OF_GB2312: &[Disputed] = &[(0xA1A4, '\u{30FB}', '\u{30FB}'), (0xA1AA, '\u{2015}', '\u{2015}')];
const OF_GBK: &[Disputed] = &[(0xA892, '\u{2295}', '\u{2641}')];
#[rustfmt::skip]
const OF_GB18030: &[Disputed] = &[
    (0xA3A0, '\u{E5E5}', '\u{E5E5}'), (0xFE51, '\u{20087}', '\u{E816}'), (0xFE52, '\u{20089}', '\u{E817}'),
    (0xFE53, '\u{200CC}', '\u{E818}'), (0xFE6C, '\u{215D7}', '\u{E831}'), (0xFE76, '\u{2298F}', '\u{E83B}'),
    (0xFE91, '\u{241FE}', '\u{E855}'),
];
#[rustfmt::skip]
const OF_BIG5: &[Disputed] = &[
    (0xA145, '\u{2027}', '\u{2022}'), (0xA14E, '\u{FE51}', '\u{FF64}'), (0xA15A, '\u{2574}', '\u{FF3F}'),
    (0xA1C2, '\u{AF}', '\u{203E}'), (0xA1E3, '\u{FF5E}', '\u{223C}'), (0xA1F2, '\u{2295}', '\u{2641}'),
    (0xA1F3, '\u{2299}', '\u{2609}'), (0xA1FE, '\u{FF0F}', '\u{2571}'), (0xA240, '\u{FF3C}', '\u{2572}'),
    (0xA241, '\u{2215}', '\u{FF0F}'), (0xA242, '\u{FE68}', '\u{FF3C}'), (0xA244, '\u{FFE5}', '\u{A5}'),
    (0xA246, '\u{FFE0}', '\u{A2}'), (0xA247, '\u{FFE1}', '\u{A3}'), (0xF9FE, '\u{2593}', '\u{2593}'),
];
#[rustfmt::skip]
const OF_BIG5_HKSCS: &[Disputed] = &[
    (0xA145, '\u{2022}', '\u{2022}'), (0xA14E, '\u{FF64}', '\u{FF64}'), (0xA15A, '\u{2574}', '\u{FF3F}'),
    (0xA1C2, '\u{203E}', '\u{203E}'), (0xA1E3, '\u{223C}', '\u{223C}'), (0xA1F2, '\u{2641}', '\u{2641}'),
    (0xA1F3, '\u{2609}', '\u{2609}'), (0xA1FE, '\u{FF0F}', '\u{2571}'), (0xA240, '\u{FF3C}', '\u{2572}'),
    (0xA241, '\u{FF0F}', '\u{FF0F}'), (0xA242, '\u{FF3C}', '\u{FF3C}'), (0xA244, '\u{A5}', '\u{A5}'),
    (0xA246, '\u{A2}', '\u{A2}'), (0xA247, '\u{A3}', '\u{A3}'),
];
const OF_EUC_KR: &[Disputed] = &[(0xA2E8, '\u{327E}', '\u{327E}')];

const DOS_437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{A0}";
const DOS_850: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐\
    └┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u{AD}±‗¾¶§÷¸°¨·¹³²■\u{A0}";
const DOS_852: &str = "ÇüéâäůćçłëŐőîŹÄĆÉĹĺôöĽľŚśÖÜŤťŁ×čáíóúĄąŽžĘę¬źČş«»░▒▓│┤ÁÂĚŞ╣║╗╝Żż┐\
    └┴┬├─┼Ăă╚╔╩╦╠═╬¤đĐĎËďŇÍÎě┘┌█▄ŢŮ▀ÓßÔŃńňŠšŔÚŕŰýÝţ´\u{AD}˝˛ˇ˘§÷¸°¨˙űŘř■\u{A0}";
