//! Rewrites that the parser applies as it builds an expression: same meaning, less work.

use super::ast::{Axis, Call, Comparison, Expr, Path, Predicate, Start, Step};
use super::{Dialect, Function, Scope, functions, large_trees};
use crate::processor::Profiles;
use crate::read::Name;
use crate::tree::NodeTest;

impl Step {
    pub fn plain(axis: Axis, test: NodeTest) -> Step {
        Step { axis, test, prefix: None, predicates: Vec::new() }
    }

    fn is_bare(&self, axis: Axis) -> bool {
        self.axis == axis && self.test == NodeTest::Any && self.predicates.is_empty()
    }
}

impl Expr {
    /// One step from the context node.
    pub fn step(axis: Axis, test: NodeTest) -> Expr {
        path(Start::Context, vec![Step::plain(axis, test)])
    }

    /// True while the output is being judged as the work of one of these processors.
    pub fn processor_is_among(those: Profiles) -> Expr {
        let function = match () {
            () if those.is_full() => Function::True,
            () if those.is_empty() => Function::False,
            () => Function::ProcessorIsAmong(those),
        };
        wrap(function, Vec::new())
    }

    /// The parts' strings, end to end.
    pub fn concat(mut parts: Vec<Expr>) -> Expr {
        if parts.len() == 1 { parts.remove(0) } else { wrap(Function::Concat, parts) }
    }

    /// The step, if this is just one from the context node.
    pub fn as_step(&self) -> Option<&Step> {
        match self {
            Expr::Path(path) if matches!(path.start, Start::Context) && path.steps.len() == 1 => path.steps.first(),
            _ => None,
        }
    }

    #[inline]
    pub fn is_context_node(&self) -> bool {
        matches!(self, Expr::Path(path) if path.steps.is_empty() && matches!(path.start, Start::Context))
    }

    pub fn context_node() -> Expr {
        path(Start::Context, Vec::new())
    }
}

pub fn path(start: Start, written: Vec<Step>) -> Expr {
    let mut steps: Vec<Step> = Vec::with_capacity(written.len());
    for mut step in written.into_iter().filter(|step| !step.is_bare(Axis::Itself)) {
        if step.axis == Axis::Child
            && !step.is_positional()
            && steps.pop_if(|last| last.is_bare(Axis::DescendantOrSelf)).is_some()
        {
            step.axis = Axis::Descendant;
        }
        steps.push(step);
    }
    let (mut single, mut nested, mut ordered) = (true, false, true);
    for step in &steps {
        let one_each = step.predicates.iter().any(|predicate| predicate.index.is_some());
        match step.axis {
            Axis::Itself => {}
            Axis::Attribute => (single, nested) = (single && matches!(step.test, NodeTest::Named(..)), false),
            Axis::Child => (ordered, single) = (ordered && !nested, single && one_each),
            Axis::Descendant | Axis::DescendantOrSelf => (ordered, single, nested) = (ordered && !nested, false, true),
            Axis::Parent => ordered &= single,
            _ if one_each => ordered &= single,
            Axis::FollowingSibling => (ordered, single) = (ordered && single, false),
            _ => ordered = false,
        }
    }
    let goes_down = |step: &Step| matches!(step.axis, Axis::Child | Axis::Attribute) && step.predicates.is_empty();
    let is_plain = matches!(start, Start::Context) && steps.len() <= 16 && steps.iter().all(goes_down);
    let is_invariant = matches!(start, Start::Root) && large_trees::are_worth_keeping(&steps);
    Expr::Path(Box::new(Path { start, steps, ordered, is_plain, is_invariant }))
}

fn constant_position(expr: &Expr) -> Option<u32> {
    match expr {
        Expr::Number(value, _) if value.fract() == 0.0 && (1.0..4e9).contains(value) => Some(*value as u32),
        _ => None,
    }
}

pub fn predicate(test: Expr) -> Predicate {
    let test = test.into_double();
    let index = match &test {
        Expr::Compare(Comparison::Equal, sides) if matches!(&sides[0], Expr::Call(call) if call.function == Function::Position) => {
            constant_position(&sides[1])
        }
        _ => constant_position(&test),
    };
    let needs_size = test.calls_in_focus(Function::Last);
    let positional = needs_size || test.may_be_number() || test.calls_in_focus(Function::Position);
    Predicate { test, positional, needs_size, index }
}

pub fn wrap(function: Function, arguments: Vec<Expr>) -> Expr {
    Expr::Call(Box::new(Call {
        function,
        name: Name::NONE,
        runs_on: Profiles::default(),
        arguments,
        prefixes: Default::default(),
        dialect: Dialect::of_1_0(),
        file: 0,
    }))
}

pub fn comparison(comparison: Comparison, left: Expr, right: Expr) -> Expr {
    use Comparison::{Equal, Greater, NotEqual};
    let negated_if = |negate: bool, test: Expr| if negate { wrap(Function::Not, vec![test]) } else { test };
    let argument = |call: &mut Call| call.arguments.pop().unwrap_or_else(Expr::context_node);
    match (comparison, left, right) {
        (Equal | NotEqual, Expr::Call(ref mut left), Expr::Call(ref mut right))
            if left.function == Function::GenerateId && right.function == Function::GenerateId =>
        {
            negated_if(comparison == NotEqual, wrap(Function::SameNode, vec![argument(left), argument(right)]))
        }
        // Whether there is any: this stops at the first node, and works on a text whose length nobody knows.
        (Equal | NotEqual | Greater, Expr::Call(ref mut call), Expr::Number(0.0, _))
            if matches!(call.function, Function::Count | Function::StringLength) =>
        {
            let any = match call.function {
                Function::Count => path(Start::Nodes(argument(call)), Vec::new()),
                _ => wrap(Function::String, vec![argument(call)]),
            };
            wrap(if comparison == Equal { Function::Not } else { Function::Boolean }, vec![any])
        }
        (_, left, right) => Expr::Compare(comparison, Box::new([left, right])),
    }
}

pub fn call(mut call: Call, scope: &mut dyn Scope) -> Expr {
    let named = match call.arguments.first() {
        Some(Expr::Literal(name)) => call.prefixes.expand(name).ok(),
        _ => None,
    };
    match (call.function, named) {
        (Function::IsFunctionAvailable, Some((uri, local))) => {
            let declared = scope.declared_function(scope.names().intern(uri, local));
            Expr::processor_is_among(functions::offering_function(uri, local, declared))
        }
        (Function::Evaluate(_) | Function::Map(_), _) => {
            let (index, count) = scope.variables_in_scope();
            call.function =
                if call.function == Function::Map(0) { Function::Map(index) } else { Function::Evaluate(index) };
            // As arguments they count as read, so they are kept for as long as the call may need them.
            call.arguments.extend((0..count).map(Expr::Local));
            Expr::Call(Box::new(call))
        }
        (Function::Key(None), Some((uri, local))) => {
            call.function = Function::Key(Some(scope.names().intern(uri, local)));
            Expr::Call(Box::new(call))
        }
        (function, _) => {
            if call.arguments.is_empty() && functions::defaults_to_context(function) {
                call.arguments.push(Expr::context_node());
            }
            Expr::Call(Box::new(call))
        }
    }
}
