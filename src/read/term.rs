//! Terms: `f(a, g(b))` gives the events of `<f><a/><g><b/></g></f>`. Any depth costs one counter.
//!
//! `term ::= symbol ('(' (term (',' term)*)? ')')?`, with whitespace and `//` comments between the tokens.

use super::bytes::Window;
use super::chars::{is_name_char, is_name_start};
use super::cursor::{Cursor, Origin};
use super::error::{Stop, heed};
use super::lexicon::Lexicon;
use super::{Offset, Sink, Tag};

/// What came last.
#[derive(Clone, Copy)]
enum After {
    StartOrComma,
    Symbol(Offset),
    Opening,
    Term,
}

struct Parser<'a> {
    lexicon: &'a mut Lexicon,
    sink: &'a mut dyn Sink,
    after: After,
    /// Open parentheses.
    depth: u64,
}

pub fn read(mut window: Window<'_>, lexicon: &mut Lexicon, sink: &mut dyn Sink) -> Result<(), Stop> {
    let mut parser = Parser { lexicon, sink, after: After::StartOrComma, depth: 0 };
    let mut consumed = 0;
    while !window.is_last() {
        window.advance(consumed)?;
        consumed = parser.feed(Cursor::new(window.text(), Origin::Document(window.start())), window.is_last())?;
    }
    Ok(())
}

impl Parser<'_> {
    /// Takes the tokens that are surely whole, and tells where they end.
    fn feed(&mut self, mut cursor: Cursor<'_>, is_last: bool) -> Result<usize, Stop> {
        loop {
            cursor.skip_space();
            let start = cursor;
            let is_comment = cursor.eat("//");
            if is_comment {
                cursor.take_until([b'\n', b'\r', b'\r']);
            } else if cursor.take_while(is_name_char).is_empty() {
                cursor.take(cursor.rest().chars().next().map_or(0, char::len_utf8));
            }
            if cursor.peek().is_none() && !is_last {
                return Ok(start.position);
            }
            if !is_comment {
                let token = &cursor.text[start.position..cursor.position];
                self.accept(token, &start)?;
                if token.is_empty() {
                    return Ok(cursor.position);
                }
            }
        }
    }

    /// The empty token is the end of the file.
    fn accept(&mut self, token: &str, place: &Cursor<'_>) -> Result<(), Stop> {
        let at = place.offset();
        if let After::Symbol(symbol) = self.after {
            if token == "(" {
                (self.after, self.depth) = (After::Opening, self.depth + 1);
                return Ok(());
            }
            heed(self.sink.close(symbol))?;
            self.after = After::Term;
        }
        self.after = match (self.after, token, self.depth) {
            (After::Opening | After::Term, ")", 1..) => {
                heed(self.sink.close(at))?;
                self.depth -= 1;
                After::Term
            }
            (After::Term, ",", 1..) => After::StartOrComma,
            (After::Term, "", 0) => After::Term,
            (After::Term, _, 0) => return Err(place.expected("the end of the file after the term").into()),
            (After::Term, ..) => return Err(place.expected("`,` or `)`").into()),
            _ if token.starts_with(|c: char| c.is_ascii_digit() || is_name_start(c)) => {
                let name = self.lexicon.bare(token);
                heed(self.sink.open(&Tag { name, attributes: &[], values: "", declarations: &[], at }))?;
                After::Symbol(at)
            }
            (_, "", 0) => return Err(place.malformed("the file holds no term").into()),
            _ => return Err(place.expected("a symbol").into()),
        };
        Ok(())
    }
}
