//! Mutations that keep markup well formed. Few of libFuzzer's own do, so few of those get past the XML reader.

use std::ops::Range;

const DICTIONARY: &str = include_str!("../dictionaries/xslt.dict");

/// What they wrap takes the place of `%`.
const WRAPPERS: [&str; 17] = [
    "<a>%</a>",
    "<v:optional>%</v:optional>",
    "<v:repeat>%</v:repeat>",
    "<v:any-order>%</v:any-order>",
    "<v:either><v:option>%</v:option><v:option><a/></v:option></v:either>",
    "<xsl:for-each select='*'>%</xsl:for-each>",
    "<xsl:for-each select='*/node()'>%</xsl:for-each>",
    "<xsl:copy>%</xsl:copy>",
    "<xsl:attribute name='a'>%</xsl:attribute>",
    "<xsl:comment>%</xsl:comment>",
    "<xsl:variable name='u'>%</xsl:variable><xsl:copy-of select='$u'/>",
    "<xsl:variable name='w'>%</xsl:variable><xsl:if test='string($w)'><xsl:apply-templates select='exsl:node-set($w)/*'/></xsl:if>",
    "<xsl:variable name='u' as='item()*'>%</xsl:variable><xsl:sequence select='reverse($u)'/>",
    "<xsl:for-each-group select='*' group-by='name()'>%</xsl:for-each-group>",
    "<xsl:iterate select='*'>%</xsl:iterate>",
    "<xsl:try>%<xsl:catch><a/></xsl:catch></xsl:try>",
    "<xsl:where-populated>%</xsl:where-populated>",
];

/// Drops, copies or wraps an element, or adds one from the dictionary.
pub fn mutate(data: &[u8], mut seed: u64) -> Option<Vec<u8>> {
    let mut below = |end: usize| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (seed >> 33) as usize % end.max(1)
    };
    let elements = elements(data);
    let [one, other] = [(); 2].map(|()| elements.get(below(elements.len())).cloned());
    let (one, other) = (one?, other?);
    let gap = [other.start..other.start, other.end..other.end][below(2)].clone();
    let (place, new) = match below(6) {
        0 => (one, Vec::new()),
        1 => (gap, data[one].to_vec()),
        2 | 3 => {
            let (before, after) = WRAPPERS[below(WRAPPERS.len())].split_once('%')?;
            (one.clone(), [before.as_bytes(), &data[one], after.as_bytes()].concat())
        }
        _ => {
            let words: Vec<_> = DICTIONARY.lines().filter(|line| line.starts_with("\"<")).collect();
            (gap, words[below(words.len())].trim_matches('"').replace('\\', "").into_bytes())
        }
    };
    Some([&data[..place.start], &new, &data[place.end..]].concat())
}

/// Roughly: a `>` in a value ends its tag early.
fn elements(data: &[u8]) -> Vec<Range<usize>> {
    let (mut open, mut found) = (Vec::new(), Vec::new());
    for start in memchr::memchr_iter(b'<', data) {
        let Some(length) = memchr::memchr(b'>', &data[start..]) else { break };
        let end = start + length + 1;
        match &data[start..end] {
            [_, b'/', ..] => found.extend(open.pop().map(|start| start..end)),
            [_, b'!' | b'?', ..] | [.., b'/', _] => found.push(start..end),
            _ => open.push(start),
        }
    }
    found
}
