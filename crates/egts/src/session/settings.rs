use std::time::Duration;

/// The timings of a session, and how much it forgives. A time counts as one second to one year.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// How long a packet waits for its answer (`TL_RESPONSE_TO`, 5 s).
    pub response_timeout: Duration,
    /// How often it is sent again before the connection is dropped (`TL_RESEND_ATTEMPTS`, 3).
    pub resend_attempts: u8,
    /// The pause before the next attempt (`TL_RECONNECT_TO`, 30 s). Jitter adds up to a quarter.
    pub reconnect_delay: Duration,
    /// How long an attempt may take (60 s).
    pub connect_timeout: Duration,
    /// How long `RESULT_CODE` may take once the identity is acknowledged (6 s).
    pub authorisation_timeout: Duration,
    /// The most bytes in a packet of records (none). `ACCEL_DATA` and `TRACK_DATA` are split to
    /// fit; any other record that is too long goes alone.
    pub max_packet_bytes: Option<usize>,
    /// The most records in a packet (none).
    pub max_packet_records: Option<usize>,
    /// Holds the platform to the standard, with no allowance for the faults of known servers.
    pub strict: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            response_timeout: Duration::from_secs(5),
            resend_attempts: 3,
            reconnect_delay: Duration::from_secs(30),
            connect_timeout: Duration::from_secs(60),
            authorisation_timeout: Duration::from_secs(6),
            max_packet_bytes: None,
            max_packet_records: None,
            strict: false,
        }
    }
}

impl Settings {
    /// The standard allows 0 s, which would be a busy loop; and no deadline may overflow.
    pub(super) fn bounded(mut self) -> Self {
        for time in [
            &mut self.response_timeout,
            &mut self.reconnect_delay,
            &mut self.connect_timeout,
            &mut self.authorisation_timeout,
        ] {
            *time = (*time).clamp(Duration::from_secs(1), Duration::from_hours(365 * 24));
        }
        self
    }

    /// How long a peer with these settings goes on resending one packet.
    pub(super) fn resending_time(&self) -> Duration {
        self.response_timeout * (u32::from(self.resend_attempts) + 1)
    }
}
