//! Calls: finding the rule for a node, passing arguments, and entering a template.

use smallvec::SmallVec;

use super::Interpreter;
use super::frames::Frame;
use super::guide::Guide;
use super::tail_calls::{put_off, run_tail_calls};
use super::target::{Job, Origin, Round, Target};
use crate::read::Name;
use crate::transducer::{Call, Callee, Follow, Rule, Selection, StateId, Symbol, TemplateId};
use crate::tree::{Node, NodeKind};
use crate::xpath::{Eval, Focus, Interrupt, Res, Value};

pub type Arguments = SmallVec<[(Name, Value); 3]>;

pub struct Invocation<'a> {
    pub template: TemplateId,
    /// The current template rule inside it.
    pub rule: Option<(StateId, TemplateId)>,
    pub focus: &'a Focus,
    pub arguments: &'a [(Name, Value)],
    pub follow: Follow,
}

impl<'r, G: Guide<'r>> Interpreter<'r, G> {
    /// Evaluates the arguments, finds the template or templates, and has the target enter them.
    #[inline(never)]
    pub fn call<T: Target<'r, G>>(&mut self, job: Job<'_, 'r>, call: &'r Call, target: &mut T) -> Res<()> {
        let mut arguments = Arguments::new();
        for argument in &call.arguments {
            arguments.push((argument.name, self.value_of_binding(argument, job.focus)?));
        }
        if self.rules.is_3_0 || self.frames.surroundings().is_some() || self.frames.is_repeatable() {
            self.call_in_surroundings(job, call, arguments, target)
        } else {
            self.dispatch(job, call, &arguments, target)
        }
    }

    /// Sets what XSLT 3.0 passes to a callee beside its arguments.
    #[inline]
    fn call_in_surroundings<T: Target<'r, G>>(
        &mut self,
        job: Job<'_, 'r>,
        call: &'r Call,
        mut arguments: Arguments,
        target: &mut T,
    ) -> Res<()> {
        if let Some(forwarded) = self.forwarded_arguments() {
            arguments.extend(forwarded.iter().cloned());
        }
        let (has_tunnel, is_function) =
            (call.arguments.iter().any(|argument| argument.is_tunnel), matches!(call.callee, Callee::Function(_)));
        if !has_tunnel && !is_function && !job.rhs.is_tail_call && !self.frames.is_repeatable() {
            return self.dispatch(job, call, &arguments, target);
        }
        let outer = self.frames.current.clone();
        self.frames.start_activation(call, job.focus);
        if has_tunnel {
            let (mut tunnelled, all) = (Arguments::new(), std::mem::take(&mut arguments));
            for (argument, binding) in all.into_iter().zip(&call.arguments) {
                if binding.is_tunnel { tunnelled.push(argument) } else { arguments.push(argument) }
            }
            self.frames.surround(|around| around.add_to_tunnel(&tunnelled));
        }
        if is_function {
            self.frames.current.clear_for_function();
        }
        let focus = if is_function { &Focus::ABSENT } else { job.focus };
        let result = match job.rhs.is_tail_call && put_off(self, call, focus, &mut arguments) {
            true => Ok(()),
            false => self.dispatch(Job { focus, ..job }, call, &arguments, target),
        };
        self.frames.current = outer;
        result
    }

    /// What the built-in rule at work was called with, if that is anything.
    #[inline]
    pub(super) fn forwarded_arguments(&self) -> Option<&[(Name, Value)]> {
        let forwarded = &*self.frames.surroundings()?.forwarded;
        Some(forwarded).filter(|_| !forwarded.is_empty() && self.is_in_built_in_rule())
    }

    fn is_in_built_in_rule(&self) -> bool {
        self.frames.current.rule.is_some_and(|(_, template)| self.rules.template(template).is_built_in)
    }

    #[inline]
    fn dispatch<T: Target<'r, G>>(
        &mut self,
        job: Job<'_, 'r>,
        call: &'r Call,
        arguments: &[(Name, Value)],
        target: &mut T,
    ) -> Res<()> {
        let (state, focus) = match &call.callee {
            Callee::Each(_, selection) | Callee::Current(selection) => {
                let mode = call.state().or(self.frames.mode()).unwrap_or(self.rules.unnamed_mode);
                return self.apply(job, mode, selection, arguments, target);
            }
            Callee::Imports | Callee::Next => return self.apply_overridden(job, &call.callee, arguments, target),
            Callee::Here(state) | Callee::Function(state) => (*state, *job.focus),
            Callee::Child(state, index) => (*state, Focus::on(self.child_of(job.focus.node, *index))),
        };
        match self.rules.state(state).only.or_else(|| self.template_for_symbol(state, focus.node)) {
            Some(template) => target.enter(
                self,
                &Invocation { template, rule: self.frames.current.rule, focus: &focus, arguments, follow: job.follow },
            ),
            None => target.nothing(self, Origin { node: focus.node, ..job.origin() }, |interpreter| {
                interpreter.no_rule(state, focus.node)
            }),
        }
    }

    fn apply<T: Target<'r, G>>(
        &mut self,
        job: Job<'_, 'r>,
        state: StateId,
        selection: &'r Selection,
        arguments: &[(Name, Value)],
        target: &mut T,
    ) -> Res<()> {
        self.each(job, &selection.nodes, &selection.sort, target, |interpreter, target, rounds, focus, follow| {
            let Some(template) = interpreter.template_for(state, focus.node, 0..u32::MAX)? else { return Ok(()) };
            let invocation = Invocation { template, rule: Some((state, template)), focus, arguments, follow };
            target.round(interpreter, rounds, (Round::Rule(template), focus), |interpreter, target| {
                target.enter(interpreter, &invocation)
            })
        })
    }

    /// `xsl:apply-imports` or `xsl:next-match`.
    fn apply_overridden<T: Target<'r, G>>(
        &mut self,
        job: Job<'_, 'r>,
        callee: &Callee,
        arguments: &[(Name, Value)],
        target: &mut T,
    ) -> Res<()> {
        let is_next = matches!(callee, Callee::Next);
        let Some((state, current)) = self.frames.current.rule else {
            let name = if is_next { "next-match" } else { "apply-imports" };
            let message = format!("xsl:{name} is used where there is no current template rule, as in xsl:for-each");
            return if self.rules.is_3_0 { Interrupt::coded("XTDE0560", message) } else { Interrupt::fault(message) };
        };
        let template = match is_next {
            true => self.best_rule(state, job.focus.node, 0..u32::MAX, Some(current))?,
            false => self.template_for(state, job.focus.node, self.rules.template(current).imports.clone())?,
        };
        let Some(template) = template else { return Ok(()) };
        let (rule, focus, follow) = (Some((state, template)), job.focus, job.follow);
        target.enter(self, &Invocation { template, rule, focus, arguments, follow })
    }

    /// The best rule of a mode for a node, among the built-in ones and those of these import precedences.
    #[inline]
    pub fn template_for(
        &mut self,
        state: StateId,
        node: Node,
        precedences: std::ops::Range<u32>,
    ) -> Res<Option<TemplateId>> {
        if node.is_handle() || self.rules.state(state).fails_on_ties {
            return self.best_rule(state, node, precedences, None);
        }
        let (kind, name) = (self.world.forest.kind(node), self.world.forest.name(node));
        let name = if matches!(kind, NodeKind::Text | NodeKind::Comment) { Name::NONE } else { name };
        for (rule, unsure) in self.rules.state(state).candidates(kind, name) {
            let is_reached = rule.precedence == 0 || precedences.contains(&rule.precedence);
            if is_reached && (!unsure || self.matches_rule(rule, node)?) {
                return Ok(Some(rule.template));
            }
        }
        Ok(None)
    }

    /// As [`Self::template_for`], for any item, and among the rules that come after those of the template `after`.
    #[inline(never)]
    fn best_rule(
        &mut self,
        state: StateId,
        item: Node,
        precedences: std::ops::Range<u32>,
        after: Option<TemplateId>,
    ) -> Res<Option<TemplateId>> {
        let (state, forest) = (self.rules.state(state), &self.world.forest);
        let candidates: SmallVec<[(&Rule, bool); 8]> = match item.is_handle() {
            true => state.rules.iter().filter(|rule| rule.pattern.admits_items()).map(|rule| (rule, true)).collect(),
            false => state.candidates(forest.kind(item), forest.name(item)).collect(),
        };
        let passed = candidates.iter().rposition(|(rule, _)| Some(rule.template) == after).map_or(0, |last| last + 1);
        let mut best: Option<&Rule> = None;
        for &(rule, is_unsure) in &candidates[passed..] {
            let rank = |rule: &Rule| (rule.precedence, rule.priority);
            if best.is_some_and(|best| !state.fails_on_ties || rank(best) != rank(rule) || rule.precedence == 0) {
                break;
            }
            let is_reached = rule.precedence == 0 || precedences.contains(&rule.precedence);
            if is_reached
                && (!is_unsure || self.matches_rule(rule, item)?)
                && best.replace(rule).is_some_and(|other| other.template != rule.template)
            {
                return Interrupt::coded("XTDE0540", format!("two rules of the {} match equally well", state.name));
            }
        }
        Ok(best.map(|rule| rule.template))
    }

    fn matches_rule(&mut self, rule: &Rule, node: Node) -> Res<bool> {
        let site = self.rules.template(rule.template).site;
        Eval::new(self).matches(&rule.pattern, node).map_err(|interrupt| interrupt.at(site))
    }

    fn child_of(&mut self, node: Node, index: u32) -> Node {
        match (self.rules.trees, node.as_list()) {
            (Some(trees), Some(list)) => Node::in_dag(trees.child(&mut self.dag, list, index)),
            _ => node,
        }
    }

    fn template_for_symbol(&self, state: StateId, node: Node) -> Option<TemplateId> {
        self.rules.state(state).template_for(self.rules.trees?.symbol(&self.dag, node.as_list()?))
    }

    fn no_rule(&self, state: StateId, node: Node) -> String {
        let symbol = match self.rules.trees.zip(node.as_list()).map(|(trees, list)| trees.symbol(&self.dag, list)) {
            Some(Symbol::Named(name, rank)) => format!("`{}` of rank {rank}", self.world.names.local(name)),
            Some(Symbol::End) => "`#`".into(),
            _ => "text or the like".into(),
        };
        format!("the state `{}` has no rule for {symbol}", self.rules.state(state).name)
    }

    /// Runs a template's body, and then each call that takes its place.
    #[inline]
    pub fn enter<T: Target<'r, G>>(&mut self, invocation: &Invocation<'_>, target: &mut T) -> Res<()> {
        let result = self.run_template(invocation, target);
        if self.tail_call.is_none() { result } else { run_tail_calls(self, result, invocation.follow, target) }
    }

    /// Whether this many further calls would stay within the limit.
    #[inline]
    pub fn may_call_deeper(&self, calls: usize) -> bool {
        self.depth.calls + calls <= self.setup.options.max_recursion
    }

    /// Runs a template's body in a frame of its own.
    #[inline]
    pub(super) fn run_template<T: Target<'r, G>>(&mut self, invocation: &Invocation<'_>, target: &mut T) -> Res<()> {
        let template = self.rules.template(invocation.template);
        if !self.may_call_deeper(1) && self.rules.trees.is_none() {
            return self.too_deep();
        }
        let outer = self.frames.enter(Frame {
            rule: invocation.rule,
            mode: invocation.rule.map(|rule| rule.0).or(self.frames.mode()),
            cells_at_entry: Some(self.cells.count() as u32),
            ..self.frames.current.clone()
        });
        self.frames.start_activation(template, invocation.focus);
        self.journal.note_entry(template.site, self.frames.activation(), &self.world);
        for parameter in &template.parameters {
            let passed = invocation.arguments.iter().find(|argument| argument.0 == *parameter);
            self.frames.push(passed.map_or(Value::Unset, |argument| argument.1.clone()));
        }
        for &slot in &template.tunnels {
            let passed = self.frames.surroundings().and_then(|it| it.tunnelled(template.parameters[slot as usize]));
            self.frames.set(slot, passed.cloned().unwrap_or_default());
        }
        if template.is_built_in {
            self.forward(invocation.arguments);
        }
        self.depth.calls += 1;
        let result = self.walk(Job::new(&template.body, invocation.focus, invocation.follow), target);
        self.depth.calls -= 1;
        self.frames.leave(outer);
        result
    }

    /// In XSLT 1.0 a built-in rule drops its arguments. Later versions and some processors pass them on.
    #[inline]
    fn forward(&mut self, arguments: &[(Name, Value)]) {
        let is_stale = self.frames.surroundings().is_some_and(|around| !around.forwarded.is_empty());
        let makes_calls =
            || self.frames.current.rule.is_some_and(|rule| self.rules.template(rule.1).body.call().is_some());
        if is_stale
            || !arguments.is_empty()
                && (self.rules.is_3_0 || makes_calls() && self.world.processor.ask(|it| it.passes_arguments_on))
        {
            self.frames.surround(|around| around.forwarded = arguments.into());
        }
    }
}
