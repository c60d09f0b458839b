//! Merges gpsd's several reports of one epoch into one fix.

use eracall_unit::ports::gnss::{Fix, GnssEvent};
use gpsd_proto::{Sky, Tpv};
use serde::Deserialize;

/// The range error in metres that gpsd itself assumes for each unit of HDOP, at 95 %.
const RANGE_ERROR: f32 = 19.0;

/// The values of `status` for dead reckoning, a position entered by hand, and a simulation.
const UNMEASURED: [u8; 3] = [5, 7, 8];
/// gpsd repeats itself within an epoch. More repeats show a hung receiver, which the unit must see.
const MAX_REPEATS: u8 = 3;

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
    status: Option<u8>,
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
    /// Of `fix`. One sentence of an epoch may say so, and the next be unable to.
    is_unmeasured: bool,
    repeats: u8,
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
        let time = tpv.time.as_ref().and_then(|time| time.parse().ok());
        match extras.mode {
            0 => return None,
            1 => {
                self.fix = None;
                return Some(time.map_or(GnssEvent::NoFix, GnssEvent::TimeOnly));
            }
            _ => {}
        }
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
        let was_unmeasured = self.is_unmeasured && same_epoch.is_some();
        self.is_unmeasured =
            was_unmeasured || (extras.status).is_some_and(|status| UNMEASURED.contains(&status));
        self.fix = Some(fix);
        let is_new = same_epoch != Some(fix) || self.is_unmeasured != was_unmeasured;
        self.repeats = if is_new {
            0
        } else {
            self.repeats.saturating_add(1)
        };
        (is_new || self.repeats > MAX_REPEATS).then_some(match self.is_unmeasured {
            true => GnssEvent::Estimate(fix),
            false => GnssEvent::Fix(fix),
        })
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
    fn an_epoch_that_was_not_measured_is_an_estimate_to_its_end() {
        for status in 1..=9 {
            let mut epochs = Epochs::default();
            tpv(&mut epochs, &format!(r#""mode":2,{HERE}"#));
            tpv(
                &mut epochs,
                &format!(r#""mode":2,"status":{status},{HERE}"#),
            );
            let last = tpv(&mut epochs, &format!(r#""mode":3,{HERE},"altMSL":1.0"#));
            let is_estimate = matches!(last, Some(GnssEvent::Estimate(_)));
            assert_eq!(is_estimate, matches!(status, 5 | 7 | 8), "{status}");
            let next = format!(r#""mode":3,{}"#, HERE.replace(":00.000", ":01.000"));
            assert!(matches!(tpv(&mut epochs, &next), Some(GnssEvent::Fix(_))));
        }
    }

    #[test]
    fn a_hung_receiver_and_a_time_without_a_fix_are_passed_on() {
        let mut epochs = Epochs::default();
        let passed = [(); 6].map(|()| tpv(&mut epochs, &format!(r#""mode":3,{HERE}"#)).is_some());
        assert_eq!(passed, [true, false, false, false, true, true]);
        assert_eq!(
            tpv(&mut epochs, r#""mode":1,"time":"2026-05-01T10:00:00Z""#),
            Some(GnssEvent::TimeOnly("2026-05-01T10:00:00Z".parse().unwrap()))
        );
    }

    #[test]
    fn other_lines_are_no_sign_of_the_receiver() {
        for line in [r#"{"class":"ATT"}"#, r#"{"class":"WATCH"}"#, "{", ""] {
            assert_eq!(Epochs::default().read(line.as_bytes()), None, "{line}");
        }
    }
}
