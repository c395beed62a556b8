//! Tags whose names start outside ASCII. Serializers write them like any other, but a browser's tokenizer takes them
//! for text. So it is shown ASCII letters in place of that first character; names are taken from the document anyway.

use std::cell::Cell;

use html5gum::Reader;

use crate::read::chars::is_ncname;

/// The next bytes to show as they are, and those after them to show as letters.
#[derive(Clone, Copy, Default)]
pub struct Disguise {
    passed: usize,
    hidden: usize,
}

impl Disguise {
    /// `rest` is what follows a `<`.
    pub fn for_tag(rest: &str) -> Disguise {
        let name = rest.strip_prefix('/').unwrap_or(rest);
        let first = name.chars().next().filter(|c| !c.is_ascii() && is_ncname(c.encode_utf8(&mut [0; 4])));
        Disguise { passed: rest.len() - name.len(), hidden: first.map_or(0, char::len_utf8) }
    }
}

pub struct Disguising<'a, R> {
    pub inner: R,
    pub disguise: &'a Cell<Disguise>,
}

impl<R: Reader> Reader for Disguising<'_, R> {
    type Error = R::Error;

    fn read_byte(&mut self) -> Result<Option<u8>, R::Error> {
        let (byte, Disguise { passed, hidden }) = (self.inner.read_byte()?, self.disguise.get());
        match (passed, hidden) {
            (_, 0) => return Ok(byte),
            (0, _) => self.disguise.set(Disguise { passed, hidden: hidden - 1 }),
            _ => self.disguise.set(Disguise { passed: passed - 1, hidden }),
        }
        Ok(if passed == 0 { Some(b'x') } else { byte })
    }

    fn try_read_string(&mut self, wanted: &[u8], case_sensitive: bool) -> Result<bool, R::Error> {
        self.inner.try_read_string(wanted, case_sensitive)
    }

    fn read_until<'b>(&'b mut self, needle: &[u8], buffer: &'b mut [u8; 4]) -> Result<Option<&'b [u8]>, R::Error> {
        if self.disguise.get().hidden == 0 {
            return self.inner.read_until(needle, buffer);
        }
        Ok(self.read_byte()?.map(|byte| {
            buffer[0] = byte;
            &buffer[..1]
        }))
    }
}
