//! Is this XML output one that the rules allow for this input?
//!
//! Compile a rule file once with [`Rules::compile`], then check any number of pairs from any number of threads.
//!
//! ```
//! use xvouch::{Document, Options, Rules, Verdict};
//!
//! let rules = Rules::compile("samples/invoices/rules.xsl")?;
//! let (order, options) = (Document::file("samples/invoices/order.xml"), Options::default());
//!
//! let right = Document::file("samples/invoices/invoice.xml");
//! assert_eq!(rules.check(&order, &right, &options).verdict, Verdict::Accepted);
//!
//! let wrong = Document::file("samples/invoices/invoice-wrong.xml");
//! let Verdict::Rejected(why) = rules.check(&order, &wrong, &options).verdict else { panic!("must be rejected") };
//! assert_eq!(why.output.unwrap().path, "/invoice/lines/line[2]/amount/text()");
//! # Ok::<(), Box<xvouch::Diagnostic>>(())
//! ```
#![cfg_attr(not(fuzzing), warn(missing_docs))]

mod atomic;
mod audit;
mod check;
#[doc(hidden)]
pub mod cli;
mod engine;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod hashing;
mod learn;
mod options;
mod output;
mod processor;
mod read;
mod report;
mod rules;
mod transducer;
mod tree;
mod verdict;
mod xpath;

pub use check::{Document, Rules};
pub use options::{Options, Strict, Whitespace};
pub use processor::Processor;
pub use verdict::{Diagnostic, Kind, Location, Outcome, Verdict};
