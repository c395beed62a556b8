//! Where XSLT processors differ: how numbers are read, written and rounded, and how text sorts.
//!
//! A check first runs as the Recommendations say, and notes which processors would have computed anything else. A
//! pair that is rejected is then checked as each of those. One output is thus judged as the work of one processor.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Processor {
    #[default]
    Standard,
    Libxslt,
    Saxon,
    Xalan,
    DotNet,
}

/// A set of processors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Processors(u8);

impl Processors {
    #[inline]
    pub fn add(&mut self, processor: Processor) {
        self.0 |= 1 << processor as u8;
    }

    pub fn add_all(&mut self, others: Processors) {
        self.0 |= others.0;
    }

    pub fn iter(self) -> impl Iterator<Item = Processor> {
        let all = [Processor::Libxslt, Processor::Saxon, Processor::Xalan, Processor::DotNet];
        all.into_iter().filter(move |&processor| self.0 & 1 << processor as u8 != 0)
    }
}
