//! XPath's host while a stylesheet is being read. There is no input yet, no key and no function of the rules.

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::{Arc, LazyLock};

use crate::Options;
use crate::output::serialize_value;
use crate::processor::{Processor, Profile};
use crate::read::{Access, Name, Names, Reader, Settings, Source, uri};
use crate::rules::{list_folder, read_text};
use crate::tree::{Forest, Node, TreeBuilder};
use crate::xpath::marks::Mark;
use crate::xpath::{
    Base, Call, CellId, DecimalFormat, DynamicError, Eval, Expr, Fetched, Focus, Fragment, Function, Host, Interrupt,
    Item, Provenance, Res, Resource, Unknown, Value, World,
};

/// The budget of all static expressions together, without `--max-steps`.
const STEPS: u64 = 50_000_000;

/// What a static expression learns of the processor. The rules must be fixed before any output is seen, so they are
/// those that Saxon would run.
const PROPERTIES: [(&str, &str); 4] = [
    ("vendor", "Saxonica"),
    ("vendor-url", "http://www.saxonica.com/"),
    ("product-name", "SAXON"),
    ("product-version", "HE 13.0"),
];

pub struct StaticHost {
    world: World,
    access: Access,
    pub variables: Vec<Value>,
    /// Of the expression at hand.
    base_uri: String,
    /// Caches know an expression by its address, so none is dropped.
    evaluated: Vec<Rc<Expr>>,
    /// With its root, if it was read as a document.
    files: Vec<(PathBuf, Option<Node>)>,
}

fn unavailable<T>(what: &str) -> Res<T> {
    Interrupt::coded("XPST0017", format!("{what} cannot be used in a static expression"))
}

impl StaticHost {
    pub fn new(names: &Arc<Names>, options: &Options, access: Access) -> StaticHost {
        let forest = Forest::new(Arc::new(TreeBuilder::default().finish()), Vec::new());
        let processor = options.processor.unwrap_or(Processor::Saxon);
        let profile = Processor::profiles(Some(processor)).next().unwrap_or(Profile::standard()).for_3_0();
        let mut world = World::new(forest, names.clone(), profile, options.max_value_bytes);
        world.allow_steps(options.max_steps.map_or(STEPS, |steps| steps.max(STEPS)));
        world.clock = options.clock.as_deref().map(Rc::from);
        StaticHost {
            world,
            access,
            variables: Vec::new(),
            base_uri: String::new(),
            evaluated: Vec::new(),
            files: Vec::new(),
        }
    }

    pub fn evaluate<T>(
        &mut self,
        expr: Expr,
        base_uri: String,
        work: impl FnOnce(&mut Eval<'_, Self>, &Expr) -> Res<T>,
    ) -> Res<T> {
        let expr = Rc::new(expr);
        self.evaluated.push(expr.clone());
        self.base_uri = base_uri;
        work(&mut Eval::new(self), &expr)
    }

    pub fn files_read(&self) -> Vec<PathBuf> {
        self.files.iter().map(|file| file.0.clone()).collect()
    }

    fn read_document(&mut self, path: PathBuf) -> Fetched {
        if let Some(root) = self.files.iter().filter(|file| file.0 == path).find_map(|file| file.1) {
            return Ok(Value::Node(root));
        }
        let mut builder = TreeBuilder::default();
        let settings = Settings { load_dtd: Some(self.access.clone()), skip_missing_dtd: true, ..Settings::default() };
        let read = Reader::new(self.world.names.clone()).read(&Source::file(&path), &settings, &mut builder);
        read.map_err(|error| {
            DynamicError::coded("FODC0002", format!("cannot read {}: {}", path.display(), error.message))
        })?;
        let root = self.world.forest.add(Arc::new(builder.finish()));
        self.files.push((path, Some(root)));
        Ok(Value::Node(root))
    }
}

impl Host for StaticHost {
    fn world(&self) -> &World {
        &self.world
    }

    fn world_mut(&mut self) -> &mut World {
        &mut self.world
    }

    fn variable(&mut self, reference: &Expr, _: &Focus) -> Res<Value> {
        let value = if let Expr::Global(index) = reference { self.variables.get(*index as usize) } else { None };
        Ok(value.cloned().unwrap_or(Value::Empty))
    }

    fn fragment(&mut self, cell: CellId) -> Res<Fragment> {
        Interrupt::Depends(Mark::Cell(cell)).raise()
    }

    fn write_cell(&mut self, cell: CellId, _: &mut String) -> Res<()> {
        self.fragment(cell).map(drop)
    }

    fn require(&mut self, _: CellId) -> Res<()> {
        Ok(())
    }

    /// The only cells are those of the [`PROPERTIES`].
    fn settled(&mut self, mark: Mark) -> Option<Rc<str>> {
        match mark {
            Mark::Cell(cell) => PROPERTIES.get(cell.0 as usize).map(|property| property.1.into()),
            Mark::Id(..) => Some(mark.sample_id().into()),
        }
    }

    fn unknown(&mut self, source: Unknown, _: &Call, _: &Focus) -> Res<CellId> {
        let local = if let Unknown::Property(name) = source { self.world.names.local(name) } else { "" };
        let known = PROPERTIES.iter().position(|property| property.0 == local).map(|index| CellId(index as u32));
        let why = "a static expression reads what differs from run to run";
        known.map_or_else(|| Interrupt::Unknowable(why.into(), None).raise(), Ok)
    }

    fn clock_cell(&mut self, _: Option<String>) -> Res<CellId> {
        Interrupt::Unknowable("a static expression reads the time of the run, which --clock gives".into(), None).raise()
    }

    fn either_way(&mut self, mark: Mark, _: &Expr, _: Node) -> Res<bool> {
        Interrupt::Depends(mark).raise()
    }

    fn is_true_as_text(&mut self, _: CellId) -> Res<bool> {
        Ok(true)
    }

    fn is_static(&self) -> bool {
        true
    }

    fn is_fixed(&self, _: &Expr) -> bool {
        true
    }

    fn declared_function(&self, _: Name) -> Option<Function> {
        None
    }

    fn call_function(&mut self, _: u32, _: Vec<Value>, _: &Focus) -> Res<Value> {
        unavailable("a function of the stylesheet")
    }

    fn evaluate(&mut self, _: &str, _: u32, _: &Call, _: &Focus) -> Res<Value> {
        unavailable("an expression given as text")
    }

    fn key(&mut self, _: Name, _: Node, _: &str) -> Res<Option<Rc<[Node]>>> {
        unavailable("key()")
    }

    fn keyed(&mut self, _: Name, _: Node, _: &Value) -> Res<Value> {
        unavailable("key()")
    }

    fn document(&mut self, _: &str, _: Base<Node>, _: Provenance) -> Res<Option<Node>> {
        unavailable("document()")
    }

    /// Nothing but the rules and the parameters has a say here, so it is as trusted as they are.
    fn resource(&mut self, wanted: Resource<'_>, reference: &str, _: u32, _: Provenance) -> Res<Fetched> {
        let (reference, query) = wanted.split_query(reference);
        let located = self.access.locate(None, &uri::join(&self.base_uri, reference));
        let path = located.or_else(|why| Interrupt::Unreadable(why, None).raise())?;
        match wanted {
            Resource::Document => Ok(self.read_document(path)),
            Resource::Collection => list_folder(&path, query),
            Resource::Text(encoding) => {
                self.files.push((path.clone(), None));
                read_text(&path, encoding, self.world.max_value_bytes)
            }
        }
    }

    fn line(&mut self, _: Node) -> Option<u32> {
        None
    }

    fn location(&self, node: Node) -> Option<String> {
        self.files.iter().find(|file| file.1 == Some(node.at(0))).map(|file| file.0.display().to_string())
    }

    fn serialize(&mut self, value: &Value, parameters: Option<Item>) -> Res<String> {
        serialize_value(&mut self.world, value, parameters)
    }

    fn decimal_format(&self, name: Option<Name>) -> Option<&DecimalFormat> {
        static DEFAULT: LazyLock<DecimalFormat> = LazyLock::new(DecimalFormat::default);
        name.is_none().then(|| &*DEFAULT)
    }
}
