//! Tells what keeping a batch costs, when it shares its buffers with other batches and with the caller's frames.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::{Array, RecordBatch, make_array};

/// The addresses of the buffers that are in memory anyway. Clones share them.
#[derive(Clone, Default)]
pub struct HeldBuffers(Arc<Mutex<HashSet<usize>>>);

impl HeldBuffers {
    /// Adds those of `batch`, and gives the bytes of the ones that are new.
    pub fn add(&self, batch: &RecordBatch) -> u64 {
        let mut held = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        batch.columns().iter().map(|column| add_array(&mut held, column) as u64).sum()
    }
}

fn add_array(held: &mut HashSet<usize>, array: &dyn Array) -> usize {
    let data = array.to_data();
    let buffers = data.buffers().iter().chain(data.nulls().map(|nulls| nulls.buffer()));
    let new = buffers.filter(|buffer| held.insert(buffer.data_ptr().addr().get()));
    let own: usize = new.map(|buffer| buffer.capacity().max(buffer.len())).sum();
    let children: usize = data.child_data().iter().map(|child| add_array(held, &make_array(child.clone()))).sum();
    size_of_val(&data) + own + children
}
