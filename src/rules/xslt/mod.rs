//! XSLT with the `v:` instructions. A mode or a named template becomes a state, and a template a rule.

mod built_in;
mod choices;
mod constraints;
mod decimal_formats;
mod declarations;
mod expressions;
mod extensions;
mod faults;
mod instructions;
mod later;
mod lexical;
mod modules;
mod nodes;
mod ordering;
mod output;
mod results;
mod rivals;
mod start;
mod static_host;
mod statics;
mod syntax;
mod templates;
mod vocabulary;
mod vocabulary_3;

use std::rc::Rc;
use std::sync::Arc;

use lexical::Lexical;
use modules::{Module, Shelf};
use syntax::Element;

use super::{Compiled, Origin, Reading};
use crate::Options;
use crate::hashing::{HashMap, HashSet};
use crate::read::{Atom, Name, Names, uri};
use crate::transducer::{Site, StateId, Transducer};
use crate::xpath::SyntaxError;

struct Compiler<'a> {
    out: Transducer,
    names: &'a Arc<Names>,
    options: &'a Options,
    /// `fn:transform` runs the stylesheet, and may start it on any item.
    is_invoked: bool,
    modules: Vec<&'a Module>,
    /// What holds at the element being compiled.
    lexical: Rc<Lexical>,
    /// The variables in scope. A variable's slot is its index here.
    locals: Vec<Name>,
    globals: HashMap<Name, u32>,
    modes: HashMap<Option<Name>, StateId>,
    named_templates: HashMap<Name, StateId>,
    /// For XSLT 3.0, the parameters of each named template that a call can pass, with whether it must.
    parameters: HashMap<StateId, Vec<(Name, bool)>>,
    attribute_sets: HashMap<Name, StateId>,
    /// From a stylesheet's namespace to the result's prefix and namespace.
    aliases: HashMap<Atom, (Atom, Atom)>,
    /// Faults in the expression being parsed that only matter if they are reached, each with the site it was given.
    deferred: Vec<(Site, SyntaxError)>,
    formats: output::Formats,
    has_tuples: bool,
    /// The context item of the instruction being compiled is sure to be a node.
    focus_is_node: bool,
    later_modes: later::Modes,
    /// The innermost `xsl:iterate` around the instruction being compiled.
    iteration: Option<later::Iteration>,
    /// The functions that give the same nodes for the same arguments.
    cached_functions: HashSet<StateId>,
    /// For each `v:call`: the template, and how many results it takes of it.
    expected_results: Vec<(StateId, usize, Site)>,
}

pub fn compile(origin: &Origin<'_>, reading: Reading, names: &Arc<Names>, options: &Options) -> Compiled<Transducer> {
    let texts = boxcar::Vec::new();
    let documents = boxcar::Vec::new();
    let mut shelf = Shelf::new(&texts, &documents, names, options, &origin.access);
    let (declarations, root) = shelf.load_stylesheet(origin, reading)?;
    let (is_3_0, static_files) = (shelf.is_3_0(), shelf.static_files());
    drop(shelf);
    let mut compiler = Compiler {
        out: Transducer { is_3_0, ..Transducer::default() },
        names,
        options,
        is_invoked: origin.is_invoked,
        modules: texts.iter().map(|(_, module)| module).collect(),
        lexical: Rc::default(),
        locals: Vec::new(),
        globals: HashMap::default(),
        modes: HashMap::default(),
        named_templates: HashMap::default(),
        parameters: HashMap::default(),
        attribute_sets: HashMap::default(),
        aliases: HashMap::default(),
        deferred: Vec::new(),
        formats: output::Formats::default(),
        has_tuples: false,
        focus_is_node: true,
        later_modes: later::Modes::default(),
        iteration: None,
        cached_functions: HashSet::default(),
        expected_results: Vec::new(),
    };
    compiler.stylesheet(root, &declarations)?;
    let (mut transducer, parameter_files) = (compiler.out, compiler.formats.files);
    drop(declarations);
    drop(documents);
    transducer.files = texts.into_iter().map(|module| module.file).collect();
    transducer.files[0].entity_files.extend(static_files.into_iter().chain(parameter_files));
    Ok(transducer)
}

impl Compiler<'_> {
    fn site(&mut self, element: Element<'_>) -> Site {
        let site = self.out.add_site(element.file, element.offset());
        if let Some((base, _)) = self.out.is_3_0.then(|| element.node.base()).flatten() {
            self.out.bases.insert(site, uri::join(&uri::of_path(&element.module.file.path), base));
        }
        site
    }

    fn fault_at_site<T>(&self, site: Site, message: impl Into<String>) -> Compiled<T> {
        let (file, offset) = self.out.sites[site as usize];
        Err(super::fault_at(&self.modules[file as usize].file, offset as usize, message))
    }
}
