//! What a job may use. A builder takes all of these as one [`Config`].

use std::num::NonZero;

use super::Flag;
use crate::Config;
use crate::files::Size;
use crate::files::call::Call;

pub(super) fn flags() -> Vec<Flag> {
    vec![
        Flag::value(
            "memory",
            "SIZE",
            "The model's M, such as 256M or 2GiB; the process stays within SIZE + 32 MiB [default: a quarter of what the machine, the container's memory.max and memory.high, and ulimit -v allow]",
            |call, size: Size| call.configure(|it| it.memory(size.into())),
        ),
        Flag::value(
            "block",
            "SIZE",
            "The model's B, 512 bytes or more; memory must hold 64 blocks [default: chosen from M]",
            |call, size: Size| {
                call.configure(|it| it.block(size.into()));
            },
        ),
        Flag::word("leaves", "SIZE", "How large the leaves of the tree are [default: memory]", |call, leaves| {
            call.config.leaves = leaves
        }),
        Flag::word("backend", "BACKEND", "How scratch reaches the disk [default: mmap]", |call, backend| {
            call.configure(|it| it.backend(backend))
        }),
        Flag::word(
            "engine",
            "ENGINE",
            "The tree that answers the queries; all but the external one ignore --memory [default: external]",
            |call, engine| {
                call.config.engine = engine;
            },
        ),
        Flag::path(
            "temp_dir",
            "DIR",
            "The folder for scratch [default: the system's, unless that is in RAM]",
            |call| &mut call.config.settings.folder,
        ),
        Flag::value("max_scratch", "SIZE", "Fail rather than use more scratch than this", |call, size: Size| {
            call.configure(|it| it.max_scratch(size.into()))
        }),
        Flag::value(
            "threads",
            "N",
            "The most threads to work on [default: one for each core]",
            |call, count: NonZero<usize>| call.config.threads = Some(count.get()),
        ),
    ]
}

impl Call {
    fn configure(&mut self, change: impl FnOnce(Config) -> Config) {
        self.config = change(std::mem::take(&mut self.config));
    }
}
