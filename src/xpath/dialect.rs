//! Which XPath an expression is in, and the defaults that hold where it stands.

use std::sync::{Arc, LazyLock};

use super::Prefixes;
use crate::atomic::{CODEPOINT_COLLATION, Collation};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Version {
    #[default]
    One,
    /// XPath 3.1 in its compatibility mode for 1.0.
    Compatible,
    Three,
}

#[derive(Clone, Debug, Default)]
pub struct Dialect {
    pub version: Version,
    /// Of the names of elements and types that have no prefix.
    pub element_namespace: String,
    /// For untyped text that is compared with a name.
    pub prefixes: Arc<Prefixes>,
    /// Empty if there is none.
    pub base_uri: String,
    /// The default collation, and its URI if one is stated.
    pub collation: Collation,
    pub stated_collation: Option<String>,
}

impl Dialect {
    pub fn of_1_0() -> Arc<Dialect> {
        static SHARED: LazyLock<Arc<Dialect>> = LazyLock::new(Arc::default);
        SHARED.clone()
    }

    pub fn collation_uri(&self) -> &str {
        self.stated_collation.as_deref().unwrap_or(CODEPOINT_COLLATION)
    }

    pub fn is_compatible(&self) -> bool {
        self.version == Version::Compatible
    }
}
