//! The DOCTYPE that a serializer writes, for `--strict doctype`.

use std::ops::ControlFlow::{Break, Continue};

use super::{Form, Format, Method, Output};
use crate::processor::{ImpliedDoctype, Judged, Profile};
use crate::read::{Doctype, Flow, Name, Names, Offset, QName, ReadError, Sink, Tag};
use crate::tree::collapse;

/// The versions of HTML for which libxslt knows a DOCTYPE, with its identifiers.
const VERSIONS: [(&str, Option<&str>, Option<&str>); 6] = [
    ("5", None, None),
    (
        "4.01",
        Some("-//W3C//DTD HTML 4.01 Transitional//EN"),
        Some("http://www.w3.org/TR/1999/REC-html401-19991224/loose.dtd"),
    ),
    (
        "4.01strict",
        Some("-//W3C//DTD HTML 4.01//EN"),
        Some("http://www.w3.org/TR/1999/REC-html401-19991224/strict.dtd"),
    ),
    ("4.0", Some("-//W3C//DTD HTML 4.0 Transitional//EN"), Some("http://www.w3.org/TR/html4/loose.dtd")),
    ("4.0strict", Some("-//W3C//DTD HTML 4.01//EN"), Some("http://www.w3.org/TR/html4/strict.dtd")),
    ("3.2", Some("-//W3C//DTD HTML 3.2//EN"), None),
];

/// Reads as far as the first element.
#[derive(Default)]
struct Prolog {
    doctype: Option<Doctype>,
    root: Option<QName>,
}

impl Sink for Prolog {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        self.root = Some(tag.name);
        Break(())
    }

    fn close(&mut self, _: Offset) -> Flow {
        Continue(())
    }

    fn text(&mut self, _: &str, _: Offset) -> Flow {
        Continue(())
    }

    fn comment(&mut self, _: &str, _: Offset) -> Flow {
        Continue(())
    }

    fn instruction(&mut self, _: Name, _: &str, _: Offset) -> Flow {
        Continue(())
    }

    fn doctype(&mut self, doctype: &Doctype) {
        self.doctype = Some(doctype.clone());
    }
}

/// The DOCTYPE of the document that `read` reads, and the name of its first element as it is written.
pub fn first_doctype(
    read: impl FnOnce(&mut dyn Sink) -> Result<(), ReadError>,
    names: &Names,
) -> (Option<Doctype>, String) {
    let mut prolog = Prolog::default();
    // A document that cannot be read is reported by whoever reads it whole.
    let _ = read(&mut prolog);
    (prolog.doctype, prolog.root.map(|root| names.written(root)).unwrap_or_default())
}

fn doctype(name: &str, public: Option<&str>, system: Option<&str>) -> Doctype {
    let public = public.map(|written| {
        let mut collapsed = String::new();
        collapse(written, &mut collapsed);
        collapsed
    });
    Doctype { name: name.to_owned(), public, system: system.map(str::to_owned), at: 0 }
}

fn implied(output: &Output, rule: ImpliedDoctype) -> Option<Doctype> {
    let (version, html5) = (output.html_version(Method::Html), || doctype("html", None, None));
    match rule {
        ImpliedDoctype::None => None,
        ImpliedDoctype::OfVersion => {
            let known = VERSIONS.iter().find(|known| Some(known.0) == version);
            known.map(|&(_, public, system)| doctype("html", public, system))
        }
        ImpliedDoctype::Html5OnRequest => version.is_some_and(|version| version.starts_with('5')).then(html5),
        ImpliedDoctype::Html5 => version.is_none_or(|version| version.starts_with('5')).then(html5),
    }
}

/// The DOCTYPEs, or the lack of one, that this processor may write before a root element of the name `root`.
pub fn expected_doctypes(form: &Form, output: &Output, root: &str, processor: &Judged) -> Vec<Option<Doctype>> {
    let (public, system) = (output.doctype_public.as_deref(), output.doctype_system.as_deref());
    match (form.format, public, system) {
        (Format::Html, None, None) if output.is_later_version => {
            let rule =
                |profile: &Profile| Some(profile.serializer.implied_doctype).filter(|_| profile.knows_later_versions);
            vec![processor.ask(|profile| implied(output, rule(profile).unwrap_or(ImpliedDoctype::Html5)))]
        }
        (Format::Xhtml, _, None) if output.is_html5(Method::Xhtml) && root == "html" => {
            vec![Some(doctype(root, None, None))]
        }
        (Format::Html, None, None) => {
            vec![processor.ask(|profile| implied(output, profile.serializer.implied_doctype))]
        }
        // libxml2 shortens the identifier that XSLT has for HTML 5.
        (Format::Html, None, Some("about:legacy-compat")) => {
            vec![Some(doctype("html", None, system)), Some(doctype("html", None, None))]
        }
        (Format::Html, ..) => vec![Some(doctype("html", public, system))],
        (Format::Text, ..) | (_, _, None) => vec![None],
        _ => vec![Some(doctype(root, public, system))],
    }
}

/// An empty identifier is as good as none.
pub fn is_same_doctype(a: Option<&Doctype>, b: Option<&Doctype>) -> bool {
    let parts =
        |it: &Doctype| [Some(it.name.clone()), it.public.clone(), it.system.clone()].map(Option::unwrap_or_default);
    a.map(parts) == b.map(parts)
}

pub fn describe_doctype(doctype: Option<&Doctype>) -> String {
    let Some(Doctype { name, public, system, .. }) = doctype else { return "no DOCTYPE".into() };
    match (public, system) {
        (Some(public), Some(system)) => format!("<!DOCTYPE {name} PUBLIC \"{public}\" \"{system}\">"),
        (Some(public), None) => format!("<!DOCTYPE {name} PUBLIC \"{public}\">"),
        (None, Some(system)) => format!("<!DOCTYPE {name} SYSTEM \"{system}\">"),
        (None, None) => format!("<!DOCTYPE {name}>"),
    }
}
