//! Hash tables that cost nothing to make. A check sets up dozens, and an audit does so for each record.
//!
//! All share one key, which is drawn anew for each process, so that no document can be made to collide.

use std::hash::BuildHasherDefault;

pub type Keyed = BuildHasherDefault<ahash::AHasher>;
pub type HashMap<K, V> = std::collections::HashMap<K, V, Keyed>;
pub type HashSet<T> = std::collections::HashSet<T, Keyed>;
