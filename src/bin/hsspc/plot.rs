//! Charts as SVG or PNG files.

use std::ops::Range;
use std::path::Path;

use hsspc::{Error, ErrorKind, Result};
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::console::{Console, bad_input, printable};
use crate::destination::Destination;
use crate::files::write;

const FONT: &str = "sans-serif";
const LEGEND_WIDTH: u32 = 340;
const PAGE: (u32, u32) = (640 + LEGEND_WIDTH, 650);
const TITLE_CHARACTERS: usize = 72;

/// Okabe and Ito's palette, which the colour-blind can tell apart, and a grey.
const COLOURS: [RGBColor; 9] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(200, 190, 30),
    RGBColor(130, 130, 130),
];

type Drawn<V> = std::result::Result<V, Box<dyn std::error::Error>>;

/// Refuses a name that promises another format than SVG or PNG.
pub fn check_name(path: &Path) -> Result<()> {
    match write::extension(path).as_str() {
        "svg" | "png" | "" => Ok(()),
        _ => Err(bad_input(format!(
            "cannot write {}: plots are SVG or PNG; end the name in .svg or .png (rsvg-convert turns SVG into PDF)",
            path.display()
        ))),
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    Linear,
    /// Linear, with ticks at whole numbers.
    Count,
    Logarithmic,
}

pub struct Axis {
    label: &'static str,
    scale: Scale,
    /// From left to right, or from bottom to top. Those of a logarithmic axis are exponents.
    ends: Range<f64>,
}

impl Axis {
    pub fn between(label: &'static str, scale: Scale, ends: Range<f64>) -> Self {
        Self { label, scale, ends }
    }

    /// An axis with room for `values`: in whole decades, or else from zero.
    fn around(label: &'static str, scale: Scale, values: impl Iterator<Item = f64>) -> Self {
        let is_logarithmic = scale == Scale::Logarithmic;
        let shown = values.map(|value| if is_logarithmic { value.log10() } else { value }).filter(|x| x.is_finite());
        let (low, high) = shown.map(|x| (x, x)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        let start = if is_logarithmic { (low + 1e-9).floor() } else { 0.0 };
        Self { label, scale, ends: start..(high - 1e-9).ceil().max(start + 1.0) }
    }

    /// A value below a logarithmic axis is drawn at its start.
    fn coordinate(&self, value: f64) -> f64 {
        if self.scale == Scale::Logarithmic { value.log10().max(self.ends.start) } else { value }
    }

    /// So few that they fall on whole numbers, where they should.
    fn ticks(&self, most: usize) -> usize {
        if self.scale == Scale::Linear { most } else { most.min((self.ends.end - self.ends.start).abs() as usize + 1) }
    }

    fn tick_label(&self, &tick: &f64) -> String {
        // Ticks carry rounding errors, and adding zero removes the sign of −0.
        match (tick * 1e6).round() / 1e6 + 0.0 {
            exponent if self.scale == Scale::Logarithmic => format!("1e{exponent}"),
            large if large.abs() >= 1e6 => format!("{large:.1e}"),
            tick => tick.to_string(),
        }
    }
}

#[derive(Clone, Copy)]
pub enum Mark {
    Line,
    LineWithDots,
    Dots,
    /// Squares of this side, which hang from their points.
    Squares(f64),
    /// Black rings and crosses, which single out a point among the others.
    Ring,
    Cross,
}

pub struct Series {
    pub name: String,
    pub mark: Mark,
    pub points: Vec<(f64, f64)>,
}

pub struct Chart {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

impl Chart {
    /// A chart whose axes fit the series.
    pub fn fitted(title: String, x: (&'static str, Scale), y: (&'static str, Scale), series: Vec<Series>) -> Self {
        let points = || series.iter().flat_map(|series| &series.points);
        let x = Axis::around(x.0, x.1, points().map(|point| point.0));
        Self { title, x, y: Axis::around(y.0, y.1, points().map(|point| point.1)), series }
    }

    pub fn save(&self, destination: &Destination, console: &mut Console) -> Result<()> {
        let path = &destination.path;
        let is_png = write::extension(path) == "png";
        let bytes = plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
            .map_err(|_| "its font is damaged".into())
            .and_then(|()| if is_png { self.png() } else { self.svg() })
            .map_err(|cause| Error::new(ErrorKind::Internal, format!("cannot draw a plot: {cause}")))?;
        destination.write(&|out| out.write_all(&bytes))?;
        console.tell("plot", path.display());
        console.record("plot", path.display().to_string());
        Ok(())
    }

    fn svg(&self) -> Drawn<Vec<u8>> {
        let mut svg = String::new();
        self.draw(SVGBackend::with_string(&mut svg, PAGE).into_drawing_area())?;
        Ok(svg.into_bytes())
    }

    fn png(&self) -> Drawn<Vec<u8>> {
        let (mut pixels, mut bytes) = (vec![0; 3 * (PAGE.0 * PAGE.1) as usize], Vec::new());
        self.draw(BitMapBackend::with_buffer(&mut pixels, PAGE).into_drawing_area())?;
        let mut encoder = png::Encoder::new(&mut bytes, PAGE.0, PAGE.1);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&pixels)?;
        writer.finish()?;
        Ok(bytes)
    }

    fn draw<B: DrawingBackend<ErrorType: 'static>>(&self, page: DrawingArea<B, Shift>) -> Drawn<()> {
        page.fill(&WHITE)?;
        let (canvas, legend) = page.titled(&shortened(&self.title), (FONT, 22))?.split_horizontally(640);
        let mut chart = ChartBuilder::on(&canvas)
            .margin(20)
            .x_label_area_size(50)
            .y_label_area_size(70)
            .build_cartesian_2d(self.x.ends.clone(), self.y.ends.clone())?;
        (chart
            .configure_mesh()
            .x_desc(self.x.label)
            .y_desc(self.y.label)
            .x_labels(self.x.ticks(8))
            .y_labels(self.y.ticks(12)))
        .x_label_formatter(&|tick| self.x.tick_label(tick))
        .y_label_formatter(&|tick| self.y.tick_label(tick))
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.12))
        .label_style((FONT, 16))
        .axis_desc_style((FONT, 18))
        .draw()?;
        for ((series, colour), row) in self.series.iter().zip(COLOURS.iter().cycle()).zip(0..) {
            let finite = series.points.iter().filter(|(x, y)| x.is_finite() && y.is_finite());
            let points = || finite.clone().map(|&(x, y)| (self.x.coordinate(x), self.y.coordinate(y)));
            if let Mark::Line | Mark::LineWithDots = series.mark {
                chart.draw_series(LineSeries::new(points(), colour.stroke_width(2)))?;
            }
            if let Mark::Dots | Mark::LineWithDots = series.mark {
                // Sizes alternate, so that two curves which coincide both show.
                let radius = if self.series.len() > 2 { 5 - 2 * (row % 2) } else { 3 };
                chart.draw_series(points().map(|point| Circle::new(point, radius, colour.mix(0.8).filled())))?;
            }
            if let Mark::Squares(side) = series.mark {
                chart.draw_series(
                    points().map(|(x, y)| Rectangle::new([(x, y), (x + side, y + side)], colour.filled())),
                )?;
            }
            let (key, pen) = ((8, 30 + 24 * row), BLACK.stroke_width(2));
            match series.mark {
                Mark::Ring => {
                    chart.draw_series(points().map(|point| Circle::new(point, 12, pen)))?;
                    legend.draw(&Circle::new(key, 6, pen))?;
                }
                Mark::Cross => {
                    chart.draw_series(points().map(|point| Cross::new(point, 7, pen)))?;
                    legend.draw(&Cross::new(key, 5, pen))?;
                }
                _ => legend.draw(&Rectangle::new([(2, key.1 - 6), (14, key.1 + 6)], colour.filled()))?,
            }
            legend.draw(&Text::new(series.name.as_str(), (20, 24 + 24 * row), (FONT, 16)))?;
        }
        Ok(page.present()?)
    }
}

/// Cuts the middle out of a long title, since a path's end says more.
fn shortened(title: &str) -> String {
    let characters: Vec<char> = printable(title).chars().collect();
    if characters.len() <= TITLE_CHARACTERS {
        return characters.into_iter().collect();
    }
    let (head, tail) =
        (&characters[..TITLE_CHARACTERS / 3], &characters[characters.len() - 2 * TITLE_CHARACTERS / 3..]);
    head.iter().chain(&['…']).chain(tail).collect()
}
