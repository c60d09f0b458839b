//! A GPIO chip: this plays a CP2112 USB bridge on `/dev/uhid`, for the kernel's own driver.

use std::fs::{self, File};
use std::io::{Read as _, Write as _};
use std::os::unix::fs::symlink;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
use std::thread;

use crate::eventually;

/// Stays the same when the chip's number does not, as udev would have it.
pub const CHIP: &str = "/dev/panel";
/// Active when low.
pub const SOS: u8 = 0;
pub const IGNITION: u8 = 1;
pub const AIRBAG: u8 = 2;
pub const RED: u8 = 3;
pub const GREEN: u8 = 4;
pub const RADIO_MUTE: u8 = 5;

/// The events of `linux/uhid.h`.
const DESTROY: u32 = 1;
const STOP: u32 = 3;
const GET_REPORT: u32 = 9;
const GET_REPORT_REPLY: u32 = 10;
const CREATE2: u32 = 11;
const SET_REPORT: u32 = 13;
const SET_REPORT_REPLY: u32 = 14;
const EVENT_BYTES: usize = 4380;

/// The CP2112's feature reports.
const GPIO_CONFIGURATION: u8 = 0x02;
const GPIO_GET: u8 = 0x03;
const GPIO_SET: u8 = 0x04;
const VERSION: u8 = 0x05;
const SMBUS_CONFIGURATION: u8 = 0x06;
const DESCRIPTOR: &str = "0600ff0901a101850175089540150026ff0009018102c0";

/// Dropping it unplugs the chip.
pub struct Panel(Arc<Bridge>);

struct Bridge {
    uhid: File,
    /// A bit for each line, whichever side drives it.
    levels: AtomicU8,
}

impl Panel {
    /// With the ignition on and the button released.
    pub fn plug() -> Self {
        let uhid = File::options().read(true).write(true).open("/dev/uhid");
        let bridge = Arc::new(Bridge {
            uhid: uhid.expect("no uhid"),
            levels: AtomicU8::new(1 << SOS | 1 << IGNITION),
        });
        let descriptor = hex::decode(DESCRIPTOR).expect("not hex");
        let (names, usb, vendor, product) = ([0; 256], 3u16, 0x10c4u32, 0xea90u32);
        bridge.send(
            CREATE2,
            &[
                &names,
                &(descriptor.len() as u16).to_ne_bytes(),
                &usb.to_ne_bytes(),
                &vendor.to_ne_bytes(),
                &product.to_ne_bytes(),
                &[0; 8],
                &descriptor,
            ],
        );
        let server = bridge.clone();
        thread::spawn(move || server.serve());
        eventually(|| {
            let mut chips = fs::read_dir("/sys/bus/gpio/devices")
                .into_iter()
                .flatten()
                .flatten();
            let chip = chips
                .next()
                .map(|chip| Path::new("/dev").join(chip.file_name()));
            chip.is_some_and(|chip| chip.exists() && symlink(chip, CHIP).is_ok())
        });
        Self(bridge)
    }

    pub fn set(&self, line: u8, high: bool) {
        self.0.drive(u8::from(high) << line, 1 << line);
    }

    pub fn is_high(&self, line: u8) -> bool {
        self.0.levels.load(SeqCst) >> line & 1 == 1
    }
}

impl Drop for Panel {
    fn drop(&mut self) {
        let _ = fs::remove_file(CHIP);
        self.0.send(DESTROY, &[]);
    }
}

impl Bridge {
    fn serve(&self) {
        let mut configuration = [GPIO_CONFIGURATION, 0, 0, 0, 0];
        let mut event = [0; EVENT_BYTES];
        while (&self.uhid).read(&mut event).is_ok() {
            let (id, report, no_error) = (&event[4..8], event[8], &[0; 2]);
            match u32::from_ne_bytes(event.as_chunks().0[0]) {
                GET_REPORT => {
                    let data = match report {
                        GPIO_CONFIGURATION => configuration.to_vec(),
                        GPIO_GET => vec![report, self.levels.load(SeqCst)],
                        VERSION => vec![report, 0x0c, 0x02],
                        SMBUS_CONFIGURATION => [&[report][..], &[0; 13]].concat(),
                        _ => vec![report, 0xff],
                    };
                    let size = (data.len() as u16).to_ne_bytes();
                    self.send(GET_REPORT_REPLY, &[id, no_error, &size, &data]);
                }
                SET_REPORT => {
                    let data = &event[12..];
                    match report {
                        GPIO_CONFIGURATION => configuration.copy_from_slice(&data[..5]),
                        GPIO_SET => self.drive(data[1], data[2]),
                        _ => {}
                    }
                    self.send(SET_REPORT_REPLY, &[id, no_error]);
                }
                STOP => return,
                _ => {}
            }
        }
    }

    fn drive(&self, levels: u8, mask: u8) {
        let update = |old| Some(old & !mask | levels & mask);
        let _ = self.levels.fetch_update(SeqCst, SeqCst, update);
    }

    /// A reply fails once the chip is unplugged.
    fn send(&self, kind: u32, fields: &[&[u8]]) {
        let _ = (&self.uhid).write(&[&kind.to_ne_bytes()[..], &fields.concat()].concat());
    }
}
