//! The floor of the benchmark: what no checker can leave out. Each file is read on a thread of its own, its bytes are
//! checked to be UTF-8, and its tags are counted. Nothing is parsed, built or compared.

use std::fs::File;
use std::io::{self, Read};

const BLOCK_BYTES: usize = 64 << 10;

fn tags(path: &str) -> io::Result<usize> {
    let (mut file, mut block, mut held, mut count) = (File::open(path)?, vec![0; BLOCK_BYTES], 0, 0);
    loop {
        let end = held + file.read(&mut block[held..])?;
        // A block may end inside a character, which then starts the next one.
        let valid = simdutf8::compat::from_utf8(&block[..end]).map_or_else(|fault| fault.valid_up_to(), str::len);
        if valid == 0 && end == held {
            return if held == 0 { Ok(count) } else { Err(io::Error::other(format!("{path} is not UTF-8"))) };
        }
        count += memchr::memchr_iter(b'<', &block[..valid]).count();
        block.copy_within(valid..end, 0);
        held = end - valid;
    }
}

fn main() -> io::Result<()> {
    let passes: Vec<_> = std::env::args().skip(1).map(|path| std::thread::spawn(move || tags(&path))).collect();
    for pass in passes.into_iter().filter_map(|pass| pass.join().ok()) {
        println!("{} tags", pass?);
    }
    Ok(())
}
