//! What the text of some rules shows that they may do. Each answer errs towards "may", so a comment can cost time but
//! never lets a pair pass.

use std::path::PathBuf;

use regex_automata::meta::Regex;

use crate::read::{Source, Syntax, decode};

/// Calls and instructions that reach a file, in any version of XSLT.
const REACHES_A_FILE: &str = r#"(?x)
      \b (?: document | doc | doc-available | json-doc | unparsed-text[a-z-]* | (?:uri-)?collection | transform
           | evaluate | function-lookup | load-xquery-module | parse-xml ) \s* [(\#]
    | <[\w.-]+: (?: result-document | source-document | merge-source | document | evaluate | write ) \s
    | xml:base | <!DOCTYPE [^>]* \b (?: SYSTEM | PUBLIC ) \b | <!ENTITY [^>]* \b (?: SYSTEM | PUBLIC ) \b
    # A name may be spelt with character references.
    | &\# (?: 0*(?:9[7-9]|1[01]\d|12[0-2]|40) | [xX]0*(?:[67][[:xdigit:]]|28) ) ;"#;
/// The one form whose file is among those that the rules are known to have.
const NAMES_ITS_FILE: &str = r#"^document\s*\(\s*(?:'[^'&{#]*'|"[^"&{#]*")\s*\)"#;

pub struct Mentions {
    /// A pair may read a file whose name only its run would show.
    pub reads_unnamed_files: bool,
    pub generates_ids: bool,
}

impl Mentions {
    /// `files` are the rule files, and the documents that they name outright.
    pub fn in_files(files: &[PathBuf]) -> Mentions {
        let mut mentions = Mentions { reads_unnamed_files: false, generates_ids: false };
        let (Ok(reaches), Ok(names)) = (Regex::new(REACHES_A_FILE), Regex::new(NAMES_ITS_FILE)) else {
            return Mentions { reads_unnamed_files: true, generates_ids: true };
        };
        // A document that is named need not exist, if the call is never made.
        for file in files.iter().filter(|file| file.exists()) {
            let text = decode(&Source::file(file), Syntax::Xml).ok();
            let has_unnamed = |text: &str| reaches.find_iter(text).any(|found| !names.is_match(&text[found.start()..]));
            mentions.reads_unnamed_files |= text.as_deref().is_none_or(has_unnamed);
            mentions.generates_ids |= text.is_none_or(|text| text.contains("generate-id"));
        }
        mentions
    }
}
