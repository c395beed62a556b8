//! Runs tasks on several threads and gives the results back in order, in bounded memory.
//!
//! One thread reads and hands over batches. With each batch goes a channel for its results, whose other end waits in
//! a short queue: that queue keeps the order and holds the reader back. No thread is waited for, so a run can end
//! while the reader is blocked on a pipe or a worker is deep in a search.

use std::cell::{Cell, RefCell};
use std::io;
use std::rc::Rc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// Batches are sized to take about this long: many small pairs share one hand-over, and slow pairs spread out.
const BATCH_TIME: Duration = Duration::from_millis(4);
const MAX_BATCH_TASKS: usize = 256;
const MAX_BYTES_IN_FLIGHT: usize = 256 << 20;
const WORKER_STACK_BYTES: usize = 8 << 20;

struct Batch<T, R> {
    tasks: Vec<T>,
    load: Load,
    results: SyncSender<(Vec<R>, Load)>,
}

/// A batch's share of the bytes in flight, until its results are taken: they may be as large as its tasks.
struct Load(usize, Arc<Gauges>);

impl Drop for Load {
    fn drop(&mut self) {
        self.1.bytes_in_flight.fetch_sub(self.0, Relaxed);
    }
}

type Turn<R> = Receiver<(Vec<R>, Load)>;

struct Gauges {
    batch_tasks: AtomicUsize,
    bytes_in_flight: AtomicUsize,
}

/// The reading thread's end of the pool.
pub struct Feed<T, R> {
    tasks: RefCell<Vec<T>>,
    bytes: Cell<usize>,
    closed: Cell<bool>,
    batches: Sender<Batch<T, R>>,
    order: SyncSender<Turn<R>>,
    gauges: Arc<Gauges>,
}

impl<T, R> Feed<T, R> {
    /// Adds a task that holds about `bytes` of memory.
    pub fn push(&self, task: T, bytes: usize) {
        self.tasks.borrow_mut().push(task);
        self.bytes.set(self.bytes.get() + bytes);
        if self.tasks.borrow().len() >= self.gauges.batch_tasks.load(Relaxed) {
            self.flush();
        }
    }

    /// Hands over what has gathered. Call it before anything that may block.
    pub fn flush(&self) {
        let count = self.tasks.borrow().len();
        if count == 0 {
            return;
        }
        let (tasks, bytes) = (self.tasks.replace(Vec::with_capacity(count)), self.bytes.take());
        // Only huge records ever wait here.
        while self.gauges.bytes_in_flight.load(Relaxed) > MAX_BYTES_IN_FLIGHT.saturating_sub(bytes) {
            thread::sleep(BATCH_TIME);
        }
        let (results, turn) = mpsc::sync_channel(1);
        if self.order.send(turn).is_err() {
            return self.closed.set(true);
        }
        self.gauges.bytes_in_flight.fetch_add(bytes, Relaxed);
        self.closed.set(self.batches.send(Batch { tasks, load: Load(bytes, self.gauges.clone()), results }).is_err());
    }

    /// Pushes the tasks of each batch as it comes, for as long as results are wanted.
    pub fn push_all(&self, batches: impl Iterator<Item = Vec<T>>, bytes: impl Fn(&T) -> usize) {
        for batch in batches {
            for task in batch {
                let size = bytes(&task);
                self.push(task, size);
            }
            self.flush();
            if self.is_closed() {
                return;
            }
        }
    }

    /// Nobody wants more results.
    pub fn is_closed(&self) -> bool {
        self.closed.get()
    }
}

pub enum Next<R> {
    Results(Vec<R>),
    /// Nothing came in time.
    Pending,
    End,
    /// A thread died, so results are missing.
    Broken,
}

/// The results' end of the pool.
pub struct Pool<R> {
    order: Receiver<Turn<R>>,
    turn: Option<Turn<R>>,
    reader: Option<JoinHandle<()>>,
}

impl<R: Send + 'static> Pool<R> {
    /// `work` is given a batch of tasks, and gives a result for each.
    pub fn start<T: Send + 'static>(
        jobs: usize,
        read: impl FnOnce(&Rc<Feed<T, R>>) + Send + 'static,
        work: impl Fn(Vec<T>) -> Vec<R> + Send + Sync + 'static,
    ) -> io::Result<Self> {
        let gauges = Arc::new(Gauges { batch_tasks: AtomicUsize::new(1), bytes_in_flight: AtomicUsize::new(0) });
        let (batches, queue) = mpsc::channel();
        let (order, turns) = mpsc::sync_channel(4 * jobs + 4);
        let shared = Arc::new((Mutex::new(queue), work, gauges.clone()));
        for _ in 0..jobs {
            let shared = shared.clone();
            let worker = thread::Builder::new().name("worker".into()).stack_size(WORKER_STACK_BYTES);
            worker.spawn(move || serve(&shared.0, &shared.1, &shared.2))?;
        }
        let reader = thread::Builder::new().name("reader".into()).spawn(move || {
            let (tasks, bytes, closed) = Default::default();
            let feed = Rc::new(Feed { tasks, bytes, closed, batches, order, gauges });
            read(&feed);
            feed.flush();
        })?;
        Ok(Pool { order: turns, turn: None, reader: Some(reader) })
    }

    /// The next results in order, if they come within `patience`.
    pub fn next(&mut self, patience: Duration) -> Next<R> {
        let turn = match self.turn.take().map_or_else(|| self.order.recv_timeout(patience), Ok) {
            Ok(turn) => turn,
            Err(RecvTimeoutError::Timeout) => return Next::Pending,
            Err(RecvTimeoutError::Disconnected) => {
                let panicked = self.reader.take().is_some_and(|reader| reader.join().is_err());
                return if panicked { Next::Broken } else { Next::End };
            }
        };
        match turn.recv_timeout(patience) {
            Ok((results, _)) => Next::Results(results),
            Err(RecvTimeoutError::Timeout) => {
                self.turn = Some(turn);
                Next::Pending
            }
            Err(RecvTimeoutError::Disconnected) => Next::Broken,
        }
    }
}

fn serve<T, R>(queue: &Mutex<Receiver<Batch<T, R>>>, work: &impl Fn(Vec<T>) -> Vec<R>, gauges: &Gauges) {
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).recv();
    while let Ok(Batch { tasks, load, results }) = next() {
        let (count, started) = (tasks.len() as u128, Instant::now());
        let done = work(tasks);
        let fitting = BATCH_TIME.as_nanos() * count / started.elapsed().as_nanos().max(1);
        gauges.batch_tasks.store(fitting.clamp(1, MAX_BATCH_TASKS as u128) as usize, Relaxed);
        // The receiver is gone only where the run has ended early.
        let _ = results.send((done, load));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The results, and whether they are complete.
    fn drain(mut pool: Pool<u32>) -> (Vec<u32>, bool) {
        let mut all = Vec::new();
        loop {
            match pool.next(Duration::from_secs(1)) {
                Next::Results(results) => all.extend(results),
                Next::Pending => {}
                Next::End => return (all, true),
                Next::Broken => return (all, false),
            }
        }
    }

    #[test]
    fn results_keep_their_order_when_work_is_uneven() {
        let work = |numbers: Vec<u32>| {
            if numbers.iter().any(|number| number.is_multiple_of(1000)) {
                thread::sleep(Duration::from_millis(5));
            }
            numbers
        };
        let pool = Pool::start(4, |feed| (0..20_000).for_each(|number| feed.push(number, 1)), work).unwrap();
        assert_eq!(drain(pool), ((0..20_000).collect(), true));
    }

    #[test]
    fn a_task_over_the_memory_budget_still_runs() {
        let read = |feed: &Rc<Feed<u32, u32>>| (0..3).for_each(|number| feed.push(number, 2 * MAX_BYTES_IN_FLIGHT));
        assert_eq!(drain(Pool::start(2, read, |numbers| numbers).unwrap()), (vec![0, 1, 2], true));
    }

    #[test]
    fn a_dead_thread_is_not_taken_for_the_end() {
        let dead_reader = Pool::start(1, |_| panic!("in the reader"), |numbers: Vec<u32>| numbers).unwrap();
        assert_eq!(drain(dead_reader), (vec![], false));
        let dead_worker = Pool::start(1, |feed| feed.push(1, 0), |_: Vec<u32>| panic!("in a worker")).unwrap();
        assert_eq!(drain(dead_worker), (vec![], false));
    }
}
