//! The times of the run that an output suggests.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use regex_automata::meta::Regex;
use regex_automata::util::captures::Captures;

use crate::atomic::calendar::MONTHS;
use crate::atomic::clock::{View, instants_showing, present_time, unix_time};
use crate::read::{Flow, Offset, Sink, Tag};
use crate::xpath::is_instant;

/// Of the dates that the output shows, the latest are the likeliest to come from the clock. This many are tried.
const SHOWN_GUESSES: usize = 6;
/// So many views are looked for, and so many texts of each.
const SOUGHT: usize = 8;

/// For rules that leave no trace of the clock, or only of whether it is before or after some date.
const ANY_TIMES: [&str; 3] = ["2001-02-03T04:05:06Z", "2099-02-03T04:05:06Z", "1971-02-03T04:05:06Z"];

/// Ways to write a date, each with what joins the time of day to it.
static LAYOUTS: LazyLock<Vec<Regex>> = LazyLock::new(|| {
    let (year, month, day) = ("(?<year>[12][0-9]{3})", "(?<month>[0-9]{1,2}|[A-Z][a-z]{2,8})", "(?<day>[0-9]{1,2})");
    let time = r"([T ,]+(?<time>[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]+)?(Z|[+-][0-9]{2}:[0-9]{2})?))?";
    let orders = [[year, month, day], [month, day, year], [day, month, year]];
    orders
        .iter()
        .filter_map(|order| Regex::new(&format!(r"(?-u:\b){}{time}", order.join("[-./, ]{1,2}"))).ok())
        .collect()
});

/// Seconds or milliseconds since 1970, as stylesheets work them out for a timestamp. These lie from 2001 to 2065.
static COUNTS: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(r"(?-u:\b)[12][0-9]{9}([0-9]{3})?(\.[0-9]{1,9})?(?-u:\b)").ok());

fn instant_of_count(count: &str) -> Option<String> {
    let nanoseconds = format!("{:0<19.19}", count.replace('.', ""));
    Some(unix_time(nanoseconds.parse().ok()?).to_string())
}

/// The `dateTime` that a match of a layout stands for.
fn instant_of(text: &str, found: &Captures) -> Option<String> {
    let field = |name| found.get_group_by_name(name).map(|span| &text[span.range()]);
    let (year, month, day) = (field("year")?, field("month")?, field("day")?);
    let named = MONTHS.iter().position(|name| month.starts_with(&name[..3])).map(|index| index + 1);
    let (month, time) = (named.or(month.parse().ok())?, field("time").unwrap_or("12:00:00Z"));
    Some(format!("{year}-{month:02}-{day:0>2}T{time}")).filter(|instant| is_instant(instant))
}

/// A view, and the first texts of the output that have its shape.
struct Sought {
    view: View,
    shape: Regex,
    texts: Vec<String>,
}

pub struct Guesses {
    shown: BTreeSet<String>,
    /// The first that the output shows as counts.
    counted: Vec<String>,
    sought: Vec<Sought>,
    /// Read once, so that it is one guess however often the guesses are listed.
    present: String,
}

impl Guesses {
    pub fn new<'v>(views: impl Iterator<Item = &'v View>) -> Guesses {
        let mut shapes: Vec<_> = views.map(|view| (view, view.shape())).filter(|own| !own.1.contains(".*")).collect();
        // A longer shape says more, and is less often matched by chance.
        shapes.sort_by_key(|(_, shape)| std::cmp::Reverse(shape.len()));
        let sought = |(view, shape): (&View, String)| {
            Some(Sought { view: view.clone(), shape: Regex::new(&shape).ok()?, texts: Vec::new() })
        };
        let sought = shapes.into_iter().take(SOUGHT).filter_map(sought).collect();
        Guesses { shown: BTreeSet::new(), counted: Vec::new(), sought, present: present_time().to_string() }
    }

    fn look_in(&mut self, text: &str) -> Flow {
        let matches = LAYOUTS.iter().flat_map(|layout| layout.captures_iter(text));
        for instant in matches.filter_map(|found| instant_of(text, &found)) {
            if self.shown.insert(instant) && self.shown.len() > SHOWN_GUESSES {
                self.shown.pop_first();
            }
        }
        let counts = COUNTS.iter().flat_map(|count| count.find_iter(text)).take(SHOWN_GUESSES - self.counted.len());
        self.counted.extend(counts.filter_map(|found| instant_of_count(&text[found.range()])));
        for Sought { shape, texts, .. } in self.sought.iter_mut().filter(|sought| sought.texts.len() < SOUGHT) {
            let found = shape.find_iter(text).map(|found| text[found.range()].to_owned());
            texts.extend(found.filter(|found| !texts.contains(found)).take(SOUGHT).collect::<Vec<_>>());
        }
        Flow::Continue(())
    }

    /// An instant at which the view of this index shows `text`, and as many others as can show one of theirs.
    fn read_backwards(&self, index: usize, text: &str) -> Option<String> {
        let mut readings = vec![(&self.sought[index].view, text)];
        let mut instant = *instants_showing(&readings).found.first()?;
        for Sought { view, texts, .. } in &self.sought[index + 1..] {
            let fit = |text| Some((text, *instants_showing(&[&readings[..], &[(view, text)]].concat()).found.first()?));
            if let Some((text, both)) = texts.iter().map(String::as_str).find_map(fit) {
                readings.push((view, text));
                instant = both;
            }
        }
        Some(instant.to_string())
    }

    /// The likeliest first. Each is worked out when it is asked for.
    pub fn times(&self) -> impl Iterator<Item = String> {
        let texts =
            self.sought.iter().enumerate().flat_map(|(index, own)| own.texts.iter().map(move |text| (index, text)));
        let read = texts.take(SOUGHT).filter_map(|(index, text)| self.read_backwards(index, text));
        read.chain(self.shown.iter().rev().chain(&self.counted).cloned())
            .chain([self.present.clone()])
            .chain(ANY_TIMES.map(str::to_owned))
    }
}

impl Sink for Guesses {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        tag.attributes.iter().try_for_each(|attribute| self.look_in(&tag.values[attribute.start..attribute.end]))
    }

    fn text(&mut self, text: &str, _: Offset) -> Flow {
        self.look_in(text)
    }

    fn comment(&mut self, text: &str, _: Offset) -> Flow {
        self.look_in(text)
    }
}
