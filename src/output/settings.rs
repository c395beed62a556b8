//! What `xsl:output`, or an instruction that writes a secondary document, says of the serialization.

use crate::read::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Method {
    Xml,
    Html,
    Text,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Output {
    pub method: Option<Method>,
    pub version: Option<String>,
    pub indent: Option<bool>,
    pub encoding: Option<String>,
    pub omit_declaration: bool,
    pub standalone: Option<bool>,
    pub doctype_public: Option<String>,
    pub doctype_system: Option<String>,
    pub media_type: Option<String>,
    pub cdata_elements: Vec<Name>,
    states_xhtml: bool,
}

impl Output {
    /// The attributes that [`Self::set`] takes.
    pub const ATTRIBUTES: [&str; 9] = [
        "method",
        "version",
        "indent",
        "encoding",
        "omit-xml-declaration",
        "standalone",
        "doctype-public",
        "doctype-system",
        "media-type",
    ];

    /// Takes one attribute, in place of what was said before.
    pub fn set(&mut self, attribute: &str, value: &str) -> Result<(), String> {
        let word = value.trim_ascii();
        let is_yes = || match word {
            "yes" | "no" => Ok(word == "yes"),
            _ => Err(format!("`{attribute}` must be `yes` or `no`, not `{word}`")),
        };
        match attribute {
            "method" => {
                let states_xhtml = word.rsplit(':').next() == Some("xhtml");
                self.method = Some(match word {
                    "html" => Method::Html,
                    "text" => Method::Text,
                    // XHTML, by whichever name, is XML to a reader.
                    _ if word == "xml" || states_xhtml => Method::Xml,
                    _ => return Err(format!("the output method `{word}` is not supported")),
                });
                self.states_xhtml = states_xhtml;
            }
            "indent" => self.indent = Some(is_yes()?),
            "standalone" => self.standalone = Some(is_yes()?),
            "omit-xml-declaration" => self.omit_declaration = is_yes()?,
            "version" => self.version = Some(word.to_owned()),
            "encoding" => self.encoding = Some(value.to_owned()),
            "doctype-public" => self.doctype_public = Some(value.to_owned()),
            "doctype-system" => self.doctype_system = Some(value.to_owned()),
            _ => self.media_type = Some(value.to_owned()),
        }
        Ok(())
    }

    /// Whether serializers treat it as XHTML: by the method's name, or as libxml2 does by the DOCTYPE.
    pub fn is_xhtml(&self) -> bool {
        let is_public = self.doctype_public.as_ref().is_some_and(|id| id.starts_with("-//W3C//DTD XHTML 1.0 "));
        let is_system =
            self.doctype_system.as_ref().is_some_and(|id| id.starts_with("http://www.w3.org/TR/xhtml1/DTD/"));
        self.states_xhtml || is_public || is_system
    }
}
