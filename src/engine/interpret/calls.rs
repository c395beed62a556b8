//! Calls: finding the rule for a node, passing arguments, and entering a template.

use smallvec::SmallVec;

use super::Interpreter;
use super::frames::Frame;
use super::guide::Guide;
use super::target::{Job, Origin, Round, Target};
use crate::read::Name;
use crate::transducer::{Call, Callee, Follow, Selection, StateId, Symbol, TemplateId};
use crate::tree::{Node, NodeKind, with_stack};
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
                    rule: self.frames.current.rule,
                    focus: &focus,
                    arguments: &arguments,
                    follow: job.follow,
                },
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

    fn apply_imports<T: Target<'r, G>>(&mut self, job: Job<'_, 'r>, target: &mut T) -> Res<()> {
        let Some((state, current)) = self.frames.current.rule else {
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
    pub fn template_for(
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

    fn no_rule(&self, state: StateId, node: Node) -> String {
        let symbol = match self.rules.trees.zip(node.as_list()).map(|(trees, list)| trees.symbol(&self.dag, list)) {
            Some(Symbol::Named(name, rank)) => format!("`{}` of rank {rank}", self.world.names.local(name)),
            Some(Symbol::End) => "`#`".into(),
            _ => "text or the like".into(),
        };
        format!("the state `{}` has no rule for {symbol}", self.rules.state(state).name)
    }

    /// Runs a template's body in a frame of its own.
    #[inline]
    pub fn enter<T: Target<'r, G>>(&mut self, invocation: &Invocation<'_>, target: &mut T) -> Res<()> {
        let template = self.rules.template(invocation.template);
        if self.depth.calls >= self.setup.options.max_recursion && self.rules.trees.is_none() {
            return self.too_deep();
        }
        let frame = Frame { rule: invocation.rule, activation: self.frames.new_activation(), ..self.frames.current };
        self.journal.note_entry(template.site, frame.activation, &self.world);
        let outer = self.frames.enter(frame);
        for parameter in &template.parameters {
            let passed = invocation.arguments.iter().find(|argument| argument.0 == *parameter);
            self.frames.push(passed.map_or(Value::Unset, |argument| argument.1.clone()));
        }

        self.depth.calls += 1;
        let job = Job::new(&template.body, invocation.focus, invocation.follow);
        let result = if template.is_built_in && !invocation.arguments.is_empty() {
            self.enter_built_in(job, invocation.arguments, target)
        } else {
            self.walk(job, target)
        };
        self.depth.calls -= 1;
        self.frames.leave(outer);
        result
    }

    /// In XSLT 1.0 a built-in rule drops its arguments. Some processors pass them on.
    #[inline(never)]
    fn enter_built_in<T: Target<'r, G>>(
        &mut self,
        job: Job<'_, 'r>,
        arguments: &[(Name, Value)],
        target: &mut T,
    ) -> Res<()> {
        if let Some(Call { callee: Callee::Each(state, selection), .. }) = job.rhs.call()
            && self.world.processor.ask(|profile| profile.passes_arguments_on)
        {
            return with_stack(|| self.apply(job, *state, selection, arguments, target));
        }
        self.walk(job, target)
    }
}
