//! What XSLT 3.0 passes down unseen: tunnel parameters, the current group, and the groups of a regular expression.

use std::rc::Rc;

use crate::read::Name;
use crate::xpath::{Ambient, Interrupt, Res, Value};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Surroundings {
    pub(super) tunnel: Rc<[(Name, Value)]>,
    /// The other arguments of the last built-in rule, which it passes on.
    pub(super) forwarded: Rc<[(Name, Value)]>,
    pub(super) group: Option<Value>,
    pub(super) key: Option<Value>,
    /// The whole match, and then each group's.
    pub(super) captured: Value,
}

impl Surroundings {
    pub fn values(&self) -> impl Iterator<Item = &Value> {
        let arguments = self.tunnel.iter().chain(&*self.forwarded).map(|argument| &argument.1);
        arguments.chain(&self.group).chain(&self.key).chain([&self.captured])
    }

    pub(super) fn tunnelled(&self, name: Name) -> Option<&Value> {
        self.tunnel.iter().find(|argument| argument.0 == name).map(|argument| &argument.1)
    }

    pub(super) fn add_to_tunnel(&mut self, arguments: &[(Name, Value)]) {
        let kept = self.tunnel.iter().filter(|old| arguments.iter().all(|new| new.0 != old.0));
        self.tunnel = kept.chain(arguments).cloned().collect();
    }
}

/// What `current-group()`, `current-grouping-key()` or `regex-group()` gives.
pub fn surrounding_value(around: Option<&Surroundings>, wanted: Ambient) -> Res<Value> {
    match wanted {
        Ambient::Group => around
            .and_then(|around| around.group.clone())
            .map_or_else(|| Interrupt::coded("XTDE1061", "there is no current group here"), Ok),
        Ambient::GroupingKey => around
            .and_then(|around| around.key.clone())
            .map_or_else(|| Interrupt::coded("XTDE1071", "there is no current grouping key here"), Ok),
        Ambient::RegexGroup(number) => Ok(around.and_then(|around| around.captured.item(number)).into()),
        _ => Ok(Value::Empty),
    }
}
