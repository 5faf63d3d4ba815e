//! What each of a script's names stands for. This pass also sees the branches that never run.

use std::rc::Rc;

use pathfold_core::check::when;
use pathfold_input::nearest;

use super::TermSheet;
use super::dates::SAME_DATE;
use super::fault::Fault;
use super::graph::Value;
use super::syntax::{BUILT_IN, Body, EXTREMES, INDEX, Name, Tree};

/// A value of the language. A number is a list of one.
pub type List = Rc<[Value]>;

/// What each name stands for. The vectors are indexed by the name's id.
pub struct Names<'a> {
    pub terms: Vec<Option<List>>,
    pub dates: Vec<&'a [f64]>,
    /// The last date and when its payments are made, if that is later.
    delay: Option<[f64; 2]>,
    /// Whether the name is a variable that persists between dates, because the top of the script sets it.
    pub is_lasting: Vec<bool>,
    /// The id of `elapsed`, if the script reads it and has no variable or term of that name.
    pub elapsed: Option<usize>,
}

impl<'a> Names<'a> {
    /// The payment time of an amount due at `time`, if the product's `payment` delays it.
    pub fn late_payment(&self, time: f64) -> Option<f64> {
        self.delay.filter(|&[last, _]| time >= last - SAME_DATE).map(|[_, paid]| paid)
    }

    pub fn new(tree: &Tree, sheet: &'a TermSheet) -> Result<Self, Fault> {
        let term = |name: &String| {
            sheet.terms.get(name).map(|term| term.0.iter().copied().map(Value::Known).collect())
        };
        let dates = |name: &String| sheet.dates.get(name).map_or(&[][..], |dates| &dates.0);
        let mut is_lasting = vec![false; tree.names.len()];
        tree.preamble.writes.iter().for_each(|name| is_lasting[name.id] = true);
        let is_set = |id| tree.bodies().flat_map(|body| &body.writes).any(|name| name.id == id);
        let elapsed = tree.names.iter().position(|name| name == "elapsed");
        let names = Self {
            elapsed: elapsed.filter(|&id| !is_set(id) && !sheet.terms.contains_key("elapsed")),
            terms: tree.names.iter().map(term).collect(),
            dates: tree.names.iter().map(dates).collect(),
            delay: delay(tree, sheet)?,
            is_lasting,
        };

        if let Some(span) =
            EXTREMES.into_iter().chain([INDEX]).find_map(|id| tree.preamble.first_read(id))
        {
            return Err(span.fault("this has a value only in a block that starts `on NAME:`"));
        }
        names.check_values(tree, sheet, &tree.preamble)?;
        for (dates, body) in &tree.blocks {
            [dates]
                .into_iter()
                .chain(&body.payment_dates)
                .try_for_each(|name| check_dates(tree, sheet, name))?;
            names.check_values(tree, sheet, body)?;
            let count = |name: &Name| names.dates[name.id].len();
            if let Some(paid) = body.payment_dates.iter().find(|paid| count(paid) != count(dates)) {
                let (own, wanted) = (count(paid), count(dates));
                return Err(paid.span.fault(format!(
                    "these are {own} dates, and need to be one for each of the block's {wanted}"
                )));
            }
        }
        Ok(names)
    }

    fn check_values(&self, tree: &Tree, sheet: &TermSheet, body: &Body) -> Result<(), Fault> {
        if let Some(Name { id, span }) = body
            .writes
            .iter()
            .find(|name| name.id < BUILT_IN.len() || self.terms[name.id].is_some())
        {
            let owner = if *id < BUILT_IN.len() { "the language" } else { "a term" };
            return Err(span.fault(format!(
                "`{}` belongs to {owner}, so it cannot be set; choose another name",
                tree.names[*id]
            )));
        }
        let mut is_known = self.is_lasting.clone();
        is_known[..BUILT_IN.len()].fill(true);
        self.elapsed.into_iter().for_each(|id| is_known[id] = true);
        body.writes.iter().for_each(|name| is_known[name.id] = true);
        let Some(name) =
            body.reads.iter().find(|name| !is_known[name.id] && self.terms[name.id].is_none())
        else {
            return Ok(());
        };

        let word = &tree.names[name.id];
        let variables =
            tree.names.iter().zip(is_known).filter(|(_, is_known)| *is_known).map(|(name, _)| name);
        let known = Vec::from_iter(variables.chain(sheet.terms.keys()).map(String::as_str));
        let is_set_elsewhere =
            tree.blocks.iter().any(|(_, other)| other.writes.iter().any(|set| set.id == name.id));
        let hint = match nearest(word, &known) {
            _ if is_set_elsewhere => {
                "another block sets it, but it lasts only if it has a first value at the top"
                    .to_owned()
            }
            _ if sheet.dates.contains_key(word) => {
                "it names dates, which are no value; use `time`, or add a term".to_owned()
            }
            Some(near) => format!("did you mean {near}?"),
            None => "give it a value in `terms`, or set it first".to_owned(),
        };
        Err(name.span.fault(format!("unknown name `{word:.60}`; {hint}")))
    }
}

fn check_dates(tree: &Tree, sheet: &TermSheet, name: &Name) -> Result<(), Fault> {
    let word = &tree.names[name.id];
    if sheet.dates.contains_key(word) {
        return Ok(());
    }
    let known = Vec::from_iter(sheet.dates.keys().map(String::as_str));
    let hint = match (nearest(word, &known), &known[..]) {
        (Some(near), _) | (_, &[near]) => format!("did you mean {near}?"),
        _ => "add them to `dates`".to_owned(),
    };
    Err(name.span.fault(format!("unknown dates `{word:.60}`; {hint}")))
}

fn delay(tree: &Tree, sheet: &TermSheet) -> Result<Option<[f64; 2]>, Fault> {
    let ends = tree.blocks.iter().filter_map(|(dates, _)| {
        Some((*sheet.dates.get(&tree.names[dates.id])?.0.last()?, dates.span))
    });
    match ends.max_by(|a, b| a.0.total_cmp(&b.0)).zip(sheet.payment) {
        Some(((last, span), paid)) if paid < last - SAME_DATE => Err(span.fault(format!(
            "the last of these dates, {}, is after the product's payment, {}",
            when(last),
            when(paid)
        ))),
        Some(((last, _), paid)) if paid > last + SAME_DATE => Ok(Some([last, paid])),
        _ => Ok(None),
    }
}
