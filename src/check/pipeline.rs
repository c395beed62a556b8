//! The stages before the last: each document that they can give is handed on in turn, without repeats.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::reading::input_blanks;
use super::session::{Finding, Session, Whole};
use crate::engine::{Carried, Chain, Engine, Expected, KeptStylesheets, Odometer, Purpose, Setup, Tally, Wanted};
use crate::hashing::HashSet;
use crate::output::{Leeway, Method, Style, serialize};
use crate::read::{Reader, Settings, Source, Syntax};
use crate::transducer::Trees;
use crate::tree::{Dag, DagBuilder, DagId, Head, NodeKind, Scopes, Spacing, Tree, TreeBuilder};
use crate::xpath::{Interrupt, Res, marks};

/// From this many dag nodes on, rules without choice are evaluated rather than searched.
const LONG_INPUT: usize = 50_000;

/// What is done with each document that comes out of the stages. It breaks once nothing more can matter.
pub type Visit<'v, 'a> = dyn FnMut(&mut Session<'a>, &Whole, &mut Run<'_>, &Carried) -> ControlFlow<()> + 'v;

/// One pass through the stages.
pub struct Run<'r> {
    pub dag: &'r mut Dag,
    pub setup: Setup<'r>,
    pub tally: Tally,
    /// The stage before which documents are handed to the visitor.
    pub end: usize,
    /// The output, if there is one to check.
    pub output: Option<DagId>,
    /// One document from each stage is enough, if it leads on to an output.
    pub takes_first: bool,
    pub finding: Option<Finding>,
}

impl Run<'_> {
    pub fn note(&mut self, finding: Finding) -> ControlFlow<()> {
        let is_over = matches!(&finding, Finding::Member(_))
            || matches!(&finding, Finding::Stopped(_, stop, _) if !matches!(**stop, Interrupt::Fault(..)));
        self.finding = Some(match self.finding.take() {
            Some(earlier) if !is_over => earlier.or(finding),
            _ => finding,
        });
        if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// The most events that a tree may have to be built.
    pub fn max_events(&self) -> u32 {
        (self.setup.options.max_value_bytes / 16).min(u32::MAX as usize / 2) as u32
    }

    pub fn too_large<T>(&self) -> Res<T> {
        let limit = self.setup.options.max_value_bytes;
        Interrupt::Limit(
            format!("the rules give a document of over {limit} bytes; --max-value-bytes raises the limit"),
            None,
        )
        .raise()
    }
}

impl<'a> Session<'a> {
    pub(super) fn through_stages(&mut self, source: &Whole, dag: &mut Dag, output: DagId, setup: Setup<'_>) -> Finding {
        let end = self.rules.stages.len() - 1;
        let tally =
            Tally { steps: setup.budget(self.stats.input_nodes + self.stats.output_nodes), entries: 0, site: None };
        let mut run = Run { dag, setup, tally, end, output: Some(output), takes_first: false, finding: None };
        let _ = self.hand_on(0, source, &mut run, &Carried::default(), &mut |session, input, run, carried| {
            let only = session.only_output(input, run);
            let finding = session.with_engine(end, input, carried, run, |engine| {
                let answer = match only {
                    Some(only) => engine.compare(only, output),
                    None => engine.decide(output, None),
                };
                Finding::of(end, answer, engine)
            });
            run.note(finding)
        });
        self.stats.table_entries += run.tally.entries;
        run.finding.unwrap_or(Finding::NotMember(end, None))
    }

    /// The one output of a last stage without choice, if the input is long and the output can be built (Theorem 8). The
    /// search would say better which rule failed, but takes stack for each sibling.
    fn only_output(&self, input: &Whole, run: &mut Run<'_>) -> Option<DagId> {
        let (stage, &Whole::List(list)) = (std::slice::from_ref(self.rules.last_stage()), input) else { return None };
        if stage[0].summary.chooses || self.options.coverage || run.dag.size() < LONG_INPUT {
            return None;
        }
        let (steps, wanted) = (run.tally.steps.min(200 * run.dag.size() as u64), Wanted::Within(u32::MAX / 4));
        let mut tally = Tally { steps, entries: 0, site: None };
        let mut chain = Chain::new(stage, run.dag, &mut tally, wanted);
        let only =
            chain.results(list, 1).ok().and_then(|lists| lists.first().copied()).filter(|&only| only != chain.useless);
        run.tally.entries += tally.entries;
        only
    }

    /// Lends the dag and the steps that are left to an engine for one stage.
    fn with_engine<R>(
        &mut self,
        stage: usize,
        input: &Whole,
        carried: &Carried,
        run: &mut Run<'_>,
        work: impl FnOnce(&mut Engine<'_>) -> R,
    ) -> R {
        let rules = self.rules;
        let (mut stats, mut said) = (std::mem::take(&mut self.stats), std::mem::take(&mut self.said));
        let own_tree = if let (0, Whole::Tree(tree)) = (stage, input) { Some(tree.clone()) } else { None };
        let spares = std::mem::take(&mut self.workspace.spares).for_stage(stage);
        let mut files = self.files(stage, own_tree);
        let kept = KeptStylesheets::default();
        let mut engine =
            Engine::new(&rules.stages[stage], run.setup, input.into(), run.dag.lend(), &mut files, run.tally.steps);
        let is_marked = match input {
            Whole::Tree(tree) => stage > 0 && marks::has_marks(tree.all_text()),
            Whole::List(_) => stage > 0 && rules.stages[..stage].iter().any(|earlier| earlier.trees.is_none()),
        };
        engine.follow_on(stage, is_marked, carried);
        engine.keep_stylesheets_in(&kept);
        engine.world_mut().spares = spares;
        let result = work(&mut engine);
        // Setting an engine up is work too, and each run of a search must bring the budget nearer.
        run.tally.steps = run.tally.steps.saturating_sub(engine.world().steps() + 64);
        said.absorb(&mut engine, &mut stats);
        *run.dag = engine.take_dag();
        let spares = std::mem::take(&mut engine.world_mut().spares);
        drop(engine);
        self.workspace.spares = spares.trimmed();
        (self.stats, self.said) = (stats, said);
        result
    }

    /// Takes `input` through the stages from `stage` on.
    pub(super) fn hand_on(
        &mut self,
        stage: usize,
        input: &Whole,
        run: &mut Run<'_>,
        carried: &Carried,
        visit: &mut Visit<'_, 'a>,
    ) -> ControlFlow<()> {
        if stage == run.end {
            return visit(self, input, run, carried);
        }
        if let Whole::List(list) = *input {
            // Half the budget is left for trying the documents one by one, should there be too many to list.
            let kept = if self.rules.stages[stage].summary.chooses { run.tally.steps / 2 } else { 0 };
            run.tally.steps -= kept;
            let listed = self.evaluate(stage, list, run);
            run.tally.steps += kept;
            match listed {
                Ok((_, lists)) if lists.is_empty() => {
                    return run.note(Finding::NoOutput(
                        stage,
                        None,
                        "no rule applies to some part of its input".into(),
                    ));
                }
                Ok((next, lists)) => {
                    return lists
                        .into_iter()
                        .try_for_each(|list| self.pass(next, Whole::List(list), run, carried, visit));
                }
                Err(stop) if kept == 0 || !matches!(*stop, Interrupt::Budget) => {
                    let (stage, site) =
                        run.tally.site.map_or((stage, None), |(later, site)| (stage + later, Some(site)));
                    return run.note(Finding::Stopped(stage, stop, site));
                }
                Err(_) => {}
            }
        }
        self.generate(stage, input, run, carried, visit)
    }

    /// Runs the stages in the paper's notation from `stage` on. Gives the next stage, and the inputs for it.
    fn evaluate(&mut self, stage: usize, input: DagId, run: &mut Run<'_>) -> Res<(usize, Vec<DagId>)> {
        let stages = &self.rules.stages[stage..];
        // A ranked stage does not see blanks, which one on XML may leave.
        let goes_on = |index: &usize| {
            stages[*index].trees.is_some()
                && (stages[*index - 1].trees == Some(Trees::Ranked) || stages[*index].trees == Some(Trees::Binary))
        };
        let length = 1 + (1..stages.len()).take_while(goes_on).count();

        let wanted = match run.output.filter(|_| stage + length > run.end) {
            Some(_) if stages[length - 1].trees == Some(Trees::Ranked) => Wanted::PartsOf(
                run.dag
                    .ids()
                    .map(|id| run.dag.node(id))
                    .filter(|node| matches!(node.head, Head::Element(_)))
                    .map(|node| (node.head, node.first))
                    .collect(),
            ),
            Some(output) if run.setup.form.leeway == Leeway::Exact && run.setup.shows_all_remarks() => {
                Wanted::Within(run.dag.node(output).events.saturating_mul(2).saturating_add(2))
            }
            Some(_) => Wanted::Within(u32::MAX),
            None => Wanted::Within(run.max_events()),
        };
        let count = length.min(run.end - stage);
        let mut chain = Chain::new(&stages[..length], run.dag, &mut run.tally, wanted);
        chain.takes_first = run.takes_first
            && stage + length == run.end
            && stages[..length - 1].iter().all(|earlier| !earlier.summary.chooses);
        let (listed, useless, is_crowded) = (chain.results(input, count), chain.useless, chain.is_crowded);
        if listed.is_err() && is_crowded && run.output.is_none() && !run.takes_first {
            return Interrupt::Limit("the rules allow too many outputs for --all to list".into(), None).raise();
        }
        let lists = listed?;
        if lists.contains(&useless) { run.too_large() } else { Ok((stage + count, lists)) }
    }

    /// Runs one stage once for each way to make its choices.
    fn generate(
        &mut self,
        stage: usize,
        input: &Whole,
        run: &mut Run<'_>,
        carried: &Carried,
        visit: &mut Visit<'_, 'a>,
    ) -> ControlFlow<()> {
        let later = &self.rules.stages[stage + 1..];
        let purpose = if run.output.is_none() {
            Purpose::Print { takes_first: run.takes_first }
        } else {
            Purpose::Stage { carries: later.iter().all(|later| later.trees.is_none()) }
        };
        let mut seen = HashSet::default();
        let mut odometer = Odometer::new(purpose, 0);
        loop {
            let (made, dead_end, costliest) = self.with_engine(stage, input, carried, run, |engine| {
                (engine.generate(&mut odometer), engine.dead_end(), engine.costliest_rule())
            });
            match made {
                Ok(Some((fragment, open))) => {
                    let tree = fragment.into_tree();
                    run.tally.steps = run.tally.steps.saturating_sub(tree.bytes() as u64 / 4);
                    if seen.insert(tree.clone()) {
                        self.pass(stage + 1, Whole::Tree(tree), run, &open, visit)?;
                    }
                }
                Ok(None) => {
                    let (site, why) = match dead_end {
                        Some((site, Expected::Nothing(why))) => (Some(site), why),
                        _ => (None, "no choice in it gives anything".into()),
                    };
                    run.note(Finding::NoOutput(stage, site, why))?;
                }
                Err(stop) => run.note(Finding::Stopped(stage, stop, costliest))?,
            }
            if odometer.advance() {
                continue;
            }
            // An endless repeat is given more rounds for as long as that could help.
            if !odometer.is_cut_short || run.output.is_none() || odometer.reach >= 1 << 12 {
                break;
            }
            odometer = Odometer::new(purpose, odometer.reach * 2 + 1);
        }
        if odometer.is_partial {
            let why = "this stage can give endlessly many documents, and only some can be tried";
            run.note(Finding::Unknown(stage, self.rules.stages[stage].start.site, why.into()))?;
        }
        ControlFlow::Continue(())
    }

    /// Hands a tree, or a list of the dag, to `stage` in the form in which that reads it.
    fn pass(
        &mut self,
        stage: usize,
        document: Whole,
        run: &mut Run<'_>,
        carried: &Carried,
        visit: &mut Visit<'_, 'a>,
    ) -> ControlFlow<()> {
        match self.convert(stage, document, run) {
            Ok(input) => self.hand_on(stage, &input, run, carried, visit),
            Err(stop) => run.note(Finding::Stopped(stage - 1, stop, None)),
        }
    }

    fn convert(&mut self, stage: usize, document: Whole, run: &mut Run<'_>) -> Res<Whole> {
        let (before, next) = (&self.rules.stages[stage - 1], self.rules.stages.get(stage));
        let tree = match (document, next.map(|next| next.trees)) {
            (Whole::Tree(tree), None) => return Ok(Whole::Tree(tree)),
            (Whole::Tree(tree), _)
                if tree.has_unescaped()
                    || before.output.rewrites_text()
                    || before.output.method == Some(Method::Text) =>
            {
                self.reread(&tree, stage - 1)?
            }
            (Whole::Tree(tree), _) => tree,
            (Whole::List(list), Some(Some(trees))) if trees == Trees::Binary || before.trees == Some(Trees::Ranked) => {
                return Ok(Whole::List(list));
            }
            (Whole::List(list), _) if run.dag.node(list).events > run.max_events() => return run.too_large(),
            (Whole::List(list), _) => {
                let mut builder = TreeBuilder::default();
                let _ = run.dag.replay(list, &mut builder);
                run.tally.steps = run.tally.steps.saturating_sub(builder.tree().size().into());
                Arc::new(builder.finish())
            }
        };
        let Some(next) = next else { return Ok(Whole::Tree(tree)) };
        // Blanks outside the root element do not come through a file.
        let shown = tree
            .children(0)
            .filter(|&child| tree.kind(child) != NodeKind::Text || !crate::read::chars::is_blank(tree.value(child)));
        let (blanks, is_ranked) = (input_blanks(next, run.setup.names), next.trees == Some(Trees::Ranked));
        if next.trees.is_none() {
            let mut builder = TreeBuilder::default();
            let _ = shown.into_iter().try_for_each(|child| {
                tree.replay(child, tree.end(child), false, &mut Spacing::new(&mut builder, blanks))
            });
            return Ok(Whole::Tree(Arc::new(builder.finish())));
        }
        let mut builder = DagBuilder::new(std::mem::take(run.dag), Scopes::Typed);
        let _ = shown.into_iter().try_for_each(|child| {
            tree.replay(child, tree.end(child), is_ranked, &mut Spacing::new(&mut builder, blanks))
        });
        let list;
        (*run.dag, list) = builder.finish();
        Ok(Whole::List(list))
    }

    /// What the next stage reads of an output that was written, wholly or in part, as plain text.
    fn reread(&mut self, tree: &Tree, stage: usize) -> Res<Arc<Tree>> {
        let (rules, names) = (&self.rules.stages[stage], &self.workspace.names);
        let text = serialize(tree, &rules.output, Style::Bare { is_html: false }, names).or_else(Interrupt::fault)?;
        let (settings, mut builder) =
            (Settings { syntax: Syntax::Fragment, ..Settings::default() }, TreeBuilder::default());
        match Reader::new(names.clone()).read(&Source::bytes("", text), &settings, &mut builder) {
            Ok(()) if !marks::has_marks(tree.all_text()) => Ok(Arc::new(builder.finish())),
            Ok(()) => Interrupt::fault("a stage that writes its markup as text cannot hand on values that vary"),
            Err(error) => Interrupt::fault(format!(
                "what this stage writes as text is not well-formed, so the next cannot read it: {}",
                error.message
            )),
        }
    }
}
