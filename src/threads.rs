//! The threads that a handle owns. Work is cut into fixed parts, so results repeat bit for bit.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::memory::Pool;
use crate::{Error, ErrorKind, Result};

/// Below this many matrix or vector entries a part, waking a thread costs more than it saves.
const ENTRIES_PER_PART: usize = 30_000;

/// How long a thread polls before it sleeps. Waking one can cost more than the job that it is
/// woken for, above all in a virtual machine.
const PATIENCE: Duration = Duration::from_millis(5);

/// The calling thread and a pool of helpers. The default is the calling thread alone.
#[derive(Clone, Debug, Default)]
pub struct Threads {
    helpers: Option<Arc<Helpers>>,
}

/// A pool of threads, which exist only in the process that started them.
#[derive(Debug)]
struct Helpers {
    /// Always there until the drop.
    pool: Option<rayon::ThreadPool>,
    count: usize,
    process: u32,
    /// How many helpers are polling for work.
    awake: Arc<AtomicUsize>,
    /// The pool that a forked child starts in place of this one.
    heir: OnceLock<Option<Box<Helpers>>>,
}

impl Helpers {
    fn start(count: usize) -> std::result::Result<Self, rayon::ThreadPoolBuildError> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(count).thread_name(|k| format!("hsspc-{k}")).build()?;
        Ok(Self { pool: Some(pool), count, process: std::process::id(), awake: Arc::default(), heir: OnceLock::new() })
    }

    /// The helpers of this process. A child that can start none does all the work on its own thread.
    fn living(&self) -> Option<(&rayon::ThreadPool, &Arc<AtomicUsize>)> {
        if self.process == std::process::id() {
            return Some((self.pool.as_ref()?, &self.awake));
        }
        self.heir.get_or_init(|| Self::start(self.count).ok().map(Box::new)).as_ref()?.living()
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        // In a child, ending the pool could wait for a lock that one of the parent's threads held at the fork.
        if self.process != std::process::id() {
            std::mem::forget(self.pool.take());
        }
    }
}

impl Threads {
    /// Starts `count − 1` helper threads, which end when the last clone is dropped. A forked child starts its own.
    pub fn new(count: usize) -> Result<Self> {
        if count <= 1 {
            return Ok(Self::default());
        }
        let helpers = Helpers::start(count - 1).map_err(|cause| {
            Error::new(ErrorKind::OutOfMemory, format!("could not start {count} threads ({cause}); lower threads"))
        })?;
        Ok(Self { helpers: Some(Arc::new(helpers)) })
    }

    /// The number of threads, the caller's included.
    pub fn count(&self) -> usize {
        self.helpers.as_ref().map_or(1, |helpers| helpers.count + 1)
    }

    /// Into how many parts to cut a job that touches `entries` entries.
    pub(crate) fn parts_for(&self, entries: usize) -> usize {
        self.count().min(entries / ENTRIES_PER_PART).max(1)
    }

    /// Runs `work` on each of `parts` at once. The first part stays on the calling thread.
    pub(crate) fn each<P: Send>(&self, parts: impl IntoIterator<Item = P>, work: impl Fn(P) + Sync) {
        let mut parts = parts.into_iter().peekable();
        // Behind a pointer, `work` is compiled once, and rayon's scope once for all callers.
        let work: &(dyn Fn(P) + Sync) = &work;
        while let Some(part) = parts.next() {
            match self.helpers.as_ref().filter(|_| parts.peek().is_some()).and_then(|helpers| helpers.living()) {
                Some((pool, awake)) => {
                    let job = |part| Box::new(move || work(part)) as Job<'_>;
                    keep_awake(pool, awake);
                    return run_beside(pool, job(part), &mut || parts.next().map(job));
                }
                None => work(part),
            }
        }
    }

    /// Runs `work` on consecutive pieces of `items`, giving it each piece's place in the whole.
    pub(crate) fn pieces<V: Send>(
        &self,
        items: &mut [V],
        entries: usize,
        work: impl Fn(Range<usize>, &mut [V]) + Sync,
    ) {
        let size = items.len().div_ceil(self.parts_for(entries)).max(1);
        self.each(items.chunks_mut(size).enumerate(), |(k, piece)| work(k * size..k * size + piece.len(), piece));
    }

    /// Runs both jobs at once.
    pub(crate) fn both<A: Send, B: Send>(&self, first: impl Fn() -> A + Sync, second: impl Fn() -> B + Sync) -> (A, B) {
        let (mut a, mut b) = (None, None);
        let jobs: [&mut (dyn FnMut() + Send); 2] = [&mut || a = Some(first()), &mut || b = Some(second())];
        self.each(jobs, |job| job());
        a.zip(b).expect("`each` runs every job")
    }

    /// Collects `work(0)` to `work(parts − 1)`, run at once.
    pub(crate) fn map<R: Send>(&self, parts: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
        let mut results: Vec<Option<R>> = (0..parts).map(|_| None).collect();
        self.each(results.iter_mut().enumerate(), |(k, slot)| *slot = Some(work(k)));
        results.into_iter().flatten().collect()
    }
}

/// Sets the helpers polling for jobs, until they have found none for a while.
fn keep_awake(pool: &rayon::ThreadPool, awake: &Arc<AtomicUsize>) {
    if awake.compare_exchange(0, pool.current_num_threads(), Relaxed, Relaxed).is_ok() {
        let awake = Arc::clone(awake);
        pool.spawn_broadcast(move |_| {
            while poll(|| rayon::yield_now() == Some(rayon::Yield::Executed)) {}
            awake.fetch_sub(1, Relaxed);
        });
    }
}

type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

/// Runs the `first` job on the calling thread and the `others` on the pool, and waits for all.
fn run_beside<'a>(pool: &rayon::ThreadPool, first: Job<'a>, others: &mut dyn FnMut() -> Option<Job<'a>>) {
    let (open, arrays) = (AtomicUsize::new(0), Pool::current());
    pool.in_place_scope(|scope| {
        while let Some(job) = others() {
            open.fetch_add(1, Relaxed);
            scope.spawn(|_| {
                let _loan = Pool::lend(arrays.as_ref());
                job();
                open.fetch_sub(1, Relaxed);
            });
        }
        first();
        // The scope would wait too, but asleep. A helper waits there, where it takes jobs.
        poll(|| open.load(Relaxed) == 0 || pool.current_thread_index().is_some());
    });
}

/// Whether `done` came true within [`PATIENCE`]. Other threads may have the processor meanwhile.
fn poll(done: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !done() {
        if start.elapsed() > PATIENCE {
            return false;
        }
        std::thread::yield_now();
    }
    true
}

/// Part `k` of `0..len` cut evenly into `parts`.
pub(crate) fn share(len: usize, parts: usize, k: usize) -> Range<usize> {
    len * k / parts..len * (k + 1) / parts
}
