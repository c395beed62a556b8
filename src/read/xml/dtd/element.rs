//! Element declarations, of which only the grammar matters, and whether text is allowed.

use super::Dtd;
use crate::read::ReadError;

impl Dtd<'_, '_> {
    /// `elementdecl ::= '<!ELEMENT' S Name S ('EMPTY' | 'ANY' | Mixed | children) S? '>'`
    pub(super) fn element(&mut self) -> Result<(), ReadError> {
        let input = &mut self.input;
        let name = input.scan(|cursor, _| cursor.name("an element name").map(str::to_owned))?;
        input.require_space()?;
        if input.eat("EMPTY") || input.eat("ANY") {
            return Ok(());
        }
        if !input.eat("(") {
            return Err(input.expected("EMPTY, ANY or `(`"));
        }
        input.skip_space()?;
        if input.eat("#PCDATA") {
            return self.mixed();
        }
        if input.entities.settings.drops_element_blanks {
            self.lists.containers.insert(name);
        }
        self.children()
    }

    /// `Mixed ::= '(' S? '#PCDATA' (S? '|' S? Name)* S? ')*' | '(' S? '#PCDATA' S? ')'`
    fn mixed(&mut self) -> Result<(), ReadError> {
        let input = &mut self.input;
        let mut has_names = false;
        loop {
            input.skip_space()?;
            if input.eat(")*") || !has_names && input.eat(")") {
                return Ok(());
            }
            if !input.eat("|") {
                return Err(input.expected("`|` or `)*`"));
            }
            input.skip_space()?;
            input.name("an element name")?;
            has_names = true;
        }
    }

    /// `cp ::= (Name | '(' cp ('|' cp)+ ')' | '(' cp (',' cp)* ')') ('?' | '*' | '+')?`, after the first `(`.
    fn children(&mut self) -> Result<(), ReadError> {
        let input = &mut self.input;
        // For each open group, its separator once that is known.
        let mut groups = vec![None];
        loop {
            input.skip_space()?;
            if input.eat("(") {
                groups.push(None);
                continue;
            }
            input.name("an element name or `(`")?;
            loop {
                let _ = input.eat("?") || input.eat("*") || input.eat("+");
                let Some(separator) = groups.last_mut() else { return Ok(()) };
                input.skip_space()?;
                if input.eat(")") {
                    groups.pop();
                    continue;
                }
                let next = if input.is_at("|") { "|" } else { "," };
                input.expect(separator.get_or_insert(next))?;
                break;
            }
        }
    }
}
