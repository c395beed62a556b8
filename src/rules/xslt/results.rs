//! `v:call` and `v:result`: templates that give several results, and the check that calls and results fit.

use super::Compiler;
use super::syntax::Element;
use crate::rules::Compiled;
use crate::transducer::{Call, Op, Rhs, Site, Transducer};
use crate::tree::with_stack;

type Misfit = (Site, String);

impl Compiler<'_> {
    /// Brings the variables of `into` into scope.
    pub(super) fn tuple_call(&mut self, element: Element<'_>) -> Compiled<Call> {
        self.has_tuples = true;
        let (call, first) = (self.named_call(element)?, self.locals.len());
        for written in element.required("into")?.split_ascii_whitespace() {
            let name = self.expand(element, "into", written)?;
            if self.locals[first..].contains(&name) {
                return element.fault_in("into", 0, format!("`into` lists `{written}` twice"));
            }
            self.locals.push(name);
        }
        if self.locals.len() == first {
            return element.fault_in("into", 0, "`into` must list a variable for each result");
        }
        let site = self.site(element);
        self.expected_results.extend(call.state().map(|state| (state, self.locals.len() - first, site)));
        Ok(call)
    }

    pub(super) fn check_results(&mut self) -> Compiled<()> {
        if !self.has_tuples {
            return Ok(());
        }
        find_dimensions(&mut self.out);
        for &(state, count, site) in &self.expected_results {
            let state = self.out.state(state);
            if state.dimension != count {
                let (name, given) = (&state.name, state.dimension);
                return self.fault_at_site(
                    site,
                    format!("`into` lists {count} variables, but `{name}` gives {given} v:result elements"),
                );
            }
        }
        check_places(&self.out).or_else(|(site, message)| self.fault_at_site(site, message))
    }
}

/// Calls `visit` on each part that a right-hand side can end with, and `before` on what comes before one.
fn ends<'a>(rhs: &'a Rhs, visit: &mut dyn FnMut(&'a Rhs), before: &mut dyn FnMut(&'a Rhs)) {
    with_stack(|| match &rhs.op {
        Op::If(..) | Op::Choice(_) => rhs.parts(&mut |part| ends(part, visit, before)),
        Op::Let(_, body) | Op::LetTuple(_, _, body) => ends(body, visit, before),
        Op::Sequence(items) if !items.is_empty() => {
            items[..items.len() - 1].iter().for_each(&mut *before);
            ends(&items[items.len() - 1], visit, before);
        }
        _ => visit(rhs),
    });
}

/// How many results a tuple or a plain call gives.
fn dimension(rhs: &Rhs, transducer: &Transducer) -> usize {
    match &rhs.op {
        Op::Tuple(results) => results.len(),
        Op::Call(call) => call.state().map_or(0, |state| transducer.state(state).dimension),
        _ => 0,
    }
}

fn find_dimensions(transducer: &mut Transducer) {
    loop {
        let found = transducer.states.iter().enumerate().filter(|(_, state)| state.dimension == 0).find_map(
            |(index, state)| {
                let mut most = 0;
                ends(
                    &transducer.template(state.only?).body,
                    &mut |end| most = most.max(dimension(end, transducer)),
                    &mut |_| {},
                );
                (most > 0).then_some((index, most))
            },
        );
        let Some((state, dimension)) = found else { return };
        transducer.states[state].dimension = dimension;
    }
}

fn is_silent(rhs: &Rhs) -> bool {
    let (mut last, mut earlier) = (Vec::new(), Vec::new());
    ends(rhs, &mut |end| last.push(end), &mut |item| earlier.push(item));
    last.iter().all(|end| matches!(end.op, Op::Empty | Op::Message { .. }))
        && with_stack(|| earlier.into_iter().all(is_silent))
}

/// Results may stand only at the end of a named template, and there on every path.
fn check_places(transducer: &Transducer) -> Result<(), Misfit> {
    let mut in_place: Vec<*const Rhs> = Vec::new();
    for state in transducer.states.iter().filter(|state| state.dimension > 0) {
        let (mut last, mut earlier) = (Vec::new(), Vec::new());
        state.only.into_iter().for_each(|only| {
            ends(&transducer.template(only).body, &mut |end| last.push(end), &mut |item| earlier.push(item))
        });
        let (name, wanted) = (&state.name, state.dimension);
        if let Some(item) = earlier.into_iter().find(|item| !is_silent(item)) {
            return Err((
                item.site,
                format!(
                    "`{name}` gives v:result elements, so its output must stand inside them, and they side by side"
                ),
            ));
        }
        for end in last.into_iter().filter(|end| !matches!(end.op, Op::Message { terminate: true, .. })) {
            let given = dimension(end, transducer);
            if given != wanted {
                let site = if end.is_empty() && end.branch == 0 { state.site } else { end.site };
                return Err((
                    site,
                    format!("`{name}` gives {wanted} v:result elements on one path and {given} on another"),
                ));
            }
            in_place.push(end);
        }
        if transducer.states.iter().flat_map(|mode| &mode.rules).any(|rule| Some(rule.template) == state.only) {
            return Err((state.site, "a template that gives v:result elements cannot have `match`".into()));
        }
    }
    let mut misfit = None;
    for body in transducer.bodies() {
        body.for_each(&mut |inner| {
            if dimension(inner, transducer) > 0 && !in_place.contains(&std::ptr::from_ref(inner)) {
                let message = match inner.op {
                    Op::Tuple(_) => "v:result may stand only at the end of a named template",
                    _ => "this template gives v:result elements, so it must be called with v:call",
                };
                misfit.get_or_insert((inner.site, message.into()));
            }
        });
    }
    misfit.map_or(Ok(()), Err)
}
