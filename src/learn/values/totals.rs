//! Counts and sums over the part of a list that meets some condition, where no loop shows which part that is.

use super::{Shown, rows_of};
use crate::learn::bits::Bits;
use crate::learn::scope::{Column, Reach, Role, Scope};

const MOST_LISTS: usize = 4;
/// Every part of a list up to this long is tried.
const LONGEST: usize = 8;

/// The only part of the addends that has this sum, as a bit for each.
fn only_part(addends: &[f64], sum: f64) -> Option<usize> {
    let has_sum = |part: &usize| {
        let taken = addends.iter().enumerate().filter(|(index, _)| part >> index & 1 == 1);
        (taken.map(|(_, addend)| addend).sum::<f64>() - sum).abs() < 1e-6
    };
    let mut parts = (0..if addends.len() <= LONGEST { 1 << addends.len() } else { 0 }).filter(has_sum);
    parts.next().filter(|_| parts.next().is_none())
}

/// The nodes whose addends make up the numbers shown.
fn part_of(scope: &Scope<'_>, list: &Column, addends: &[f64], totals: &[(Shown<'_>, f64)]) -> Option<Column> {
    let (mut kept, mut left) = (Bits::default(), Bits::default());
    for (shown, total) in totals.iter().take(600) {
        let span = list.span(shown.row);
        let Some(part) = only_part(&addends[span.clone()], *total) else { continue };
        for (bit, index) in span.enumerate() {
            (if part >> bit & 1 == 1 { &mut kept } else { &mut left }).insert(index);
        }
    }
    if kept.len() < 5 || left.len() < 5 {
        return None;
    }
    let condition = scope.inside(list, Role::Predicate).separate(&kept, &left)?;
    let sum =
        |row: usize| list.span(row).filter(|&index| condition.rows.has(index)).map(|index| addends[index]).sum::<f64>();
    let wrong =
        rows_of(totals.iter().filter(|(shown, total)| (sum(shown.row) - total).abs() > 1e-6).map(|(shown, _)| shown));
    scope.as_faults(&wrong, &rows_of(totals.iter().map(|(shown, _)| shown)))?;
    Some(list.filtered(&scope.corpus.inputs, &condition.test.holds, |_, index| condition.rows.has(index)))
}

/// Whether the texts are such totals. If so, the scope has them among its quantities from now on.
pub fn discover(scope: &Scope<'_>, shown: &[Shown<'_>]) -> bool {
    let totals = Vec::from_iter(shown.iter().filter_map(|shown| Some((*shown, shown.text.parse::<f64>().ok()?))));
    let lists =
        scope.columns.iter().filter(|column| column.is_list && column.reach == Reach::Plain && column.label.is_some());
    let lists = lists.filter(|list| !scope.only_repeats_its_parent(list) && totals.len() * 10 >= shown.len() * 9);
    let part = lists.take(MOST_LISTS).find_map(|list| {
        let numbers = list.numbers(&scope.corpus.inputs).into_iter().map(|(_, values)| values);
        scope.attempt.spend(2000 * totals.len().min(600));
        std::iter::once(vec![1.0; list.all().len()])
            .chain(numbers.take(4))
            .find_map(|addends| part_of(scope, list, &addends, &totals))
    });
    part.inspect(|part| scope.take_totals(part, None)).is_some()
}
