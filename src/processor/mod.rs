//! How XSLT processors differ, as one table of data. It knows nothing of the rest of xvouch.
//!
//! Other rooms never ask which processor is under judgement. They ask [`Judged`] for a property, such as how numbers
//! are written, and it notes every processor that would have answered otherwise. A check first runs as the
//! Recommendations have it. Only if that fails is it run again, as each processor that was noted: any other would
//! have done just the same. So one output is always judged as the work of one processor.

mod extensions;
mod properties;
mod table;

use std::cell::Cell;

pub use extensions::namespaces;
pub use properties::*;
use table::{PROFILES, STANDARD_3};

/// A processor whose ways an output may be held to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Processor {
    /// The W3C's Recommendations, with EXSLT's functions.
    Standard,
    /// libxslt, which is behind xsltproc, lxml and PHP.
    Libxslt,
    /// Saxon-HE.
    Saxon,
    /// Xalan-J.
    Xalan,
    /// The processor that is built into the JDK.
    Xsltc,
    /// `XslCompiledTransform` of .NET and Mono.
    DotNet,
}

impl Processor {
    pub(crate) const ALL: [Processor; 6] =
        [Self::Standard, Self::Libxslt, Self::Saxon, Self::Xalan, Self::Xsltc, Self::DotNet];

    /// Its name in `--processor` and in reports, which never changes.
    pub fn id(self) -> &'static str {
        match self {
            Processor::Standard => "standard",
            Processor::Libxslt => "libxslt",
            Processor::Saxon => "saxon",
            Processor::Xalan => "xalan",
            Processor::Xsltc => "xsltc",
            Processor::DotNet => "dotnet",
        }
    }

    pub(crate) fn named(id: &str) -> Option<Processor> {
        Processor::ALL.into_iter().find(|processor| processor.id() == id)
    }

    /// Whether it reads a stylesheet of any version by the rules of XSLT 1.0.
    pub(crate) fn knows_only_1_0(self) -> bool {
        self != Processor::Standard && Processor::profiles(Some(self)).all(|profile| !profile.knows_later_versions)
    }

    /// Its rows of the table: several, where its versions differ. Without a processor, all rows.
    pub(crate) fn profiles(only: Option<Processor>) -> impl Iterator<Item = &'static Profile> {
        PROFILES.iter().filter(move |profile| only.is_none_or(|only| profile.processor == only))
    }
}

/// A set of rows of the table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Profiles(u8);

impl Profiles {
    pub fn such_that(test: impl Fn(&Profile) -> bool) -> Profiles {
        Profiles(PROFILES.iter().filter(|profile| test(profile)).map(|profile| 1 << profile.row).sum())
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn is_full(self) -> bool {
        self.0.count_ones() as usize == PROFILES.len()
    }

    pub fn add_all(&mut self, others: Profiles) {
        self.0 |= others.0;
    }

    pub fn contains(self, profile: &Profile) -> bool {
        self.0 & 1 << profile.row != 0
    }
}

/// The processor that an output is being judged as the work of.
#[derive(Debug)]
pub struct Judged {
    profile: &'static Profile,
    /// For each question so far, the rows whose answer is not that of the Recommendations.
    departing: Cell<Profiles>,
    is_ruled_out: Cell<bool>,
}

impl Default for Judged {
    fn default() -> Self {
        Judged::new(Profile::standard())
    }
}

impl Profile {
    pub fn standard() -> &'static Profile {
        &PROFILES[0]
    }

    /// The row that holds for a stylesheet which is read by the rules of XSLT 3.0.
    pub fn for_3_0(&'static self) -> &'static Profile {
        if self.knows_later_versions { self } else { &STANDARD_3 }
    }
}

impl Judged {
    pub fn new(profile: &'static Profile) -> Self {
        Judged { profile, departing: Cell::default(), is_ruled_out: Cell::default() }
    }

    /// This processor's answer. Ask only what matters to the case at hand: each processor that answers otherwise costs
    /// one more run if the output is wrong.
    #[inline(always)]
    pub fn ask<T: PartialEq>(&self, question: impl Fn(&'static Profile) -> T) -> T {
        let (standard, mut departing) = (question(&PROFILES[0]), self.departing.get());
        for profile in &PROFILES[1..] {
            departing.0 |= u8::from(question(profile) != standard) << profile.row;
        }
        self.departing.set(departing);
        question(self.profile)
    }

    /// This processor's row, for a caller that has asked already or whose result cannot lead to a rejection.
    #[inline]
    pub fn profile(&self) -> &'static Profile {
        self.profile
    }

    /// Notes that the rules need something which another processor has and this one has not.
    pub fn rule_out(&self) {
        self.is_ruled_out.set(true);
    }

    pub fn is_ruled_out(&self) -> bool {
        self.is_ruled_out.get()
    }

    /// The rows that may have led to another result than the Recommendations.
    pub fn departing(&self) -> Profiles {
        self.departing.get()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_question_notes_just_those_who_answer_otherwise() {
        let judged = Judged::default();
        assert!(!judged.ask(|profile| profile.reverses_literal_attributes));
        let noted = Processor::profiles(None).filter(|profile| judged.departing().contains(profile));
        assert_eq!(noted.map(|profile| profile.processor).collect::<Vec<_>>(), [Processor::Xalan]);
    }

    #[test]
    fn each_row_knows_its_place_and_each_processor_has_one() {
        assert!(PROFILES.iter().enumerate().all(|(row, profile)| usize::from(profile.row) == row));
        assert!(Processor::ALL.into_iter().all(|processor| Processor::profiles(Some(processor)).next().is_some()));
    }
}
