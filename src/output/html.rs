//! What serializers of HTML and XHTML do to names and attributes.

use super::{Form, Format, Leeway, Neighbour};
use crate::atomic::NormalForm;
use crate::processor::Judged;
use crate::read::chars::{is_xml_char, push_percent_escaped};
use crate::read::html::XHTML_NAMESPACE;
use crate::read::{Atom, Name, Names, html};

const BOOLEAN_IN_HTML_4: &str =
    "checked compact declare defer disabled ismap multiple nohref noresize noshade nowrap readonly selected";
const BOOLEAN_SINCE_HTML_5: &str = "allowfullscreen allowpaymentrequest async autofocus autoplay controls default \
    formnovalidate hidden inert itemscope loop muted nomodule novalidate open playsinline required reversed scoped \
    seamless truespeed typemustmatch";
const URIS: &str = "action archive background cite classid codebase data datasrc for formaction href icon longdesc \
    manifest name poster profile src usemap";
/// Those that the later output methods escape, each with its elements.
const URIS_BY_ELEMENT: [(&str, &str); 17] = [
    ("action", "form"),
    ("archive", "object"),
    ("background", "body"),
    ("cite", "blockquote del ins q"),
    ("classid", "object"),
    ("codebase", "applet object"),
    ("data", "object"),
    ("datasrc", "button div input object select span table textarea"),
    ("for", "script"),
    ("formaction", "button input"),
    ("href", "a area base link"),
    ("longdesc", "frame iframe img"),
    ("name", "a"),
    ("poster", "video"),
    ("profile", "head"),
    ("src", "audio embed frame iframe img input script source track video"),
    ("usemap", "img input object"),
];
/// No serializer indents between two of these, or between one of them and text.
const INLINE: &str = "a abbr acronym b bdo big button cite code del dfn em font i img input ins kbd label q s samp \
    small span strike strong sub sup textarea tt u var";
/// No serializer wraps the text in these.
const PREFORMATTED: &str = "pre script style textarea xmp";
/// libxml2 gives these an `id` that repeats their `name`.
const NAMED_BY_ID: &str = "a applet div form frame iframe img map p";
const KEPT_IN_URIS: &str = "-_.!~*'()@/:=?;#%&,+$";

fn is_among(name: &str, list: &str) -> bool {
    list.split(' ').any(|listed| listed.eq_ignore_ascii_case(name))
}

pub(super) fn is_boolean_attribute(name: &str) -> bool {
    is_among(name, BOOLEAN_IN_HTML_4)
}

pub(super) fn is_uri_attribute(name: &str) -> bool {
    is_among(name, URIS)
}

pub(super) fn is_uri_in_html(element: &str, attribute: &str) -> bool {
    URIS_BY_ELEMENT.iter().any(|(own, elements)| own.eq_ignore_ascii_case(attribute) && is_among(element, elements))
}

/// Whether this is the name in HTML or in XHTML.
pub(super) fn is_html_named(name: Name, local: &str, names: &Names) -> bool {
    names.local(name) == local && ["", XHTML_NAMESPACE].contains(&names.uri(name))
}

/// A URI with every character escaped that some serializer escapes.
fn escaped(uri: &str) -> String {
    let mut out = String::new();
    push_percent_escaped(&mut out, uri.trim_ascii_start(), KEPT_IN_URIS);
    out
}

/// Whether some serializer writes the URI `given` as `written`.
pub fn is_same_uri(given: &str, written: &str) -> bool {
    // The later output methods compose the characters that they escape.
    let is_composed = || written.is_ascii() && escaped(&NormalForm::Composed.apply(given)) == escaped(written);
    escaped(given) == escaped(written) || is_composed()
}

/// Other URIs that a serializer may have written so: with all that it escapes undone, or only what is not ASCII.
pub fn before_escaping(written: &str) -> Vec<String> {
    let undone = |is_undone: fn(u8) -> bool| {
        let mut parts = written.split('%');
        let mut bytes = Vec::from(parts.next()?);
        for part in parts {
            let digits = part.get(..2).filter(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
            match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()).filter(|&byte| is_undone(byte)) {
                Some(byte) => bytes.extend([byte].into_iter().chain(part[2..].bytes())),
                None => bytes.extend([b'%'].into_iter().chain(part.bytes())),
            }
        }
        String::from_utf8(bytes).ok()
    };
    let all = undone(|byte| !byte.is_ascii_alphanumeric() && !KEPT_IN_URIS.as_bytes().contains(&byte));
    let mut uris: Vec<String> = all.into_iter().chain(undone(|byte| !byte.is_ascii())).collect();
    uris.dedup();
    uris.retain(|uri| uri != written && is_same_uri(uri, written) && uri.chars().all(is_xml_char));
    uris
}

/// Which values, beside the one that it shows, an attribute of the output may stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    Verbatim,
    /// Its own name, in any letter case.
    OwnName,
    /// The empty string.
    Empty,
    /// Any value at all.
    Anything,
    /// A URI, of which the serializer may have escaped characters and dropped leading blanks.
    Uri,
}

impl Form {
    fn is_html(&self, element: Name, names: &Names) -> bool {
        self.folds_case(element, names) || self.is_html5 && names.uri(element) == XHTML_NAMESPACE
    }

    fn folds_case(&self, element: Name, names: &Names) -> bool {
        self.format == Format::Html && names.namespace(element) == Atom::EMPTY
    }

    /// Whether the processor adds what XHTML 1.0 wants. Only processors of XSLT 1.0 do.
    fn may_be_completed(&self) -> bool {
        self.format == Format::Xhtml && !self.is_for_browsers
    }

    /// A name as the output's reader gives it.
    pub fn folded_name(&self, name: Name, names: &Names) -> Name {
        let is_folded = self.folds_case(name, names) && names.local(name).bytes().any(|byte| byte.is_ascii_uppercase());
        if is_folded { names.intern("", &names.local(name).to_ascii_lowercase()) } else { name }
    }

    pub fn attribute_name(&self, element: Name, name: Name, names: &Names) -> Name {
        if self.folds_case(element, names) { self.folded_name(name, names) } else { name }
    }

    /// An element's name as the output's reader gives it. `is_completed` remembers whether the serializer has put
    /// the root element, and so all in it, into XHTML's namespace.
    pub fn element_name(&self, name: Name, is_completed: &mut bool, processor: &Judged, names: &Names) -> Name {
        if !self.may_be_completed() || names.namespace(name) != Atom::EMPTY {
            return self.folded_name(name, names);
        }
        if names.local(name) == "html" {
            *is_completed = processor.ask(|profile| profile.serializer.completes_xhtml);
        }
        if *is_completed { names.intern(XHTML_NAMESPACE, names.local(name)) } else { name }
    }

    /// The attribute whose value the serializer repeats in `name`, if it adds that one.
    pub fn twin_of(&self, element: Name, name: Name, processor: &Judged, names: &Names) -> Option<Name> {
        let twin = match (names.uri(name), names.local(name)) {
            _ if !self.may_be_completed() => return None,
            ("", "id") if is_among(names.local(element), NAMED_BY_ID) => names.intern("", "name"),
            ("", "lang") => Name::XML_LANG,
            _ if name == Name::XML_LANG => names.intern("", "lang"),
            _ => return None,
        };
        processor.ask(|profile| profile.serializer.completes_xhtml).then_some(twin)
    }

    /// What the attribute `name` of `element` may stand for, where it shows as `written`.
    pub fn spelling(&self, element: Name, name: Name, written: &str, processor: &Judged, names: &Names) -> Spelling {
        let local = names.local(name);
        if self.may_be_completed() && written == local && is_boolean_attribute(local) {
            let is_filled_in = processor.ask(|profile| profile.serializer.completes_xhtml);
            return if is_filled_in { Spelling::Empty } else { Spelling::Verbatim };
        }
        match () {
            () if self.escapes_uris && is_uri_attribute(local) && self.may_have_uris(element, names) => Spelling::Uri,
            () if !self.is_html(element, names) => Spelling::Verbatim,
            () if is_boolean_attribute(local) && written.is_empty() => {
                let takes_any = processor.ask(|profile| profile.serializer.minimises_any_value);
                if takes_any { Spelling::Anything } else { Spelling::OwnName }
            }
            () if is_boolean_attribute(local) && written.eq_ignore_ascii_case(local) => Spelling::OwnName,
            () if written.is_empty()
                && is_among(local, BOOLEAN_SINCE_HTML_5)
                && processor.ask(|profile| profile.serializer.minimises_html5) =>
            {
                Spelling::OwnName
            }
            () => Spelling::Verbatim,
        }
    }

    fn may_have_uris(&self, element: Name, names: &Names) -> bool {
        self.is_html(element, names)
            || self.format != Format::Html && ["", XHTML_NAMESPACE].contains(&names.uri(element))
    }

    /// Whether the element has no end tag, so that serializers drop its content or write it afterwards.
    pub fn is_void(&self, element: Name, names: &Names) -> bool {
        self.is_html(element, names) && html::is_void(names.local(element))
    }

    /// Whether nothing in the element is escaped.
    pub fn holds_raw_text(&self, element: Name, names: &Names) -> bool {
        self.is_html(element, names) && html::holds_raw_text(names.local(element))
    }

    /// Whether the serializer puts its own `meta` into this element.
    pub fn gets_own_meta(&self, element: Name, names: &Names) -> bool {
        self.has_own_meta && is_html_named(element, "head", names)
    }

    /// Whether the serializer may have put its own `meta` in the place of this child of `parent`.
    pub fn may_replace(&self, parent: Name, child: Name, names: &Names) -> bool {
        self.gets_own_meta(parent, names) && is_html_named(child, "meta", names)
    }

    /// Whether a document that starts with this element is a whole page.
    pub fn is_page_root(&self, element: Name, names: &Names) -> bool {
        self.format != Format::Html || names.local(element) == "html"
    }

    /// Whether new whitespace is only allowed beside some tags, since beside others it would show.
    #[inline]
    pub fn guards_inline_tags(&self) -> bool {
        self.format == Format::Html && self.leeway.indents()
    }

    pub fn neighbour(&self, element: Name, names: &Names) -> Neighbour {
        let is_inline = self.is_html(element, names) && is_among(names.local(element), INLINE);
        if is_inline { Neighbour::Inline } else { Neighbour::Block }
    }

    /// The leeway in `element`, which stands where it is `around`.
    pub fn leeway_in(&self, element: Name, around: Leeway, names: &Names) -> Leeway {
        if around == Leeway::Wrapped && is_among(names.local(element), PREFORMATTED) { Leeway::Indent } else { around }
    }

    /// The data of a processing instruction, as far as it counts. HTML ends one with `>`, so a `?` before that may be
    /// the data's or the serializer's. `None` if it would end early.
    pub fn instruction_data<'a>(&self, data: &'a str) -> Option<&'a str> {
        match self.format {
            Format::Html => Some(data.trim_end_matches('?')).filter(|data| !data.contains('>')),
            _ => Some(data),
        }
    }
}
