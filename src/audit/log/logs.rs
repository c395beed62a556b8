//! The logs of one run, read one after the other on a pool's reading thread.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use super::bytes::{Window, open};
use super::exchange::Origin;
use super::layout::Layout;
use crate::audit::faults::{Fault, unreadable};
use crate::audit::pool::{Feed, Next, Pool};
use crate::audit::task::Finding;
use crate::report::{Entry, STDIN};
use crate::{Diagnostic, Kind};

pub struct Logs {
    pub paths: Vec<PathBuf>,
    /// How much of the files has been read, for a progress bar.
    pub bytes_read: Arc<AtomicU64>,
    pub(super) layout: Arc<Layout>,
    pub(super) origins: Arc<[Origin]>,
}

impl Logs {
    pub fn new(paths: Vec<PathBuf>, layout: Layout) -> Logs {
        let origin = |path: &PathBuf| {
            // `/dev/stdin` and its like must not open their folder to the log.
            let own = path.parent().filter(|_| path.is_file() && !path.starts_with("/dev"));
            let name = if path == Path::new("-") { STDIN.into() } else { path.to_string_lossy().into() };
            Origin { name, folder: layout.base.as_deref().or(own).unwrap_or(Path::new("")).into() }
        };
        let origins = paths.iter().map(origin).collect();
        Logs { paths, bytes_read: Arc::default(), layout: Arc::new(layout), origins }
    }

    /// Gives each log to `read`, with its index. If it is not read to its end, `unread` makes a task of the finding.
    pub(super) fn each<T: 'static, R: 'static>(
        &self,
        feed: &Rc<Feed<T, R>>,
        mut read: impl FnMut(usize, &mut Window) -> Result<(), Fault>,
        unread: impl Fn(Finding) -> T,
    ) {
        for (log, (path, origin)) in self.paths.iter().zip(&*self.origins).enumerate().take_while(|_| !feed.is_closed())
        {
            let outlet = feed.clone();
            let may_block = move || {
                outlet.flush();
                !outlet.is_closed()
            };
            let (record, fault) = match open(path, self.layout.log_encoding, self.bytes_read.clone(), may_block) {
                Ok(mut window) => {
                    window.limit = self.layout.max_record_bytes;
                    let ended = read(log, &mut window).err();
                    let cut =
                        window.take_fault().map(|cause| unreadable("read all of", Path::new(&*origin.name), cause));
                    (Some(origin.place(window.line())), cut.or(ended))
                }
                Err(cause) => (None, Some(unreadable("read", path, cause))),
            };
            if let Some(why) = fault {
                let entry = Entry { id: Some(origin.name.to_string()), record, ..Entry::error(why) };
                feed.push(unread(Finding::Unread(entry)), 0);
            }
        }
    }
}

/// Waits for a pool's next results. `None` at the end.
pub(super) fn next_results<R: Send + 'static>(pool: &mut Pool<R>) -> Option<Result<Vec<R>, Fault>> {
    loop {
        return match pool.next(Duration::from_secs(60)) {
            Next::Results(results) => Some(Ok(results)),
            Next::Pending => continue,
            Next::End => None,
            Next::Broken => Some(Err(Diagnostic::new(Kind::Internal, "a fault in xvouch left records unread"))),
        };
    }
}
