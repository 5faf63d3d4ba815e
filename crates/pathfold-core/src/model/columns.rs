//! Parameters that each asset has, as the job format gives them: one number for all, or a list.

use pathfold_input::Fields;
use serde::{Serialize, Serializer};

use crate::Result;
use crate::market::read_each;
use crate::process::{BatesProcess, HestonProcess, Jumps, MertonProcess};

/// A process whose parameters are numbers.
pub trait Parameters: Sized {
    const NAMES: &[&str];

    fn numbers(&self) -> Vec<f64>;

    /// Builds the process from one number for each of `NAMES`, in that order.
    fn from_numbers(numbers: &[f64]) -> Self;
}

/// A process for each asset.
#[derive(Debug, Clone, PartialEq)]
pub struct Columns<P>(pub Vec<P>);

impl<P: Parameters> Columns<P> {
    pub fn read(fields: &Fields, assets: usize) -> Result<Self> {
        let columns: Vec<Vec<f64>> =
            P::NAMES.iter().map(|name| read_each(fields, name, assets)).collect::<Result<_>>()?;
        let process = |asset| {
            P::from_numbers(&Vec::from_iter(columns.iter().map(|column: &Vec<f64>| column[asset])))
        };
        Ok(Self((0..assets).map(process).collect()))
    }

    /// Edits the last asset's process, for the builder methods. Does nothing in a model that was read with no spots.
    pub fn edit_last(&mut self, edit: impl FnOnce(&mut P)) {
        self.0.last_mut().map(edit);
    }
}

impl<P: Parameters> Serialize for Columns<P> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let rows = Vec::from_iter(self.0.iter().map(P::numbers));
        let column = |index: usize| Vec::from_iter(rows.iter().map(|row| row[index]));
        match &rows[..] {
            [only] => serializer.collect_map(P::NAMES.iter().zip(only)),
            _ => serializer.collect_map(P::NAMES.iter().zip((0..).map(column))),
        }
    }
}

impl Parameters for HestonProcess {
    const NAMES: &[&str] = &["v0", "kappa", "theta", "xi", "rho"];

    fn numbers(&self) -> Vec<f64> {
        vec![self.v0, self.kappa, self.theta, self.xi, self.rho]
    }

    fn from_numbers(numbers: &[f64]) -> Self {
        Self {
            v0: numbers[0],
            kappa: numbers[1],
            theta: numbers[2],
            xi: numbers[3],
            rho: numbers[4],
        }
    }
}

impl Parameters for MertonProcess {
    const NAMES: &[&str] = &["vol", "jump_intensity", "jump_mean", "jump_vol"];

    fn numbers(&self) -> Vec<f64> {
        vec![self.vol, self.jumps.intensity, self.jumps.mean, self.jumps.vol]
    }

    fn from_numbers(numbers: &[f64]) -> Self {
        Self {
            vol: numbers[0],
            jumps: Jumps { intensity: numbers[1], mean: numbers[2], vol: numbers[3] },
        }
    }
}

impl Parameters for BatesProcess {
    const NAMES: &[&str] =
        &["v0", "kappa", "theta", "xi", "rho", "jump_intensity", "jump_mean", "jump_vol"];

    fn numbers(&self) -> Vec<f64> {
        [self.heston.numbers(), vec![self.jumps.intensity, self.jumps.mean, self.jumps.vol]]
            .concat()
    }

    fn from_numbers(numbers: &[f64]) -> Self {
        let jumps = Jumps { intensity: numbers[5], mean: numbers[6], vol: numbers[7] };
        Self { heston: HestonProcess::from_numbers(numbers), jumps }
    }
}
