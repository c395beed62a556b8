//! Rewrites that keep what rules mean, and shorten them.

use crate::learn::plan::{Head, Part, Test, literal};

const LONGEST_CALL: usize = 90;

fn test_of(part: &Part) -> Option<&Test> {
    if let Head::When(test) = &part.head { Some(test) } else { None }
}

/// The test, and what stands under it and under its negation.
fn as_two_ways(part: &Part) -> Option<(Test, Vec<Part>, Vec<Part>)> {
    match (&part.head, &part.content[..]) {
        (Head::When(test), _) => Some((test.clone(), part.content.clone(), Vec::new())),
        (Head::Choose, [first, Part { head: Head::Otherwise, content, .. }]) => {
            Some((test_of(first)?.clone(), first.content.clone(), content.clone()))
        }
        _ => None,
    }
}

/// An `xsl:if` where that will do, and with the plainer test first.
fn two_ways(test: Test, yes: Vec<Part>, no: Vec<Part>) -> Part {
    let is_negative = test.holds.len() > test.fails.len();
    match (yes.is_empty(), no.is_empty()) {
        (_, true) => Part::new(Head::When(test), yes),
        (true, _) => Part::new(Head::When(test.negated()), no),
        _ if is_negative => two_ways(test.negated(), no, yes),
        _ => Part::new(Head::Choose, vec![Part::new(Head::When(test), yes), Part::new(Head::Otherwise, no)]),
    }
}

/// Two neighbours that depend on one test, as one.
fn merged(before: &Part, after: &Part) -> Option<Part> {
    let ((test, mut yes, mut no), (other, more_yes, more_no)) = (as_two_ways(before)?, as_two_ways(after)?);
    let (more_yes, more_no) = match &other.holds {
        holds if *holds == test.holds => (more_yes, more_no),
        holds if *holds == test.fails || other.fails == test.holds => (more_no, more_yes),
        _ => return None,
    };
    yes.extend(more_yes);
    no.extend(more_no);
    Some(two_ways(test, yes, no))
}

pub fn tidied(parts: Vec<Part>) -> Vec<Part> {
    let mut joined = Vec::<Part>::new();
    for part in parts {
        let part = as_two_ways(&part).map_or(part, |(test, yes, no)| two_ways(test, yes, no));
        match (joined.last_mut(), &part.head) {
            (Some(Part { head: Head::Text(before), .. }), Head::Text(after)) => before.push_str(after),
            (Some(last), _) if let Some(both) = merged(last, &part) => *last = both,
            _ => joined.push(part),
        }
    }
    joined.into_iter().map(with_tidy_content).collect()
}

/// Many short pieces of text at the end, as one call of `concat`.
fn concatenate(content: &mut Vec<Part>) {
    let argument = |part: &Part| match &part.head {
        Head::Text(text) => Some(literal(text)),
        Head::ValueOf(xpath) => Some(xpath.clone()),
        _ => None,
    };
    let mut arguments = Vec::from_iter(content.iter().rev().map_while(argument));
    arguments.reverse();
    let (call, start) = (format!("concat({})", arguments.join(", ")), content.len() - arguments.len());
    let values = content[start..].iter().filter(|part| matches!(part.head, Head::ValueOf(_))).count();
    if values >= 2 && call.len() <= LONGEST_CALL {
        content.splice(start.., [Part::leaf(Head::ValueOf(call))]);
    }
}

fn with_tidy_content(mut part: Part) -> Part {
    if !matches!(part.head, Head::Choose) {
        part.content = tidied(part.content);
        if !matches!(part.head, Head::Attribute(_)) {
            concatenate(&mut part.content);
        }
        return part;
    }
    part.content = part.content.into_iter().map(with_tidy_content).collect();
    // A choice that is all of an `xsl:otherwise` goes on in the outer one.
    let is_nested = |last: &mut Part| {
        matches!((&last.head, &last.content[..]), (Head::Otherwise, [Part { head: Head::Choose | Head::When(_), .. }]))
    };
    if let Some(inner) = part.content.pop_if(is_nested).and_then(|mut last| last.content.pop()) {
        part.content.extend(if matches!(inner.head, Head::Choose) { inner.content } else { vec![inner] });
    }
    part
}
