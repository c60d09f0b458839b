//! Whether a time service keeps the system's clock right. Asking never blocks.

/// As `timedatectl` judges it. `STA_UNSYNC` may be set only to keep the kernel from writing the RTC.
#[cfg(target_pointer_width = "64")]
pub fn is_synchronised() -> bool {
    use rtime_clock::adjtime::{Timex, adjtimex};

    /// In microseconds. The kernel's estimate starts there, and returns there when the clock is set.
    const UNSYNCHRONISED_ERROR: i64 = 16_000_000;
    static COMPLAINT: std::sync::Once = std::sync::Once::new();
    // With no mode set, this only reads.
    let mut state = Timex::new();
    match adjtimex(&mut state) {
        Ok(_) => state.0.maxerror < UNSYNCHRONISED_ERROR,
        Err(error) => {
            COMPLAINT.call_once(|| {
                tracing::warn!("the clock's state cannot be read: {error}; allow clock_adjtime");
            });
            false
        }
    }
}

/// There is no safe `adjtimex` here, so this goes by the mark that systemd-timesyncd leaves in memory.
#[cfg(not(target_pointer_width = "64"))]
pub fn is_synchronised() -> bool {
    std::path::Path::new("/run/systemd/timesync/synchronized").exists()
}
