//! The built-in atomic types of XML Schema, and how they derive from each other.

pub const SCHEMA_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema";

macro_rules! atomic_types {
    ($($variant:ident $name:literal < $base:ident,)*) => {
        /// `Numeric` and `Error` are unions: of the number types, and of none.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum AtomicType { $($variant),* }

        impl AtomicType {
            /// The type with this local name in XML Schema's namespace.
            pub fn named(local: &str) -> Option<AtomicType> {
                match local {
                    $($name => Some(AtomicType::$variant),)*
                    _ => None,
                }
            }

            pub fn local_name(self) -> &'static str {
                match self { $(AtomicType::$variant => $name),* }
            }

            fn base(self) -> AtomicType {
                match self { $(AtomicType::$variant => AtomicType::$base),* }
            }
        }
    };
}

atomic_types! {
    Any "anyAtomicType" < Any,
    Numeric "numeric" < Any,
    Error "error" < Any,
    Untyped "untypedAtomic" < Any,
    String "string" < Any,
    NormalizedString "normalizedString" < String,
    Token "token" < NormalizedString,
    Language "language" < Token,
    NmToken "NMTOKEN" < Token,
    Name "Name" < Token,
    NcName "NCName" < Name,
    Id "ID" < NcName,
    IdRef "IDREF" < NcName,
    Entity "ENTITY" < NcName,
    AnyUri "anyURI" < Any,
    Boolean "boolean" < Any,
    Double "double" < Any,
    Float "float" < Any,
    Decimal "decimal" < Any,
    Integer "integer" < Decimal,
    NonPositiveInteger "nonPositiveInteger" < Integer,
    NegativeInteger "negativeInteger" < NonPositiveInteger,
    Long "long" < Integer,
    Int "int" < Long,
    Short "short" < Int,
    Byte "byte" < Short,
    NonNegativeInteger "nonNegativeInteger" < Integer,
    PositiveInteger "positiveInteger" < NonNegativeInteger,
    UnsignedLong "unsignedLong" < NonNegativeInteger,
    UnsignedInt "unsignedInt" < UnsignedLong,
    UnsignedShort "unsignedShort" < UnsignedInt,
    UnsignedByte "unsignedByte" < UnsignedShort,
    Duration "duration" < Any,
    YearMonthDuration "yearMonthDuration" < Duration,
    DayTimeDuration "dayTimeDuration" < Duration,
    DateTime "dateTime" < Any,
    DateTimeStamp "dateTimeStamp" < DateTime,
    Date "date" < Any,
    Time "time" < Any,
    GYearMonth "gYearMonth" < Any,
    GYear "gYear" < Any,
    GMonthDay "gMonthDay" < Any,
    GMonth "gMonth" < Any,
    GDay "gDay" < Any,
    HexBinary "hexBinary" < Any,
    Base64Binary "base64Binary" < Any,
    QName "QName" < Any,
    Notation "NOTATION" < Any,
}

impl AtomicType {
    /// Whether each value of this type is one of `other` too.
    pub fn is_subtype_of(self, other: AtomicType) -> bool {
        match (self, other) {
            _ if self == other => true,
            (AtomicType::Error, _) | (_, AtomicType::Any) => true,
            (AtomicType::Any, _) => false,
            (_, AtomicType::Numeric) => self.is_numeric(),
            _ => self.base().is_subtype_of(other),
        }
    }

    /// Its ancestor just below `xs:anyAtomicType`.
    pub fn primitive(self) -> AtomicType {
        if self.base() == AtomicType::Any { self } else { self.base().primitive() }
    }

    pub fn is_numeric(self) -> bool {
        matches!(self.primitive(), Self::Double | Self::Float | Self::Decimal | Self::Numeric)
    }

    /// Nothing can be cast to it, and it has no constructor function.
    pub fn is_abstract(self) -> bool {
        matches!(self, AtomicType::Any | AtomicType::Notation)
    }

    /// The least and the greatest value of a type of integers, where it has them.
    pub(super) fn bounds(self) -> (Option<i128>, Option<i128>) {
        let signed = |bits: u32| (Some(-(1 << (bits - 1))), Some((1 << (bits - 1)) - 1));
        let unsigned = |bits: u32| (Some(0), Some((1 << bits) - 1));
        match self {
            Self::NonPositiveInteger => (None, Some(0)),
            Self::NegativeInteger => (None, Some(-1)),
            Self::NonNegativeInteger => (Some(0), None),
            Self::PositiveInteger => (Some(1), None),
            Self::Long => signed(64),
            Self::Int => signed(32),
            Self::Short => signed(16),
            Self::Byte => signed(8),
            Self::UnsignedLong => unsigned(64),
            Self::UnsignedInt => unsigned(32),
            Self::UnsignedShort => unsigned(16),
            Self::UnsignedByte => unsigned(8),
            _ => (None, None),
        }
    }
}

impl std::fmt::Display for AtomicType {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "xs:{}", self.local_name())
    }
}
