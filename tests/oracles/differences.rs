//! Separate edits to a right output give just those differences; and `--ignore-order` is equality of sorted trees.

use serde_json::Value;

use crate::campaign::for_each_seed;
use crate::product::Folder;
use crate::random::Random;

const COPY: &str = r#"<xsl:template match="@*|node()"><xsl:copy><xsl:apply-templates select="@*|node()"/></xsl:copy>
</xsl:template>"#;
const LOOSE: &str = r#"<xsl:template match="/all"><all><xsl:for-each select="r"><r id="{@id}">
<k><xsl:value-of select="k"/></k><v:optional><note/></v:optional><xsl:copy-of select="w"/><n><v:text type="integer"/></n>
</r></xsl:for-each></all></xsl:template>"#;
const UNORDERED: &str = r#"<xsl:template match="*"><xsl:copy><xsl:copy-of select="@*"/>
<v:any-order><xsl:apply-templates/></v:any-order></xsl:copy></xsl:template>"#;

fn with_rules(templates: &str) -> Folder {
    let (mut folder, namespaces) =
        (Folder::new(), r#"xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules""#);
    folder.write("rules.xsl", &format!(r#"<xsl:stylesheet version="1.0" {namespaces}>{templates}</xsl:stylesheet>"#));
    folder
}

fn report(folder: &mut Folder, input: &str, output: &str, flags: &[&str]) -> Value {
    folder.write("in.xml", input);
    folder.write("out.xml", output);
    let words = [&["check", "rules.xsl", "in.xml", "out.xml", "--format", "json"], flags].concat();
    serde_json::from_str(&folder.xvouch(&words).stdout).unwrap()
}

fn record(id: usize) -> String {
    format!("<r id=\"{id}\"><k>k{id}</k><w>a<b>b{id}</b>c{id}</w><n>{id}</n></r>")
}

/// Edits the record at `at`, and gives the kind of the difference.
fn edit(records: &mut [String], at: usize, keeps_order: bool, random: &mut Random) -> &'static str {
    let own = records[at].clone();
    let (changed, kind) = match random.below(if keeps_order { 10 } else { 9 }) {
        0 => (own.replace("<k>k", "<k>x"), "wrong-text"),
        1 => (own.replace("<w>a", "<w>x"), "wrong-text"),
        2 => (own.replace("</n>", "x</n>"), "wrong-text"),
        3 => (own.replace("id=\"", "id=\"x"), "wrong-attribute"),
        4 => (own.replace("<r ", "<r x=\"1\" "), "extra-attribute"),
        5 => (own.replace("</k>", "</k><x>1</x>"), "extra-node"),
        6 => (own.replace(&format!("<k>k{at}</k>"), ""), "missing-node"),
        7 => (format!("{own}<other><k>1</k></other>"), "extra-node"),
        8 => (String::new(), "missing-node"),
        _ => {
            let (from, to) = random.pick(&[(at, at + 2), (at + 2, at)]);
            let moved = std::mem::take(&mut records[from]);
            records[to] = if from < to { format!("{}{moved}", records[to]) } else { format!("{moved}{}", records[to]) };
            return "wrong-node";
        }
    };
    records[at] = changed;
    kind
}

#[test]
fn separate_edits_give_just_those_differences() {
    let tally = for_each_seed(150, |random, tally| {
        let (rules, keeps_order) = random.pick(&[(COPY, true), (LOOSE, true), (UNORDERED, false)]);
        let (blocks, count) = (random.between(1, 12), random.between(1, 6));
        let mut records: Vec<String> = (0..4 * blocks).map(record).collect();
        let input = format!("<all>{}</all>", records.concat());
        let mut places = random.some(0..blocks, count);
        places.sort_unstable();
        let mut kinds: Vec<&str> =
            places.iter().map(|block| edit(&mut records, 4 * block, keeps_order, random)).collect();
        let (mut folder, output) = (with_rules(rules), format!("<all>{}</all>", records.concat()));
        let mut all = report(&mut folder, &input, &output, &[]);
        let further =
            all.as_object_mut().unwrap().remove("further").map_or(Vec::new(), |it| it.as_array().unwrap().clone());
        let found: Vec<String> =
            further.iter().map(|it| format!("{} {}", it["output"]["path"], it["message"])).collect();
        assert_eq!(1 + further.len(), kinds.len(), "{kinds:?}\n{folder}\n{found:#?}");
        // The first difference may be a symptom of its edit; the others name theirs.
        for difference in &further {
            let index = kinds.iter().position(|kind| difference["kind"] == *kind);
            kinds.remove(index.unwrap_or_else(|| panic!("{kinds:?}\n{folder}\n{found:#?}")));
            tally.count("further");
        }
        all.as_object_mut().unwrap().remove("help");
        assert_eq!(report(&mut folder, &input, &output, &["--differences", "1"]), all);
    });
    tally.assert_frequent("further", 100, "cases");
}

#[test]
fn a_large_pair_shows_its_differences_as_it_streams() {
    let mut records: Vec<String> = (0..12_000).map(record).collect();
    let input = format!("<all>{}</all>", records.concat());
    (records[10], records[5_000]) = (String::new(), records[5_000].replace("<k>k", "<k>x"));
    (records[7_000], records[11_999]) = (String::new(), records[11_999].clone() + "<other/>");
    let all = report(&mut with_rules(COPY), &input, &format!("<all>{}</all>", records.concat()), &["--stats"]);
    let further = all["further"].as_array().unwrap().iter().map(|it| it["output"]["path"].as_str().unwrap());
    assert_eq!(further.collect::<Vec<_>>(), ["/all/r[5000]/k/text()", "/all/r[7000]", "/all/other"]);
    assert_eq!(all["stats"]["streamed"], true);
}

#[test]
fn records_that_may_be_left_out_are_no_differences() {
    let rules = r#"<xsl:template match="/all"><o><all><xsl:for-each select="r"><v:optional><xsl:copy-of select="."/>
</v:optional></xsl:for-each></all><end>1</end></o></xsl:template>"#;
    let input = format!("<all>{}</all>", (0..90).map(record).collect::<String>());
    let some = (0..90).step_by(3).map(record).collect::<String>().replace("k30", "x");
    let all = report(&mut with_rules(rules), &input, &format!("<o><all>{some}</all><end>2</end></o>"), &[]);
    let further = all["further"].as_array().unwrap().iter().map(|it| it["output"]["path"].as_str().unwrap());
    assert_eq!(further.collect::<Vec<_>>(), ["/o/end/text()"]);
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Element {
    name: &'static str,
    text: &'static str,
    children: Vec<Element>,
}

impl Element {
    fn random(random: &mut Random, depth: usize) -> Element {
        let count = if depth == 0 { 0 } else { random.pick(&[0, 1, 2, 3, 14]) };
        let children = (0..count).map(|_| Element::random(random, depth - 1)).collect();
        Element { name: random.pick(&["a", "b"]), text: random.pick(&["", "12", "21"]), children }
    }

    fn sorted(&self) -> Element {
        let mut children: Vec<Element> = self.children.iter().map(Element::sorted).collect();
        children.sort();
        Element { children, ..*self }
    }

    /// With its children, and its text among them, in a random order at every level.
    fn shuffled(&self, random: &mut Random) -> String {
        let mut parts: Vec<String> = self.children.iter().map(|child| child.shuffled(random)).collect();
        parts.push(self.text.to_owned());
        format!("<{0}>{1}</{0}>", self.name, random.some(parts, self.children.len() + 1).concat())
    }

    fn change(&mut self, random: &mut Random) {
        match random.below(4 * self.children.len() + 1) {
            0 => self.text = random.pick(&["", "12", "21"]),
            index => self.children[(index - 1) / 4].change(random),
        }
    }
}

#[test]
fn any_order_at_every_level_is_equality_of_sorted_trees() {
    let deep_copy = r#"<xsl:template match="/"><xsl:copy-of select="."/></xsl:template>"#;
    let tally = for_each_seed(150, |random, tally| {
        let (rules, flag) =
            random.pick(&[(COPY, "--ignore-order"), (deep_copy, "--ignore-order"), (UNORDERED, "--no-stream")]);
        let (input, mut folder) = (Element::random(random, 3), with_rules(rules));
        let mut output = input.clone();
        (0..random.below(3)).for_each(|_| output.change(random));
        let expected = if input.sorted() == output.sorted() { "accepted" } else { "rejected" };
        let (input, output) = (input.shuffled(random), output.shuffled(random));
        assert_eq!(report(&mut folder, &input, &output, &[flag])["verdict"], expected, "{folder}");
        tally.count("pairs");
        tally.count(expected);
    });
    tally.assert_both_verdicts_are_frequent();
}
