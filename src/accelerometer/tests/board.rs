//! Sensor chips with the quirks of real drivers, served to the real libiio over loopback.

use std::collections::{BTreeMap, VecDeque};
use std::fmt::Write as _;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use glam::Vec3;

/// Acceleration and rotation at a time in seconds.
pub type Signal = fn(f32) -> [Vec3; 2];

#[derive(Clone, Copy)]
pub enum Word {
    /// `le:s16/16>>0`.
    Plain,
    /// `be:s12/16>>4`, with flags in the low bits.
    BigEndian,
    /// `le:u20/32>>0`, with an offset.
    Unsigned,
}

#[derive(Clone)]
pub struct Chip {
    pub name: &'static str,
    pub quantities: &'static [&'static str],
    pub word: Word,
    pub has_timestamps: bool,
    pub needs_trigger: bool,
    /// Whether it takes real time.
    pub is_paced: bool,
    /// Keys are `accel scale` for a quantity's channels, and ` name` for the device.
    pub attributes: BTreeMap<String, String>,
    /// What it gives each time that it is opened, and for how many seconds.
    pub runs: VecDeque<(Signal, f32)>,
    /// After a run it says nothing, instead of that the device has gone.
    pub hangs: bool,
    pub true_rate_hz: Option<f32>,
}

impl Chip {
    /// 1 kHz and 334 g, with timestamps.
    pub fn new(signal: Signal, seconds: f32) -> Self {
        let chip = Self {
            name: "chip",
            quantities: &["accel"],
            word: Word::Plain,
            has_timestamps: true,
            needs_trigger: false,
            is_paced: false,
            attributes: BTreeMap::new(),
            runs: [(signal, seconds)].into(),
            hangs: false,
            true_rate_hz: None,
        };
        chip.with("accel scale", "0.1")
            .with(" sampling_frequency", "1000")
    }

    pub fn with(mut self, key: &str, value: &str) -> Self {
        self.attributes.insert(key.into(), value.into());
        self
    }

    fn number(&self, key: &str) -> Option<f32> {
        self.attributes.get(key)?.parse().ok()
    }

    fn rate_hz(&self) -> f32 {
        let told = || {
            self.number("accel sampling_frequency")
                .or(self.number(" sampling_frequency"))
        };
        self.true_rate_hz.or_else(told).unwrap()
    }

    fn describe(&self, index: usize) -> String {
        let attributes = |owner: &str| -> String {
            let names = self
                .attributes
                .keys()
                .filter_map(|key| key.strip_prefix(owner)?.strip_prefix(' '));
            names
                .map(|name| format!("<attribute name='{name}'/>"))
                .collect()
        };
        let format = ["le:s16/16>>0", "be:s12/16>>4", "le:u20/32>>0"][self.word as usize];
        let axes = self.quantities.iter().flat_map(|quantity| {
            ["x", "y", "z"].map(|axis| (format!("{quantity}_{axis}"), format, attributes(quantity)))
        });
        let clock = self
            .has_timestamps
            .then(|| ("timestamp".into(), "le:S64/64>>0", String::new()));
        let mut xml = format!("<device id='iio:device{index}' name='{}'>", self.name);
        for (index, (id, format, attributes)) in axes.chain(clock).enumerate() {
            let element = format!("<scan-element index='{index}' format='{format}'/>");
            write!(
                xml,
                "<channel id='{id}' type='input'>{element}{attributes}</channel>"
            )
            .unwrap();
        }
        xml + &attributes("") + "</device>"
    }

    /// Sample number `index` of the channels in `mask`, as the kernel lays it out.
    pub fn scan(&self, signal: Signal, index: u64, mask: u32) -> Vec<u8> {
        let time = index as f64 / f64::from(self.rate_hz());
        let mut noise = fastrand::Rng::with_seed(index);
        let [acceleration, rotation] = signal(time as f32);
        let mut scan = Vec::new();
        for (group, &quantity) in self.quantities.iter().enumerate() {
            let value = if quantity == "accel" {
                acceleration
            } else {
                rotation
            };
            let counts = value / self.number(&format!("{quantity} scale")).unwrap();
            for axis in (0..3).filter(|axis| mask >> (3 * group + axis) & 1 == 1) {
                // A signal that is exactly zero stands for a sensor that is stuck.
                let noise = if acceleration == Vec3::ZERO {
                    0.0
                } else {
                    2.0 * noise.f32() - 1.0
                };
                let count = (counts[axis] + noise).round();
                match self.word {
                    Word::Plain => scan.extend((count as i16).to_le_bytes()),
                    Word::BigEndian => {
                        scan.extend(((count.clamp(-2048.0, 2047.0) as i16) << 4 | 1).to_be_bytes())
                    }
                    Word::Unsigned => scan.extend(((count + 524_288.0) as u32).to_le_bytes()),
                }
            }
        }
        if mask >> (3 * self.quantities.len()) & 1 == 1 {
            scan.resize(scan.len().next_multiple_of(8), 0);
            scan.extend((1_000_000_000 + (time * 1e9) as i64).to_le_bytes());
        }
        scan
    }
}

#[derive(Clone)]
pub struct Board(pub Arc<Mutex<Vec<Chip>>>);

struct Run {
    chip: Chip,
    signal: Signal,
    mask: u32,
    left: std::ops::Range<u64>,
}

impl Board {
    pub fn serve(listener: TcpListener, chips: Vec<Chip>) -> Self {
        let board = Self(Arc::new(chips.into()));
        let shared = board.clone();
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let board = shared.clone();
                thread::spawn(move || board.answer(&client));
            }
        });
        board
    }

    fn answer(&self, mut client: &TcpStream) -> io::Result<()> {
        client.set_nodelay(true)?;
        let (mut input, mut line, mut run) = (BufReader::new(client), String::new(), None);
        while input.read_line(&mut line)? > 0 {
            let words: Vec<_> = line.split_whitespace().collect();
            match (&words[..], &mut run) {
                ([], _) => {}
                (["READBUF", _, length], Some(run)) => match batch(run, length.parse().unwrap()) {
                    Some(reply) => client.write_all(&reply)?,
                    None if run.chip.hangs => {
                        return io::copy(&mut input, &mut io::sink()).map(drop);
                    }
                    None => client.write_all(b"-19\n")?,
                },
                _ => {
                    let follows = matches!(words[0], "WRITE")
                        .then(|| words[words.len() - 1].parse().unwrap());
                    let mut value = String::new();
                    input
                        .by_ref()
                        .take(follows.unwrap_or(0))
                        .read_to_string(&mut value)?;
                    let reply = self.reply(&words, &value, &mut run).unwrap_or("-22".into());
                    client.write_all(format!("{reply}\n").as_bytes())?;
                }
            }
            line.clear();
        }
        Ok(())
    }

    fn reply(&self, words: &[&str], value: &str, run: &mut Option<Run>) -> Option<String> {
        let mut chips = self.0.lock().unwrap();
        let counted = |text: &str| format!("{}\n{text}", text.len());
        if words == ["PRINT"] {
            let devices = chips
                .iter()
                .enumerate()
                .map(|(index, chip)| chip.describe(index));
            return Some(counted(&context(&devices.collect::<String>())));
        }
        let index = words.get(1)?.strip_prefix("iio:device");
        let chip = &mut chips[index.map_or(0, |index| index.parse().unwrap())];
        let key = |path: &[&str]| match path {
            ["INPUT", channel, name] => format!("{} {name}", &channel[..channel.len() - 2]),
            _ => format!(" {}", path[0]),
        };
        match words {
            ["READ", _, path @ ..] => {
                return chip.attributes.get(&key(path)).map(|text| counted(text));
            }
            ["WRITE", _, path @ .., length] => {
                *chip.attributes.get_mut(&key(path))? = value.trim_end_matches('\0').into();
                return Some(length.to_string());
            }
            ["SETTRIG", _, "trigger0"] => chip.needs_trigger = false,
            // As adxl372 and inv_mpu6050 do.
            ["SETTRIG", ..] => return None,
            ["OPEN", ..] if chip.needs_trigger => return None,
            ["OPEN", _, _, mask] => {
                let (signal, seconds) = chip.runs.pop_front()?;
                *run = Some(Run {
                    chip: chip.clone(),
                    signal,
                    mask: u32::from_str_radix(mask, 16).unwrap(),
                    left: 0..(seconds * chip.rate_hz()) as u64,
                });
            }
            _ => {}
        }
        Some("0".into())
    }
}

fn batch(run: &mut Run, length: usize) -> Option<Vec<u8>> {
    let mut reply = format!("{length}\n{:08x}\n", run.mask).into_bytes();
    let (end, first) = (reply.len() + length, run.left.start);
    while reply.len() < end {
        reply.extend(run.chip.scan(run.signal, run.left.next()?, run.mask));
    }
    if run.chip.is_paced {
        thread::sleep(Duration::from_secs_f32(
            (run.left.start - first) as f32 / run.chip.rate_hz(),
        ));
    }
    Some(reply)
}

/// libiio insists on a document type.
fn context(devices: &str) -> String {
    let elements = [
        ("context", "ANY", "name"),
        ("device", "ANY", "id name"),
        ("channel", "ANY", "id type"),
        ("scan-element", "EMPTY", "index format"),
        ("attribute", "EMPTY", "name"),
    ];
    let mut xml = "<?xml version='1.0'?><!DOCTYPE context [".to_owned();
    for (element, content, attributes) in elements {
        let attributes = attributes.replace(' ', " CDATA #IMPLIED ");
        write!(
            xml,
            "<!ELEMENT {element} {content}><!ATTLIST {element} {attributes} CDATA #IMPLIED>"
        )
        .unwrap();
    }
    format!(
        "{xml}]><context name='board'>{devices}<device id='trigger0' name='chip-dev0'/>\
         <device id='trigger1' name='eracall'/></context>"
    )
}
