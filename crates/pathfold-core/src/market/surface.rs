//! Quoted implied vols, by expiry and strike.

use pathfold_input::{Fields, FromValue, Pillars, Place, Value};
use serde::Serialize;

use crate::check::{self, MAX_AMOUNT, show};
use crate::{Error, Result};

const MAX_EXPIRIES: u64 = 500;
const MAX_QUOTES: u64 = 100_000;
/// The largest vol × √expiry of a quote. Beyond this, a call is worth about its forward whatever the vol.
const MAX_DEVIATION: f64 = 5.0;

/// Black vols on the model's forward, for [`LocalVol`](crate::model::LocalVol).
///
/// ```
/// # use pathfold_core::market::Surface;
/// let surface = Surface::new()
///     .smile(0.5, [90.0, 100.0, 110.0], [0.25, 0.22, 0.2])
///     .smile(1.0, [80.0, 100.0, 125.0], [0.27, 0.22, 0.19]);
/// ```
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Surface {
    expiries: Vec<f64>,
    /// A row of strikes for each expiry. `vols` has the same shape, with `None` where there is no quote.
    strikes: Vec<Vec<f64>>,
    vols: Vec<Vec<Option<f64>>>,
}

/// One expiry's quotes. There is at least one.
#[derive(Clone)]
pub struct Smile {
    pub expiry: f64,
    /// (strike, implied vol) pairs, by increasing strike.
    pub quotes: Vec<(f64, f64)>,
}

impl Surface {
    /// A surface with no quotes yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the quotes for an expiry, which must be later than those before.
    pub fn smile(
        mut self,
        expiry: f64,
        strikes: impl Into<Vec<f64>>,
        vols: impl Into<Vec<f64>>,
    ) -> Self {
        self.expiries.push(expiry);
        self.strikes.push(strikes.into());
        self.vols.push(vols.into().into_iter().map(Some).collect());
        self
    }

    /// Checks the surface, and returns a smile for each expiry that has quotes.
    #[doc(hidden)]
    pub fn smiles(&self) -> Result<Vec<Smile>> {
        check::count("model.surface.expiries", self.expiries.len() as u64, 1, MAX_EXPIRIES)?;
        check::increasing_times("model.surface.expiries", &self.expiries)?;
        check::positive("model.surface.expiries", self.expiries[0], f64::MAX)?;
        for (name, rows) in [("strikes", self.strikes.len()), ("vols", self.vols.len())] {
            if rows != self.expiries.len() {
                let reason = format!(
                    "must have a row for each of the {} expiries, got {rows}",
                    self.expiries.len()
                );
                return Err(Error::invalid(format!("model.surface.{name}"), reason));
            }
        }
        let mut smiles: Vec<Smile> =
            (0..self.expiries.len()).map(|row| self.checked_smile(row)).collect::<Result<_>>()?;
        smiles.retain(|smile| !smile.quotes.is_empty());
        let quotes: usize = smiles.iter().map(|smile| smile.quotes.len()).sum();
        if !(1..=MAX_QUOTES).contains(&(quotes as u64)) {
            return Err(Error::invalid(
                "model.surface.vols",
                format!("must have from 1 to {MAX_QUOTES} quotes, got {quotes}"),
            ));
        }
        Ok(smiles)
    }

    /// Adds `size` to every quoted vol.
    pub(crate) fn shift(&mut self, size: f64) {
        self.vols.iter_mut().flatten().flatten().for_each(|vol| *vol += size);
    }

    pub(crate) fn scale_strikes(&mut self, factor: f64) {
        self.strikes.iter_mut().flatten().for_each(|strike| *strike *= factor);
    }

    /// Lays out one item per quoted expiry along `expiries`, with `None` where an expiry has no quote.
    #[doc(hidden)]
    pub fn arrange_by_expiry<T>(&self, items: &mut impl Iterator<Item = T>) -> Vec<Option<T>> {
        self.vols
            .iter()
            .map(|row| row.iter().any(Option::is_some).then(|| items.next()).flatten())
            .collect()
    }

    /// The number of quotes.
    #[doc(hidden)]
    pub fn quotes(&self) -> usize {
        self.vols.iter().flatten().flatten().count()
    }

    /// Lays out one item per quote in the shape of `vols`. The items come in the order of [`smiles`](Self::smiles).
    #[doc(hidden)]
    pub fn arrange<T: Clone>(&self, items: &mut impl Iterator<Item = T>) -> Vec<Vec<Option<T>>> {
        let row = |(strikes, vols): (&Vec<f64>, &Vec<Option<f64>>)| {
            let mut quoted = Vec::from_iter((0..vols.len()).filter(|&place| vols[place].is_some()));
            quoted.sort_by(|&a, &b| strikes[a].total_cmp(&strikes[b]));
            let mut row = vec![None; vols.len()];
            quoted.into_iter().for_each(|place| row[place] = items.next());
            row
        };
        self.strikes.iter().zip(&self.vols).map(row).collect()
    }

    /// The expiries, and each expiry's strikes in the order given.
    #[doc(hidden)]
    pub fn axes(&self) -> (&[f64], &[Vec<f64>]) {
        (&self.expiries, &self.strikes)
    }

    fn checked_smile(&self, row: usize) -> Result<Smile> {
        let (expiry, strikes, vols) = (self.expiries[row], &self.strikes[row], &self.vols[row]);
        let fault = |field: &str, reason: String| {
            Err(Error::invalid(
                format!("model.surface.{field}"),
                format!("for the expiry at {}, {reason}", check::when(expiry)),
            ))
        };
        if strikes.len() != vols.len() {
            return fault(
                "vols",
                format!(
                    "there are {} strikes and {} vols; write null where there is no quote",
                    strikes.len(),
                    vols.len()
                ),
            );
        }
        strikes
            .iter()
            .try_for_each(|&strike| check::positive("model.surface.strikes", strike, MAX_AMOUNT))?;
        let mut row = Vec::from_iter(strikes.iter().copied().zip(vols.iter().copied()));
        row.sort_by(|a, b| a.0.total_cmp(&b.0));
        if let Some(pair) = row.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return fault("strikes", format!("{} is repeated", show(pair[0].0)));
        }
        let quotes =
            Vec::from_iter(row.into_iter().filter_map(|(strike, vol)| Some((strike, vol?))));
        let Some(&(strike, vol)) =
            quotes.iter().find(|(_, vol)| !(1e-6..=MAX_DEVIATION).contains(&(vol * expiry.sqrt())))
        else {
            return Ok(Smile { expiry, quotes });
        };
        let advice = if vol * expiry.sqrt() > MAX_DEVIATION {
            format!(
                "vol × √expiry must be at most {MAX_DEVIATION}; if it is a percentage, divide it by 100"
            )
        } else if vol > 0.0 {
            "vol × √expiry must be at least 0.000001".to_owned()
        } else {
            "it must be a number above 0; write null where there is no quote".to_owned()
        };
        fault("vols", format!("strike {} has a vol of {}, and {advice}", show(strike), show(vol)))
    }
}

/// A list for each expiry, or one list for them all, in which case the flag is true.
struct Rows<T>(Vec<Vec<T>>, bool);

impl<T: FromValue> FromValue for Rows<T> {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        if matches!(value, Value::List(items) if items.iter().any(|item| matches!(item, Value::List(_))))
        {
            return Ok(Self(Vec::from_value(value, place)?, false));
        }
        Ok(Self(vec![Vec::from_value(value, place)?], true))
    }
}

impl FromValue for Surface {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let fields = Fields::new(value, place, &["expiries", "strikes", "vols"])?;
        let pillars: Pillars = fields.required("expiries")?;
        let (expired, mut expiries) = (pillars.passed(|time| time <= 0.0), pillars.times);
        let (Rows(mut strikes, is_shared), Rows(mut vols, is_flat)) =
            (fields.required("strikes")?, fields.required("vols")?);
        if is_flat && is_shared && strikes[0].len() == 1 {
            vols = vols.concat().into_iter().map(|vol| vec![vol]).collect();
        }
        if is_shared {
            check::count("model.surface.expiries", expiries.len() as u64, 1, MAX_EXPIRIES)?;
            check::count("model.surface.strikes", strikes[0].len() as u64, 1, MAX_QUOTES / 10)?;
            strikes = vec![strikes.concat(); expiries.len()];
        }
        if expired > 0 && expired == expiries.len() {
            return Err(place.child("expiries").error("must have one after the valuation date"));
        }
        if [strikes.len(), vols.len()] == [expiries.len(); 2] {
            (expiries, strikes, vols) =
                (expiries.split_off(expired), strikes.split_off(expired), vols.split_off(expired));
        }
        Ok(Self { expiries, strikes, vols })
    }
}
