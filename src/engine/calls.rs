//! Calls: finding the rule for a node, passing arguments, and entering a template.

use smallvec::SmallVec;

use super::machine::{Frame, Machine};
use super::search::Expected;
use super::walk::{Job, Round, Target};
use crate::read::Name;
use crate::transducer::{Call, Callee, Follow, Selection, StateId, Symbol, TemplateId};
use crate::tree::{Node, NodeKind};
use crate::xpath::{Eval, Focus, Interrupt, Res, Value};

pub(super) type Arguments = SmallVec<[(Name, Value); 3]>;

/// Counting how often templates are entered starts after this many steps.
const CHEAP_STEPS: u64 = 1000;

pub(super) struct Invocation<'a> {
    pub template: TemplateId,
    /// The current template rule inside it.
    pub rule: Option<(StateId, TemplateId)>,
    pub focus: &'a Focus,
    pub arguments: &'a [(Name, Value)],
    pub follow: Follow,
}

impl<'r> Machine<'r> {
    #[inline(never)]
    pub(super) fn call<T: Target<'r>>(&mut self, job: Job<'_, 'r>, call: &'r Call, target: &mut T) -> Res<()> {
        let mut arguments = Arguments::new();
        for argument in &call.arguments {
            arguments.push((argument.name, self.value_of_binding(argument, job.focus)?));
        }
        let (state, focus) = match &call.callee {
            Callee::Each(state, selection) => return self.apply(job, *state, selection, &arguments, target),
            Callee::Imports => return self.apply_imports(job, target),
            Callee::Here(state) => (*state, *job.focus),
            Callee::Child(state, index) => (*state, Focus::on(self.child_of(job.focus.node, *index))),
        };
        match self.rules.state(state).only.or_else(|| self.template_for_symbol(state, focus.node)) {
            Some(template) => target.enter(
                self,
                &Invocation {
                    template,
                    rule: self.frame.rule,
                    focus: &focus,
                    arguments: &arguments,
                    follow: job.follow,
                },
            ),
            None => target.nothing(self, super::walk::Origin { node: focus.node, ..job.origin() }, |machine| {
                machine.no_rule(state, focus.node)
            }),
        }
    }

    fn apply<T: Target<'r>>(
        &mut self,
        job: Job<'_, 'r>,
        state: StateId,
        selection: &'r Selection,
        arguments: &[(Name, Value)],
        target: &mut T,
    ) -> Res<()> {
        self.each(job, &selection.nodes, &selection.sort, target, |machine, target, rounds, focus, follow| {
            let Some(template) = machine.template_for(state, focus.node, 0..u32::MAX)? else { return Ok(()) };
            let invocation = Invocation { template, rule: Some((state, template)), focus, arguments, follow };
            target.round(machine, rounds, (Round::Rule(template), focus), |machine, target| {
                target.enter(machine, &invocation)
            })
        })
    }

    fn apply_imports<T: Target<'r>>(&mut self, job: Job<'_, 'r>, target: &mut T) -> Res<()> {
        let Some((state, current)) = self.frame.rule else {
            return Interrupt::fault(
                "xsl:apply-imports is used where there is no current template rule, as in xsl:for-each",
            );
        };
        let Some(template) = self.template_for(state, job.focus.node, self.rules.template(current).imports.clone())?
        else {
            return Ok(());
        };
        target.enter(
            self,
            &Invocation {
                template,
                rule: Some((state, template)),
                focus: job.focus,
                arguments: &[],
                follow: job.follow,
            },
        )
    }

    /// The best rule of a mode for a node, among the built-in ones and those of these import precedences.
    #[inline]
    pub(super) fn template_for(
        &mut self,
        state: StateId,
        node: Node,
        precedences: std::ops::Range<u32>,
    ) -> Res<Option<TemplateId>> {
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

    fn matches_rule(&mut self, rule: &crate::transducer::Rule, node: Node) -> Res<bool> {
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

    fn no_rule(&self, state: StateId, node: Node) -> Expected {
        let symbol = match self.rules.trees.zip(node.as_list()).map(|(trees, list)| trees.symbol(&self.dag, list)) {
            Some(Symbol::Named(name, rank)) => format!("`{}` of rank {rank}", self.world.names.local(name)),
            Some(Symbol::End) => "`#`".into(),
            _ => "text or the like".into(),
        };
        Expected::Nothing(format!("the state `{}` has no rule for {symbol}", self.rules.state(state).name))
    }

    #[inline]
    pub(super) fn enter<T: Target<'r>>(&mut self, invocation: &Invocation<'_>, target: &mut T) -> Res<()> {
        let template = self.rules.template(invocation.template);
        if self.calls >= self.setup.options.max_recursion && self.rules.trees.is_none() {
            return self.too_deep();
        }
        let frame = Frame { base: self.stack.len(), rule: invocation.rule, activation: self.activate(), ..self.frame };
        // A sample is enough to tell where the steps went.
        if frame.activation.is_multiple_of(61) || self.effort.is_empty() && self.world.steps() > CHEAP_STEPS {
            *self.effort.entry(template.site).or_default() += 1;
        }
        for parameter in &template.parameters {
            let passed = invocation.arguments.iter().find(|argument| argument.0 == *parameter);
            self.stack.push(passed.map_or(Value::Unset, |argument| argument.1.clone()));
        }
        let outer = std::mem::replace(&mut self.frame, frame);
        self.calls += 1;
        let job = Job::new(&template.body, invocation.focus, invocation.follow);
        let result = if template.is_built_in && !invocation.arguments.is_empty() {
            self.enter_built_in(job, invocation.arguments, target)
        } else {
            self.walk(job, target)
        };
        self.calls -= 1;
        self.frame = outer;
        self.stack.truncate(frame.base);
        result
    }

    /// In XSLT 1.0 a built-in rule drops its arguments. Some processors pass them on.
    #[inline(never)]
    fn enter_built_in<T: Target<'r>>(
        &mut self,
        job: Job<'_, 'r>,
        arguments: &[(Name, Value)],
        target: &mut T,
    ) -> Res<()> {
        if let Some(Call { callee: Callee::Each(state, selection), .. }) = job.rhs.call()
            && self.world.processor.ask(|profile| profile.passes_arguments_on)
        {
            return crate::tree::with_stack(|| self.apply(job, *state, selection, arguments, target));
        }
        self.walk(job, target)
    }
}
