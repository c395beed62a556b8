//! What one record says of an exchange: its request, its response, or both. The fields that the flags name come to
//! this, and so does a product's own layout.

use serde::{Deserialize, Serialize};

use super::fields::Value;

/// Indexes into anything that comes once for each side of a pair.
pub const INPUT: usize = 0;
pub const OUTPUT: usize = 1;
pub const SIDES: [&str; 2] = ["input", "output"];

#[derive(Default)]
pub struct Message {
    /// What names the pair in a report.
    pub id: Option<String>,
    /// What the other side's record is found by.
    pub key: Option<String>,
    pub bodies: [Option<Body>; 2],
    /// The exchange is no transformation, such as a GET, or is not one of those that were asked for.
    pub is_unwanted: bool,
    /// The record does not say whether it is a request, so the side is that which its direction has on a server.
    pub is_guessed: bool,
    /// The key of the request that a guessed request may rather be the response to, if that is not its own.
    pub rival_key: Option<String>,
    pub view: Option<View>,
}

/// One side, which may have come without a payload.
#[derive(Default)]
pub struct Body {
    pub value: Option<Value>,
    /// The path of a file that holds the payload.
    pub file: Option<String>,
    pub media_type: Option<String>,
    pub is_base64: bool,
}

/// Where in a process a message was seen, if a process may log each message in several places.
#[derive(Serialize, Deserialize)]
pub struct View {
    pub process: String,
    pub level: String,
}

impl Message {
    pub fn of_side(side: usize, body: Body) -> Message {
        let mut message = Message::default();
        message.bodies[side] = Some(body);
        message
    }

    /// Marks a request that only fetches something, such as a WSDL or a health check.
    pub fn with_method(mut self, method: Option<&str>) -> Message {
        let has_payload = self.bodies[INPUT].as_ref().is_none_or(|body| body.value.is_some());
        self.is_unwanted |= !has_payload && matches!(method, Some("GET" | "HEAD" | "OPTIONS" | "DELETE"));
        self
    }
}

impl Body {
    pub fn of(value: Option<Value>, media_type: Option<&str>) -> Body {
        Body { value, media_type: media_type.filter(|name| !name.is_empty()).map(str::to_owned), ..Body::default() }
    }
}

/// The `Content-Type` among HTTP headers in JSON: a list of names and values, or a map to values or to lists of them.
pub fn content_type(headers: &str) -> Option<String> {
    use serde_json::Value as Json;
    let is_it = |name: &str| name.eq_ignore_ascii_case("content-type");
    let headers: Json = serde_json::from_str(headers).ok()?;
    let value = match &headers {
        Json::Array(list) => &list.iter().find(|header| header["name"].as_str().is_some_and(is_it))?["value"],
        other => other.as_object()?.iter().find(|(name, _)| is_it(name))?.1,
    };
    value.as_str().or(value[0].as_str()).map(str::to_owned)
}
