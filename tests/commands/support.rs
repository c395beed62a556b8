//! A scratch folder with a rule file, in which the command runs.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};

/// `<in>x</in>` becomes `<out>x</out>`, followed within by the parameter `tail`. The `out` is on line 4.
pub const RULES: &str = r#"<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
<xsl:param name="tail"/>
<xsl:template match="/in">
<out><xsl:value-of select="concat(., $tail)"/></out>
</xsl:template>
</xsl:stylesheet>"#;

pub fn stylesheet(top: &str) -> String {
    let namespaces = r#"xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules""#;
    format!("<xsl:stylesheet version=\"1.0\" {namespaces}>\n{top}\n</xsl:stylesheet>")
}

/// A line of the native log, which is accepted if the two texts are equal.
pub fn record(id: &str, input: &str, output: &str) -> String {
    format!("{}\n", json!({"id": id, "input": format!("<in>{input}</in>"), "output": format!("<out>{output}</out>")}))
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(bytes.as_ref()).unwrap();
    packed.finish().unwrap()
}

/// The text as editors and spreadsheets save it.
pub fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let windows = format!("\u{feff}{}\r\n\r\n", text.replace('\n', "\r\n"));
    vec![
        text.trim_end().into(),
        format!("\n\n{text}\n \n").into(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.into(),
    ]
}

pub fn project_file(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn fits_schema(name: &str, value: &Value) -> Result<(), String> {
    let schema = std::fs::read(project_file(&format!("schemas/{name}.schema.json"))).unwrap();
    let (mut schemas, mut compiler) = (boon::Schemas::new(), boon::Compiler::new());
    compiler.add_resource("urn:schema", serde_json::from_slice(&schema).unwrap()).unwrap();
    let index = compiler.compile("urn:schema", &mut schemas).unwrap();
    schemas.validate(value, index).map_err(|fault| format!("{fault:#} in {value}"))
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Folder {
        let folder = Folder(tempfile::Builder::new().prefix("xvouch é ").tempdir().unwrap());
        folder.write("rules.xsl", RULES);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Folder {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
        self
    }

    /// `words` are split as a shell would.
    pub fn command(&self, words: &str) -> Command {
        command_in(self.0.path(), words)
    }

    pub fn run(&self, words: &str) -> Ran {
        Ran::of(&mut self.command(words))
    }

    pub fn pipe(&self, input: impl AsRef<[u8]>, words: &str) -> Ran {
        let mut child = self.command(words).stdin(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_ref()).unwrap();
        child.wait_with_output().unwrap().into()
    }

    /// Writes a log and audits it, with a JSON report.
    pub fn audit(&self, name: &str, log: impl AsRef<[u8]>, flags: &str) -> Ran {
        self.write(name, log).run(&format!("audit --rules rules.xsl '{name}' --format json {flags}"))
    }
}

pub fn command_in(folder: &Path, words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xvouch"));
    command.args(shlex::split(words).unwrap()).current_dir(folder).env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Ran {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Ran {
    pub fn of(command: &mut Command) -> Ran {
        command.output().unwrap().into()
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Ran {
        assert_eq!(self.code, Some(code), "\n{}{}", self.out, self.err);
        self
    }

    /// On either stream.
    #[track_caller]
    pub fn says(self, text: &str) -> Ran {
        assert!(self.out.contains(text) || self.err.contains(text), "no `{text}` in\n{}{}", self.out, self.err);
        self
    }

    pub fn lines(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Each line of a JSON report as `id=verdict`, joined by spaces.
    #[track_caller]
    pub fn gives(self, verdicts: &str) -> Ran {
        let text = |value: &Value| value.as_str().unwrap_or("-").to_owned();
        let found: Vec<_> = self.lines().iter().map(|line| text(&line["id"]) + "=" + &text(&line["verdict"])).collect();
        assert_eq!(found.join(" "), verdicts, "\n{}{}", self.out, self.err);
        self
    }
}
