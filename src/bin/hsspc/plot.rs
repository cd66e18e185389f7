//! Charts as SVG or PNG files.

use std::ops::Range;
use std::path::Path;

use hsspc::{Error, ErrorKind, Result};
use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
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
            "cannot write {}: plots are SVG or PNG; end the name in .svg or .png (rsvg-convert makes PDF and EPS of SVG)",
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

#[derive(Clone)]
pub struct Axis {
    label: &'static str,
    scale: Scale,
    /// From left to right, or from bottom to top.
    ends: Range<f64>,
}

impl Axis {
    pub fn between(label: &'static str, scale: Scale, ends: Range<f64>) -> Self {
        Self { label, scale, ends }
    }

    /// An axis with room for `values`.
    pub fn around(label: &'static str, scale: Scale, values: impl Iterator<Item = f64>) -> Self {
        let shown = values.filter(|&value| value.is_finite() && (scale != Scale::Logarithmic || value > 0.0));
        let (low, high) = shown.map(|x| (x, x)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((1.0, 1.0));
        let margin = 0.05 * (high - low).max(1e-2 * high.abs()).max(1e-100);
        let ends = match scale {
            Scale::Linear => low - margin..high + margin,
            Scale::Count => 0.0..high.max(1.0),
            Scale::Logarithmic => {
                10f64.powf((low.log10() + 1e-9).floor())..10f64.powf((high.max(1.01 * low).log10() - 1e-9).ceil())
            }
        };
        Self { label, scale, ends }
    }

    fn stretch(&self, value: f64) -> f64 {
        if self.scale == Scale::Logarithmic { value.max(self.ends.start).log10() } else { value }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, &value: &f64, (first, last): (i32, i32)) -> i32 {
        let [start, end, value] = [self.ends.start, self.ends.end, value].map(|value| self.stretch(value));
        first + ((value - start) / (end - start) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let [start, end] = [self.ends.start, self.ends.end].map(|value| self.stretch(value));
        let ticks = RangedCoordf64::from(start.min(end) - 1e-9 * (end - start).abs()..start.max(end)).key_points(hint);
        let whole = ticks.iter().filter(|tick| (*tick - tick.round()).abs() < 1e-6).map(|tick| tick.round());
        match self.scale {
            Scale::Linear => ticks,
            Scale::Count => whole.collect(),
            Scale::Logarithmic if end - start < 3.5 => {
                let decades = (start.round() as i32..=end.round() as i32).map(|power| 10f64.powi(power));
                decades.flat_map(|x| [x, 2.0 * x, 5.0 * x]).filter(|&x| x < 1.01 * self.ends.end).collect()
            }
            Scale::Logarithmic => whole.map(|power| 10f64.powf(power)).collect(),
        }
    }

    fn range(&self) -> Range<f64> {
        self.ends.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, &value: &f64) -> String {
        let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
        let span = (self.ends.end - self.ends.start).abs();
        match self.scale {
            Scale::Logarithmic if self.ends.start < 5e-4 || self.ends.end > 2e4 => format!("{rounded:e}"),
            Scale::Linear | Scale::Count if value.abs() < 1e-9 * span => "0".into(),
            Scale::Linear if !(1e-3..1e5).contains(&span) => format!("{rounded:e}"),
            _ => rounded.to_string(),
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
            .build_cartesian_2d(self.x.clone(), self.y.clone())?;
        (chart.configure_mesh().x_desc(self.x.label).y_desc(self.y.label).x_labels(8).y_labels(12))
            .light_line_style(TRANSPARENT)
            .bold_line_style(BLACK.mix(0.12))
            .label_style((FONT, 16))
            .axis_desc_style((FONT, 18))
            .draw()?;
        for ((series, colour), row) in self.series.iter().zip(COLOURS.iter().cycle()).zip(0..) {
            let points = || series.points.iter().copied().filter(|(x, y)| x.is_finite() && y.is_finite());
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
