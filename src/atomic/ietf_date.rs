//! Dates as mail and HTTP write them: `parse-ietf-date`.

use std::sync::LazyLock;

use regex_automata::meta::Regex;

use super::calendar::{DAYS, MONTHS};
use super::fault::quoted;
use super::{AtomicType, Fallible, Fault, Moment};

const ZONES: [(&str, i16); 11] = [
    ("UTC", 0),
    ("UT", 0),
    ("GMT", 0),
    ("EST", -5),
    ("EDT", -4),
    ("CST", -6),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
];

/// The day first, or as C's `asctime` has it.
static LAYOUTS: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let zones = ZONES.map(|zone| zone.0).join("|");
    let weekday = DAYS.map(|name| format!("{name}|{}", &name[..3])).join("|");
    let (month, day, year) = ("(?<month>[a-z]{3})", r"(?<day>\d\d?)", r"(?<year>\d\d(\d\d)?)");
    let offset = format!(r"(?<sign>[+-])(?<hours>\d\d??):?(?<minutes>\d\d)?(\s*\(\s*({zones})\s*\))?");
    let time = format!(r"(?<hour>\d\d?):(?<minute>\d\d)(:(?<second>\d\d(\.\d+)?))?(\s*((?<zone>{zones})|{offset}))?");
    let gap = r"(\s+|\s*-\s*)";
    let layouts = [format!(r"{day}{gap}{month}{gap}{year}\s+{time}"), format!(r"{month}{gap}{day}\s+{time}\s+{year}")];
    Regex::new_many(&layouts.map(|layout| format!(r"(?i-u)^\s*(({weekday}),?\s+)?{layout}\s*$"))).ok()
});

fn read(text: &str) -> Option<Moment> {
    let found = LAYOUTS.as_ref()?.captures_iter(text).next()?;
    let field = |name| found.get_group_by_name(name).map(|span| &text[span.range()]);
    let month =
        MONTHS.iter().position(|name| field("month").is_some_and(|own| own.eq_ignore_ascii_case(&name[..3])))? + 1;
    let century = if field("year")?.len() == 2 { "19" } else { "" };
    let named = ZONES.iter().find(|zone| field("zone").is_some_and(|own| own.eq_ignore_ascii_case(zone.0)));
    let zone = match field("sign") {
        Some(sign) => format!("{sign}{:0>2}:{}", field("hours")?, field("minutes").unwrap_or("00")),
        None => format!("{:+03}:00", named.map_or(0, |zone| zone.1)),
    };
    let date = format!("{century}{}-{month:02}-{:0>2}", field("year")?, field("day")?);
    let time = format!("{:0>2}:{}:{}", field("hour")?, field("minute")?, field("second").unwrap_or("00"));
    Moment::parse(&format!("{date}T{time}{zone}"), AtomicType::DateTime).ok()?
}

pub fn parse_ietf_date(text: &str) -> Fallible<Moment> {
    read(text)
        .ok_or_else(|| Fault::new("FORG0010", format!("{} is not a date as mail and HTTP write it", quoted(text))))
}
