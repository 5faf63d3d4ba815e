//! A chart of lines and bands, and how it is drawn.

use std::ops::Range;

use anyhow::{Result, ensure};
use pathfold::Calendar;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const ORANGE: RGBColor = RGBColor(213, 94, 0);
pub const GREEN: RGBColor = RGBColor(0, 140, 100);
pub const GREY: RGBColor = RGBColor(90, 90, 90);

pub const COLOURS: [RGBColor; 6] =
    [BLUE, ORANGE, GREEN, RGBColor(204, 121, 167), RGBColor(230, 159, 0), GREY];

const LEGEND_HEIGHT: u32 = 34;

pub type Points = Vec<(f64, f64)>;

pub struct Axis {
    label: &'static str,
    scale: Scale,
}

/// What the ticks show.
#[derive(Clone, Copy)]
enum Scale {
    /// The values themselves.
    Linear,
    /// The values are logarithms to this base, and the ticks show the powers.
    Powers(f64),
    /// The values are times in years, and the ticks show their dates.
    Dates(Calendar),
}

pub struct Mark {
    /// The mark's label in the legend, if it has one.
    name: Option<String>,
    points: Points,
    style: ShapeStyle,
    /// Whether the points are drawn as separate dots.
    is_dotted: bool,
}

impl Mark {
    pub fn line(name: &str, colour: RGBColor, points: Points) -> Self {
        Self {
            name: Some(name.to_owned()),
            points,
            style: colour.stroke_width(2),
            is_dotted: false,
        }
    }

    pub fn dots(colour: RGBColor, points: Points) -> Self {
        Self { name: None, points, style: colour.filled(), is_dotted: true }
    }

    pub fn named(self, name: Option<&str>) -> Self {
        Self { name: name.map(str::to_owned), ..self }
    }

    pub fn faint_line(points: Points) -> Self {
        Self { name: None, points, style: GREY.mix(0.35).stroke_width(1), is_dotted: false }
    }

    /// An error bar from `y - error` to `y + error`.
    pub fn whisker(colour: RGBColor, (x, y): (f64, f64), error: f64) -> Self {
        let points = vec![(x, y - error), (x, y + error)];
        Self { name: None, points, style: colour.mix(0.45).stroke_width(3), is_dotted: false }
    }

    /// A bar from 0 to `height`, centred on `place`.
    pub fn bar(
        name: Option<&str>,
        colour: RGBColor,
        (place, height): (f64, f64),
        width: f64,
    ) -> Self {
        let (left, right) = (place - width / 2.0, place + width / 2.0);
        Self {
            name: name.map(str::to_owned),
            points: vec![(left, 0.0), (left, height), (right, height), (right, 0.0)],
            style: colour.filled(),
            is_dotted: false,
        }
    }

    pub fn band(name: &str, opacity: f64, low: Points, high: Points) -> Self {
        Self {
            name: Some(name.to_owned()),
            points: low.into_iter().chain(high.into_iter().rev()).collect(),
            style: BLUE.mix(opacity).filled(),
            is_dotted: false,
        }
    }
}

pub struct Figure {
    pub title: String,
    pub axes: [Axis; 2],
    pub marks: Vec<Mark>,
}

/// Splits lines evenly among figures, so that no figure has more lines than there are colours.
pub fn in_figures<T>(lines: &[T]) -> impl Iterator<Item = &[T]> {
    let figures = lines.len().div_ceil(COLOURS.len()).max(1);
    lines.chunks(lines.len().div_ceil(figures).max(1))
}

/// A title's suffix that names the asset, such as " of ACME". It is empty for a lone unnamed asset.
pub fn owner(names: &[String], asset: usize, assets: usize) -> String {
    match names.get(asset) {
        Some(name) => format!(" of {:.40}", crate::printable(name)),
        None if assets > 1 => format!(" of asset {asset}"),
        None => String::new(),
    }
}

/// An expiry's label in a legend.
pub fn expiry_name(expiry: f64, calendar: Option<Calendar>) -> String {
    calendar.map_or_else(
        || format!("{expiry:.3} years"),
        |calendar| calendar.date_of(expiry).to_string(),
    )
}

/// One picture, with the figures one above another.
pub fn to_svg(figures: &[Figure]) -> Result<String> {
    let mut svg = String::new();
    {
        let size = (820, 200 + 290 * figures.len() as u32);
        let canvas = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        canvas.fill(&WHITE)?;
        for (figure, panel) in figures.iter().zip(canvas.split_evenly((figures.len(), 1))) {
            figure.draw(&panel)?;
        }
        canvas.present()?;
    }
    Ok(svg)
}

impl Figure {
    fn draw(&self, panel: &DrawingArea<SVGBackend, Shift>) -> Result<()> {
        let points = || self.marks.iter().flat_map(|mark| &mark.points);
        ensure!(
            points().count() > 0 && points().all(|(x, y)| (x + y).is_finite()),
            "there is nothing to draw"
        );
        let (across, up) =
            (span(points().map(|point| point.0), 0.0), span(points().map(|point| point.1), 0.06));
        // The legend has a strip of its own, where it can hide nothing.
        let (panel, strip) = panel.split_vertically(panel.dim_in_pixel().1 - LEGEND_HEIGHT);
        self.draw_legend(&strip)?;
        let mut chart = ChartBuilder::on(&panel);
        chart
            .caption(&self.title, ("sans-serif", 22))
            .margin(16)
            .margin_right(36)
            .margin_bottom(4)
            .x_label_area_size(48)
            .y_label_area_size(84);
        let mut chart = chart.build_cartesian_2d(across.clone(), up.clone())?;
        let [x, y] = &self.axes;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GREY.mix(0.12))
            .x_desc(x.label)
            .y_desc(y.label)
            .x_labels(x.ticks(&across))
            .y_labels(y.ticks(&up))
            .x_label_formatter(&|&value| x.tick(value, &across))
            .y_label_formatter(&|&value| y.tick(value, &up))
            .label_style(("sans-serif", 15))
            .axis_desc_style(("sans-serif", 17))
            .draw()?;
        for &Mark { ref points, style, is_dotted, .. } in &self.marks {
            if is_dotted {
                chart.draw_series(points.iter().map(|&point| Circle::new(point, 3, style)))?;
            } else if style.filled {
                chart.draw_series([Polygon::new(points.clone(), style)])?;
            } else {
                chart.draw_series(LineSeries::new(points.clone(), style))?;
            }
        }
        Ok(())
    }

    /// Draws the legend as one row, each name after a sample of its mark.
    fn draw_legend(&self, strip: &DrawingArea<SVGBackend, Shift>) -> Result<()> {
        const SAMPLE: i32 = 18;
        let font = TextStyle::from(("sans-serif", 15)).pos(Pos::new(HPos::Left, VPos::Center));
        let named = Vec::from_iter(
            self.marks.iter().filter_map(|mark| Some((mark.name.as_ref()?, mark.style))),
        );
        // No font is at hand to measure, so each letter gets the room of a wide one.
        let width = |name: &str| SAMPLE + 22 + 7 * name.chars().count() as i32;
        let whole: i32 = named.iter().map(|(name, _)| width(name)).sum();
        let (mut x, y) =
            ((strip.dim_in_pixel().0 as i32 - whole + 64).max(16) / 2, LEGEND_HEIGHT as i32 / 2);
        for (name, style) in named {
            let height = if style.filled { 6 } else { 1 };
            strip.draw(&Rectangle::new(
                [(x, y - height), (x + SAMPLE, y + height)],
                style.color.filled(),
            ))?;
            strip.draw_text(name, &font, (x + SAMPLE + 6, y))?;
            x += width(name);
        }
        Ok(())
    }
}

impl Axis {
    pub const fn linear(label: &'static str) -> Self {
        Self { label, scale: Scale::Linear }
    }

    /// An axis whose values are logarithms to this base.
    pub fn logarithmic(label: &'static str, base: f64) -> Self {
        Self { label, scale: Scale::Powers(base) }
    }

    /// An axis of times in years, which shows dates if there is a calendar.
    pub fn of_time(calendar: Option<Calendar>) -> Self {
        let dated = |calendar| Self { label: "date", scale: Scale::Dates(calendar) };
        calendar.map_or(Self::linear("years from today"), dated)
    }

    /// The number of ticks: at most one per whole power on a log axis, and few enough for dates to fit.
    fn ticks(&self, span: &Range<f64>) -> usize {
        match self.scale {
            Scale::Linear => 8,
            Scale::Powers(_) => ((span.end - span.start) as usize + 1).clamp(2, 10),
            Scale::Dates(_) => 7,
        }
    }

    fn tick(&self, value: f64, span: &Range<f64>) -> String {
        match self.scale {
            Scale::Dates(calendar) => calendar.date_of(value).to_string(),
            Scale::Powers(base) => match base.powf(value) {
                number if (1.0..1e9).contains(&number) => format!("{number:.0}"),
                number => format!("{number:.0e}"),
            },
            Scale::Linear if value.abs() >= 1e9 => format!("{value:.3e}"),
            // A tick that rounding has put just below 0 would have a sign.
            Scale::Linear if value < 0.0 && -value < 1e-9 * (span.end - span.start) => {
                self.tick(0.0, span)
            }
            Scale::Linear => format!(
                "{value:.*}",
                (1.0 - (span.end - span.start).log10()).ceil().clamp(0.0, 12.0) as usize
            ),
        }
    }
}

/// The range of the values, padded at each end by `margin` times its width. It is never empty.
fn span(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (low, high) = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
        (low.min(value), high.max(value))
    });
    let spare = if high - low > 1e-10 * high.abs() {
        margin * (high - low)
    } else {
        0.05 * high.abs().max(1.0)
    };
    low - spare..high + spare
}
