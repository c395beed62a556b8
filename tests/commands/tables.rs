//! CSV and TSV logs.

use crate::support::{Folder, saved_forms};

fn row(id: &str, output: &str) -> String {
    format!("{id},\"<in n=\"\"1,2\"\">\né</in>\",\"<out>\n{output}</out>\"\n")
}

#[test]
fn tables_as_spreadsheets_save_them_give_the_same_result() {
    let (folder, rows) = (Folder::new(), row("a", "é") + ",,\n" + &row("b", "x"));
    for header in ["id,input,output\n", "Export of March\n\"ID\", Input ,\"Output\"\n"] {
        for delimiter in [",", ";", "\t"] {
            for form in saved_forms(&format!("{header}{rows}").replace(',', delimiter)) {
                folder.audit("Export.CSV", form, "").exits(1).gives("a=accepted b=rejected");
            }
        }
    }
    let twice = format!("id,input,output\n{rows}").repeat(2);
    folder
        .pipe(twice, "audit --rules rules.xsl -")
        .says("5 records: 2 accepted, 2 rejected, 0 errors, 0 undecided, 1 skipped");
}

#[test]
fn a_row_torn_anywhere_costs_only_itself() {
    let (folder, whole) = (Folder::new(), row("t", "é"));
    for (cut, _) in whole.trim_end().char_indices().skip(1) {
        let log = format!("id,input,output\n{}{}\n{}{}", row("a", "é"), &whole[..cut], row("b", "é"), row("c", "é"));
        let lines = folder.audit("log.csv", &log, "").lines();
        let accepted: Vec<_> =
            lines.iter().filter(|line| line["verdict"] == "accepted").map(|line| &line["id"]).collect();
        assert_eq!(accepted, ["a", "b", "c"], "{log}");
        assert_eq!((lines.len(), &lines[1]["record"]["line"]), (4, &5.into()), "{log}");
    }
}

#[test]
fn columns_may_name_files_and_parameters() {
    let folder = Folder::new();
    folder.write("in.xml", "<in>a</in>");
    let log =
        "id,input,input_file,output,params\na,,in.xml,<out>a!</out>,\"{\"\"tail\"\":\"\"!\"\"}\"\nb,<in/>,,\"\",\n";
    folder.audit("log.csv", log, "").gives("a=accepted b=rejected");
}

#[test]
fn a_database_dump_has_escapes() {
    let log = "id\tinput\toutput\na\t<in>\\n\\\\</in>\t<out>&#10;&#92;</out>\nb\t<in/>\t\\N\n";
    Folder::new().audit("dump", log, "--log-format tsv-escaped").gives("a=accepted b=error");
}

#[test]
fn faults_of_a_table_name_their_cause() {
    let folder = Folder::new();
    folder.audit("log.csv", "request,response\n<in/>,<out/>\n", "").exits(2).says("--input-field");
    folder.run("audit --rules rules.xsl log.csv --input-field request --output-field response").exits(0);
    folder.audit("log.csv", "<in/>,<x/>\ninput,output\n<in/>,<out/>\n", "").exits(2).says("above the header");
    folder.audit("log.csv", b"input,output\n<in>\xE9</in>,<out>\xE8</out>\n", "").exits(2).says("not UTF-8");
    let log = format!("id,input,output\n{}{}", row("a", &"x\n".repeat(400_000)), row("b", "é"));
    folder.audit("log.csv", log, "--max-record-bytes 1K").gives("log.csv:2=error b=accepted").says("limit");
}
