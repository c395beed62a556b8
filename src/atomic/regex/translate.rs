//! Checks a regular expression against XPath's grammar, and writes it in the syntax of fancy-regex.
//!
//! Every class is spelled out as ranges, with case folded here, so that none of the two syntaxes' differences matter.

use std::fmt::Write;

use regex_syntax::hir::ClassUnicode;

use super::classes::{self, negated, range};
use super::replacement::group_number;
use crate::atomic::fault::quoted;
use crate::atomic::{Fallible, Fault};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Flags {
    dot_takes_all: bool,
    is_multiline: bool,
    ignores_case: bool,
    ignores_spaces: bool,
    pub is_literal: bool,
}

impl Flags {
    pub fn parse(text: &str) -> Fallible<Flags> {
        let mut flags = Flags::default();
        for letter in text.chars() {
            *match letter {
                's' => &mut flags.dot_takes_all,
                'm' => &mut flags.is_multiline,
                'i' => &mut flags.ignores_case,
                'x' => &mut flags.ignores_spaces,
                'q' => &mut flags.is_literal,
                _ => return Err(Fault::new("FORX0001", format!("`{letter}` is no flag of a regular expression"))),
            } = true;
        }
        Ok(flags)
    }
}

#[derive(Default)]
pub struct Translation {
    pub text: String,
    /// For each group from the first, the group that it lies in.
    pub parents: Vec<usize>,
    pub backtracks: bool,
}

/// The error says what is wrong, in words.
type Parsed<T> = Result<T, &'static str>;

enum Member {
    One(char),
    Many(ClassUnicode),
}

struct Translator<'a> {
    rest: &'a str,
    flags: Flags,
    is_for_ascii: bool,
    /// The groups that are open, with the numbers of those that capture.
    open: Vec<Option<usize>>,
    out: Translation,
}

impl Translation {
    /// With `is_for_ascii` the result holds for ASCII text only.
    pub fn of(pattern: &str, flags: Flags, is_for_ascii: bool) -> Fallible<Translation> {
        let spaceless = (flags.ignores_spaces && !flags.is_literal).then(|| without_spaces(pattern));
        let rest = spaceless.as_deref().unwrap_or(pattern);
        let mut translator = Translator { rest, flags, is_for_ascii, open: Vec::new(), out: Translation::default() };
        translator.all().map_err(|why| {
            Fault::new("FORX0002", format!("the regular expression {} is faulty: {why}", quoted(pattern)))
        })?;
        Ok(translator.out)
    }
}

/// Whitespace stays only inside brackets.
fn without_spaces(pattern: &str) -> String {
    let (mut depth, mut is_escaped) = (0, false);
    let mut is_kept = |c: &char| {
        if depth == 0 && c.is_ascii_whitespace() {
            return false;
        }
        depth += if is_escaped { 0 } else { i32::from(*c == '[') - i32::from(*c == ']') };
        is_escaped = !is_escaped && *c == '\\';
        true
    };
    pattern.chars().filter(&mut is_kept).collect()
}

impl Translator<'_> {
    fn next(&mut self) -> Option<char> {
        let c = self.rest.chars().next()?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    fn take(&mut self, wanted: &str) -> bool {
        self.rest.strip_prefix(wanted).map(|rest| self.rest = rest).is_some()
    }

    fn all(&mut self) -> Parsed<()> {
        while let Some(c) = self.next() {
            match c {
                _ if self.flags.is_literal => self.write_class(self.folded(c, c)),
                '|' => self.out.text.push('|'),
                '(' if self.take("?:") => {
                    self.open.push(None);
                    self.out.text.push_str("(?:");
                }
                '(' => {
                    self.out.parents.push(self.open.iter().rev().find_map(|&group| group).unwrap_or(0));
                    self.open.push(Some(self.out.parents.len()));
                    self.out.text.push('(');
                }
                '^' | '$' => self.anchor(c)?,
                _ => {
                    self.atom(c)?;
                    let quantifier = self.quantifier()?;
                    self.out.text.push_str(&quantifier);
                }
            }
        }
        if self.open.is_empty() { Ok(()) } else { Err("a `(` is not closed") }
    }

    fn anchor(&mut self, c: char) -> Parsed<()> {
        let quantifier = self.quantifier()?;
        if quantifier.starts_with(['?', '*']) || quantifier.starts_with("{0") {
            return Ok(());
        }
        self.out.backtracks |= c == '^' && self.flags.is_multiline;
        self.out.text.push_str(match (c, self.flags.is_multiline) {
            ('^', false) => r"\A",
            // No line starts after a line end that ends the text.
            ('^', true) => r"(?:\A|(?m:^)(?!\z))",
            (_, false) => r"\z",
            (_, true) => "(?m:$)",
        });
        Ok(())
    }

    fn atom(&mut self, c: char) -> Parsed<()> {
        let class = match c {
            ')' => {
                self.open.pop().ok_or("a `)` has no `(`")?;
                // fancy-regex refuses to repeat an empty group, but not an empty class that is optional.
                self.out.text.push_str(if self.out.text.ends_with(['(', ':']) { r"[^\x00-\x{10FFFF}]?)" } else { ")" });
                return Ok(());
            }
            '\\' if self.rest.starts_with(|c| matches!(c, '1'..='9')) => return self.back_reference(),
            '\\' => self.escape().map(|member| self.class_of(member))?,
            '[' => self.bracketed()?,
            '.' if self.flags.dot_takes_all => range('\0', char::MAX),
            '.' => classes::of_syntax(r"[^\n\r]"),
            '?' | '*' | '+' | '{' => return Err("a quantifier has nothing to repeat"),
            ']' | '}' => return Err("a `]` or `}` needs a backslash"),
            _ => self.folded(c, c),
        };
        self.write_class(class);
        Ok(())
    }

    fn back_reference(&mut self) -> Parsed<()> {
        let (group, length) = group_number(self.rest.as_bytes(), self.out.parents.len()).unwrap_or_default();
        if group > self.out.parents.len() || self.open.contains(&Some(group)) {
            return Err("a back-reference comes before the end of its group");
        }
        self.rest = &self.rest[length..];
        self.out.backtracks = true;
        // A reference to a group that took no part matches the empty string.
        _ = write!(self.out.text, r"(?{}:(?({group})\k<{group}>|))", if self.flags.ignores_case { "i" } else { "" });
        Ok(())
    }

    /// quantifier ::= ([?*+] | '{' n (',' n?)? '}') '?'?
    fn quantifier(&mut self) -> Parsed<String> {
        let mut text = match ["?", "*", "+", "{"].into_iter().find(|mark| self.take(mark)) {
            None => return Ok(String::new()),
            Some("{") => {
                let (inside, rest) = self.rest.split_once('}').ok_or("a `{` is not closed")?;
                self.rest = rest;
                let count = |digits: &str| digits.parse::<u64>().ok().filter(|_| !digits.starts_with('+'));
                let (least, most) = inside.split_once(',').unwrap_or((inside, inside));
                match (count(least), count(most)) {
                    (Some(least), None) if most.is_empty() => format!("{{{least},}}"),
                    (Some(least), Some(most)) if least <= most => format!("{{{least},{most}}}"),
                    _ => return Err("`{` must be followed by a count, or by two in rising order"),
                }
            }
            Some(mark) => mark.to_owned(),
        };
        text.extend(self.take("?").then_some('?'));
        Ok(text)
    }

    /// What follows a backslash.
    fn escape(&mut self) -> Parsed<Member> {
        Ok(match self.next().ok_or("it ends in a backslash")? {
            'n' => Member::One('\n'),
            'r' => Member::One('\r'),
            't' => Member::One('\t'),
            c if r"\|.?*+(){}-[]^$".contains(c) => Member::One(c),
            c @ ('p' | 'P') => {
                let braced = self.rest.strip_prefix('{').and_then(|rest| rest.split_once('}'));
                let (name, rest) = braced.ok_or(r"`\p` needs a name in braces")?;
                self.rest = rest;
                let class = classes::of_property(name).ok_or("it names an unknown category or block")?;
                Member::Many(if c == 'P' { negated(class) } else { class })
            }
            c => Member::Many(classes::of_escape(c).ok_or("it has an escape that XPath does not know")?),
        })
    }

    /// What follows a `[`. charClassExpr ::= '[' '^'? part+ ('-' charClassExpr)? ']'
    fn bracketed(&mut self) -> Parsed<ClassUnicode> {
        let mut groups = vec![self.group()?];
        while self.take("-[") {
            groups.push(self.group()?);
        }
        if !groups.iter().all(|_| self.take("]")) {
            return Err("a `[` is not closed");
        }
        Ok(groups.into_iter().rev().fold(ClassUnicode::empty(), |subtracted, mut group| {
            group.difference(&subtracted);
            group
        }))
    }

    fn group(&mut self) -> Parsed<ClassUnicode> {
        let (is_negated, mut class, mut is_empty) = (self.take("^"), ClassUnicode::empty(), true);
        while !self.rest.starts_with(']') && !self.rest.starts_with("-[") {
            let is_hyphen = self.rest.starts_with('-');
            let first = self.member()?;
            let is_range = !["-]", "-[", "--["].iter().any(|end| self.rest.starts_with(end));
            class.union(&match first {
                Member::One(first) if is_range && self.take("-") => {
                    match (self.rest.starts_with('-'), self.member()?) {
                        (false, Member::One(last)) if first <= last && !is_hyphen => self.folded(first, last),
                        _ => return Err("a range must go from one character up to another"),
                    }
                }
                _ => self.class_of(first),
            });
            is_empty = false;
        }
        if is_empty { Err("a class is empty") } else { Ok(if is_negated { negated(class) } else { class }) }
    }

    fn member(&mut self) -> Parsed<Member> {
        match self.next().ok_or("a `[` is not closed")? {
            '\\' => self.escape(),
            '[' => Err("a `[` inside a class needs a backslash"),
            c => Ok(Member::One(c)),
        }
    }

    fn class_of(&self, member: Member) -> ClassUnicode {
        match member {
            Member::One(c) => self.folded(c, c),
            Member::Many(class) => class,
        }
    }

    fn folded(&self, first: char, last: char) -> ClassUnicode {
        let mut class = range(first, last);
        if self.flags.ignores_case {
            class.case_fold_simple();
        }
        class
    }

    fn write_class(&mut self, mut class: ClassUnicode) {
        if self.is_for_ascii {
            class.intersect(&range('\0', '\x7F'));
        }
        let out = &mut self.out.text;
        match class.ranges() {
            [] => out.push_str(r"[^\x00-\x{10FFFF}]"),
            [only] if only.start() == only.end() => _ = write!(out, r"\x{{{:X}}}", only.start() as u32),
            ranges => {
                out.push('[');
                ranges.iter().for_each(|r| _ = write!(out, r"\x{{{:X}}}-\x{{{:X}}}", r.start() as u32, r.end() as u32));
                out.push(']');
            }
        }
    }
}
