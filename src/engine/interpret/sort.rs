//! `xsl:sort`: the keys of all nodes as a table, and its rows in the order that the processor puts them in.

use std::cell::RefCell;
use std::cmp::Ordering;

use super::Interpreter;
use super::guide::Guide;
use crate::atomic::{self, Atomic, AtomicType, Collation, Dictionary, ImplicitZone};
use crate::processor::Sorting;
use crate::read::uri;
use crate::transducer::SortKey;
use crate::tree::Node;
use crate::xpath::{Eval, Focus, Interrupt, Res, Value, Version, World};

/// One key of each row. A row with no key comes first.
enum Values {
    Numbers(Vec<f64>),
    /// Those of XSLT 1.0, with the case order and whether a language is asked for.
    Texts(Vec<String>, Option<bool>, bool),
    /// Texts in the form that a stated collation sorts them by.
    Collated(Vec<Option<Vec<u32>>>),
    /// Any two of them can be put in order.
    Typed(Vec<Option<Atomic>>),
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
    Some(Collation::Dictionary(Dictionary {
        upper_first: upper_first == Some(true),
        skips_spaces,
        ..Dictionary::default()
    }))
}

/// Compares the rows of a table as one processor would.
struct Comparer<'a> {
    columns: &'a [Column],
    /// For each column that is not compared by code points, its keys.
    keys: Vec<Vec<Vec<u32>>>,
    zone: &'a ImplicitZone,
}

impl<'a> Comparer<'a> {
    fn new(columns: &'a [Column], sorting: Sorting, zone: &'a ImplicitZone) -> Self {
        let keys_of = |column: &Column| match &column.values {
            Values::Texts(texts, upper_first, has_language) => match collation(sorting, *upper_first, *has_language) {
                None => Vec::new(),
                Some(collation) => texts.iter().map(|text| collation.key(text)).collect(),
            },
            _ => Vec::new(),
        };
        Comparer { columns, keys: columns.iter().map(keys_of).collect(), zone }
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
                Values::Collated(keys) => keys[a].cmp(&keys[b]),
                Values::Typed(values) => match (&values[a], &values[b]) {
                    (Some(a), Some(b)) => by_code_points(self.zone).sort_order(a, b).unwrap_or(Ordering::Equal),
                    (a, b) => a.is_some().cmp(&b.is_some()),
                },
            };
            if column.descending { order.reverse() } else { order }
        });
        by_column.into_iter().find(|order| order.is_ne()).unwrap_or(a.cmp(&b))
    }
}

fn by_code_points(zone: &ImplicitZone) -> atomic::Comparer<'_> {
    atomic::Comparer { collation: Collation::Codepoint, zone }
}

/// Whether all processors put it in the same order.
fn is_plain(column: &Column) -> bool {
    let all_in = |texts: &[String], letters: std::ops::RangeInclusive<u8>| {
        texts.iter().flat_map(|text| text.bytes()).all(|byte| byte.is_ascii_digit() || letters.contains(&byte))
    };
    match &column.values {
        Values::Texts(texts, ..) => all_in(texts, b'a'..=b'z') || all_in(texts, b'A'..=b'Z'),
        _ => true,
    }
}

pub fn sort_nodes<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    nodes: &mut Vec<Node>,
    keys: &'r [SortKey],
    focus: &Focus,
) -> Res<()> {
    if nodes.len() > 1 {
        let order = sort_order(interpreter, nodes, keys, focus, &mut |_, _| {})?;
        *nodes = order.into_iter().map(|index| nodes[index]).collect();
    }
    Ok(())
}

/// The indexes of `nodes`, which may be handles, in sorted order. `before_key` is told whose key comes next.
pub fn sort_order<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    nodes: &[Node],
    keys: &'r [SortKey],
    focus: &Focus,
    before_key: &mut dyn FnMut(&mut Interpreter<'r, G>, usize),
) -> Res<Vec<usize>> {
    let columns = keys.iter().map(|key| column_of(interpreter, nodes, key, focus, before_key));
    let columns = columns.collect::<Res<Vec<_>>>()?;
    interpreter.world.spend(nodes.len() * keys.len())?;
    let sorting = interpreter.world.processor.profile().sorting;
    let zone = &interpreter.world.zone;
    let comparer = Comparer::new(&columns, sorting, zone);
    let mut order: Vec<usize> = (0..nodes.len()).collect();
    order.sort_unstable_by(|&a, &b| comparer.compare(a, b));
    if !columns.iter().all(is_plain) {
        // Several processors sort alike, and a comparer is costly to make.
        let tried = RefCell::new(vec![(sorting, true)]);
        interpreter.world.processor.ask(|profile| {
            let known = tried.borrow().iter().find(|tried| tried.0 == profile.sorting).map(|tried| tried.1);
            known.unwrap_or_else(|| {
                let theirs = Comparer::new(&columns, profile.sorting, zone);
                let agrees = order.is_sorted_by(|&a, &b| theirs.compare(a, b).is_lt());
                tried.borrow_mut().push((profile.sorting, agrees));
                agrees
            })
        });
    }
    Ok(order)
}

/// What the attributes of one `xsl:sort` come to.
struct Settings {
    descending: bool,
    /// `None` if no data type is stated.
    is_numeric: Option<bool>,
    upper_first: Option<bool>,
    has_language: bool,
    /// That of XSLT 3.0.
    collation: Collation,
}

fn settings_of<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    key: &'r SortKey,
    focus: &Focus,
) -> Res<Settings> {
    let is_typed = key.dialect.version != Version::One;
    let mut is_first_of = |expr: &Option<_>, attribute: &str, [first, second]: [&str; 2]| {
        let value = interpreter.optional_text(expr.as_ref(), focus)?.unwrap_or_default();
        let value = if is_typed { value.trim_ascii() } else { &value };
        let fault = || format!("the {attribute} of xsl:sort must be `{first}` or `{second}`, not `{value}`");
        match value {
            _ if value == first || value == second => Ok(Some(value == first)),
            _ if value.is_empty() || value.contains(':') => Ok(None),
            _ if is_typed => Interrupt::coded("XTDE0030", fault()),
            _ => Interrupt::fault(fault()),
        }
    };
    let descending = is_first_of(&key.order, "order", ["descending", "ascending"])? == Some(true);
    let is_numeric = is_first_of(&key.data_type, "data-type", ["number", "text"])?;
    let upper_first = is_first_of(&key.case_order, "case-order", ["upper-first", "lower-first"])?;
    let has_language =
        interpreter.optional_text(key.language.as_ref(), focus)?.is_some_and(|language| !language.is_empty());
    let collation = match interpreter.optional_text(key.collation.as_ref(), focus)? {
        Some(stated) => Collation::named(&uri::join(&key.dialect.base_uri, stated.trim_ascii()))
            .or_else(|fault| Interrupt::coded("XTDE1035", fault.message))?,
        None if has_language || upper_first.is_some() => {
            Collation::Dictionary(Dictionary { upper_first: upper_first == Some(true), ..Dictionary::default() })
        }
        None => key.dialect.collation,
    };
    Ok(Settings { descending, is_numeric, upper_first, has_language, collation })
}

fn column_of<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    nodes: &[Node],
    key: &'r SortKey,
    focus: &Focus,
    before_key: &mut dyn FnMut(&mut Interpreter<'r, G>, usize),
) -> Res<Column> {
    let (settings, size) = (settings_of(interpreter, key, focus)?, nodes.len() as u32);
    let (mut numbers, mut texts, mut typed) = (Vec::new(), Vec::new(), Vec::new());
    for (index, &node) in nodes.iter().enumerate() {
        before_key(interpreter, index);
        let (focus, mut eval) =
            (Focus { node, position: index as u32 + 1, size, current: node }, Eval::new(interpreter));
        match (key.dialect.version, settings.is_numeric) {
            (Version::One, Some(true)) => numbers.push(eval.number(&key.value, &focus)?),
            (Version::One, _) => texts.push(eval.with_plain(&key.value, &focus, |_, text| Ok(text.to_owned()))?),
            (version, is_numeric) => {
                let value = only_key(eval.atomized(&key.value, &focus)?, version)?;
                let value = value.map(|value| eval.settled(value, true)).transpose()?;
                typed.push(match is_numeric {
                    Some(true) => Some(value.map_or(f64::NAN, |value| value.number()).into()),
                    Some(false) => Some(value.map_or("".into(), |value| value.string().into())),
                    None => value,
                });
            }
        }
    }
    let values = match (key.dialect.version, settings.is_numeric) {
        (Version::One, Some(true)) => Values::Numbers(numbers),
        (Version::One, _) => Values::Texts(texts, settings.upper_first, settings.has_language),
        _ => comparable(typed, settings.collation, &interpreter.world)?,
    };
    Ok(Column { values, descending: settings.descending })
}

fn only_key(value: Value, version: Version) -> Res<Option<Atomic>> {
    if value.len() > 1 && version == Version::Three {
        return Interrupt::coded(
            "XTTE1020",
            format!("a sort key must be one value at most, not {}", value.described()),
        );
    }
    Ok(value.atomics().next())
}

/// The keys of XSLT 3.0 as values of one type.
fn comparable(mut keys: Vec<Option<Atomic>>, collation: Collation, world: &World) -> Res<Values> {
    let present = || keys.iter().flatten();
    if let Some(first) = present().next() {
        let fault = present().skip(1).find_map(|other| by_code_points(&world.zone).order(first, other).err());
        fault.map_or(Ok(()), |fault| Interrupt::coded("XTDE1030", fault.message))?;
    }
    if collation != Collation::Codepoint && present().all(|key| key.as_text().is_some()) {
        return Ok(Values::Collated(keys.iter().map(|key| Some(collation.key(key.as_ref()?.as_text()?))).collect()));
    }
    // Pair by pair, numbers of several types would not be in one order.
    let widest =
        [AtomicType::Double, AtomicType::Float].into_iter().find(|&kind| present().any(|key| key.kind() == kind));
    if let Some(kind) = widest {
        for key in keys.iter_mut().flatten() {
            *key = key.cast(kind)?;
        }
    }
    Ok(Values::Typed(keys))
}
