//! XML logs.

use crate::support::{Folder, saved_forms, stylesheet};

const WRAPPINGS: [fn(&str) -> String; 3] =
    [|text| format!(" {text} "), |text| text.replace('<', "&lt;"), |text| format!("\n<![CDATA[{text}]]>\n")];

fn record(id: &str, wrap: fn(&str) -> String, output: &str) -> String {
    format!(
        "<record id='{id}'><!--c--><input>{}</input><output>{}</output></record>\n",
        wrap("<in>é</in>"),
        wrap(output)
    )
}

#[test]
fn every_wrapping_is_read_with_or_without_a_root() {
    let folder = Folder::new();
    for wrap in WRAPPINGS {
        let records = record("a", wrap, "<out>é</out>") + &record("b", wrap, "<out>e</out>");
        let rooted = format!("<!DOCTYPE log [<!ELEMENT log ANY>]><log><!-- <record> --><day>{records}</day></log>");
        for form in saved_forms(&rooted).into_iter().chain([records.clone().into()]) {
            folder.audit("log", form, "").exits(1).gives("a=accepted b=rejected");
        }
    }
}

#[test]
fn the_log_s_declared_encoding_counts_and_the_payload_s_does_not() {
    let record = record("a", WRAPPINGS[2], "<?xml version='1.0' encoding='UTF-16'?><out>&#233;</out>");
    for encoding in ["ISO-8859-1", "windows-1252"] {
        let log = format!("<?xml version='1.0' encoding='{encoding}'?>{record}");
        Folder::new().audit("log.xml", log.chars().map(|c| c as u8).collect::<Vec<_>>(), "").exits(0);
    }
}

#[test]
fn a_record_torn_anywhere_costs_only_itself() {
    let folder = Folder::new();
    for wrap in WRAPPINGS {
        let [a, torn, b, c] = ["a", "t", "b", "c"].map(|id| record(id, wrap, "<out>é</out>"));
        for (cut, _) in torn.trim_end().char_indices().skip(1) {
            let log = format!("<log>{a}{}{b}{c}</log>", &torn[..cut]);
            let line = 1 + a.matches('\n').count();
            folder.audit("log.xml", log, "").gives(&format!("a=accepted log.xml:{line}=error b=accepted c=accepted"));
        }
    }
}

#[test]
fn a_log_cut_at_either_end_is_an_error() {
    let (folder, whole) = (Folder::new(), record("a", WRAPPINGS[0], "<out>é</out>"));
    folder.audit("log.xml", format!("<log>{whole}"), "").exits(2).gives("a=accepted log.xml=error");
    folder.audit("log.xml", format!("<log>{whole}<record><inp"), "").exits(2).gives("a=accepted log.xml:2=error");
    folder.audit("log.xml", format!("t></output></record>{whole}</log>"), "").gives("log.xml:1=error a=accepted");
}

#[test]
fn a_malformed_output_in_cdata_is_rejected() {
    let log = record("a", WRAPPINGS[2], "<record><out>é") + &record("b", WRAPPINGS[2], "<out>é</out>");
    Folder::new().audit("log.xml", log, "").gives("a=rejected b=accepted");
}

#[test]
fn a_payload_may_look_like_a_record_and_inherits_namespaces() {
    let folder = Folder::new();
    folder.write("rules.xsl", stylesheet("<xsl:template match='/'><xsl:copy-of select='*'/></xsl:template>"));
    let nested = "<record q='xmlns:p' xmlns:r='urn:own'><input p:a='1'/><r:b/></record>";
    let spelled_out = "<record xmlns='urn:d' q='xmlns:p'><input xmlns:x='urn:p' x:a='1'/><b xmlns='urn:own'/></record>";
    let log = format!(
        "<log xmlns='urn:d' xmlns:r='urn:r'><record xmlns:p='urn:p'><id>a</id><input>{nested}</input>\
         <output><![CDATA[{spelled_out}]]></output></record></log>"
    );
    folder.audit("log.xml", log, "").exits(0).gives("a=accepted");
}

#[test]
fn paths_pick_the_record_and_its_fields() {
    let folder = Folder::new();
    let log = "<log><old><call/></old><new><call n='1'><m dir='in'><in>a</in></m><m dir='out'><out>a</out></m></call></new></log>";
    let flags = "--record /log/new/call --id-field @n --output-field m[2] --input-field";
    folder.audit("log.xml", log, &format!(r#"{flags} "m[@dir='in']""#)).exits(0).gives("1=accepted");
    folder.audit("log.xml", log, &format!("{flags} m")).exits(2).says("more than once");
    folder.audit("log.xml", log, &format!("{flags} m//x")).exits(2).says("is not a path");
    folder.audit("log.xml", log, "").exits(2).says("--record");

    let log = "<e k='a' t='in'><in>a</in></e><e t='other'/><e k='a' t='out'><out>a</out></e>";
    let flags = "--record e --join k --input-field . --output-field . --input-when t=in --output-when @t=out";
    folder.audit("log.xml", log, flags).exits(0).gives("a=accepted").says("3 records");
}

#[test]
fn a_record_over_the_limit_is_passed_over() {
    let log = record("a", WRAPPINGS[0], &"<b/>".repeat(200_000)) + &record("b", WRAPPINGS[0], "<out>é</out>");
    Folder::new().audit("log.xml", log, "--max-record-bytes 1K").gives("log.xml:1=error b=accepted").says("limit");
}

#[test]
fn a_declared_encoding_is_not_taken_for_its_windows_twin() {
    let log = |encoding: &str| {
        let declaration = format!("<?xml version='1.0' encoding='{encoding}'?>");
        [declaration.as_bytes(), b"<record><input><in>\x80</in></input><output><out>&#x20AC;</out></output></record>"]
            .concat()
    };
    let folder = Folder::new();
    folder.audit("log.xml", log("windows-1254"), "").exits(0);
    folder.audit("log.xml", log("ISO-8859-9"), "").exits(1);
    folder.audit("log.xml", log("no-such"), "").exits(2).says("no-such is not supported");
}

#[test]
fn the_log_s_dtd_gives_entities_and_defaults_to_its_records() {
    let doctype =
        "<!DOCTYPE log [<!-- ]> --><!ENTITY e 'é]'><!ENTITY in '<in>&e;&#13;</in>'><!ATTLIST record id CDATA 'd'>]>";
    let records = [
        "<record id='a'><input>&in;</input><output> <![CDATA[<?xml version='1.0'?><out>é]&#13;</out>]]> </output></record>",
        "<record><input>&lt;in>&e;&lt;/in></input><output><out>&e;</out></output></record>",
        "<record id='b'><input><in>&e;</in></input><output><out>&amp;e;</out></output></record>",
        "<record id='c'><input><in>&unknown;</in></input><output><out/></output></record>",
    ];
    let folder = Folder::new();
    let ran = folder.audit("log.xml", format!("{doctype}<log>{}</log>", records.concat()), "");
    ran.gives("a=accepted d=accepted b=rejected log.xml:1=error");
    let log = format!(
        "<!DOCTYPE log [<!ENTITY more SYSTEM 'more.xml'>]><log>{}&more;</log>",
        record("a", WRAPPINGS[0], "<out>é</out>")
    );
    folder.audit("log.xml", log, "").exits(2).says("an entity stands between the records");
}

#[test]
fn outer_takes_an_element_itself_and_nil_is_null() {
    let folder = Folder::new();
    let log = "<r xmlns:p='urn:p'><call><in p:a='>'/><out></out></call><call><x/><in>a</in><out>b</out></call></r>";
    let flags = "--record call --input-field 'outer(in)' --output-field 'outer(*[last()])'";
    folder.audit("log.xml", log, flags).gives("log.xml:1=accepted log.xml:1=rejected");
    let log = "<record xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'><input><in/></input><output xsi:nil='true'/></record>";
    folder.audit("log.xml", log, "").exits(2).says("`output` is NULL");
}
