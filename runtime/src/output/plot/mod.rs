//! SVG plots.
//!
//! [`figure`] lays out the axes with plotters. [`marks`] draws the data as compact paths, whose size
//! is bounded by the pixels and not by the points.

mod figure;
mod marks;
mod scale;

use std::ops::Range;
use std::path::Path;

use super::replace::replace;
use crate::driver::Sample;
use crate::error::Error;
use crate::limits::list;
use crate::system::{Coordinates, State};

/// What an axis of an orbit or a section shows. Indices run over all the numbers of p, q or z.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Axis {
    /// The time.
    Time,
    /// A momentum.
    P(usize),
    /// A position.
    Q(usize),
    /// A coordinate of a Poisson system.
    Z(usize),
}

impl Axis {
    fn label(self) -> String {
        match self {
            Axis::Time => "t".to_owned(),
            Axis::P(i) => format!("p[{i}]"),
            Axis::Q(i) => format!("q[{i}]"),
            Axis::Z(i) => format!("z[{i}]"),
        }
    }

    fn read<C: Coordinates>(self, sample: &Sample<C>) -> Result<f64, Error> {
        let refusal = |remedy: &str| Error::argument("the axis", self, remedy);
        let (values, i) = match (self, State::<C>::NAMES) {
            (Axis::Time, _) => return Ok(sample.time),
            (Axis::P(i), ["p", _]) => (sample.state.p.as_flat(), i),
            (Axis::Q(i), [_, "q"]) | (Axis::Z(i), ["z"]) => (sample.state.q.as_flat(), i),
            (Axis::Z(_), _) => {
                return Err(refusal(
                    "this system has p and q; give `Axis::P` or `Axis::Q`",
                ));
            }
            _ => return Err(refusal("this is a Poisson system; give `Axis::Z`")),
        };
        let value = values.get(i).copied();
        value.ok_or_else(|| refusal(&format!("give an index below {}", values.len())))
    }
}

#[derive(Clone, Debug)]
struct Series {
    name: String,
    joined: bool,
    points: Vec<(f64, f64)>,
}

/// A value on each cell of a rectangle, row by row from the bottom.
#[derive(Clone, Debug)]
struct Map {
    name: String,
    x: Range<f64>,
    y: Range<f64>,
    rows: Vec<Vec<f64>>,
    range: Range<f64>,
}

impl Map {
    /// The lower left and the upper right one.
    fn corners(&self) -> [(f64, f64); 2] {
        [(self.x.start, self.y.start), (self.x.end, self.y.end)]
    }
}

/// An SVG plot. Its file stays small however many points it has.
///
/// Points that are not finite, or not positive on a logarithmic axis, are left out.
///
/// ```no_run
/// # use hamiltonian_runtime::prelude::*;
/// # let pendulum = hamiltonian!(|p: f64, q: f64| 0.5 * p * p - q.cos());
/// # let mut run = Integrator::new(pendulum, Gauss::new(8), State { p: 0.0, q: 1.0 }, 0.1)?;
/// Plot::orbit(run.sample_every(1, 100.0), Axis::Q(0), Axis::P(0))?.save("orbit.svg")?;
/// Plot::energy_error(run.sample_every(1, 200.0))?.title("Pendulum").save("energy.svg")?;
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Plot {
    title: String,
    labels: [String; 2],
    logarithmic: [bool; 2],
    equal_axes: bool,
    series: Vec<Series>,
    map: Option<Map>,
    /// Why a series was refused.
    refusal: Option<Error>,
}

impl Plot {
    /// An empty plot.
    pub fn new() -> Plot {
        Plot::default()
    }

    /// The samples, joined by a line. Two positions are drawn to the same scale.
    ///
    /// # Errors
    /// If the samples end in an error, or an index is out of range.
    pub fn orbit<C: Coordinates>(
        samples: impl IntoIterator<Item = impl Into<Result<Sample<C>, Error>>>,
        x: Axis,
        y: Axis,
    ) -> Result<Plot, Error> {
        let points = project(samples, |sample| Ok((x.read(sample)?, y.read(sample)?)))?;
        let mut plot = Plot::new().labels(x.label(), y.label()).line("", points);
        plot.equal_axes = matches!((x, y), (Axis::Q(_), Axis::Q(_)));
        Ok(plot)
    }

    /// The samples as dots.
    ///
    /// # Errors
    /// As for [`orbit`](Self::orbit).
    pub fn section<C: Coordinates>(
        samples: impl IntoIterator<Item = impl Into<Result<Sample<C>, Error>>>,
        x: Axis,
        y: Axis,
    ) -> Result<Plot, Error> {
        let mut plot = Plot::orbit(samples, x, y)?;
        plot.series[0].joined = false;
        Ok(plot)
    }

    /// H − H₀ against time.
    ///
    /// # Errors
    /// If the samples end in an error.
    pub fn energy_error<C: Coordinates>(
        samples: impl IntoIterator<Item = impl Into<Result<Sample<C>, Error>>>,
    ) -> Result<Plot, Error> {
        let points = project(samples, |sample| Ok((sample.time, sample.energy_error)))?;
        Ok(Plot::new().labels("t", "H − H₀").line("", points))
    }

    /// Adds a line. It has an entry in the legend unless its name is empty.
    pub fn line(
        self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Plot {
        self.with(name.into(), true, points)
    }

    /// Adds dots. They have an entry in the legend unless their name is empty.
    pub fn dots(
        self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Plot {
        self.with(name.into(), false, points)
    }

    fn with(
        mut self,
        name: String,
        joined: bool,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Plot {
        match list("the number of points", points) {
            Ok(points) => self.series.push(Series {
                name,
                joined,
                points,
            }),
            Err(error) => self.refusal = Some(error),
        }
        self
    }

    /// Fills the rectangle `x` × `y` with one coloured cell for each value in `rows`, the first row at
    /// the bottom. The colours span `range`, and a NaN leaves its cell blank.
    pub fn color_map(
        mut self,
        name: impl Into<String>,
        x: Range<f64>,
        y: Range<f64>,
        rows: Vec<Vec<f64>>,
        range: Range<f64>,
    ) -> Plot {
        self.map = Some(Map {
            name: name.into(),
            x,
            y,
            rows,
            range,
        });
        self
    }

    /// Sets the title.
    pub fn title(mut self, title: impl Into<String>) -> Plot {
        self.title = title.into();
        self
    }

    /// Sets the labels of the axes.
    pub fn labels(mut self, x: impl Into<String>, y: impl Into<String>) -> Plot {
        self.labels = [x.into(), y.into()];
        self
    }

    /// Makes the x axis logarithmic.
    pub fn log_x(mut self) -> Plot {
        self.logarithmic[0] = true;
        self
    }

    /// Makes the y axis logarithmic.
    pub fn log_y(mut self) -> Plot {
        self.logarithmic[1] = true;
        self
    }

    /// Draws both axes to the same scale.
    pub fn equal_axes(mut self) -> Plot {
        self.equal_axes = true;
        self
    }

    /// Writes the plot as an SVG file, and makes its folder if that is missing.
    ///
    /// # Errors
    /// If a series has over 10⁸ points, or the file cannot be written. An earlier figure of that name is then unchanged, as it is if the process is killed.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Plot::save_panels(std::slice::from_ref(self), 1, path)
    }

    /// Writes several plots as the panels of one figure, `columns` to a row.
    ///
    /// # Errors
    /// If there are no panels or no columns, or the file cannot be written.
    pub fn save_panels(
        panels: &[Plot],
        columns: usize,
        path: impl AsRef<Path>,
    ) -> Result<(), Error> {
        if panels.is_empty() || columns == 0 {
            let (counts, remedy) = ((panels.len(), columns), "give at least one of each");
            return Err(Error::argument("(panels, columns)", counts, remedy));
        }
        if let Some(error) = panels.iter().find_map(|panel| panel.refusal.clone()) {
            return Err(error);
        }
        let path = path.as_ref();
        let write = || -> Result<(), Box<dyn std::error::Error>> {
            let svg = figure::draw(panels, columns.min(panels.len()))?;
            Ok(replace(path, |file| file.write_all(svg.as_bytes()))?)
        };
        write().map_err(|error| Error::file("write", path, error))
    }
}

fn project<C>(
    samples: impl IntoIterator<Item = impl Into<Result<Sample<C>, Error>>>,
    point: impl Fn(&Sample<C>) -> Result<(f64, f64), Error>,
) -> Result<Vec<(f64, f64)>, Error> {
    let mut failure = None;
    let points = (samples.into_iter().map(Into::into)).map_while(|sample| {
        let point = sample.and_then(|sample| point(&sample));
        point.map_err(|error| failure = Some(error)).ok()
    });
    let points = list("the number of samples", points);
    failure.map_or(points, Err)
}
