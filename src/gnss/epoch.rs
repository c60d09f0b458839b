//! Merges gpsd's several reports of one epoch into one fix.

use eracall_unit::ports::gnss::{Fix, GnssEvent};
use gpsd_proto::{Sky, Tpv};
use serde::Deserialize;

/// The range error in metres that gpsd itself assumes for each unit of HDOP, at 95 %.
const RANGE_ERROR: f32 = 19.0;

/// A sign of life from the receiver.
#[derive(Debug, PartialEq)]
pub struct Report {
    /// What is new in it.
    pub event: Option<GnssEvent>,
}

/// Only two of gpsd's many kinds of report are read any further.
#[derive(Deserialize)]
struct Class<'a> {
    class: &'a str,
}

/// What `gpsd_proto` leaves out of a TPV report.
#[derive(Default, Deserialize)]
struct Extras {
    /// It also folds mode 0, "nothing known yet", into mode 1, "no fix".
    mode: u8,
    magtrack: Option<f32>,
    /// Degrees by which magnetic north lies east of true north.
    magvar: Option<f32>,
}

impl Extras {
    /// gpsd 3.22 derives `magtrack` with the wrong sign, so it is only the second choice.
    fn magnetic_course(&self, course: Option<f32>) -> Option<f32> {
        let derived = course.zip(self.magvar).map(|(course, east)| course - east);
        Some(derived.or(self.magtrack)?.rem_euclid(360.0))
    }
}

#[derive(Default)]
pub struct Epochs {
    fix: Option<Fix>,
    satellites: Option<u8>,
    hdop: Option<f32>,
}

impl Epochs {
    /// `None` for a line that did not come from the receiver, or cannot be read.
    pub fn read(&mut self, line: &[u8]) -> Option<Report> {
        let line = str::from_utf8(line).ok()?;
        let event = match serde_json::from_str::<Class>(line).ok()?.class {
            "TPV" => {
                let extras = serde_json::from_str(line).unwrap_or_default();
                self.read_tpv(&serde_json::from_str(line).ok()?, &extras)
            }
            "SKY" => {
                self.read_sky(&serde_json::from_str(line).ok()?);
                None
            }
            _ => return None,
        };
        Some(Report { event })
    }

    fn read_sky(&mut self, sky: &Sky) {
        self.hdop = sky.hdop.or(self.hdop);
        if let Some(satellites) = &sky.satellites {
            let used = satellites.iter().filter(|satellite| satellite.used);
            self.satellites = used.count().try_into().ok();
        }
    }

    fn read_tpv(&mut self, tpv: &Tpv, extras: &Extras) -> Option<GnssEvent> {
        match extras.mode {
            0 => return None,
            1 => {
                self.fix = None;
                return Some(GnssEvent::NoFix);
            }
            _ => {}
        }
        let time = tpv.time.as_ref().and_then(|time| time.parse().ok());
        let same_epoch = self.fix.filter(|fix| time.is_some() && fix.time == time);
        let earlier = same_epoch.unwrap_or_default();
        // `eph` and the pair `epx`, `epy` are separate estimates. The worse one is the honest one.
        let error = [tpv.eph, tpv.epx, tpv.epy].into_iter().flatten();
        let fix = Fix {
            time,
            latitude: tpv.lat.filter(|degrees| degrees.abs() <= 90.0)?,
            longitude: tpv.lon.filter(|degrees| degrees.abs() <= 180.0)?,
            altitude: (tpv.alt_msl.or(tpv.alt).or(earlier.altitude)).filter(|_| extras.mode == 3),
            speed: tpv.speed.or(earlier.speed),
            course: tpv.track.or(earlier.course),
            magnetic_course: extras
                .magnetic_course(tpv.track)
                .or(earlier.magnetic_course),
            error: (error.reduce(f32::max).or(earlier.error))
                .or(self.hdop.map(|hdop| hdop * RANGE_ERROR)),
            satellites: self.satellites,
            hdop: self.hdop,
        };
        self.fix = Some(fix);
        (same_epoch != Some(fix)).then_some(GnssEvent::Fix(fix))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HERE: &str = r#""time":"2026-05-01T10:00:00.000Z","lat":55.75,"lon":37.6"#;

    fn tpv(epochs: &mut Epochs, fields: &str) -> Option<GnssEvent> {
        let line = format!(r#"{{"class":"TPV",{fields}}}"#);
        epochs.read(line.as_bytes()).unwrap().event
    }

    #[test]
    fn reports_of_one_epoch_add_up() {
        let mut epochs = Epochs::default();
        let first =
            format!(r#""mode":2,{HERE},"track":90.0,"magtrack":101.5,"magvar":11.5,"eph":19.0"#);
        tpv(&mut epochs, &first);
        let second = format!(r#""mode":3,{HERE},"altMSL":150.0,"eph":19.0,"epy":290.0"#);
        let Some(GnssEvent::Fix(fix)) = tpv(&mut epochs, &second) else {
            panic!("no fix");
        };
        assert_eq!((fix.course, fix.magnetic_course), (Some(90.0), Some(78.5)));
        assert_eq!((fix.altitude, fix.error), (Some(150.0), Some(290.0)));
        assert_eq!(tpv(&mut epochs, &second), None, "nothing new");
    }

    #[test]
    fn only_mode_1_loses_the_fix() {
        let mut epochs = Epochs::default();
        assert_eq!(tpv(&mut epochs, r#""mode":0"#), None);
        assert_eq!(tpv(&mut epochs, r#""mode":3"#), None);
        assert_eq!(tpv(&mut epochs, r#""mode":3,"lat":91.0,"lon":0.0"#), None);
        assert_eq!(tpv(&mut epochs, r#""mode":1"#), Some(GnssEvent::NoFix));
    }

    #[test]
    fn other_lines_are_no_sign_of_the_receiver() {
        for line in [r#"{"class":"ATT"}"#, r#"{"class":"WATCH"}"#, "{", ""] {
            assert_eq!(Epochs::default().read(line.as_bytes()), None, "{line}");
        }
    }
}
