//! The handle through which all memory and scratch are used.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crate::backend::{Backend, Direct, Mapped, ScratchFile};
use crate::budget::Budget;
use crate::disk::{Disk, HEADER, next_of};
use crate::lock::lock;
use crate::pool::{Frame, Pool, View};
use crate::queue::{self, PendingRead, Queue};
use crate::system::{self, HUGE_PAGE};
use crate::usage::{Account, Ledger};
use crate::{Error, Reservation, Result, Usage};

const LEAST_BLOCK: usize = 512;
const LEAST_BLOCKS: usize = 64;
/// Data of this many times M leaves little for the pool to do.
const FAR_MORE: u64 = 8;
/// From this M on, working memory needs only a small share.
const AMPLE_MEMORY: usize = 1 << 30;
const MOST_IN_FLIGHT: usize = 256;
/// Set in the number of a block that lives in the pool.
const RESIDENT: u64 = 1 << 63;

/// Where scratch blocks go.
#[derive(Clone, Default)]
pub enum Medium {
    /// A memory-mapped file.
    #[default]
    Mapped,
    /// A file read and written past the page cache.
    Direct,
    /// A backend made by the caller.
    Custom(Arc<dyn Fn() -> Box<dyn Backend> + Send + Sync>),
}

impl fmt::Debug for Medium {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Mapped => "Mapped",
            Self::Direct => "Direct",
            Self::Custom(_) => "Custom",
        })
    }
}

/// What a [`Storage`] may use. `None` chooses a default.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// M in bytes. The default is a quarter of what the machine or container has.
    pub memory: Option<usize>,
    /// B in bytes. The default grows with the square root of M.
    pub block: Option<usize>,
    /// The folder for scratch.
    pub folder: Option<PathBuf>,
    /// The most scratch to use, in bytes.
    pub scratch_limit: Option<u64>,
    /// The backend.
    pub medium: Medium,
    /// A flag that cancels the job when set.
    pub interrupt: Option<Arc<AtomicBool>>,
}

struct Shared {
    memory: usize,
    block: usize,
    budget: Arc<Budget>,
    disk: Arc<Disk>,
    /// Only an uncached backend has one.
    queue: Option<Queue>,
    folder: PathBuf,
    ledger: Mutex<Ledger>,
    cancelled: AtomicBool,
    interrupt: Option<Arc<AtomicBool>>,
}

/// A memory budget and a store of blocks. Clones share both.
///
/// M is split into working memory, which is [reserved](Self::reserve), and a pool in which blocks
/// stay for as long as it has room. Only blocks outside the pool are transferred and counted.
#[derive(Clone)]
pub struct Storage {
    shared: Arc<Shared>,
    pool: Arc<Pool>,
    account: Arc<Account>,
}

impl Storage {
    /// Checks the settings. No memory is taken and no file is made until they are needed.
    pub fn new(settings: Settings) -> Result<Self> {
        let memory = settings.memory.unwrap_or_else(|| system::memory_size() / 4);
        let block = settings.block.unwrap_or_else(|| default_block(memory));
        if block < LEAST_BLOCK {
            return Err(Error::Setting(format!("a block must have at least {LEAST_BLOCK} bytes, not {block}")));
        }
        let blocks = memory / block;
        if blocks < LEAST_BLOCKS {
            return Err(Error::Setting(format!(
                "memory must hold at least {LEAST_BLOCKS} blocks, but {memory} bytes hold {blocks} blocks of {block} bytes"
            )));
        }

        // Divide M. A small memory needs nearly all its blocks for open lists.
        let pool_blocks = match memory {
            _ if blocks < 512 => blocks / 8,
            ..0x800_0000 => blocks / 4,
            0x800_0000..AMPLE_MEMORY => blocks * 3 / 8,
            _ => (memory / 4 * 3 - heap_share(memory)) / block,
        };
        // Two mapped regions come out of the allowance beyond M; any more are paid for here.
        let paid_regions = (memory / 16 / HUGE_PAGE).min(64);
        let working = memory - pool_blocks * block - paid_regions * HUGE_PAGE - heap_share(memory);

        // A folder that the caller named is tried at once, so that a mistake shows before any work.
        let is_folder_named = settings.folder.is_some();
        let folder = settings.folder.unwrap_or_else(system::scratch_folder);
        let place = folder.display().to_string();
        let file = ScratchFile::new(folder.clone());
        if is_folder_named {
            file.get().map_err(|source| Error::Scratch { place: place.clone(), used: 0, source })?;
        }
        let (backend, stride): (Box<dyn Backend>, _) = match settings.medium {
            Medium::Mapped => (Box::new(Mapped::new(file, block, 2 + paid_regions)), block),
            Medium::Direct => {
                let direct = Direct::new(file, block);
                let stride = direct.stride();
                (Box::new(direct), stride)
            }
            Medium::Custom(make) => (make(), block),
        };
        // An uncached backend maps nothing, and has that memory for blocks in flight and a copy on each thread.
        let buffers = ((2 + paid_regions) * HUGE_PAGE / block).saturating_sub(queue::THREADS).min(MOST_IN_FLIGHT);
        let is_queued = backend.is_uncached() && buffers > 0;
        let disk = Arc::new(Disk::new(backend, place, stride, settings.scratch_limit));
        let mut ledger = Ledger::default();
        let account = ledger.account("other");
        let shared = Shared {
            memory,
            block,
            budget: Budget::new(working),
            queue: is_queued.then(|| Queue::new(Arc::clone(&disk), buffers)),
            disk,
            folder,
            ledger: Mutex::new(ledger),
            cancelled: AtomicBool::new(false),
            interrupt: settings.interrupt,
        };
        Ok(Self { shared: Arc::new(shared), pool: Pool::new(block, pool_blocks), account })
    }

    /// M in bytes.
    pub fn memory(&self) -> usize {
        self.shared.memory
    }

    /// B in bytes.
    #[inline]
    pub fn block(&self) -> usize {
        self.shared.block
    }

    /// The part of M that can be reserved.
    pub fn working(&self) -> usize {
        self.shared.budget.total()
    }

    /// Has the allocator keep freed buffers for so many `threads`, as far as M allows, in a
    /// process that was [prepared](system::prepare_process).
    pub fn share_heap(&self, threads: usize) {
        system::keep_freed_memory(heap_share(self.memory()), threads.max(1));
    }

    /// Takes `bytes` from working memory, or fails if they are not there.
    pub fn reserve(&self, bytes: usize) -> Result<Reservation> {
        self.shared.budget.reserve(bytes)
    }

    /// Says that about `bytes` of data will come, and gives how much working memory that adds. A pool
    /// that holds little of the data saves fewer transfers than its memory does as more open lists.
    pub fn expect(&self, bytes: u64) -> usize {
        if bytes / FAR_MORE < self.memory() as u64 {
            return 0;
        }
        self.shrink_pool(self.memory() / 16)
    }

    /// Whether so many `bytes` of scratch are likely to reach the disk. The system starts to write its cache back when
    /// about an eighth of the machine's memory is waiting in it.
    pub fn reaches_disk(&self, bytes: u64) -> bool {
        let cached = if self.shared.queue.is_some() { 0 } else { system::memory_size() / 8 };
        bytes > self.memory().max(cached) as u64
    }

    /// Says that working memory is of more use than the pool, and gives how much that adds. The pool of an
    /// ample M then has no greater share than that of a smaller one.
    pub fn favour_working_memory(&self) -> usize {
        if self.memory() < AMPLE_MEMORY { 0 } else { self.shrink_pool(self.memory() / 4) }
    }

    /// Makes working memory of what the pool has beyond `bytes` and has not touched.
    fn shrink_pool(&self, bytes: usize) -> usize {
        let gained = self.pool.shrink_to(bytes / self.block()) * self.block();
        self.shared.budget.grow(gained);
        gained
    }

    /// Has this thread pay for memory that lists may soon need. Getting fresh pages costs more than
    /// filling them, so workers call it to spare the one thread that writes what they make.
    pub fn grow_ahead(&self) {
        self.pool.grow_ahead();
    }

    /// A handle whose transfers are charged to the phase `name`.
    pub fn charging(&self, name: &'static str) -> Self {
        Self { account: lock(&self.shared.ledger).account(name), ..self.clone() }
    }

    /// A handle with a pool of its own, in `bytes` that the caller has reserved. Its lists can be read only through it.
    pub fn with_pool(&self, bytes: usize) -> Self {
        Self { pool: Pool::new(self.block(), bytes / self.block()), ..self.clone() }
    }

    /// Frees all blocks of its pool. No list that has one there may be used again.
    pub fn clear_pool(&self) {
        self.pool.clear();
    }

    /// Like [`charging`](Self::charging), and from now on wall time goes to that phase too.
    pub fn enter(&self, name: &'static str) -> Self {
        system::return_freed_memory();
        lock(&self.shared.ledger).start_clock(name);
        self.charging(name)
    }

    /// The folder for scratch.
    pub fn folder(&self) -> &Path {
        &self.shared.folder
    }

    /// Counts `bytes` that the caller has put into that folder towards the peak of scratch and its limit.
    pub fn charge_scratch(&self, bytes: u64) -> Result<()> {
        self.shared.disk.charge(bytes)
    }

    /// The counts so far.
    pub fn usage(&self) -> Usage {
        // A failed write shows at the next transfer.
        let _ = self.settle(None);
        let peak = self.shared.disk.peak_bytes();
        lock(&self.shared.ledger).usage(peak)
    }

    /// What the user should know about how the backend worked.
    pub fn notice(&self) -> Option<String> {
        self.shared.disk.notice()
    }

    /// Makes every later block access, on any thread, fail with [`Error::Cancelled`].
    pub fn cancel(&self) {
        self.shared.cancelled.store(true, Relaxed);
    }

    /// Fails if the job was cancelled or interrupted.
    pub fn check(&self) -> Result<()> {
        let interrupted = self.shared.interrupt.as_ref().is_some_and(|flag| flag.load(Relaxed));
        if interrupted || self.shared.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    pub(crate) fn allocate(&self) -> Result<u64> {
        match self.pool.allocate() {
            Some(number) => Ok(number as u64 | RESIDENT),
            None => self.allocate_in_scratch(),
        }
    }

    pub(crate) fn allocate_in_scratch(&self) -> Result<u64> {
        self.shared.disk.allocate(&self.account)
    }

    pub(crate) fn free(&self, number: u64) -> Result<()> {
        let Some(block) = resident(number) else { return self.shared.disk.free(number, &self.account) };
        self.pool.free(block);
        Ok(())
    }

    /// The block after one that is not the last of its list, if that is known without a transfer.
    pub(crate) fn link(&self, number: u64) -> Option<u64> {
        match resident(number) {
            Some(block) => self.pool.view(block, HEADER).map(|header| next_of(&header)),
            None => self.shared.disk.link(number),
        }
    }

    /// Starts to fetch a block of `length` bytes.
    pub(crate) fn read_ahead(&self, number: u64, length: usize) -> Option<PendingRead> {
        if is_in_scratch(number) {
            self.shared.disk.prefetch(number, length);
            return self.shared.queue.as_ref()?.read(number, length, self.block(), &self.account);
        }
        None
    }

    /// The first `length` bytes of a block, which are as many as were written. A block from scratch
    /// is read into `spare`, or is `pending` and takes its place.
    pub(crate) fn view(
        &self,
        number: u64,
        length: usize,
        pending: Option<PendingRead>,
        spare: &mut Option<Frame>,
    ) -> Result<View> {
        match (resident(number), pending) {
            (Some(block), _) => self.check().and(self.pool.view(block, length).ok_or_else(|| in_use(block))),
            (None, None) => Ok(View::new(self.frame(number, length, spare)?, length)),
            (None, Some(pending)) => {
                let mut frame = spare.take().unwrap_or_default();
                self.transfer(|| pending.take(&mut frame))?;
                Ok(View::new(frame, length))
            }
        }
    }

    /// Where a block is filled that has `length` bytes so far: in the pool, or else in `spare`.
    pub(crate) fn frame(&self, number: u64, length: usize, spare: &mut Option<Frame>) -> Result<Frame> {
        if let Some(block) = resident(number) {
            return self.check().and(self.pool.frame(block).ok_or_else(|| in_use(block)));
        }
        let mut frame = spare.take().unwrap_or_else(|| Frame::new(self.block()));
        if length > 0 {
            self.read(number, &mut frame[..length])?;
        }
        Ok(frame)
    }

    /// Reads as many bytes of a block in scratch as were written.
    pub(crate) fn read(&self, number: u64, block: &mut [u8]) -> Result<()> {
        self.transfer(|| self.settle(Some(number)).and_then(|()| self.shared.disk.read(number, block, &self.account)))
    }

    /// Writes a block to scratch, and waits for that.
    pub(crate) fn write(&self, number: u64, block: &mut [u8]) -> Result<()> {
        self.transfer(|| self.settle(Some(number)).and_then(|()| self.shared.disk.write(number, block, &self.account)))
    }

    /// Stores the first `length` bytes of a list's block. Afterwards `frame` may hold anything.
    pub(crate) fn write_behind(&self, number: u64, frame: &mut Frame, length: usize) -> Result<()> {
        if !is_in_scratch(number) {
            return self.check();
        }
        self.shared.disk.note_link(number, next_of(frame));
        match &self.shared.queue {
            Some(queue) => self.transfer(|| queue.write(number, frame, length, &self.account)),
            None => self.write(number, &mut frame[..length]),
        }
    }

    fn settle(&self, number: Option<u64>) -> Result<()> {
        self.shared.queue.as_ref().map_or(Ok(()), |queue| queue.settle(number))
    }

    /// Counts the time for which `call` holds this thread up.
    fn transfer(&self, call: impl FnOnce() -> Result<()>) -> Result<()> {
        self.check()?;
        let start = Instant::now();
        let outcome = call();
        self.account.waited.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
        outcome
    }
}

pub(crate) fn is_in_scratch(number: u64) -> bool {
    resident(number).is_none()
}

fn resident(number: u64) -> Option<usize> {
    (number & RESIDENT != 0).then_some((number & !RESIDENT) as usize)
}

/// A list was read while it was being added to, or used after it was freed.
fn in_use(block: usize) -> Error {
    Error::Corrupt { place: "memory".into(), block: block as u64 }
}

/// The part of M that is left to the allocator, for buffers that were freed and will soon be wanted again.
fn heap_share(memory: usize) -> usize {
    if memory < AMPLE_MEMORY { 0 } else { memory / 32 }
}

/// About 8√M, as a power of two: large enough to pay for a system call, small enough for fan-out.
fn default_block(memory: usize) -> usize {
    // Where memory is short, a wider tree saves a level, which is worth more than blocks above the least that are
    // mapped.
    let most = if memory < AMPLE_MEMORY { 64 << 10 } else { 128 << 10 };
    let wanted = (8 * memory.isqrt()).min(memory / 512).clamp(LEAST_BLOCK, most);
    1 << wanted.ilog2()
}
