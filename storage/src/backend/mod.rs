//! Where the bytes of scratch blocks go. Counting and checksums sit above this.

mod direct;
mod file;
mod interface;
#[cfg_attr(not(target_os = "linux"), path = "mapped_portable.rs")]
mod mapped;

pub(crate) use direct::Direct;
pub(crate) use file::ScratchFile;
pub use file::read_at;
pub use interface::Backend;
pub(crate) use mapped::Mapped;
