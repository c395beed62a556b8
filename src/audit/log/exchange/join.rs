//! Pairs an input and an output that sit in separate records, by their correlation id.

use std::io;
use std::sync::Arc;

use super::halves::{Exchange, Origin};
use super::waiting::Waiting;
use crate::audit::faults::{bad_record, with_help};
use crate::audit::log::message::OUTPUT;
use crate::audit::task::{Finding, Task};
use crate::hashing::HashMap;

pub struct Joiner {
    origins: Arc<[Origin]>,
    waiting: Waiting,
    max_waiting: Option<usize>,
    /// For each log and process, the level whose messages count: the first that it logged.
    levels: HashMap<(usize, String), String>,
}

impl Joiner {
    /// Halves beyond `max_memory` bytes wait on disk.
    pub fn new(origins: Arc<[Origin]>, max_waiting: Option<usize>, max_memory: usize) -> Joiner {
        Joiner { origins, waiting: Waiting::new(max_memory), max_waiting, levels: HashMap::default() }
    }

    /// Adds the tasks that this half completes. A pair is reported where its second record stands.
    pub fn add(&mut self, mut exchange: Box<Exchange>, tasks: &mut Vec<Task>) -> io::Result<()> {
        if self.is_second_view(&mut exchange) {
            tasks.push(skipped());
            return Ok(());
        }
        let rival = exchange.rival_key.take().map(|key| self.waiting.take(&key)).transpose()?.flatten();
        if let Some(mut earlier) = rival.map_or_else(|| self.waiting.take(&exchange.key), |rival| Ok(Some(rival)))? {
            settle_guesses(&mut earlier, &mut exchange);
            if earlier.has_input() != exchange.has_input() {
                let (input, output) = if earlier.has_input() { (earlier, exchange) } else { (exchange, earlier) };
                let logs = [input.log, output.log];
                match input.with_output(*output) {
                    whole if whole.is_unwanted || !whole.has_xml() => tasks.extend([skipped(), skipped()]),
                    whole => tasks.push(whole.into_task(&self.origins, logs, true)),
                }
                return Ok(());
            }
            let place = self.origins[exchange.log].place(exchange.line);
            tasks.push(self.unpaired(earlier, &format!("came before {place} used its correlation id again"), None));
        }
        self.waiting.put(exchange)?;
        if let Some(most) = self.max_waiting.filter(|&most| self.waiting.len() > most)
            && let Some(oldest) = self.waiting.take_oldest()?
        {
            let help = format!("--max-waiting raises the limit of {most}");
            tasks.push(self.unpaired(oldest, "came while it could wait", Some(help)));
        }
        Ok(())
    }

    /// After the last log: the next half that still waits.
    pub fn next_left_over(&mut self) -> io::Result<Option<Task>> {
        Ok(self.waiting.take_oldest()?.map(|half| self.unpaired(half, "came before the end of the log", None)))
    }

    fn is_second_view(&mut self, half: &mut Exchange) -> bool {
        let Some(view) = half.view.take().filter(|_| !half.is_unwanted) else { return false };
        *self.levels.entry((half.log, view.process)).or_insert_with(|| view.level.clone()) != view.level
    }

    fn unpaired(&self, half: Box<Exchange>, when: &str, help: Option<String>) -> Task {
        // Rules may well give plain text, so an output counts if it has any.
        let has_output_text = half.sides[OUTPUT].as_ref().is_some_and(|side| side.is_usable());
        if half.is_unwanted || !half.has_xml() && !has_output_text {
            return skipped();
        }
        let (has, lacks) = if half.has_input() { ("input", "output") } else { ("output", "input") };
        let why = bad_record(format!("this {has} is unpaired: no {lacks} {when}"));
        half.into_error(&self.origins, help.into_iter().fold(why, with_help))
    }
}

/// Where the log does not say which message is the request, it is the earlier one.
fn settle_guesses(earlier: &mut Exchange, later: &mut Exchange) {
    if later.is_guessed && later.has_input() && earlier.is_guessed != earlier.has_input() {
        later.sides.reverse();
        if earlier.is_guessed {
            earlier.sides.reverse();
        }
    }
}

fn skipped() -> Task {
    Task::Done(Finding::Skipped)
}
