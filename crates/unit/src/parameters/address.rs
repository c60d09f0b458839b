//! Where the platform is.

use std::fmt;
use std::net::{IpAddr, Ipv6Addr};

/// A host and a TCP port.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ServerAddress {
    /// A DNS name or an IP address, without brackets.
    pub host: String,
    /// Never 0.
    pub port: u16,
}

impl ServerAddress {
    /// Reads `host:port` or `[IPv6]:port`.
    pub fn parse(text: &str) -> Option<Self> {
        let (host, port) = text.rsplit_once(':')?;
        let port = port.parse().ok().filter(|port| *port != 0)?;
        let host = match host.strip_prefix('[') {
            Some(bracketed) => {
                let inner = bracketed.strip_suffix(']')?;
                inner.parse::<Ipv6Addr>().is_ok().then_some(inner)?
            }
            // Digits and dots are a mistyped address rather than a name.
            None if host.bytes().all(|b| b.is_ascii_digit() || b == b'.') => {
                host.parse::<IpAddr>().is_ok().then_some(host)?
            }
            None => is_dotted_name(host, 253).then_some(host)?,
        };
        let host = host.into();
        Some(Self { host, port })
    }
}

impl fmt::Display for ServerAddress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') {
            write!(formatter, "[{host}]:{port}")
        } else {
            write!(formatter, "{host}:{port}")
        }
    }
}

/// The syntax that host names and access point names share (3GPP TS 23.003, 9.1).
pub(super) fn is_dotted_name(text: &str, longest: usize) -> bool {
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && (label.bytes()).all(|b| b.is_ascii_alphanumeric() || b == b'-' || b == b'_')
    };
    text.len() <= longest && text.split('.').all(is_label)
}
