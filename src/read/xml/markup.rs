//! Comments and processing instructions, which content and the DTD share.

use crate::read::ReadError;
use crate::read::cursor::Cursor;

/// `Comment ::= '<!--' ((Char - '-') | ('-' (Char - '-')))* '-->'`
pub fn comment<'a>(cursor: &mut Cursor<'a>) -> Result<&'a str, ReadError> {
    cursor.expect("<!--")?;
    let text = cursor.through("--").map_err(|_| cursor.expected("`-->` to end the comment"))?;
    if cursor.eat(">") {
        return Ok(text);
    }
    cursor.position -= "--".len();
    Err(cursor.malformed("`--` is not allowed inside a comment"))
}

/// `PI ::= '<?' PITarget (S (Char* - (Char* '?>' Char*)))? '?>'`. Gives the target and the data.
pub fn instruction<'a>(cursor: &mut Cursor<'a>) -> Result<(&'a str, &'a str), ReadError> {
    let start = *cursor;
    cursor.expect("<?")?;
    let target = cursor.ncname("the target of a processing instruction")?;
    if target == "xml" && start.offset() > 0 {
        return Err(start.malformed(
            "the XML declaration must be at the very start of the file: not even a blank line or a space may \
             come before it",
        ));
    }
    if target.eq_ignore_ascii_case("xml") {
        return Err(start.malformed("the XML declaration is written <?xml version=\"1.0\"?>, in lower case"));
    }
    if cursor.skip_space() { Ok((target, cursor.through("?>")?)) } else { cursor.expect("?>").map(|()| (target, "")) }
}
