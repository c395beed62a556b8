//! Output methods: how XML, HTML, XHTML and text are written, and what a comparison must therefore allow for.
//!
//! The search knows no output method. It holds a [`Form`], and asks that what a serializer may have done to a name, a
//! value or the whitespace at hand. This room knows nothing of the search.
//!
//! | file | job |
//! | --- | --- |
//! | `settings`, `parameters` | what `xsl:output` or a list of parameters says |
//! | `form` | the method and the leeway under which one document is compared |
//! | `indentation` | the whitespace that serializers add or change |
//! | `html`, `meta` | names, attributes and the `meta` element of HTML and XHTML |
//! | `doctype` | the DOCTYPE that a serializer writes |
//! | `unescaped` | text that is written as it is or through a character map, and reads back as something else |
//! | `write`, `markup` | our own serializer |
//! | `values` | `fn:serialize`, with the JSON and adaptive methods |

mod doctype;
mod form;
mod html;
mod indentation;
mod markup;
mod meta;
mod parameters;
mod settings;
mod unescaped;
mod values;
mod write;

pub use doctype::{describe_doctype, expected_doctypes, first_doctype, is_same_doctype};
pub use form::{Form, Format, TextPlace, implied_method};
pub use html::{Spelling, before_escaping, is_same_uri};
pub use indentation::{Leeway, Neighbour};
pub use meta::{DropMeta, FirstElement, OWN_METAS};
pub use parameters::is_parameter_list;
pub use settings::{CharacterMap, Method, Output};
pub use unescaped::{MARKUP, read_back, read_markup};
pub use values::{serialize_over, serialize_value};
pub use write::{Style, serialize};
