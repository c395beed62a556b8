//! Unpacks gzip, zstd, xz and bzip2, which are told by their first bytes.
//!
//! A packed file is a series of members, as `cat` of several such files gives. Zeros may pad it, as on tape.

use std::io::{self, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::{FrameDecoder, StreamingDecoder};

use super::window::Window;

/// Bounds the dictionary that a few bytes of header can ask for. `xz -9` needs a quarter of this.
const MAX_XZ_MEMORY_KB: u32 = 256 << 10;

pub fn unpack(mut window: Window) -> io::Result<Window> {
    if window.has(0, b"PK\x03\x04") {
        return Err(io::Error::other("it is a zip archive; `unzip -p` pipes the log in it to `xvouch audit -`"));
    }
    Ok(match Packing::at_start(&mut window) {
        Some(_) => Window::new(Members(Member::next(window)?)),
        None => window,
    })
}

enum Packing {
    Gzip,
    Zstd,
    /// A zstd frame that holds no data, as pzstd writes before each real one.
    ZstdNote,
    Xz,
    Bzip2,
}

impl Packing {
    fn at_start(window: &mut Window) -> Option<Packing> {
        let at = window.start();
        let is_bzip2_block = |window: &mut Window| window.has(at + 4, b"1AY&SY") || window.has(at + 4, b"\x17rE8P\x90");
        match window.byte(at)? {
            0x1F if window.has(at + 1, b"\x8B") => Some(Packing::Gzip),
            0x28 if window.has(at + 1, b"\xB5\x2F\xFD") => Some(Packing::Zstd),
            0x50..=0x5F if window.has(at + 1, b"\x2A\x4D\x18") => Some(Packing::ZstdNote),
            0xFD if window.has(at + 1, b"7zXZ\0") => Some(Packing::Xz),
            b'B' if window.has(at + 1, b"Zh") && is_bzip2_block(window) => Some(Packing::Bzip2),
            _ => None,
        }
    }
}

/// A decoder, which holds the packed bytes until its member ends.
enum Member {
    Gzip(Box<GzDecoder<Window>>),
    Zstd(Box<StreamingDecoder<Window, FrameDecoder>>),
    Xz(Box<XzReader<Window>>),
    Bzip2(Box<BzDecoder<Window>>),
}

impl Member {
    /// `None` at the end of the file.
    fn next(mut packed: Window) -> io::Result<Option<Member>> {
        loop {
            while packed.byte(packed.start()) == Some(0) {
                packed.advance(packed.start() + 1);
            }
            if packed.byte(packed.start()).is_none() {
                return packed.take_fault().map_or(Ok(None), Err);
            }
            return Ok(Some(match Packing::at_start(&mut packed) {
                Some(Packing::Gzip) => Member::Gzip(GzDecoder::new(packed).into()),
                Some(Packing::Zstd) => Member::Zstd(StreamingDecoder::new(packed).map_err(io::Error::other)?.into()),
                Some(Packing::Xz) => Member::Xz(XzReader::new_mem_limit(packed, false, MAX_XZ_MEMORY_KB).into()),
                Some(Packing::Bzip2) => Member::Bzip2(BzDecoder::new(packed).into()),
                Some(Packing::ZstdNote) => {
                    skip_note(&mut packed)?;
                    continue;
                }
                None => return Err(io::Error::other("other bytes follow the compressed data")),
            }));
        }
    }

    fn decoder(&mut self) -> &mut dyn Read {
        match self {
            Member::Gzip(decoder) => decoder,
            Member::Zstd(decoder) => decoder,
            Member::Xz(decoder) => decoder,
            Member::Bzip2(decoder) => decoder,
        }
    }

    /// The bytes after a member that has been read to its end.
    fn finish(self) -> io::Result<Window> {
        Ok(match self {
            Member::Gzip(decoder) => decoder.into_inner(),
            Member::Xz(decoder) => decoder.into_inner(),
            Member::Bzip2(decoder) => decoder.into_inner(),
            // This decoder leaves the checksum to its user.
            Member::Zstd(decoder) => {
                let (packed, frame) = decoder.into_parts();
                if frame.get_checksum_from_data().is_some_and(|sum| Some(sum) != frame.get_calculated_checksum()) {
                    return Err(io::Error::other("the zstd data does not match its checksum"));
                }
                packed
            }
        })
    }
}

fn skip_note(packed: &mut Window) -> io::Result<()> {
    let mut header = [0; 8];
    packed.read_exact(&mut header)?;
    let length = u64::from_le_bytes(header) >> 32;
    match io::copy(&mut packed.take(length), &mut io::sink())? == length {
        true => Ok(()),
        false => Err(io::ErrorKind::UnexpectedEof.into()),
    }
}

struct Members(Option<Member>);

impl Read for Members {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while let Some(mut member) = self.0.take() {
            match member.decoder().read(into)? {
                0 => self.0 = Member::next(member.finish()?)?,
                count => {
                    self.0 = Some(member);
                    return Ok(count);
                }
            }
        }
        Ok(0)
    }
}
