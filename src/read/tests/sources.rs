//! Files and pipes, read more than once and failing midway.

use std::io::{self, Read};
use std::ops::ControlFlow::Break;

use super::*;

fn long_document() -> String {
    format!("<a>{}</a>", format!("<b>{}</b>", "é".repeat(5000)).repeat(700))
}

fn read_with(source: &Source, on_open: impl FnMut() -> Flow) -> Result<(), ReadError> {
    Reader::new(Arc::default()).read(source, &Settings::default(), &mut OnOpen(on_open))
}

#[test]
fn a_pipe_is_replayed_and_then_read_on() {
    let document = long_document();
    let pipe = Source::pipe("-", Box::new(io::Cursor::new(document.clone())));
    let mut opened = 0;
    let half = || {
        opened += 1;
        if opened < 300 { Continue(()) } else { Break(()) }
    };
    assert_eq!((read_with(&pipe, half), pipe.size_hint()), (Ok(()), None));
    for _ in 0..2 {
        assert!(decode(&pipe, Syntax::Xml).unwrap() == document);
    }
}

#[test]
fn a_broken_pipe_fails_on_every_pass() {
    struct FailsOnce(bool);
    impl Read for FailsOnce {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            if std::mem::take(&mut self.0) { Err(io::Error::other("broken")) } else { Ok(0) }
        }
    }
    let pipe = Source::pipe("-", Box::new(b"<a/>".chain(FailsOnce(true))));
    assert_eq!(events(&pipe, &Settings::default()), Err(ReadError::unreadable("broken", None)));
}

#[test]
fn a_file_that_shrinks_or_is_absent_is_unreadable() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, long_document()).unwrap();
    let source = Source::file(file.path());
    assert_eq!(read_with(&source, || Continue(())), Ok(()));
    let truncate = || {
        file.as_file().set_len(100_000).unwrap();
        Continue(())
    };
    assert_eq!(read_with(&source, truncate), Err(ReadError::unreadable("the file shrank while it was read", None)));
    assert_eq!(read_with(&source, || Continue(())).unwrap_err().fault, Fault::Unreadable);
    assert_eq!(
        read_with(&Source::file(file.path().join("absent")), || Continue(())).unwrap_err().fault,
        Fault::Unreadable
    );
}

#[test]
fn sources_and_readers_cross_threads() {
    fn is_shared<T: Send + Sync>() {}
    is_shared::<Source>();
    is_shared::<Reader>();
}

#[test]
fn gzip_is_unpacked_and_other_packings_are_named() {
    let gzip = |bytes: &[u8]| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
        std::io::Write::write_all(&mut encoder, bytes).and_then(|()| encoder.finish()).unwrap()
    };
    let packed = [gzip(b"<?xml version='1.0' encoding='latin1'?>\n<a>"), gzip(b"\xE9</a>")].concat();
    gives(&Settings::default(), &[(&packed, "<a>[é]</>")]);
    assert_eq!(excerpt(&source(&packed), &Settings::default(), 43, 0).unwrap().line, 2);
    let packed = gzip(b"<a/>");
    let mut damaged = packed.clone();
    damaged[packed.len() - 6] ^= 1;
    let cases = [
        (packed[..packed.len() - 1].to_vec(), "cut off"),
        (damaged, "damaged"),
        (gzip(&packed), "gzipped twice"),
        (b"PK\x03\x04\x14\0".into(), "zip archive"),
        (b"\xFD7zXZ\0".into(), "xz"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:0\n".into(), "git lfs pull"),
    ];
    fails(&Settings::default(), Fault::Unreadable, &cases);
    fails(&syntax(Syntax::Text), Fault::Unreadable, &cases);
}
