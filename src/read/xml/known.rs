//! The character entities of XHTML and MathML, for documents whose DTD is not read.
//!
//! html5gum has HTML 5's list, which grew out of these sets. Each set is told by how it differs from that.

use html5gum::{Token, Tokenizer};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EntitySet {
    Latin1,
    Special,
    Symbols,
    MathMl2,
    MathMl3,
    HtmlAndMathMl,
}

use EntitySet::*;

/// The sets that a DTD declares, in its order.
pub fn sets_of_dtd(public: Option<&str>, system: &str) -> &'static [EntitySet] {
    let title = public.and_then(|public| public.split("//").nth(2)?.strip_prefix("DTD "));
    let is_titled = |start: &str| title.is_some_and(|title| title.starts_with(start));
    let file = file_at_w3c(system).filter(|file| file.ends_with(".dtd")).unwrap_or_default();
    if is_titled("XHTML 1.1 plus MathML 2.0") || file.starts_with("xhtml-math") {
        &[Latin1, Special, Symbols, MathMl2]
    } else if is_titled("XHTML") || file.starts_with("xhtml") {
        &[Latin1, Special, Symbols]
    } else if is_titled("MathML 2.0") || file == "mathml2.dtd" {
        &[MathMl2]
    } else if is_titled("MathML 3.0") || file == "mathml3.dtd" {
        &[MathMl3]
    } else {
        &[]
    }
}

/// The set that an external entity is, if it holds nothing else.
pub fn set_of_file(public: Option<&str>, system: &str) -> Option<EntitySet> {
    let title = public.and_then(|public| public.strip_prefix("-//W3C//ENTITIES ")?.split("//").next());
    match (title, file_at_w3c(system)) {
        (Some("Latin 1 for XHTML"), _) | (_, Some("xhtml-lat1.ent")) => Some(Latin1),
        (Some("Special for XHTML"), _) | (_, Some("xhtml-special.ent")) => Some(Special),
        (Some("Symbols for XHTML"), _) | (_, Some("xhtml-symbol.ent")) => Some(Symbols),
        (Some("HTML MathML Set"), _) | (_, Some("htmlmathml-f.ent")) => Some(HtmlAndMathMl),
        _ => None,
    }
}

fn file_at_w3c(system: &str) -> Option<&str> {
    system.split_once("://www.w3.org/")?.1.rsplit('/').next()
}

impl EntitySet {
    /// The entity's replacement text, if the set has it.
    pub fn text(self, name: &str) -> Option<String> {
        let is_in = |names: &str| names.split(' ').any(|known| known == name);
        let is_member = match self {
            Latin1 => is_in(LATIN_1),
            Special => is_in(SPECIAL),
            Symbols => is_in(SYMBOLS),
            MathMl2 => !is_in(NOT_IN_MATHML) && name != "fjlig",
            MathMl3 => !is_in(NOT_IN_MATHML),
            HtmlAndMathMl => true,
        };
        if !is_member {
            return None;
        }
        let older = IN_MATHML_2.iter().find(|entry| entry.0 == name);
        let characters = match older.filter(|_| self == MathMl2 || self == Symbols && is_in("lang rang")) {
            Some((_, characters)) => (*characters).to_owned(),
            // These marks get a space to combine with.
            None if is_in("DotDot DownBreve TripleDot tdot") => format!(" {}", in_html(name)?),
            None => in_html(name)?,
        };
        Some(characters.replace('&', "&#38;").replace('<', "&#60;"))
    }
}

fn in_html(name: &str) -> Option<String> {
    let reference = format!("&{name};");
    let tokens: Vec<_> = Tokenizer::new(reference.as_str()).flatten().collect();
    let [Token::String(text)] = &tokens[..] else { return None };
    // An unknown name stays as it is written.
    String::from_utf8(text.to_vec()).ok().filter(|text| *text != reference)
}

const LATIN_1: &str = "\
    nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr deg plusmn sup2 sup3 acute \
    micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 iquest Agrave Aacute Acirc Atilde Auml Aring AElig \
    Ccedil Egrave Eacute Ecirc Euml Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash \
    Ugrave Uacute Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute \
    ecirc euml igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute ucirc \
    uuml yacute thorn yuml";

const SPECIAL: &str = "\
    OElig oelig Scaron scaron Yuml circ tilde ensp emsp thinsp zwnj zwj lrm rlm ndash mdash lsquo rsquo sbquo ldquo \
    rdquo bdquo dagger Dagger permil lsaquo rsaquo euro";

const SYMBOLS: &str = "\
    fnof Alpha Beta Gamma Delta Epsilon Zeta Eta Theta Iota Kappa Lambda Mu Nu Xi Omicron Pi Rho Sigma Tau Upsilon \
    Phi Chi Psi Omega alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigmaf \
    sigma tau upsilon phi chi psi omega thetasym upsih piv bull hellip prime Prime oline frasl image weierp real \
    trade alefsym larr uarr rarr darr harr crarr lArr uArr rArr dArr hArr forall part exist empty nabla isin notin \
    ni prod sum minus lowast radic prop infin ang and or cap cup int there4 sim cong asymp ne equiv le ge sub sup \
    nsub sube supe oplus otimes perp sdot lceil rceil lfloor rfloor lang rang loz spades clubs hearts diams";

const NOT_IN_MATHML: &str = "\
    AMP Alpha Beta COPY Chi Epsilon Eta GT Iota Kappa LT Mu Nu Omicron QUOT REG Rho TRADE Tau Zeta alefsym bdquo \
    crarr epsilon euro frasl lrm lsaquo oline omicron rlm rsaquo sbquo sigmaf thetasym upsih zwj zwnj";

/// The names that have since been given to other characters.
#[rustfmt::skip]
const IN_MATHML_2: &[(&str, &str)] = &[
    ("Lang", "\u{300A}"), ("LeftAngleBracket", "\u{2329}"), ("LeftDoubleBracket", "\u{301A}"),
    ("NotGreaterFullEqual", "\u{2266}\u{338}"), ("OverBar", "\u{AF}"), ("OverBrace", "\u{FE37}"),
    ("OverParenthesis", "\u{FE35}"), ("Rang", "\u{300B}"), ("RightAngleBracket", "\u{232A}"),
    ("RightDoubleBracket", "\u{301B}"), ("ThickSpace", "\u{2009}\u{200A}\u{200A}"), ("UnderBar", " \u{332}"),
    ("UnderBrace", "\u{FE38}"), ("UnderParenthesis", "\u{FE36}"), ("angst", "\u{212B}"), ("bsolhsub", "\\\u{2282}"),
    ("elinters", "\u{FFFD}"), ("epsi", "\u{3F5}"), ("epsiv", "\u{3B5}"), ("jmath", "j"), ("lang", "\u{2329}"),
    ("langle", "\u{2329}"), ("lbbrk", "\u{3014}"), ("loang", "\u{3018}"), ("lobrk", "\u{301A}"), ("ohm", "\u{2126}"),
    ("phi", "\u{3D5}"), ("phiv", "\u{3C6}"), ("race", "\u{29DA}"), ("rang", "\u{232A}"), ("rangle", "\u{232A}"),
    ("rbbrk", "\u{3015}"), ("roang", "\u{3019}"), ("robrk", "\u{301B}"), ("suphsol", "\u{2283}/"),
    ("trpezium", "\u{FFFD}"), ("varepsilon", "\u{3B5}"), ("varphi", "\u{3C6}"),
];
