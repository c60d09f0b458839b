//! What all charts have in common: the colours, the axes, and labels that keep out of each other's way.

use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result};
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// The width of a chart on a desk and on a phone, in pixels.
pub const WIDE: u32 = 1020;
pub const NARROW: u32 = 340;
/// The height of a line of labels.
pub const LINE: i32 = 15;
const TITLE_HEIGHT: u32 = 30;
const AXIS_HEIGHT: u32 = 36;
const MARGIN: u32 = 14;
/// Plotters divides this by 1.24.
const FONT_SIZE: f64 = 14.88;

pub type Colour = RGBColor;
pub const INK: Colour = RGBColor(0x1c, 0x24, 0x30);
pub const GREY: Colour = RGBColor(0x5d, 0x68, 0x78);
pub const BLUE: Colour = RGBColor(0x1f, 0x5f, 0xbf);
pub const TEAL: Colour = RGBColor(0x0a, 0x7b, 0x8a);
pub const GREEN: Colour = RGBColor(0x1a, 0x7f, 0x45);
pub const AMBER: Colour = RGBColor(0xb0, 0x5c, 0x00);
pub const RED: Colour = RGBColor(0xc2, 0x27, 0x2d);
pub const PURPLE: Colour = RGBColor(0x7d, 0x3f, 0xb5);
const RULE: Colour = RGBColor(0xe4, 0xe8, 0xee);

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Point = (f64, f64);

/// A whole SVG document. Plotters has escaped every text in it.
pub struct Svg(String);

impl Svg {
    pub fn draw(size: (u32, u32), draw: impl FnOnce(&Area<'_>) -> Result<()>) -> Result<Self> {
        let mut text = String::new();
        let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
        area.fill(&WHITE)?;
        draw(&area)?;
        area.present()?;
        drop(area);
        Ok(Self(text))
    }

    /// Side by side where there is room, and else one above the other.
    pub fn panels(
        width: u32,
        height: u32,
        count: u32,
        draw: impl FnOnce(&[Area<'_>]) -> Result<()>,
    ) -> Result<Self> {
        let (rows, columns) = if width < WIDE { (count, 1) } else { (1, count) };
        Self::draw((width, height * rows), |area| {
            draw(&area.split_evenly((rows as usize, columns as usize)))
        })
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        std::fs::write(path, &self.0).with_context(|| format!("cannot write {}", path.display()))
    }
}

impl maud::Render for Svg {
    fn render_to(&self, page: &mut String) {
        page.push_str(&self.0);
    }
}

/// How a chart is framed.
#[derive(Default)]
pub struct Axes<'a> {
    pub title: &'a str,
    pub x: Range<f64>,
    pub y: Range<f64>,
    /// With none, the horizontal axis has a grid and no numbers.
    pub x_name: Option<&'a str>,
    pub y_numbers: bool,
}

impl Axes<'_> {
    fn left(&self) -> u32 {
        if self.y_numbers { 44 } else { MARGIN }
    }

    fn top(&self) -> u32 {
        if self.title.is_empty() {
            0
        } else {
            TITLE_HEIGHT
        }
    }

    fn bottom(&self) -> u32 {
        self.x_name.map_or(0, |_| AXIS_HEIGHT)
    }

    /// The pixels that the frame takes from the width and from the height.
    pub fn frame(&self) -> (u32, u32) {
        (self.left() + MARGIN, self.top() + self.bottom())
    }

    pub fn draw<'a, 'b>(&self, area: &'a Area<'b>) -> Result<Chart<'a, 'b>> {
        if !self.title.is_empty() {
            let bold = font().style(FontStyle::Bold).color(&INK);
            area.draw_text(self.title, &bold, (self.left() as i32, 12))?;
        }
        let mut context = ChartBuilder::on(area)
            .margin_top(self.top())
            .margin_right(MARGIN)
            .margin_left(if self.y_numbers { 0 } else { MARGIN })
            .y_label_area_size(if self.y_numbers { self.left() } else { 0 })
            .x_label_area_size(self.bottom())
            .build_cartesian_2d(drawable(&self.x), drawable(&self.y))?;
        let mut mesh = context.configure_mesh();
        if !self.y_numbers {
            mesh.disable_y_mesh();
        }
        mesh.x_labels(area.dim_in_pixel().0 as usize / 56)
            .y_labels(7)
            .max_light_lines(0)
            .light_line_style(TRANSPARENT)
            .bold_line_style(RULE)
            .axis_style(RULE)
            .set_all_tick_mark_size(3)
            .label_style(font().color(&GREY))
            .x_label_formatter(&number)
            .y_label_formatter(&number)
            .x_desc(self.x_name.unwrap_or_default())
            .draw()?;
        Ok(Chart(context))
    }
}

fn font() -> FontDesc<'static> {
    ("sans-serif", FONT_SIZE).into_font()
}

fn number(value: &f64) -> String {
    // Adding zero turns -0 into 0.
    ((value * 1e4).round() / 1e4 + 0.0).to_string()
}

/// Plotters panics or never ends on a range that is empty or not finite.
fn drawable(range: &Range<f64>) -> Range<f64> {
    const LARGEST: f64 = 1e12;
    match (range.start, range.end) {
        (start, end) if !(start.abs() < LARGEST && end.abs() < LARGEST) => 0.0..1.0,
        (start, end) => start..end.max(start + 1e-3 + start.abs() * 1e-6),
    }
}

/// From the least of the values to the greatest.
pub fn extent(values: impl IntoIterator<Item = f64>) -> Range<f64> {
    let widen = |(low, high): Point, value: f64| (low.min(value), high.max(value));
    let (low, high) = (values.into_iter()).fold((f64::INFINITY, f64::NEG_INFINITY), widen);
    if low <= high { low..high } else { 0.0..0.0 }
}

/// Which way a label runs from its point.
#[derive(Clone, Copy)]
pub enum Side {
    Left,
    Right,
}

/// Axes that have been drawn, to draw on in their units.
pub struct Chart<'a, 'b>(
    ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>,
);

impl Chart<'_, '_> {
    /// Plotters overflows on a point that is far outside.
    fn inside(&self, (x, y): Point) -> Point {
        let within = |value: f64, range: Range<f64>| value.max(range.start).min(range.end);
        (within(x, self.0.x_range()), within(y, self.0.y_range()))
    }

    /// However many the points, the file grows only with the pixels that they touch.
    pub fn line(&self, points: impl IntoIterator<Item = Point>, style: ShapeStyle) -> Result<()> {
        let mut points = Vec::from_iter(points.into_iter().map(|point| self.inside(point)));
        let pixel = |point: &Point| self.0.backend_coord(point);
        points.dedup_by_key(|point| pixel(point));
        let columns = points.chunk_by(|one, next| pixel(one).0 == pixel(next).0);
        let outline = columns.flat_map(|column| {
            let heights = extent(column.iter().map(|point| point.1));
            let matters = move |&(index, point): &(usize, &Point)| {
                index == 0
                    || index + 1 == column.len()
                    || [heights.start, heights.end].contains(&point.1)
            };
            column.iter().enumerate().filter(matters)
        });
        let path = Vec::from_iter(outline.map(|(_, point)| *point));
        Ok((self.0.plotting_area()).draw(&PathElement::new(path, style))?)
    }

    pub fn polygon(&self, points: Vec<Point>, colour: Colour) -> Result<()> {
        let points = Vec::from_iter(points.into_iter().map(|point| self.inside(point)));
        Ok((self.0.plotting_area()).draw(&Polygon::new(points, colour.filled()))?)
    }

    /// A tint of `colour`, which lets the grid show through.
    pub fn band(&self, x: Range<f64>, y: Range<f64>, colour: Colour, tint: f64) -> Result<()> {
        let corners = [(x.start, y.end), (x.end, y.start)].map(|corner| self.inside(corner));
        Ok((self.0.plotting_area()).draw(&Rectangle::new(corners, colour.mix(tint).filled()))?)
    }

    pub fn dot(&self, at: Point, radius: u32, colour: Colour) -> Result<()> {
        Ok(
            (self.0.plotting_area()).draw(&Circle::new(
                self.inside(at),
                radius,
                colour.filled(),
            ))?,
        )
    }

    /// `rise` is in pixels, from the point to the middle of the text.
    pub fn label(
        &self,
        at: Point,
        side: Side,
        rise: i32,
        text: &str,
        colour: Colour,
    ) -> Result<()> {
        self.write(at, side, rise, text, font().color(&colour))
    }

    pub fn heading(&self, at: Point, side: Side, text: &str, colour: Colour) -> Result<()> {
        self.write(
            at,
            side,
            0,
            text,
            font().style(FontStyle::Bold).color(&colour),
        )
    }

    fn write(
        &self,
        at: Point,
        side: Side,
        rise: i32,
        text: &str,
        style: TextStyle<'_>,
    ) -> Result<()> {
        let (anchor, gap) = match side {
            Side::Left => (HPos::Right, -5),
            Side::Right => (HPos::Left, 5),
        };
        let style = style.pos(Pos::new(anchor, VPos::Center));
        let text = Text::new(eracall_text::one_line(text), (gap, -rise), style);
        Ok((self.0.plotting_area()).draw(&(EmptyElement::at(self.inside(at)) + text))?)
    }
}

pub fn stroke(colour: Colour, width: u32) -> ShapeStyle {
    colour.stroke_width(width)
}

/// Finds each label along a horizontal axis a tier, at the top of a stem from the axis.
///
/// Placed from right to left, a label passes over the stems in its way for as long as there is room.
pub struct Tiers {
    x: Range<f64>,
    pixels: f64,
    /// Each label's tier, and the pixels that it covers.
    taken: Vec<(usize, Range<f64>)>,
}

impl Tiers {
    const MOST: usize = 6;

    pub fn new(x: Range<f64>, pixels: u32) -> Self {
        Self {
            x: drawable(&x),
            pixels: pixels.into(),
            taken: Vec::new(),
        }
    }

    /// In pixels, with room for the usual fonts: the viewer's own cannot be measured here.
    pub fn length(label: &str) -> f64 {
        let letter = |letter: char| if letter.is_uppercase() { 8.2 } else { 6.9 };
        8.0 + label.chars().map(letter).sum::<f64>()
    }

    /// `None` where it is too crowded.
    pub fn place(&mut self, x: f64, label: &str) -> Option<(usize, Side)> {
        let at = (x - self.x.start) / (self.x.end - self.x.start) * self.pixels;
        let length = Self::length(label);
        let (side, wanted) = match at + length <= self.pixels + f64::from(MARGIN) {
            true => (Side::Right, at..at + length),
            false => (Side::Left, at - length..at),
        };
        let in_the_way = (self.taken.iter())
            .filter(|(_, other)| wanted.start < other.end && other.start < wanted.end);
        let in_the_way = Vec::from_iter(in_the_way.map(|(tier, _)| *tier));
        let above = in_the_way.iter().max().map_or(0, |tier| tier + 1);
        let mut tiers = (above..Self::MOST).chain(0..Self::MOST);
        let tier = tiers.find(|tier| !in_the_way.contains(tier))?;
        self.taken.push((tier, wanted));
        Some((tier, side))
    }

    pub fn count(&self) -> usize {
        self.taken
            .iter()
            .map(|(tier, _)| tier + 1)
            .max()
            .unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chart(x: Range<f64>, draw: impl FnOnce(&Chart<'_, '_>) -> Result<()>) -> String {
        let axes = Axes {
            x,
            y: 0.0..1.0,
            x_name: Some("s"),
            ..Axes::default()
        };
        let svg = Svg::draw((NARROW, 100), |area| draw(&axes.draw(area)?));
        svg.unwrap().0
    }

    #[test]
    fn a_label_stays_text() {
        let label = "</text><script>&\u{1}";
        let svg = chart(0.0..1.0, |chart| {
            chart.label((0.0, 0.0), Side::Right, 0, label, INK)
        });
        assert!(svg.contains(r"&lt;/text&gt;&lt;script&gt;&amp;\u{1}"));
    }

    #[test]
    fn any_range_and_any_point_can_be_drawn() {
        for x in [5.0..5.0, 2.0..1.0, 0.0..f64::NAN, 0.0..f64::INFINITY] {
            let svg = chart(x, |chart| {
                [1e300, -1e300, f64::INFINITY, f64::NAN]
                    .into_iter()
                    .try_for_each(|far| {
                        chart.line([(0.0, 0.0), (far, far)], stroke(INK, 1))?;
                        chart.polygon(vec![(far, far)], INK)?;
                        chart.band(0.0..far, 0.0..far, INK, 1.0)?;
                        chart.dot((far, far), 1, INK)?;
                        chart.label((far, far), Side::Left, 0, "far", INK)
                    })
            });
            assert!(svg.ends_with("</svg>\n"));
        }
    }

    #[test]
    fn a_dense_line_keeps_its_spike_and_stays_small() {
        let height = |index: i32| match index {
            54_321 => 1.0,
            _ => f64::from(index).sin().abs() / 2.0,
        };
        let points = (0..100_000).map(|index| (f64::from(index), height(index)));
        let svg = chart(0.0..1e5, |chart| chart.line(points, stroke(INK, 1)));
        let line = svg.lines().rfind(|line| line.contains("polyline")).unwrap();
        assert!(line.len() < 12_000, "{}", line.len());
        assert_eq!(line.matches(",0 ").count(), 1);
    }

    #[test]
    fn labels_that_would_touch_take_different_tiers() {
        let mut tiers = Tiers::new(0.0..300.0, 300);
        let tiers = [299.0, 100.0, 60.0, 20.0].map(|x| tiers.place(x, "START").unwrap());
        assert_eq!(tiers.map(|(tier, _)| tier), [0, 0, 1, 2]);
        assert!(matches!(tiers[0].1, Side::Left));
    }
}
