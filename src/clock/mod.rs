//! The time that the unit is told, and the alarm that wakes it.

mod synchronised;
mod trust;

use std::io;
use std::os::fd::AsFd;
use std::sync::LazyLock;
use std::time::Duration;

use eracall_unit::{BootId, Now, Uptime};
use jiff::Timestamp;
use nix::sys::time::TimeSpec;
use nix::sys::timerfd::{self, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};
use nix::time::{ClockId, clock_gettime};
use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe;

use trust::Trust;

/// The first call starts the reading of the real-time clocks. None waits for it.
pub fn now() -> Now {
    static TRUST: LazyLock<Trust> =
        LazyLock::new(|| Trust::new("/sys/class/rtc", synchronised::is_synchronised));
    let (uptime, wall) = (uptime(), Timestamp::now());
    Now {
        uptime,
        wall: TRUST.believes(wall, uptime).then_some(wall),
    }
}

pub fn uptime() -> Uptime {
    // Reading this clock cannot fail on any kernel that Rust supports.
    Uptime(clock_gettime(ClockId::CLOCK_BOOTTIME).map_or(Duration::ZERO, Duration::from))
}

/// The kernel's random id of this boot, folded to 64 bits.
pub fn boot_id() -> Option<BootId> {
    let text = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    let uuid = u128::from_str_radix(&text.trim().replace('-', ""), 16).ok()?;
    Some(BootId((uuid >> 64) as u64 ^ uuid as u64))
}

/// A timer on `CLOCK_BOOTTIME`. Tokio's own timers stand still while the system is suspended.
pub struct Alarm {
    timer: TimerFd,
    /// The same timer. Tokio reads any descriptor that can be polled as it reads a pipe.
    expiry: pipe::Receiver,
}

impl Alarm {
    pub fn new() -> io::Result<Self> {
        let flags = TimerFlags::TFD_NONBLOCK | TimerFlags::TFD_CLOEXEC;
        let timer = TimerFd::new(timerfd::ClockId::CLOCK_BOOTTIME, flags)?;
        let descriptor = timer.as_fd().try_clone_to_owned()?;
        let expiry = pipe::Receiver::from_owned_fd_unchecked(descriptor)?;
        Ok(Self { timer, expiry })
    }

    /// Completes at `deadline`, and never for `None`.
    pub async fn wait(&mut self, deadline: Option<Uptime>) {
        let Some(deadline) = deadline else {
            return std::future::pending().await;
        };
        let left = deadline.since(uptime());
        if !left.is_zero() && self.ring_at(deadline).await.is_err() {
            tokio::time::sleep(left).await;
        }
    }

    async fn ring_at(&mut self, deadline: Uptime) -> io::Result<()> {
        let expiration = Expiration::OneShot(TimeSpec::from_duration(deadline.0));
        self.timer
            .set(expiration, TimerSetTimeFlags::TFD_TIMER_ABSTIME)?;
        self.expiry.read_u64().await.map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn this_boot_has_an_id() {
        assert!(boot_id().is_some());
    }

    #[tokio::test]
    async fn the_alarm_never_rings_early_even_after_an_abandoned_wait() {
        let mut alarm = Alarm::new().unwrap();
        let soon = uptime() + Duration::from_millis(5);
        let _ = tokio::time::timeout(Duration::ZERO, alarm.wait(Some(soon))).await;
        tokio::time::sleep(Duration::from_millis(10)).await;

        let deadline = uptime() + Duration::from_millis(30);
        alarm.wait(Some(deadline)).await;
        assert!(uptime() >= deadline);
    }
}
