//! What MySQL and PostgreSQL write. Each log has the same rows: one that is right, one that is wrong, and a NULL.

use crate::support::{Folder, saved_forms};

const VERDICTS: &str = "1=accepted 2=rejected 3=error";
/// The first row's text is a line feed, a tab, a backslash and both quotes. Its output spells them out.
const SPELT: &str = "<out>&#10;&#9;&#92;&#34;&#39;</out>";

#[test]
fn exports_of_rows_are_read_with_or_without_a_header() {
    let folder = Folder::new();
    for (format, first, null) in [
        ("tsv-escaped", "<in>\\\n\\\t\\\\\"'</in>", "\\N"),
        ("tsv-escaped", r#"<in>\n\t\\"'</in>"#, "NULL"),
        ("tsv-escaped", r#"<in>\12\x9\134"'</in>"#, "\\N"),
        ("csv", "\"<in>\n\t\\\"\"'</in>\"", ""),
        ("csv-escaped", "\"<in>\\\n\t\\\\\\\"'</in>\"", "\\N"),
    ] {
        let delimiter = if format == "tsv-escaped" { "\t" } else { "," };
        let rows = format!("1|{first}|{SPELT}\n2|<in/>|<x/>\n3|<in/>|{null}\n").replace('|', delimiter);
        for form in saved_forms(&format!("{}\n{rows}", ["id", "input", "output"].join(delimiter))) {
            folder.audit("dump", form, &format!("--log-format {format}")).gives(VERDICTS).says("is NULL");
        }
        let flags = format!("--log-format {format} --id-field 1 --input-field 2 --output-field 3");
        folder.audit("dump", &rows, &flags).gives(VERDICTS);
        folder.audit("dump", rows.replace('\n', "\r\n"), &flags).gives(VERDICTS);
    }
}

#[test]
fn escapes_are_not_guessed_at() {
    let (folder, log) = (Folder::new(), "input\toutput\n<in>\\n</in>\t<out>&#10;</out>\n");
    folder.audit("dump.tsv", log, "").exits(2).says("tsv-escaped");
    folder.audit("dump.tsv", log, "--log-format tsv").exits(1);
    folder.audit("dump.tsv", log, "--log-format tsv-escaped").exits(0);
}

#[test]
fn cells_may_have_a_bare_cr_hex_or_json() {
    let folder = Folder::new();
    folder.audit("dump", "input\toutput\n<in>\r</in>\t<out>&#10;</out>\n\\.\n", "--log-format tsv-escaped").exits(0);
    folder.audit("dump", "input\toutput\r\n<in>\n</in>\t<out>&#10;</out>\r\n", "--log-format tsv-escaped").exits(0);
    folder.audit("dump.csv", "input,output\n\\x3c696e2f3e,0x3C6F75742F3E\n", "").exits(0);
    let log = "n,doc\n1,\"{\"\"q\"\":\"\"<in/>\"\",\"\"r\"\":\"\"<out/>\"\"}\"\n";
    folder.audit("dump.csv", log, "--input-field doc.q --output-field doc.r").exits(0);
    folder.audit("dump.csv", "input,output\n\"<in a=\\\"1\\\"/>\",\"<out/>\"\n", "").exits(2).says("csv-escaped");
}

#[test]
fn scripts_are_read_and_must_be_whole() {
    let postgres = "--\n-- PostgreSQL database dump\n--\nSET standard_conforming_strings = on;\n\
        CREATE TABLE public.calls (\n    id integer,\n    input xml,\n    \"output\" text,\n    CONSTRAINT c CHECK (true)\n);\n\
        COPY public.notes (id, note) FROM stdin;\nINSERT INTO calls VALUES (9);\t\\N\n\\.\n";
    let scripts = [
        format!(
            "{postgres}COPY public.calls (id, input, output) FROM stdin;\n1\t<in>\\n\\t\\\\\"'</in>\t{SPELT}\n2\t<in/>\t<x/>\n3\t<in/>\t\\N\n\\.\n"
        ),
        format!(
            "{postgres}INSERT INTO public.calls VALUES (1, '<in>\n\t\\\"''</in>', '{SPELT}');\n\
             INSERT INTO public.calls (output, input, id) VALUES\n\t('<x/>', '<in/>', 2),\n\t(NULL, '<in/>', 3);\n"
        ),
        format!(
            "-- MySQL dump 10.13\nCREATE TABLE `calls` (\n  `id` int,\n  `input` blob,\n  `output` text,\n  PRIMARY KEY (`id`)\n);\n\
             INSERT INTO `calls` VALUES (1,_binary '<in>\\n\t\\\\\\\"\\'</in>','{SPELT}'),(2,0x3C696E2F3E,'<x/>'),(3,'<in/>',NULL);\n"
        ),
    ];
    let folder = Folder::new();
    for script in scripts {
        for form in saved_forms(&script) {
            folder.audit("dump", form, "--record calls").gives(VERDICTS);
        }
        folder.audit("dump.sql", &script[..script.len() - 4], "--exit-zero").exits(2).says("cut off");
        folder.audit("dump.sql", &script, "--record notes").exits(2).says("has no table");
    }
}
