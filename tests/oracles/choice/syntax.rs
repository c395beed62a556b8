//! Rule files as one tree of instructions, and the small input that they read.

/// Variables are numbered throughout a stylesheet, so none shadows another.
pub type Name = usize;

#[derive(Clone, Debug)]
pub struct Instruction {
    pub kind: Kind,
    pub body: Vec<Instruction>,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// Global variables, templates and `Main`.
    Stylesheet {
        by_name: bool,
    },
    /// The template for `/`.
    Main,
    /// Has a name and a mode, and a counter `$n` beside its own parameters.
    Template(usize),
    Variable(Binding),
    Parameter(Binding),
    Argument(Binding),
    /// `v:call` if there are names to bind, else `xsl:call-template`.
    Call {
        template: usize,
        counter: Counter,
        into: Vec<Name>,
    },
    Apply {
        template: usize,
        select: Select,
    },
    Result,
    Element {
        name: &'static str,
        attributes: Vec<(&'static str, Expression)>,
    },
    Attribute(&'static str),
    Comment,
    Text(&'static str),
    ValueOf(Expression),
    CopyOf(Name),
    CopyInput(Select),
    ForEach(Select),
    If(Test),
    Choose,
    When(Test),
    Otherwise,
    Terminate,
    Either,
    Option,
    Optional,
    Repeat {
        min: usize,
        max: Option<usize>,
    },
    AnyOrder,
    Any(Option<&'static str>),
    AnyContent,
    AnyAttributes,
    OpenText(Constraint),
}

#[derive(Clone, Debug)]
pub struct Binding {
    pub name: Name,
    /// `None` takes the instruction's body.
    pub select: Option<Expression>,
}

/// What a call passes as `$n`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Counter {
    Start(usize),
    Decrement,
    /// Nothing: only a choice ends this recursion.
    Unbounded,
}

#[derive(Clone, Copy, Debug)]
pub enum Select {
    Current,
    All,
    KeyedOne,
    Following,
    Next,
}

#[derive(Clone, Debug)]
pub enum Expression {
    Literal(&'static str),
    Variable(Name),
    ItemText,
    ItemKey,
    Position,
    CurrentId,
    FirstItemId,
    Concat(Vec<Expression>),
}

#[derive(Clone, Debug)]
pub enum Test {
    Equal(Expression, Expression),
    Contains(Expression, &'static str),
    LongerThanOne(Expression),
    Not(Box<Test>),
    CounterIsPositive,
}

#[derive(Clone, Debug)]
pub enum Constraint {
    /// The attributes of `v:text`, and what they mean on the tests' alphabet.
    Fixed(&'static str, fn(&str) -> bool),
    EqualTo(Expression),
}

fn is_ones(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c == '1')
}

pub fn is_name(text: &str) -> bool {
    text.starts_with('x') && !text.contains([' ', '\n'])
}

pub const CONSTRAINTS: &[Constraint] = &[
    Constraint::Fixed("", |_| true),
    Constraint::Fixed("", |_| true),
    Constraint::Fixed(r#"matches="x+""#, |text| !text.is_empty() && text.chars().all(|c| c == 'x')),
    Constraint::Fixed(r#"matches="x|1""#, |text| matches!(text, "x" | "1")),
    Constraint::Fixed(r#"matches="1*x?""#, |text| matches!(text.trim_start_matches('1'), "" | "x")),
    Constraint::Fixed(r#"matches="(x1)*""#, |text| text.trim_start_matches("x1").is_empty()),
    Constraint::Fixed(r#"matches="\S{2}""#, |text| text.len() == 2 && !text.contains([' ', '\n'])),
    Constraint::Fixed(r#"matches=" +""#, |text| !text.is_empty() && text.chars().all(|c| c == ' ')),
    Constraint::Fixed(r#"matches=" ?1""#, |text| matches!(text, "1" | " 1")),
    Constraint::Fixed(r#"matches="x *""#, |text| text.trim_end_matches(' ') == "x"),
    Constraint::Fixed(r#"matches="x  1""#, |text| text == "x  1"),
    Constraint::Fixed(r#"type="integer""#, is_ones),
    Constraint::Fixed(r#"type="boolean""#, |text| text == "1"),
    Constraint::Fixed(r#"type="NCName""#, is_name),
    Constraint::Fixed(r#"type="NCName" matches=".*1""#, |text| is_name(text) && text.ends_with('1')),
    Constraint::Fixed(r#"type="decimal" near="6" within="5""#, |text| matches!(text, "1" | "11")),
    Constraint::Fixed(r#"type="integer" test="$value > 1""#, |text| is_ones(text) && text.len() > 1),
    Constraint::Fixed(r#"test="$value != 'x'""#, |text| text != "x"),
    Constraint::Fixed(r#"test="string-length($value) = 2""#, |text| text.len() == 2),
];

/// Every literal in the rules and every string of the input.
pub const LITERALS: &[&str] = &["x", "x", "x", "1", "1", "1", "x1", " ", " ", "x ", " 1"];

/// `<a k="key">text</a>`, a child of the input's root `in`.
#[derive(Clone, Debug)]
pub struct Item {
    pub key: &'static str,
    pub text: &'static str,
}

impl Kind {
    pub fn with(self, body: Vec<Instruction>) -> Instruction {
        Instruction { kind: self, body }
    }

    pub fn alone(self) -> Instruction {
        self.with(Vec::new())
    }
}

impl Instruction {
    pub fn contains(&self, wanted: fn(&Kind) -> bool) -> bool {
        self.any(&|it| wanted(&it.kind))
    }

    pub fn any(&self, wanted: &dyn Fn(&Instruction) -> bool) -> bool {
        wanted(self) || self.body.iter().any(|child| child.any(wanted))
    }

    /// Each tree that lacks one instruction, with or without its body.
    pub fn simplifications(&self) -> Vec<Instruction> {
        let mut simpler = Vec::new();
        for (index, child) in self.body.iter().enumerate() {
            let mut replacements = vec![Vec::new()];
            replacements.extend((!child.body.is_empty()).then(|| child.body.clone()));
            replacements.extend(child.body.iter().filter(|part| !part.body.is_empty()).map(|part| part.body.clone()));
            replacements.extend(child.simplifications().into_iter().map(|child| vec![child]));
            for replacement in replacements {
                simpler.push(
                    self.kind.clone().with([&self.body[..index], &replacement, &self.body[index + 1..]].concat()),
                );
            }
        }
        simpler
    }
}
