//! The memory and the threads of one build.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};
use std::thread;

use bytemuck::Zeroable;

/// Fewer rows do not pay for starting a thread. Tests use threads on small inputs.
const ROWS_PER_THREAD: usize = if cfg!(test) { 256 } else { 1 << 15 };
const MAX_THREADS: usize = 64;
/// Covers what is not counted singly: lists of tasks, samples and a thread's cursors.
const BYTES_PER_THREAD: usize = 64 << 10;
/// Several tasks for each thread even out their sizes.
const TASKS_PER_THREAD: usize = 4;

/// What an index is built for, and with.
#[derive(Clone, Copy)]
pub(crate) struct BuildOptions {
    /// All groups are below this.
    pub groups: usize,
    /// Whether the positions of probes may be ranges.
    pub for_ranges: bool,
    pub threads: usize,
    /// The most bytes at the peak of building, the input aside.
    pub memory: usize,
}

/// The index needs more memory than it may have, or more places than 32 bits can number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TooLarge;

/// Counts memory before it is allocated, and runs tasks.
pub(super) struct IndexBuilder {
    memory: usize,
    used: usize,
    pub threads: usize,
}

impl IndexBuilder {
    pub fn new(rows: usize, options: BuildOptions) -> Result<Self, TooLarge> {
        check_places(rows.max(options.groups))?;
        let threads = options.threads.clamp(1, most_threads(rows));
        let memory = options.memory.checked_sub(threads * BYTES_PER_THREAD).ok_or(TooLarge)?;
        Ok(Self { memory, used: 0, threads })
    }

    /// What has been charged and not refunded. At the end of a build that is the size of the index.
    pub fn used(&self) -> usize {
        self.used
    }

    pub fn charge(&mut self, bytes: usize) -> Result<(), TooLarge> {
        self.used = self.used.checked_add(bytes).filter(|&used| used <= self.memory).ok_or(TooLarge)?;
        Ok(())
    }

    pub fn refund(&mut self, bytes: usize) {
        self.used -= bytes;
    }

    /// Charges for a buffer on each thread that grows to the thread's largest task. Returns the bytes.
    pub fn charge_buffers(&mut self, largest: usize, rows: usize, row_bytes: usize) -> Result<usize, TooLarge> {
        let bytes = largest.saturating_mul(self.threads).min(rows).saturating_mul(row_bytes);
        self.charge(bytes).map(|()| bytes)
    }

    /// Large vectors come as untouched pages, so their faults fall to the threads that fill them.
    pub fn zeroed<T: Zeroable>(&mut self, len: usize) -> Result<Vec<T>, TooLarge> {
        check_places(len)?;
        self.charge(len.saturating_mul(size_of::<T>()))?;
        bytemuck::allocation::try_zeroed_vec(len).map_err(|()| TooLarge)
    }

    pub fn free<T>(&mut self, items: Vec<T>) {
        self.refund(size_of_val(&items[..]));
    }

    pub fn truncate<T>(&mut self, items: &mut Vec<T>, len: usize) {
        self.refund((items.len() - len) * size_of::<T>());
        items.truncate(len);
        items.shrink_to_fit();
    }

    /// The length of tasks that share `rows` evenly.
    pub fn task_len(&self, rows: usize) -> usize {
        rows.div_ceil(self.threads * TASKS_PER_THREAD).max(1)
    }

    /// Cuts the groups that `offsets` bound into runs of about equally many rows.
    pub fn group_runs(&self, offsets: &[u32]) -> Vec<Range<usize>> {
        let groups = offsets.len() - 1;
        let rows = self.task_len(offsets[groups] as usize);
        let mut runs = Vec::new();
        let mut start = 0;
        while start < groups {
            let goal = offsets[start] as usize + rows;
            let end = start + offsets[start..groups].partition_point(|&offset| (offset as usize) < goal);
            runs.push(start..end);
            start = end;
        }
        runs
    }

    pub fn run<T: Send>(&self, tasks: impl IntoIterator<Item = T>, work: impl Fn(T) + Sync) {
        self.run_with(tasks, |task, ()| work(task));
    }

    /// Runs each task once, with a state that its thread keeps between tasks.
    pub fn run_with<T: Send, S: Default>(&self, tasks: impl IntoIterator<Item = T>, work: impl Fn(T, &mut S) + Sync) {
        let tasks: Vec<T> = tasks.into_iter().collect();
        let threads = self.threads.min(tasks.len());
        let queue = Mutex::new(tasks.into_iter());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        on_threads(threads, &|| {
            let mut state = S::default();
            while let Some(task) = next() {
                work(task, &mut state);
            }
        });
    }
}

/// The caller is one of the threads, and does the share of any that cannot start.
fn on_threads(threads: usize, work: &(dyn Fn() + Sync)) {
    thread::scope(|scope| {
        for _ in 1..threads {
            if thread::Builder::new().spawn_scoped(scope, work).is_err() {
                break;
            }
        }
        work();
    });
}

fn most_threads(rows: usize) -> usize {
    (rows / ROWS_PER_THREAD).clamp(1, MAX_THREADS)
}

/// Places are kept in 32 bits, with room to add two of them.
fn check_places(len: usize) -> Result<(), TooLarge> {
    if len <= i32::MAX as usize { Ok(()) } else { Err(TooLarge) }
}

/// Bytes as a function of the size of the input.
#[derive(Clone, Copy)]
pub(super) struct Cost {
    pub per_row: usize,
    pub per_group: usize,
}

impl Cost {
    /// Two more groups are allowed for: that of `NONE`, and the end of the last.
    pub fn of(self, rows: usize, groups: usize) -> usize {
        rows.saturating_mul(self.per_row).saturating_add(groups.saturating_add(2).saturating_mul(self.per_group))
    }

    /// The same, with what a builder charges for its threads.
    pub fn with_threads(self, rows: usize, groups: usize) -> usize {
        self.of(rows, groups).saturating_add(most_threads(rows) * BYTES_PER_THREAD)
    }
}

/// Cuts the first `len` items off `rest`, or all if they are fewer.
pub(super) fn take<'a, T>(rest: &mut &'a mut [T], len: usize) -> &'a mut [T] {
    rest.split_off_mut(..len.min(rest.len())).unwrap_or_default()
}

/// Empties `buffer` and gives it room for `len` items, never holding more than the most asked for.
pub(super) fn make_room<T>(buffer: &mut Vec<T>, len: usize) {
    buffer.clear();
    if buffer.capacity() < len {
        *buffer = Vec::new();
        buffer.reserve_exact(len);
    }
}

/// The places of a group's rows.
#[inline]
pub(super) fn rows_of(offsets: &[u32], group: usize) -> Range<usize> {
    offsets[group] as usize..offsets[group + 1] as usize
}

/// The size of the largest group.
pub(super) fn largest_group(offsets: &[u32]) -> usize {
    offsets.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or(0) as usize
}
