//! Programs in styles that the random mappings do not have.

use crate::random::Random;
use crate::trial::{Tree, cents, element, leaf, text, trial, uuid, word};

fn some<T>(random: &mut Random, most: usize, mut draw: impl FnMut(&mut Random) -> T) -> Vec<T> {
    (0..random.between(0, most)).map(|_| draw(random)).collect()
}

fn named_amounts(random: &mut Random) -> Vec<(String, usize)> {
    some(random, 5, |random| (word(random), random.between(1, 9000)))
}

#[track_caller]
fn has(rules: &str, texts: &[&str]) {
    texts.iter().for_each(|text| assert!(rules.contains(text), "no `{text}` in\n{rules}"));
}

#[test]
fn a_copy_with_edits_at_any_depth_becomes_templates() {
    fn unit(random: &mut Random, depth: usize) -> (Tree, Tree) {
        let (name, card) = (word(random), random.between(10_000_000, 99_999_999).to_string());
        let inner = some(random, 2 * usize::from(depth < 2), |random| unit(random, depth + 1));
        let memo = random.percent(40).then(|| leaf("memo", word(random)));
        let input = element("unit", [leaf("name", &name), leaf("card", &card)]).with("pin", random.below(9999));
        let output = element("unit", [leaf("title", &name), leaf("card", format!("****{}", &card[4..]))]);
        let (inputs, outputs): (Vec<_>, Vec<_>) = inner.into_iter().unzip();
        (input.and(memo).and(inputs), output.and(outputs))
    }
    let rules = trial(1, |random| unit(random, 0));
    has(&rules, &[r#"match="@*|node()""#, r#"<xsl:template match="memo"/>"#, r#"<xsl:template match="@pin"/>"#]);
}

#[test]
fn running_text_keeps_its_words_when_its_markup_is_renamed_or_dropped() {
    let rules = trial(2, |random| {
        let pieces = (0..random.between(1, 3)).map(|_| {
            let (before, inner) = (text(format!("{} ", word(random))), word(random));
            let (input, output) = match random.below(3) {
                0 => (leaf("stress", &inner), leaf("em", &inner)),
                1 => (leaf("phrase", &inner), text(&inner)),
                _ => (leaf("aside", &inner), text("")),
            };
            ([before.clone(), input], [before, output])
        });
        let (inputs, outputs): (Vec<_>, Vec<_>) = pieces.unzip();
        (element("note", [element("para", inputs.concat())]), element("page", [element("p", outputs.concat())]))
    });
    has(&rules, &[r#"<xsl:template match="phrase"><xsl:apply-templates/>"#, r#"<xsl:template match="aside"/>"#]);
}

#[test]
fn records_of_mixed_kinds_keep_their_order_and_their_namespaces() {
    let rules = trial(3, |random| {
        let moves = some(random, 5, |random| (random.pick(&["credit", "debit", "fee"]), random.between(1, 9000)));
        let input = element("statement", moves.iter().map(|(kind, amount)| element(kind, []).with("amount", amount)));
        let entries = moves.iter().filter_map(|&(kind, amount)| match kind {
            "credit" => Some(leaf("v:in", cents(amount))),
            "debit" => Some(element("out", []).with("value", format!("-{amount}"))),
            _ => None,
        });
        let output = element("ledger", entries).with("xmlns", "urn:books").with("xmlns:v", "urn:values");
        (input.with("xmlns", "urn:example:bank:v2"), output.with("kind", "daily"))
    });
    has(&rules, &[r#"select="bank:debit | bank:credit""#, r#"<ledger xmlns="urn:books""#, "<v2:in>"]);
}

#[test]
fn groups_have_their_members_and_totals() {
    trial(4, |random| {
        let regions = ["east", "north", "south"];
        let sales = Vec::from_iter(named_amounts(random).into_iter().map(|sale| (random.pick(&regions), sale)));
        let sale = |(region, (name, amount)): &(&str, (String, usize))| {
            leaf("sale", name).with("in", region).with("amount", amount)
        };
        let groups = regions.iter().filter_map(|region| {
            let own = Vec::from_iter(sales.iter().filter(|sale| sale.0 == *region).map(|sale| &sale.1));
            let group = element("region", own.iter().map(|sale| leaf("by", &sale.0))).with("name", region);
            (!own.is_empty()).then(|| group.with("total", own.iter().map(|sale| sale.1).sum::<usize>()))
        });
        (element("sales", sales.iter().map(sale)), element("report", groups).with("by", "region"))
    });
}

#[test]
fn a_table_has_a_header_rows_and_a_footer_of_one_name() {
    let rules = trial(5, |random| {
        let rows = some(random, 5, |random| (word(random), random.between(1, 9)));
        let row = |a: &str, b: &dyn ToString| element("tr", [leaf("td", a), leaf("td", b.to_string())]);
        let large = rows.iter().filter(|row| row.1 >= 5).count();
        let table = element("table", [row("Name", &"Amount")]).and(rows.iter().map(|(name, amount)| row(name, amount)));
        let table = table
            .and([row("Total", &rows.iter().map(|row| row.1).sum::<usize>())])
            .with("rows", rows.len())
            .with("large", large);
        (element("list", rows.iter().map(|(name, amount)| element("e", [leaf("n", name), leaf("a", amount)]))), table)
    });
    has(&rules, &["sum(e/a)", r#"<xsl:for-each select="e">"#]);
}

#[test]
fn fields_are_found_by_their_keys_and_may_be_missing() {
    trial(6, |random| {
        let (title, name, city) = (random.percent(50).then(|| word(random)), word(random), word(random));
        let fields = [("name", Some(&name)), ("title", title.as_ref()), ("city", Some(&city))];
        let fields = fields.into_iter().filter_map(|(key, value)| Some(leaf("field", value?).with("key", key)));
        let full = title.as_ref().map_or(name.clone(), |title| format!("{title}. {name}"));
        let output = element(
            "card",
            [leaf("line", full).with("role", "who"), leaf("line", city.to_lowercase()).with("role", "where")],
        );
        (element("form", fields).shuffled(random), output)
    });
}

#[test]
fn a_rare_case_that_the_input_tells_is_a_rule_and_no_fault() {
    let mut count = 0;
    let rules = trial(7, |random| {
        count += 1;
        let (name, is_barred) = (word(random), count % 30 == 0);
        let input = leaf("customer", &name).with("state", if is_barred { "barred" } else { "fine" });
        let answer = if is_barred { leaf("refusal", format!("No, {name}")) } else { leaf("welcome", &name) };
        (input, element("answer", [answer]))
    });
    has(&rules, &["<refusal>"]);
}

#[test]
fn fresh_values_are_typed_and_tied_within_their_scope() {
    let mut serial = 980;
    let rules = trial(8, |random| {
        serial += 1;
        let (names, minute) = (some(random, 3, word), random.below(60));
        let entries = names.iter().map(|name| {
            let id = uuid(random);
            element("entry", [leaf("name", name), leaf("self", format!("#{id}"))]).with("id", id).with("batch", serial)
        });
        let output = element("batch", entries)
            .with("at", format!("2025-05-01T10:{minute:02}:00Z"))
            .with("ref", format!("B-{serial}"));
        (element("names", names.iter().map(|name| leaf("name", name))), output)
    });
    has(&rules, &[r#"type="dateTime""#, r#"id="{$"#, r#"batch="{$"#]);
}

#[test]
fn text_from_the_log_stays_text() {
    let odd = r#"it's "{odd}" -- <&> ]]> $x"#;
    trial(9, |random| {
        let (name, code) = (word(random), random.pick(&[odd, "a'b", "c\"d", "{e}"]));
        let meaning = if code == odd { "}{" } else { "--" };
        let output = element("out", [leaf("a--b", format!("{odd}{name} ")), leaf("c", meaning)])
            .with("note", format!("{name}{odd}"));
        (leaf("in", name).with("code", code), output.with("xml:space", "preserve"))
    });
}
