//! One reading of a source's bytes from their start, with look-ahead.

use std::fs::File;
use std::io::{self, Read};

use flate2::read::MultiGzDecoder;

use super::mapping::Mapping;
use super::source::Version;
use super::spool::Spool;

pub(super) struct Pass<'a> {
    step: usize,
    supply: Supply<'a>,
}

enum Supply<'a> {
    Memory(&'a [u8]),
    Buffered(Buffered<'a>),
}

struct Buffered<'a> {
    stream: Stream<'a>,
    /// Of the next byte that the stream gives.
    position: u64,
    ended: bool,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// Stands in for the buffer, which is then empty, and starts at `position`.
    mapping: Option<Mapping>,
}

enum Stream<'a> {
    File(File, Version),
    Pipe(&'a Spool),
    Gzip(Box<MultiGzDecoder<Pass<'a>>>),
}

impl<'a> Pass<'a> {
    pub fn memory(bytes: &'a [u8], step: usize) -> Self {
        Pass { step, supply: Supply::Memory(bytes) }
    }

    pub fn file(file: File, version: Version, step: usize) -> Self {
        // A small file needs no large buffer.
        let step = step.min(usize::try_from(version.length.max(1024)).unwrap_or(step));
        Pass::buffered(Stream::File(file, version), step)
    }

    pub fn pipe(spool: &'a Spool, step: usize) -> Self {
        Pass::buffered(Stream::Pipe(spool), step)
    }

    /// Reads what these bytes are the gzipped form of.
    pub fn inflated(self, step: usize) -> Self {
        Pass::buffered(Stream::Gzip(Box::new(MultiGzDecoder::new(self))), step)
    }

    fn buffered(stream: Stream<'a>, step: usize) -> Self {
        let buffered =
            Buffered { stream, position: 0, ended: false, buffer: Vec::new(), start: 0, end: 0, mapping: None };
        Pass { step, supply: Supply::Buffered(buffered) }
    }

    /// The next bytes: about a step of them, and fewer than `least` only at the end.
    pub fn peek(&mut self, least: usize) -> io::Result<&[u8]> {
        let most = self.step.max(least);
        let bytes = match &mut self.supply {
            Supply::Memory(bytes) => bytes,
            Supply::Buffered(buffered) => buffered.fill(least, most)?,
        };
        Ok(&bytes[..most.min(bytes.len())])
    }

    pub fn consume(&mut self, count: usize) {
        match &mut self.supply {
            Supply::Memory(bytes) => *bytes = &bytes[count..],
            Supply::Buffered(Buffered { mapping: Some(mapping), position, .. }) => {
                mapping.consume(count);
                *position += count as u64;
            }
            Supply::Buffered(buffered) => buffered.start += count,
        }
    }
}

impl Read for Pass<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.peek(1)?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl Buffered<'_> {
    fn fill(&mut self, least: usize, room: usize) -> io::Result<&[u8]> {
        self.mapping.take_if(|mapping| mapping.rest().len() < least);
        let buffered = self.end - self.start;
        if let Stream::Pipe(spool) = self.stream
            && self.mapping.is_none()
            && buffered < least
            && let Some(mapping) = spool.map(self.position - buffered as u64, room)
        {
            (self.position, self.start) = (self.position - buffered as u64, self.end);
            self.mapping = Some(mapping);
        }
        while self.mapping.is_none() && self.end - self.start < least && !self.ended {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            self.buffer.resize(room.max(self.buffer.len()), 0);
            let count = match self.stream.read(self.position, &mut self.buffer[self.end..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                result => result?,
            };
            self.ended = count == 0;
            self.end += count;
            self.position += count as u64;
        }
        Ok(self.mapping.as_ref().map_or(&self.buffer[self.start..self.end], Mapping::rest))
    }
}

impl Stream<'_> {
    fn read(&mut self, position: u64, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Stream::Pipe(spool) => spool.read_at(position, buffer),
            Stream::Gzip(decoder) => decoder.read(buffer).map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => io::Error::other("the gzipped file is cut off"),
                io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => {
                    io::Error::other(format!("the gzipped file is damaged: {error}"))
                }
                _ => error,
            }),
            Stream::File(file, version) => {
                let count = file.read(buffer)?;
                // After each read, so that no mixture of old and new bytes is ever blamed on the document.
                version.confirm(file)?;
                Ok(count)
            }
        }
    }
}
