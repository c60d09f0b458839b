//! The track, with the three positions of the first MSD that has one. There is no map under it.

use anyhow::Result;
use eracall_msd::{LocationDelta, Msd};
use maud::{Markup, html};

use super::parts::{absent, chart};
use crate::chart::{self, Area, Axes, Colour, LINE, Point, Side, Svg, Tiers, stroke};
use crate::report::content::Message;

const METRES_PER_DEGREE: f64 = 111_195.0;
/// A step of a [`LocationDelta`] is 100 milliarcseconds.
const STEPS_PER_DEGREE: f64 = 36_000.0;
const MOST_FIXES_MARKED: usize = 300;
const LEAST_METRES_SHOWN: f64 = 60.0;

/// Latitude and longitude.
type Degrees = (f64, f64);

struct Position {
    name: &'static str,
    degrees: Degrees,
    colour: Colour,
}

/// Metres east and north of its origin: flat, which is near enough for a drive.
struct Map<'a> {
    origin: Degrees,
    track: &'a [Option<Degrees>],
    positions: Vec<Position>,
}

pub fn render(track: &[Option<Degrees>], msds: &[Message]) -> Result<Markup> {
    let mut decoded = msds.iter().filter_map(|msd| Msd::decode(&msd.bytes).ok());
    let msd = decoded.find(|msd| msd.location.is_known());
    let positions = msd.as_ref().map(positions).unwrap_or_default();
    let last_fix = track.iter().rev().flatten().next().copied();
    let Some(origin) = positions.first().map(|first| first.degrees).or(last_fix) else {
        return Ok(absent("There was no position."));
    };
    let map = Map {
        origin,
        track,
        positions,
    };
    Ok(html! {
        (chart("The track and the positions of the MSD", |width| map.svg(width))?)
        @if let Some(msd) = msd {
            table {
                thead { tr {
                    th { "MSD " (msd.message_identifier) }
                    th.number { "Latitude" } th.number { "Longitude" } th.number { "Nearest fix" }
                } }
                @for Position { name, degrees, .. } in &map.positions {
                    tr {
                        td { (name) }
                        td.number { (format!("{:.6}°", degrees.0)) }
                        td.number { (format!("{:.6}°", degrees.1)) }
                        td.number { (map.to_nearest_fix(*degrees).map_or("none".into(), |metres| format!("{metres:.1} m"))) }
                    }
                }
            }
            p.note { "North is up. N1 and N2 are the earlier positions, which the MSD gives in steps of about 3 m." }
        } @else {
            p.note { (format!("No MSD has a position. North is up, and zero is the last fix: {:.6}°, {:.6}°.", origin.0, origin.1)) }
        }
    })
}

fn positions(msd: &Msd) -> Vec<Position> {
    let here = (
        msd.location.latitude.degrees(),
        msd.location.longitude.degrees(),
    );
    let back = |from: Degrees, delta: LocationDelta| {
        let longitude = from.1 + f64::from(delta.longitude) / STEPS_PER_DEGREE;
        (
            from.0 + f64::from(delta.latitude) / STEPS_PER_DEGREE,
            wrapped(longitude),
        )
    };
    let n1 = msd.recent_location_n1.map(|delta| back(here, delta));
    let n2 = n1
        .zip(msd.recent_location_n2)
        .map(|(n1, delta)| back(n1, delta));
    let all = [
        ("Position", Some(here), chart::RED),
        ("N1", n1, chart::AMBER),
        ("N2", n2, chart::PURPLE),
    ];
    let known = all.into_iter().filter_map(|(name, degrees, colour)| {
        Some(Position {
            name,
            degrees: degrees?,
            colour,
        })
    });
    known.collect()
}

/// The 180th meridian runs through Chukotka.
fn wrapped(longitude: f64) -> f64 {
    (longitude + 180.0).rem_euclid(360.0) - 180.0
}

impl Map<'_> {
    fn metres(&self, (latitude, longitude): Degrees) -> Point {
        let east = wrapped(longitude - self.origin.1) * self.origin.0.to_radians().cos();
        (
            east * METRES_PER_DEGREE,
            (latitude - self.origin.0) * METRES_PER_DEGREE,
        )
    }

    fn fixes(&self) -> impl Iterator<Item = Point> {
        self.track.iter().flatten().map(|fix| self.metres(*fix))
    }

    fn to_nearest_fix(&self, degrees: Degrees) -> Option<f64> {
        let (east, north) = self.metres(degrees);
        let distances = self.fixes().map(|fix| (fix.0 - east).hypot(fix.1 - north));
        distances.min_by(f64::total_cmp)
    }

    fn marked(&self) -> Vec<Point> {
        Vec::from_iter(self.positions.iter().map(|it| self.metres(it.degrees)))
    }

    fn svg(&self, width: u32) -> Result<Svg> {
        let marked = self.marked();
        let all = Vec::from_iter(self.fixes().chain(marked.iter().copied()));
        let count = if marked.is_empty() { 1 } else { 2 };
        Svg::panels(width, 250, count, |areas| {
            self.draw(&areas[0], "The whole track, metres north", &all, false)?;
            let close = |area| self.draw(area, "Around the MSD, metres north", &marked, true);
            areas.get(1).map_or(Ok(()), close)
        })
    }

    /// Shows all of `wanted`, at the same scale in both directions.
    fn draw(&self, area: &Area<'_>, title: &str, wanted: &[Point], close: bool) -> Result<()> {
        let mut axes = Axes {
            title,
            x_name: Some("metres east"),
            y_numbers: true,
            ..Axes::default()
        };
        let (size, frame) = (area.dim_in_pixel(), axes.frame());
        let (width, height) = (f64::from(size.0 - frame.0), f64::from(size.1 - frame.1));
        let east = chart::extent(wanted.iter().map(|point| point.0));
        let north = chart::extent(wanted.iter().map(|point| point.1));
        let per_pixel = ((east.end - east.start) / width).max((north.end - north.start) / height);
        let per_pixel = per_pixel.max(LEAST_METRES_SHOWN / height) * if close { 1.5 } else { 1.25 };
        [axes.x, axes.y] = [(east, width), (north, height)].map(|(range, pixels)| {
            let (middle, half) = ((range.start + range.end) / 2.0, per_pixel * pixels / 2.0);
            middle - half..middle + half
        });
        let chart = axes.draw(area)?;

        let is_shown = |(east, north): &Point| axes.x.contains(east) && axes.y.contains(north);
        let shown = |fix: &Option<Degrees>| fix.map(|fix| self.metres(fix)).filter(is_shown);
        let points = Vec::from_iter(self.track.iter().map(shown));
        for run in points.split(Option::is_none).filter(|run| !run.is_empty()) {
            chart.line(run.iter().flatten().copied(), stroke(chart::BLUE, 2))?;
        }
        let mut fixes = Vec::from_iter(points.into_iter().flatten());
        fixes.dedup_by_key(|fix| [fix.0, fix.1].map(|metres| (metres / per_pixel / 6.0) as i64));
        // Above or below, whichever keeps it off the track. `crowd` counts those at the same place.
        let label = |at: Point, crowd: usize, text, colour| {
            let has_room = (axes.x.end - at.0) / per_pixel > Tiers::length(text);
            let (side, way) = if has_room {
                (Side::Right, 1.0)
            } else {
                (Side::Left, -1.0)
            };
            let pixels = fixes
                .iter()
                .map(|fix| ((fix.0 - at.0) * way / per_pixel, (fix.1 - at.1) / per_pixel));
            let beside =
                pixels.filter(|(along, up)| (-60.0..60.0).contains(along) && up.abs() < 60.0);
            let rises = beside.map(|(along, up)| along.signum() * up).sum::<f64>() > 0.0;
            let rise = (12 + LINE * crowd as i32) * if rises { -1 } else { 1 };
            chart.label(at, side, rise, text, colour)
        };
        for &fix in fixes.iter().take(if close { MOST_FIXES_MARKED } else { 1 }) {
            chart.dot(fix, 3, chart::BLUE)?;
            if !close {
                label(fix, 0, "start", chart::BLUE)?;
            }
        }
        let marked = self.marked();
        for (index, (position, &at)) in self.positions.iter().zip(&marked).enumerate().rev() {
            chart.dot(at, if index == 0 { 6 } else { 5 }, position.colour)?;
            if close {
                let is_near =
                    |other: &&Point| (other.0 - at.0).hypot(other.1 - at.1) < 30.0 * per_pixel;
                let crowd = marked[..index].iter().filter(is_near).count();
                label(at, crowd, position.name, position.colour)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use eracall_msd::Location;

    use super::*;

    #[test]
    fn n2_counts_from_n1_also_across_the_180th_meridian() {
        let track = [(66.0, 179.998), (66.001, 179.9995), (66.002, -179.999)];
        let [n2, n1, here] = track.map(|(north, east)| Location::from_degrees(north, east));
        let msd = Msd {
            location: here,
            recent_location_n1: LocationDelta::between(here, n1),
            recent_location_n2: LocationDelta::between(n1, n2),
            ..Msd::default()
        };
        let map = Map {
            origin: track[2],
            track: &[],
            positions: positions(&msd),
        };
        assert_eq!(map.positions.len(), 3);
        for (position, fix) in map.positions.iter().zip(track.iter().rev()) {
            let (drawn, real) = (map.metres(position.degrees), map.metres(*fix));
            assert!((drawn.0 - real.0).hypot(drawn.1 - real.1) < 2.0);
        }
        let (east, north) = map.metres(track[0]);
        assert_eq!((east.round(), north.round()), (-136.0, -222.0));
    }
}
