//! The floor of the benchmark: a bare quick-xml pass over each file given, on a thread each.

use quick_xml::events::Event;

fn events(path: &str) -> Result<u64, quick_xml::Error> {
    let (mut reader, mut buffer, mut count) = (quick_xml::Reader::from_file(path)?, Vec::new(), 0);
    while reader.read_event_into(&mut buffer)? != Event::Eof {
        buffer.clear();
        count += 1;
    }
    Ok(count)
}

fn main() -> Result<(), quick_xml::Error> {
    let passes: Vec<_> = std::env::args().skip(1).map(|path| std::thread::spawn(move || events(&path))).collect();
    for pass in passes.into_iter().filter_map(|pass| pass.join().ok()) {
        println!("{} events", pass?);
    }
    Ok(())
}
