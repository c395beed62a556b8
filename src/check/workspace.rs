//! What one check leaves to the next, so that a further pair costs little to set up.

use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use super::loader::Shelf;
use super::read_ahead::ReadPairs;
use crate::read::{Names, Reader};
use crate::xpath::Spares;

pub struct Workspace {
    pub names: Arc<Names>,
    pub readers: [Reader; 2],
    pub shelf: Shelf,
    pub spares: Spares,
    pub pairs: ReadPairs,
}

impl Workspace {
    pub fn new(names: &Names) -> Self {
        let names = Arc::new(names.clone());
        Workspace {
            readers: [Reader::new(names.clone()), Reader::new(names.clone())],
            names,
            shelf: Shelf::default(),
            spares: Spares::default(),
            pairs: ReadPairs::default(),
        }
    }

    /// Documents that keep bringing new names must not grow it for ever.
    pub fn is_worn(&self, names: &Names) -> bool {
        self.names.count() > names.count() + 100_000
    }
}

/// The workspaces that no check is using, each with the thread that last did.
#[derive(Default)]
pub struct SpareWorkspaces(Mutex<Vec<(ThreadId, Box<Workspace>)>>);

impl SpareWorkspaces {
    fn lock(&self) -> MutexGuard<'_, Vec<(ThreadId, Box<Workspace>)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// This thread's own, which its core has in the cache. Another's only if there are so many that some thread is gone.
    pub fn take(&self) -> Option<Box<Workspace>> {
        static CORES: LazyLock<usize> = LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));
        let (own, mut spare) = (thread::current().id(), self.lock());
        let is_crowded = || !spare.is_empty() && spare.len() >= *CORES;
        let index = spare.iter().position(|kept| kept.0 == own).or_else(|| is_crowded().then_some(0))?;
        Some(spare.remove(index).1)
    }

    pub fn keep(&self, workspace: Box<Workspace>) {
        let kept = (thread::current().id(), workspace);
        self.lock().push(kept);
    }
}
