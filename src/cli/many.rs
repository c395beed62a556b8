//! The commands about many pairs: `audit` and `report`. Each picks the rules and the source of a [`Run`].

use std::sync::Arc;

use super::args::{Audit, Batch, Merge};
use super::batch::Run;
use super::source::Source;
use super::streams::tell;
use super::{Ending, usage};
use crate::audit::{Auditor, Checker, Project};
use crate::{Diagnostic, Options};

pub fn audit(mut args: Audit) -> Ending {
    let common = common_rules(&args)?;
    if args.pairs.inputs.is_some() && common.is_none() {
        return Err(usage("no rules are given", "pass --rules RULES"));
    }
    args.pairs.layout.own_rules = common.is_none();
    let mut options = args.settings.options();
    options.coverage = args.coverage;
    let auditor = Arc::new(Auditor::new(common, options, args.batch.save_failures.is_some()));
    let source = Source::of_pairs(args.pairs, args.batch.jobs(), Some(&auditor))?;
    Run { coverage: args.coverage, exit_zero: args.exit_zero, may_be_empty: args.exit_zero, ..Run::new(&args.batch) }
        .execute(source, &auditor)
}

/// Those of `--rules`, or else of the project's only check. A log never overrules either.
fn common_rules(args: &Audit) -> Result<Option<Checker>, Box<Diagnostic>> {
    let (stages, base) = match &args.rules {
        Some(rules) => (std::iter::once(rules).chain(&args.then).cloned().collect(), Options::default()),
        None => {
            let Some(path) = Project::find() else { return Ok(None) };
            let Ok([check]) = <[_; 1]>::try_from(Project::load(&path)?.checks) else { return Ok(None) };
            tell(format_args!("note: using the rules and options of {}", path.display()));
            (check.stages, check.options)
        }
    };
    let checker = Checker::compile(stages, Options { coverage: args.coverage, ..args.settings.over(base) })?;
    super::streams::tell_warnings(&checker.rules, super::streams::FEW_WARNINGS);
    Ok(Some(checker))
}

pub fn merge(args: Merge) -> Ending {
    let batch = Batch { format: args.format, jobs: Some(1), ..Batch::default() };
    Run::new(&batch)
        .execute(Source::of_results(args.results)?, &Arc::new(Auditor::new(None, Options::default(), false)))
}
