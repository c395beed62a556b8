//! Random templates, recursive ones too, and calls of them.

use super::{Generator, Place, Sort, Variable};
use crate::choice::syntax::{Counter, Instruction, Kind, Select, Test};

#[derive(Clone)]
pub(super) struct Signature {
    number: usize,
    sort: Sort,
    is_open: bool,
    parameters: Vec<Variable>,
    /// The sorts of its `v:result`s, if it gives such.
    results: Vec<Sort>,
}

impl Generator<'_> {
    pub(super) fn template(&mut self, globals: &Place) -> Instruction {
        let is_open = self.random.percent(70);
        let result_count = if self.by_name { 0 } else { self.random.pick(&[0, 0, 0, 0, 2, 2, 3]) };
        let mut signature = Signature {
            number: self.templates.len(),
            sort: self.random.pick(&[Sort::Nodes, Sort::Nodes, Sort::Elements, Sort::Text, Sort::Attributes]),
            is_open,
            parameters: Vec::new(),
            results: (0..result_count).map(|_| self.value_sort()).collect(),
        };
        let mut place = Place { sort: signature.sort, may_be_open: is_open, ..globals.clone() };
        let mut body = Vec::new();
        for _ in 0..self.random.pick(&[0, 1, 1, 2]) {
            let (sort, is_open) = (self.value_sort(), is_open && self.random.percent(70));
            let parameter = self.declare(sort, is_open);
            body.push(self.binding(Kind::Parameter, parameter, &Place { depth: 0, ..place.clone() }));
            signature.parameters.push(parameter);
            place.variables.push(parameter);
        }
        body.extend(if result_count > 0 {
            self.result_body(&signature, &place)
        } else {
            self.body(&signature, &place)
        });
        let template = Kind::Template(signature.number).with(body);
        self.templates.push(signature);
        template
    }

    fn body(&mut self, own: &Signature, place: &Place) -> Vec<Instruction> {
        let inside = place.inside(place.sort);
        let recursion = match self.random.below(8) {
            0 | 1 => {
                let call = self.call(own, Counter::Decrement, Vec::new(), &inside);
                Kind::If(Test::CounterIsPositive).with(vec![call])
            }
            2 => {
                let select = self.random.pick(&[Select::Next, Select::Next, Select::Following]);
                Kind::Apply { template: own.number, select }.with(self.arguments(own, &inside))
            }
            3 if own.is_open && own.sort != Sort::Attributes => self.unbounded_recursion(own, &inside),
            _ => return self.sequence(place),
        };
        let mut body = self.sequence(&inside);
        body.insert(self.random.between(0, body.len()), recursion);
        body
    }

    /// Each level writes something, before, after or around the next.
    fn unbounded_recursion(&mut self, own: &Signature, place: &Place) -> Instruction {
        let call = self.call(own, Counter::Unbounded, Vec::new(), place);
        let mark =
            if own.sort == Sort::Text { Kind::Text("1") } else { Kind::Element { name: "b", attributes: vec![] } };
        Kind::Optional.with(match self.random.below(4) {
            0 if own.sort != Sort::Text => vec![mark.with(vec![call])],
            1 => {
                self.traits.recurses_left_with_arguments |= !own.parameters.is_empty();
                vec![call, mark.alone()]
            }
            _ => vec![mark.alone(), call],
        })
    }

    fn result_body(&mut self, own: &Signature, place: &Place) -> Vec<Instruction> {
        let base = self.results(own, place);
        if self.random.percent(50) {
            return base;
        }
        let mut place = place.clone();
        let mut step = vec![self.call_into(own, Counter::Decrement, &mut place)];
        step.extend(self.results(own, &place));
        vec![Kind::Choose.with(vec![Kind::When(Test::CounterIsPositive).with(step), Kind::Otherwise.with(base)])]
    }

    fn results(&mut self, own: &Signature, place: &Place) -> Vec<Instruction> {
        let mut place = place.clone();
        let mut body = self.bindings(&mut place);
        place.depth = self.random.pick(&[0, 0, 1]);
        let tuple = |this: &mut Self| -> Vec<Instruction> {
            own.results.iter().map(|&sort| Kind::Result.with(this.sequence(&Place { sort, ..place.clone() }))).collect()
        };
        body.extend(if self.random.percent(65) { vec![self.either(tuple)] } else { tuple(self) });
        body
    }

    fn arguments(&mut self, callee: &Signature, place: &Place) -> Vec<Instruction> {
        self.openings += usize::from(callee.is_open);
        let passed: Vec<Variable> = callee.parameters.iter().copied().filter(|_| self.random.percent(85)).collect();
        passed.into_iter().map(|parameter| self.binding(Kind::Argument, parameter, place)).collect()
    }

    fn call(&mut self, callee: &Signature, counter: Counter, into: Vec<usize>, place: &Place) -> Instruction {
        Kind::Call { template: callee.number, counter, into }.with(self.arguments(callee, place))
    }

    fn call_into(&mut self, callee: &Signature, counter: Counter, place: &mut Place) -> Instruction {
        let variables: Vec<Variable> = callee.results.iter().map(|&sort| self.declare(sort, callee.is_open)).collect();
        let call = self.call(callee, counter, variables.iter().map(|variable| variable.name).collect(), place);
        place.variables.extend(variables);
        call
    }

    fn callee(&mut self, place: &Place, fits: impl Fn(&Signature) -> bool) -> Option<(Signature, Counter)> {
        let fitting = self.templates.iter().filter(|callee| fits(callee) && (place.may_be_open || !callee.is_open));
        Some((self.random.some(fitting.cloned(), 1).pop()?, Counter::Start(self.random.below(3))))
    }

    pub(super) fn call_for_output(&mut self, place: &Place) -> Option<Instruction> {
        let (callee, counter) =
            self.callee(place, |callee| callee.results.is_empty() && callee.sort.fits_in(place.sort))?;
        Some(if self.random.percent(35) {
            Kind::Apply { template: callee.number, select: self.select() }.with(self.arguments(&callee, place))
        } else {
            self.call(&callee, counter, Vec::new(), place)
        })
    }

    pub(super) fn call_for_results(&mut self, place: &mut Place) -> Option<Instruction> {
        let (callee, counter) = self.callee(place, |callee| !callee.results.is_empty())?;
        Some(self.call_into(&callee, counter, place))
    }
}
