//! The table itself. Each row was found by running that processor; `docs/xslt.md` names the versions.

use super::extensions::{OF_DOTNET, OF_LIBXSLT, OF_SAXON, OF_STANDARD, OF_XALAN, OF_XSLTC};
use super::{Processor, properties::*};

/// In the order in which they are tried. The first is the Recommendations'.
pub static PROFILES: [Profile; 7] = [STANDARD, LIBXSLT, SAXON, SAXON_9, XALAN, XSLTC, DOTNET];

const fn start(may_be_self: bool, is_counted: bool, need: Need) -> Option<Start> {
    Some(Start { may_be_self, is_counted, need })
}

/// The count stops at the nearest start, which may be the numbered node, and takes it in or leaves it out.
const INCLUSIVE: Option<Start> = start(true, true, Need::Optional);
const EXCLUSIVE: Option<Start> = start(true, false, Need::Optional);
/// The count stops below the nearest start that is not the numbered node.
const BELOW_ANCESTOR: Option<Start> = start(false, false, Need::Optional);

const STANDARD: Profile = Profile {
    row: 0,
    processor: Processor::Standard,
    version: None,
    vendor: None,
    knows_later_versions: false,
    number_reading: NumberReading::XPath,
    number_writing: NumberWriting::XPath,
    pictures: Pictures {
        rounding: Rounding::BinaryHalfEven,
        without_zero_digit: WithoutZeroDigit::Whole,
        negative_zero: NegativeZero::Signed,
        keeps_bare_point: true,
        has_uneven_groups: false,
    },
    sorting: Sorting::DictionaryOnRequest,
    counting: Counting {
        from: [BELOW_ANCESTOR, BELOW_ANCESTOR, INCLUSIVE],
        punctuates_nothing: false,
        odd_values: OddValues::BareBelowZero,
        largest_roman: 5000,
    },
    dates: Dates::AsWritten,
    namespace_order: NamespaceOrder::OutermostFirstReversed,
    reverses_literal_attributes: false,
    takes_fragments_as_nodes: false,
    passes_arguments_on: false,
    strips_split_blanks: false,
    passes_over_missing_documents: false,
    unescaped_in_uris: "",
    replaces_with_text: false,
    keeps_empty_tokens: false,
    words_its_errors: false,
    extensions: OF_STANDARD,
    serializer: Serializer {
        pads_text: false,
        wraps_html_text: false,
        drops_blank_before_blank: false,
        raw_returns: RawReturns { in_xml_text: false, in_html_text: false, in_html_attributes: false },
        minimises_any_value: false,
        minimises_html5: false,
        completes_xhtml: false,
        implied_doctype: ImpliedDoctype::None,
    },
};

const LIBXSLT: Profile = Profile {
    row: 1,
    processor: Processor::Libxslt,
    vendor: Some("libxslt"),
    version: Some("1.0"),
    number_reading: NumberReading::Libxml,
    number_writing: NumberWriting::Libxml,
    pictures: Pictures {
        rounding: Rounding::FloatHalfUp,
        negative_zero: NegativeZero::SignedIfRounded,
        ..STANDARD.pictures
    },
    sorting: Sorting::CodePoints,
    counting: Counting { from: [EXCLUSIVE, EXCLUSIVE, INCLUSIVE], odd_values: OddValues::Clamped, ..STANDARD.counting },
    dates: Dates::Libexslt,
    passes_arguments_on: true,
    strips_split_blanks: true,
    passes_over_missing_documents: true,
    unescaped_in_uris: "@",
    replaces_with_text: true,
    extensions: OF_LIBXSLT,
    serializer: Serializer {
        raw_returns: RawReturns { in_xml_text: false, in_html_text: true, in_html_attributes: true },
        minimises_any_value: true,
        completes_xhtml: true,
        implied_doctype: ImpliedDoctype::OfVersion,
        ..STANDARD.serializer
    },
    ..STANDARD
};

const SAXON: Profile = Profile {
    row: 2,
    processor: Processor::Saxon,
    vendor: Some("Saxonica"),
    version: Some("3.0"),
    knows_later_versions: true,
    number_reading: NumberReading::Double("INF"),
    number_writing: NumberWriting::Schema,
    pictures: Pictures {
        rounding: Rounding::DecimalHalfEven,
        without_zero_digit: WithoutZeroDigit::Fraction,
        negative_zero: NegativeZero::Signed,
        keeps_bare_point: false,
        has_uneven_groups: true,
    },
    counting: Counting {
        from: [start(true, true, Need::RequiredWithCount), INCLUSIVE, INCLUSIVE],
        punctuates_nothing: true,
        odd_values: OddValues::NotANumber,
        largest_roman: 9999,
    },
    namespace_order: NamespaceOrder::ByPrefix,
    takes_fragments_as_nodes: true,
    passes_arguments_on: true,
    words_its_errors: true,
    extensions: OF_SAXON,
    serializer: Serializer {
        wraps_html_text: true,
        minimises_html5: true,
        implied_doctype: ImpliedDoctype::Html5,
        ..STANDARD.serializer
    },
    ..STANDARD
};

/// The first row as XSLT 3.0 has it. Each of its answers is that of the first row or of Saxon's, so a question still
/// notes Saxon wherever the two differ.
pub static STANDARD_3: Profile = Profile {
    row: 0,
    processor: Processor::Standard,
    vendor: None,
    extensions: OF_STANDARD,
    words_its_errors: false,
    serializer: STANDARD.serializer,
    ..SAXON
};

const SAXON_9: Profile = Profile {
    row: 3,
    namespace_order: NamespaceOrder::InnermostFirst,
    serializer: Serializer {
        drops_blank_before_blank: true,
        implied_doctype: ImpliedDoctype::Html5OnRequest,
        ..SAXON.serializer
    },
    ..SAXON
};

const XALAN: Profile = Profile {
    row: 4,
    processor: Processor::Xalan,
    vendor: Some("Apache Software Foundation"),
    version: Some("1.0"),
    sorting: Sorting::Dictionary { skips_spaces: true },
    counting: Counting { from: [None, EXCLUSIVE, EXCLUSIVE], odd_values: OddValues::Bare, ..STANDARD.counting },
    dates: Dates::Java,
    namespace_order: NamespaceOrder::OutermostFirst,
    reverses_literal_attributes: true,
    passes_over_missing_documents: true,
    keeps_empty_tokens: true,
    extensions: OF_XALAN,
    serializer: Serializer {
        raw_returns: RawReturns { in_html_attributes: true, ..STANDARD.serializer.raw_returns },
        ..STANDARD.serializer
    },
    ..STANDARD
};

const XSLTC: Profile = Profile {
    row: 5,
    processor: Processor::Xsltc,
    vendor: Some("Apache Software Foundation (Xalan XSLTC)"),
    number_reading: NumberReading::Double("Infinity"),
    counting: Counting { from: [BELOW_ANCESTOR, BELOW_ANCESTOR, EXCLUSIVE], ..XALAN.counting },
    reverses_literal_attributes: false,
    passes_arguments_on: true,
    passes_over_missing_documents: false,
    extensions: OF_XSLTC,
    serializer: Serializer { pads_text: true, ..XALAN.serializer },
    ..XALAN
};

const DOTNET: Profile = Profile {
    row: 6,
    processor: Processor::DotNet,
    vendor: Some("Microsoft"),
    pictures: Pictures {
        rounding: Rounding::DecimalHalfUp,
        without_zero_digit: WithoutZeroDigit::None,
        negative_zero: NegativeZero::Unsigned,
        keeps_bare_point: false,
        has_uneven_groups: false,
    },
    sorting: Sorting::Dictionary { skips_spaces: false },
    counting: Counting {
        from: [
            start(true, false, Need::Required),
            start(true, false, Need::Required),
            start(false, false, Need::Required),
        ],
        punctuates_nothing: true,
        odd_values: OddValues::Bare,
        largest_roman: 32767,
    },
    namespace_order: NamespaceOrder::OutermostFirst,
    strips_split_blanks: true,
    extensions: OF_DOTNET,
    serializer: Serializer {
        raw_returns: RawReturns { in_xml_text: true, in_html_text: true, in_html_attributes: false },
        minimises_any_value: true,
        ..STANDARD.serializer
    },
    ..STANDARD
};
