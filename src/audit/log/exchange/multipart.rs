//! The root part of a multipart payload, which in MTOM and SOAP with Attachments is the document.

use memchr::memmem;

pub struct Part<'a> {
    pub content: &'a [u8],
    headers: &'a str,
}

impl<'a> Part<'a> {
    pub fn header(&self, name: &str) -> Option<&'a str> {
        let mut start = 0;
        let line = self.headers.split_inclusive('\n').find(|line| {
            start += line.len();
            line.split_once(':').is_some_and(|(found, _)| found.eq_ignore_ascii_case(name))
        })?;
        // A line that starts with a blank continues the one above.
        let folded = self.headers[start..].split_inclusive('\n').take_while(|line| line.starts_with([' ', '\t']));
        Some(self.headers[start - line.len() + name.len() + 1..start + folded.map(str::len).sum::<usize>()].trim())
    }
}

/// A parameter of a media type, such as its `charset`.
pub fn parameter<'a>(media_type: &'a str, name: &str) -> Option<&'a str> {
    let mut quoted = false;
    let parameters = media_type.split(|c| {
        quoted ^= c == '"';
        c == ';' && !quoted
    });
    let found = parameters.filter_map(|it| it.split_once('=')).find(|(it, _)| it.trim().eq_ignore_ascii_case(name))?;
    Some(found.1.trim().trim_matches(['"', '\'']))
}

/// `None` if the payload is not multipart. Within that, `None` if the log does not have the root part to its end.
pub fn root_part<'a>(payload: &'a [u8], media_type: Option<&str>) -> Option<Option<Part<'a>>> {
    let mut payload = payload.trim_ascii_start();
    let starts_with =
        |text: &[u8], words: &str| text.get(..words.len()).is_some_and(|it| it.eq_ignore_ascii_case(words.as_bytes()));
    // A whole MIME message has its media type in headers of its own.
    let own =
        ["MIME-Version:", "Message-ID:", "Content-Type: multipart/"].iter().any(|name| starts_with(payload, name));
    let media_type = own.then(|| part(payload)?.header("Content-Type")).flatten().or(media_type);
    if let Some(boundary) = media_type.and_then(|it| parameter(it, "boundary")).filter(|_| !payload.starts_with(b"<")) {
        payload = &payload[memmem::find(payload, format!("--{boundary}").as_bytes()).unwrap_or_default()..];
    }
    let (first_line, mut rest) =
        payload.strip_prefix(b"--").and_then(|_| payload.split_at_checked(memchr::memchr(b'\n', payload)?))?;
    if !starts_with(&rest[1..], "Content-") {
        return None;
    }

    let delimiter = [b"\n", first_line.trim_ascii_end()].concat();
    let mut parts = Vec::new();
    while let Some(end) = memmem::find(rest, &delimiter) {
        let text = &rest[..end];
        parts.extend(part(text.strip_suffix(b"\r").unwrap_or(text).trim_ascii_start()));
        rest = &rest[end + delimiter.len()..];
    }
    let bare = |id: &str| id.trim_matches(['<', '>']).to_owned();
    let start = media_type.and_then(|it| parameter(it, "start")).map(bare);
    let root = match start {
        Some(start) => parts.iter().position(|part| part.header("Content-ID").is_some_and(|id| bare(id) == start)),
        None => {
            let is_xop = |part: &Part<'_>| part.header("Content-Type").is_some_and(|it| it.contains("xop+xml"));
            parts.iter().position(is_xop).or((!parts.is_empty()).then_some(0))
        }
    };
    Some(root.map(|index| parts.swap_remove(index)))
}

/// Splits at the blank line.
fn part(text: &[u8]) -> Option<Part<'_>> {
    let mut breaks = memchr::memchr_iter(b'\n', text);
    let (end, content) =
        breaks.find_map(|at| Some((at, text[at..].strip_prefix(b"\n\r\n").or(text[at..].strip_prefix(b"\n\n"))?)))?;
    Some(Part { content, headers: std::str::from_utf8(&text[..end]).unwrap_or_default() })
}
