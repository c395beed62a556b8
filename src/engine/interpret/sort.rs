//! `xsl:sort`: the keys of all nodes as a table, and its rows in the order that the processor puts them in.

use std::cell::RefCell;
use std::cmp::Ordering;

use super::Interpreter;
use super::guide::Guide;
use crate::processor::Sorting;
use crate::transducer::SortKey;
use crate::tree::Node;
use crate::xpath::{Collation, Eval, Focus, Interrupt, Res, collation_key};

enum Values {
    Numbers(Vec<f64>),
    /// With the case order and whether a language is asked for.
    Texts(Vec<String>, Option<bool>, bool),
}

struct Column {
    values: Values,
    descending: bool,
}

/// `None` where code points are compared.
fn collation(sorting: Sorting, upper_first: Option<bool>, has_language: bool) -> Option<Collation> {
    let skips_spaces = match sorting {
        Sorting::Dictionary { skips_spaces } => skips_spaces,
        Sorting::DictionaryOnRequest if has_language || upper_first.is_some() => true,
        Sorting::DictionaryOnRequest | Sorting::CodePoints => return None,
    };
    Some(Collation { upper_first: upper_first.unwrap_or(false), skips_spaces })
}

/// Compares the rows of a table as one processor would.
struct Comparer<'a> {
    columns: &'a [Column],
    /// For each column that is not compared by code points, its keys.
    keys: Vec<Vec<Vec<u32>>>,
}

impl<'a> Comparer<'a> {
    fn new(columns: &'a [Column], sorting: Sorting) -> Self {
        let keys_of = |column: &Column| match &column.values {
            Values::Texts(texts, upper_first, has_language) => match collation(sorting, *upper_first, *has_language) {
                None => Vec::new(),
                Some(collation) => texts.iter().map(|text| collation_key(text, collation)).collect(),
            },
            Values::Numbers(_) => Vec::new(),
        };
        Comparer { columns, keys: columns.iter().map(keys_of).collect() }
    }

    /// Ties keep their order.
    fn compare(&self, a: usize, b: usize) -> Ordering {
        let by_column = self.columns.iter().zip(&self.keys).map(|(column, keys)| {
            let order = match &column.values {
                Values::Numbers(numbers) => {
                    numbers[a].partial_cmp(&numbers[b]).unwrap_or(numbers[b].is_nan().cmp(&numbers[a].is_nan()))
                }
                Values::Texts(texts, ..) if keys.is_empty() => texts[a].cmp(&texts[b]),
                Values::Texts(..) => keys[a].cmp(&keys[b]),
            };
            if column.descending { order.reverse() } else { order }
        });
        by_column.into_iter().find(|order| order.is_ne()).unwrap_or(a.cmp(&b))
    }
}

/// Text that every collation puts in the same order as its code points.
fn is_plain(column: &Column) -> bool {
    let all_in = |texts: &[String], letters: std::ops::RangeInclusive<u8>| {
        texts.iter().flat_map(|text| text.bytes()).all(|byte| byte.is_ascii_digit() || letters.contains(&byte))
    };
    match &column.values {
        Values::Numbers(_) => true,
        Values::Texts(texts, ..) => all_in(texts, b'a'..=b'z') || all_in(texts, b'A'..=b'Z'),
    }
}

pub fn sort_nodes<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    nodes: &mut Vec<Node>,
    keys: &'r [SortKey],
    focus: &Focus,
) -> Res<()> {
    if nodes.len() < 2 {
        return Ok(());
    }
    let columns = keys.iter().map(|key| column_of(interpreter, nodes, key, focus)).collect::<Res<Vec<_>>>()?;
    interpreter.world.spend(nodes.len() * keys.len())?;
    let sorting = interpreter.world.processor.profile().sorting;
    let comparer = Comparer::new(&columns, sorting);
    let mut order: Vec<usize> = (0..nodes.len()).collect();
    order.sort_unstable_by(|&a, &b| comparer.compare(a, b));
    if !columns.iter().all(is_plain) {
        // Several processors sort alike, and a comparer is costly to make.
        let tried = RefCell::new(vec![(sorting, true)]);
        interpreter.world.processor.ask(|profile| {
            let known = tried.borrow().iter().find(|tried| tried.0 == profile.sorting).map(|tried| tried.1);
            known.unwrap_or_else(|| {
                let theirs = Comparer::new(&columns, profile.sorting);
                let agrees = order.is_sorted_by(|&a, &b| theirs.compare(a, b).is_lt());
                tried.borrow_mut().push((profile.sorting, agrees));
                agrees
            })
        });
    }
    *nodes = order.into_iter().map(|index| nodes[index]).collect();
    Ok(())
}

fn column_of<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    nodes: &[Node],
    key: &'r SortKey,
    focus: &Focus,
) -> Res<Column> {
    let mut is_first_of = |expr: &Option<_>, attribute: &str, [first, second]: [&str; 2]| match interpreter
        .optional_text(expr.as_ref(), focus)?
    {
        Some(value) if value == first || value == second => Ok(Some(value == first)),
        Some(value) if !value.is_empty() && !value.contains(':') => {
            Interrupt::fault(format!("the {attribute} of xsl:sort must be `{first}` or `{second}`, not `{value}`"))
        }
        _ => Ok(None),
    };
    let descending = is_first_of(&key.order, "order", ["descending", "ascending"])? == Some(true);
    let is_numeric = is_first_of(&key.data_type, "data-type", ["number", "text"])? == Some(true);
    let upper_first = is_first_of(&key.case_order, "case-order", ["upper-first", "lower-first"])?;
    let has_language =
        interpreter.optional_text(key.language.as_ref(), focus)?.is_some_and(|language| !language.is_empty());
    let size = nodes.len() as u32;
    let foci = (1..).zip(nodes).map(|(position, &node)| Focus { node, position, size, current: node });
    let mut eval = Eval::new(interpreter);
    let values = if is_numeric {
        Values::Numbers(foci.map(|focus| eval.number(&key.value, &focus)).collect::<Res<_>>()?)
    } else {
        let texts = foci.map(|focus| eval.with_plain(&key.value, &focus, |_, text| Ok(text.to_owned())));
        Values::Texts(texts.collect::<Res<_>>()?, upper_first, has_language)
    };
    Ok(Column { values, descending })
}
