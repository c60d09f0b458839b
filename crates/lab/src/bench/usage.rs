//! What a process uses, as the kernel counts it.

use std::fs;
use std::time::Duration;

use anyhow::{Context, Result};
use nix::time::ClockId;
use nix::unistd::Pid;

use crate::observation::Service;
use crate::stack::Stack;

/// A process, by its id.
#[derive(Clone, Copy)]
pub struct Usage(pub u32);

impl Usage {
    pub fn of(stack: &Stack, service: Service) -> Result<Self> {
        let process = stack.services.running(service);
        let process = process.with_context(|| format!("{service} has ended"))?;
        Ok(Self(process.id()))
    }

    /// Of all its threads, in the kernel and out of it.
    pub fn processor_time(self) -> Result<Duration> {
        let clock = ClockId::pid_cpu_clock_id(Pid::from_raw(self.0.cast_signed()))?;
        Ok(clock.now()?.into())
    }

    /// In bytes: what is its own, and cannot be dropped and read again.
    pub fn anonymous(self) -> Result<u64> {
        Ok(1024 * self.field("smaps_rollup", "Anonymous")?)
    }

    /// In bytes, with the pages of programs and libraries.
    pub fn resident(self) -> Result<u64> {
        Ok(1024 * self.field("smaps_rollup", "Rss")?)
    }

    /// In bytes: the part of [`Self::resident`] that the process has pinned.
    pub fn locked(self) -> Result<u64> {
        Ok(1024 * self.field("status", "VmLck")?)
    }

    /// The most that [`Self::resident`] has been.
    pub fn peak(self) -> Result<u64> {
        Ok(1024 * self.field("status", "VmHWM")?)
    }

    /// In bytes, to any file on a block device.
    pub fn written(self) -> Result<u64> {
        self.field("io", "write_bytes")
    }

    pub fn threads(self) -> Result<u64> {
        self.field("status", "Threads")
    }

    pub fn descriptors(self) -> Result<usize> {
        Ok(fs::read_dir(format!("/proc/{}/fd", self.0))?.count())
    }

    fn field(self, file: &str, name: &str) -> Result<u64> {
        let path = format!("/proc/{}/{file}", self.0);
        let value = field(&path, name)?;
        Ok(value.trim_end_matches(" kB").parse()?)
    }
}

/// From a file of `NAME: VALUE` lines.
pub fn field(path: &str, name: &str) -> Result<String> {
    let text = fs::read_to_string(path).with_context(|| format!("cannot read {path}"))?;
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    let found = fields.find(|(key, _)| key.trim() == name);
    let (_, value) = found.with_context(|| format!("{path} has no {name}"))?;
    Ok(value.trim().into())
}

pub fn megabytes(bytes: u64) -> String {
    format!("{:.2} MB", bytes as f64 / 1e6)
}
