//! Packets without end, as fast as the unit answers them.

use anyhow::Result;
use eracall_egts::wire::{PacketKind, Record, Service};
use serde_json::json;

use super::dialect::Dialect;
use super::{Event, Order};

/// So many are always unanswered, which is more than the unit reads at once.
const WINDOW: u64 = 2048;
const REPORT_EVERY: u64 = 5000;

#[derive(Debug)]
pub struct Flood {
    query: Record<'static>,
    sent: u64,
    answered: u64,
}

impl Flood {
    pub fn new() -> Result<Self> {
        let query: Order = serde_json::from_value(json!({ "get": "ECALL_ON" }))?;
        Ok(Self {
            query: query.to_record(0)?,
            sent: 0,
            answered: 0,
        })
    }

    pub fn note_response(&mut self) -> Option<Event> {
        self.answered += 1;
        let packets = self.answered;
        (packets.is_multiple_of(REPORT_EVERY)).then_some(Event::Flooded { packets })
    }

    /// Short packets cost the unit most for their length, and full ones most at a time.
    pub fn fill_window(&mut self, dialect: &mut Dialect) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while self.sent < self.answered + WINDOW {
            self.sent += 1;
            let records = match self.sent % 4 {
                _ if self.sent.is_multiple_of(1000) => vec![self.query.clone(); 256],
                0 => Vec::new(),
                1 => vec![Record::from_platform(Service::FIRMWARE)],
                _ => vec![self.query.clone()],
            };
            let mut packet = dialect.packet(PacketKind::AppData, &records)?;
            if let (3, Some(checksum)) = (self.sent % 4, packet.last_mut()) {
                *checksum ^= 1;
            }
            bytes.extend(packet);
        }
        Ok(bytes)
    }
}
