//! The extension functions and elements that each processor has.

use namespaces::*;

use super::Profile;

pub mod namespaces {
    pub const COMMON: &str = "http://exslt.org/common";
    pub const SETS: &str = "http://exslt.org/sets";
    pub const STRINGS: &str = "http://exslt.org/strings";
    pub const MATH: &str = "http://exslt.org/math";
    pub const DATES: &str = "http://exslt.org/dates-and-times";
    pub const DYNAMIC: &str = "http://exslt.org/dynamic";
    pub const FUNCTIONS: &str = "http://exslt.org/functions";
    pub const LIBXSLT: &str = "http://xmlsoft.org/XSLT/namespace";
    pub const MICROSOFT: &str = "urn:schemas-microsoft-com:xslt";
    pub const SAXON_6: &str = "http://icl.com/saxon";
    pub const XT: &str = "http://www.jclark.com/xt";
    pub const XALAN: &str = "http://xml.apache.org/xalan";
    pub const XALAN_1: &str = "http://xml.apache.org/xslt";
    pub const REDIRECT: &str = "http://xml.apache.org/xalan/redirect";
    pub const REDIRECT_CLASS: &str = "org.apache.xalan.lib.Redirect";
    pub const REDIRECT_CLASS_1: &str = "org.apache.xalan.xslt.extensions.Redirect";
    pub const XSLT: &str = "http://www.w3.org/1999/XSL/Transform";
}

/// Namespaces, each with its local names. `*` is every name of the namespace that xvouch implements.
type Names = &'static [(&'static str, &'static str)];

#[derive(Clone, Copy, Debug)]
pub struct Extensions {
    functions: Names,
    /// It runs these too, though `function-available()` denies them or only its paid editions have them.
    unlisted_functions: Names,
    elements: Names,
    /// It has `func:function`.
    pub defines_functions: bool,
}

const DATE_PARTS: &str = "date-time date time year leap-year month-in-year month-name month-abbreviation week-in-year \
    day-in-year day-in-month day-of-week-in-month day-in-week day-name day-abbreviation hour-in-day minute-in-hour \
    second-in-minute";
const JAVA_STRINGS: &str = "tokenize split concat padding align";
const XALANS_OWN: &str = "nodeset evaluate tokenize distinct difference intersection hasSameNodes";

pub const OF_STANDARD: Extensions = Extensions {
    functions: &[
        (COMMON, "*"),
        (SETS, "*"),
        (STRINGS, "*"),
        (MATH, "*"),
        (DATES, "*"),
        (DYNAMIC, "*"),
        (XALAN, "nodeset nodeSet"),
        (XALAN_1, "nodeset nodeSet"),
        (MICROSOFT, "node-set"),
        (LIBXSLT, "node-set"),
        (SAXON_6, "node-set"),
    ],
    unlisted_functions: &[(XALAN, "*"), (XALAN_1, "*"), (SAXON_6, "*"), (XT, "*")],
    elements: &[(FUNCTIONS, "result")],
    defines_functions: true,
};

pub const OF_LIBXSLT: Extensions = Extensions {
    functions: &[
        (COMMON, "node-set object-type"),
        (SETS, "*"),
        (STRINGS, "*"),
        (MATH, "*"),
        (DATES, DATE_PARTS),
        (DATES, "week-in-month add add-duration difference duration seconds sum"),
        (DYNAMIC, "evaluate map"),
        (SAXON_6, "node-set evaluate eval expression line-number systemId"),
        (LIBXSLT, "node-set"),
        (XT, "node-set"),
    ],
    unlisted_functions: &[],
    elements: &[
        (COMMON, "document"),
        (SAXON_6, "output"),
        (XT, "document"),
        (XSLT, "document"),
        (REDIRECT_CLASS_1, "write"),
        (FUNCTIONS, "result"),
    ],
    defines_functions: true,
};

pub const OF_SAXON: Extensions = Extensions {
    functions: &[(COMMON, "node-set object-type")],
    unlisted_functions: &[(SETS, "*"), (MATH, "*"), (DATES, "*")],
    elements: &[],
    defines_functions: false,
};

// Its `function-available()` denies every name with a hyphen.
pub const OF_XALAN: Extensions = Extensions {
    functions: &[
        (COMMON, "nodeSet"),
        (SETS, "difference intersection distinct leading trailing"),
        (STRINGS, JAVA_STRINGS),
        (MATH, "*"),
        (DATES, "date time year"),
        (DYNAMIC, "evaluate map min max sum closure"),
        (XALAN, XALANS_OWN),
        (XALAN_1, XALANS_OWN),
    ],
    unlisted_functions: &[(COMMON, "*"), (SETS, "*"), (DATES, DATE_PARTS), (DATES, "format-date"), (XALAN, "*")],
    elements: &[
        (REDIRECT, "open write close"),
        (REDIRECT_CLASS, "open write close"),
        (REDIRECT_CLASS_1, "open write close"),
        (FUNCTIONS, "result"),
    ],
    defines_functions: true,
};

pub const OF_XSLTC: Extensions = Extensions {
    functions: &[
        (COMMON, "*"),
        (SETS, "*"),
        (STRINGS, JAVA_STRINGS),
        (MATH, "*"),
        (DATES, DATE_PARTS),
        (DATES, "format-date"),
        (XALAN, XALANS_OWN),
    ],
    unlisted_functions: &[],
    elements: &[(REDIRECT, "write")],
    defines_functions: false,
};

pub const OF_DOTNET: Extensions = Extensions {
    functions: &[
        (COMMON, "node-set object-type"),
        (MICROSOFT, "node-set format-date format-time utc number string-compare local-name namespace-uri"),
    ],
    unlisted_functions: &[],
    elements: &[],
    defines_functions: false,
};

fn lists(names: Names, namespace: &str, local: &str, is_implemented: bool) -> bool {
    let mut own = names.iter().filter(|entry| entry.0 == namespace).flat_map(|entry| entry.1.split(' '));
    own.any(|listed| listed == local || listed == "*" && is_implemented)
}

impl Profile {
    /// What `function-available()` says of an extension function, which xvouch may or may not implement.
    pub fn offers_function(&self, namespace: &str, local: &str, is_implemented: bool) -> bool {
        lists(self.extensions.functions, namespace, local, is_implemented)
    }

    pub fn runs_function(&self, namespace: &str, local: &str, is_implemented: bool) -> bool {
        self.offers_function(namespace, local, is_implemented)
            || lists(self.extensions.unlisted_functions, namespace, local, is_implemented)
    }

    pub fn has_element(&self, namespace: &str, local: &str) -> bool {
        lists(self.extensions.elements, namespace, local, false)
    }

    /// Whether it has an element that writes a secondary document.
    pub fn writes_documents(&self) -> bool {
        self.extensions.elements.iter().any(|entry| entry.0 != FUNCTIONS)
    }
}
