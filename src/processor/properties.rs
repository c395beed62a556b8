//! The columns of the table: what can be asked about a processor.

use super::Processor;
use super::extensions::Extensions;

/// One row of the table.
#[derive(Debug)]
pub struct Profile {
    pub(super) row: u8,
    pub processor: Processor,
    /// What `system-property('xsl:version')` gives; `None` for the number 1.
    pub version: Option<&'static str>,
    /// What a search in `system-property('xsl:vendor')` looks at; `None` if that may be any text.
    pub vendor: Option<&'static str>,
    /// It knows XSLT 2.0 and later, and lets a stylesheet of version 1.0 use them.
    pub knows_later_versions: bool,
    pub number_reading: NumberReading,
    pub number_writing: NumberWriting,
    pub pictures: Pictures,
    pub sorting: Sorting,
    pub counting: Counting,
    pub dates: Dates,
    pub namespace_order: NamespaceOrder,
    /// The attributes of a literal element come last to first.
    pub reverses_literal_attributes: bool,
    /// A result tree fragment may be used as a node-set without `exsl:node-set()`.
    pub takes_fragments_as_nodes: bool,
    /// A built-in rule hands its arguments on to the rules that it applies.
    pub passes_arguments_on: bool,
    /// A blank in the stylesheet is stripped also where only a comment parts it from other text.
    pub strips_split_blanks: bool,
    /// `document()` of a file that does not exist gives no nodes, and is no error.
    pub passes_over_missing_documents: bool,
    /// What `str:encode-uri()` leaves unescaped beside the characters that EXSLT lists.
    pub unescaped_in_uris: &'static str,
    /// `str:replace()` gives one text node, and does not copy the nodes that it puts in.
    pub replaces_with_text: bool,
    /// `str:split()` keeps the empty token between two separators.
    pub keeps_empty_tokens: bool,
    /// `$err:description` has words that xvouch does not know.
    pub words_its_errors: bool,
    pub extensions: Extensions,
    pub serializer: Serializer,
}

/// Which strings `number()` reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NumberReading {
    XPath,
    /// Also exponents; the last digit can be off.
    Libxml,
    /// Also exponents, a plus sign, and this word for infinity.
    Double(&'static str),
}

/// How `string()` writes a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NumberWriting {
    XPath,
    /// Fifteen digits, and C's exponents.
    Libxml,
    /// As XML Schema writes a double: `1.0E10`, `INF`, `-0`.
    Schema,
}

/// How `format-number()` reads a picture.
#[derive(Clone, Copy, Debug)]
pub struct Pictures {
    pub rounding: Rounding,
    pub without_zero_digit: WithoutZeroDigit,
    pub negative_zero: NegativeZero,
    /// The picture `#.` writes its point.
    pub keeps_bare_point: bool,
    /// Groups may differ in size, as in `#,##,###`. Otherwise the last one gives the size of all.
    pub has_uneven_groups: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    /// The exact binary value, with halves to the even digit.
    BinaryHalfEven,
    /// The shortest decimal form, with halves to the even digit.
    DecimalHalfEven,
    /// Fifteen decimal digits, with halves up.
    DecimalHalfUp,
    /// A half is added in floating point.
    FloatHalfUp,
}

/// Which digit a picture such as `#.#`, which asks for none, gives all the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WithoutZeroDigit {
    Whole,
    Fraction,
    /// Zero is then the empty string.
    None,
}

/// When a minus sign stands before digits that are all zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NegativeZero {
    Signed,
    /// Only if the number is below zero.
    SignedIfRounded,
    Unsigned,
}

/// How `xsl:sort` orders text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sorting {
    CodePoints,
    /// Code points, unless `lang` or `case-order` is given.
    DictionaryOnRequest,
    Dictionary {
        skips_spaces: bool,
    },
}

/// How `xsl:number` counts, where XSLT 1.0 is vague.
#[derive(Clone, Copy, Debug)]
pub struct Counting {
    /// What `from` means at the levels `single`, `multiple` and `any`. `None` where it is ignored.
    pub from: [Option<Start>; 3],
    /// A count of nothing gives the format's punctuation alone, also at the level `any`.
    pub punctuates_nothing: bool,
    pub odd_values: OddValues,
    pub largest_roman: u64,
}

/// The part that a node which matches `from` plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Start {
    /// The node that is being numbered may be the start itself.
    pub may_be_self: bool,
    /// The start is counted, if it matches `count`.
    pub is_counted: bool,
    pub need: Need,
}

/// Whether anything is counted where no node matches `from`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Optional,
    Required,
    RequiredWithCount,
}

/// What `xsl:number` gives for a `value` that is no positive number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OddValues {
    /// Zero is formatted; the others are written as `string()` would.
    BareBelowZero,
    /// All are written as `string()` would.
    Bare,
    /// A negative number is zero, and all get the format's punctuation.
    Clamped,
    /// All but zero are `NaN`, with the format's punctuation.
    NotANumber,
}

/// How EXSLT's date functions write a time and its zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dates {
    AsWritten,
    /// Seconds lose their trailing zeros, and a zone of `+00:00` is dropped. A sum with a time gets a `Z`.
    Libexslt,
    /// Seconds lose their fraction, and the clock's zone is never `Z`.
    Java,
}

/// The order of an element's namespace nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum NamespaceOrder {
    OutermostFirst,
    /// The declarations of one element come last to first.
    #[default]
    OutermostFirstReversed,
    InnermostFirst,
    ByPrefix,
}

/// What a processor's serializer does beyond what the Recommendation asks.
#[derive(Clone, Copy, Debug)]
pub struct Serializer {
    /// When it indents, it puts a line end before and after a text that has siblings.
    pub pads_text: bool,
    /// When it indents HTML, it breaks long lines of text, and indents each line of one anew.
    pub wraps_html_text: bool,
    /// When it indents XML, it drops a blank that is directly followed by another.
    pub drops_blank_before_blank: bool,
    /// Where it writes a carriage return as it is, so that it reads back as a line end.
    pub raw_returns: RawReturns,
    /// It minimises a boolean attribute of HTML 4 whatever its value.
    pub minimises_any_value: bool,
    /// It minimises the boolean attributes of HTML 5 too.
    pub minimises_html5: bool,
    /// Under a DOCTYPE of XHTML 1.0 it adds the namespace, and twins for `name` and `lang`.
    pub completes_xhtml: bool,
    /// It may give HTML a DOCTYPE that the stylesheet does not state.
    pub implied_doctype: ImpliedDoctype,
}

#[derive(Clone, Copy, Debug)]
pub struct RawReturns {
    pub in_xml_text: bool,
    pub in_html_text: bool,
    pub in_html_attributes: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImpliedDoctype {
    None,
    /// The one of the `version` that `xsl:output` states.
    OfVersion,
    /// That of HTML 5, where `version` says 5.
    Html5OnRequest,
    /// That of HTML 5, unless `version` says 4.
    Html5,
}
