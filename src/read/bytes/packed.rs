//! Files that hold a document or stand for one. Gzip is unpacked; the others are named, so that none is taken for a
//! malformed output.

use super::pass::Pass;
use crate::read::ReadError;

const GZIP: &[u8] = b"\x1F\x8B\x08";
const LFS_POINTER: &[u8] = b"version https://git-lfs.github.com/spec/";

pub(super) fn unpack(mut pass: Pass<'_>, step: usize) -> Result<Pass<'_>, ReadError> {
    if pass.peek(GZIP.len())?.starts_with(GZIP) {
        pass = pass.inflated(step);
    }
    let why = match pass.peek(LFS_POINTER.len())? {
        [b'<', ..] => return Ok(pass),
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
            "it is a zip archive, as .docx, .odt and .epub files are; unpack it, and name the file in it that is meant"
        }
        [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => "it is compressed with xz; unpack it, or use gzip",
        [0x28, 0xB5, 0x2F, 0xFD, ..] => "it is compressed with zstd; unpack it, or use gzip",
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', b'&', b'S', b'Y', ..] => {
            "it is compressed with bzip2; unpack it, or use gzip"
        }
        head if head.starts_with(GZIP) => "it is gzipped twice; unpack it once",
        head if head.starts_with(LFS_POINTER) => {
            "it is a Git LFS pointer, not the document; `git lfs pull` fetches that"
        }
        _ => return Ok(pass),
    };
    Err(ReadError::unreadable(why, None))
}
