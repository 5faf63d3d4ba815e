//! A script's text, parsed and compiled once however many jobs have it.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use pathfold_core::model::Dynamics;
use pathfold_core::{Error, Result};

use super::TermSheet;
use super::compile::{Assets, Compiled, compile};
use super::history::History;
use super::limits::MAX_LENGTH;
use super::syntax::{SPOT, Tree, parse};
use crate::per_process::PerProcess;

/// How many compilations of a text are cached. Jobs that differ only in their markets usually share one.
const KEPT: usize = 8;

/// The texts that some job still holds.
static IN_USE: PerProcess<Mutex<HashMap<Arc<str>, Weak<ParsedScript>>>> = PerProcess::new();

pub struct ParsedScript {
    pub text: Arc<str>,
    tree: OnceLock<Result<Tree>>,
    recent: Mutex<VecDeque<(TermSheet, Assets, Arc<Compiled>)>>,
}

impl ParsedScript {
    pub fn shared(text: &str) -> Arc<Self> {
        let mut in_use = IN_USE.get().lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(source) = in_use.get(text).and_then(Weak::upgrade) {
            return source;
        }
        if in_use.len() == in_use.capacity() {
            in_use.retain(|_, source| source.strong_count() > 0);
        }
        let source =
            Arc::new(Self { text: text.into(), tree: OnceLock::new(), recent: Mutex::default() });
        in_use.insert(source.text.clone(), Arc::downgrade(&source));
        source
    }

    /// `unshocked` has today's prices before a scenario moved the model's.
    pub fn compiled(
        &self,
        sheet: &TermSheet,
        model: &Dynamics,
        unshocked: Option<&[f64]>,
    ) -> Result<Arc<Compiled>> {
        let tree = self.tree()?;
        let assets = Assets::new(tree, model, unshocked);
        let recent = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((.., compiled)) =
            recent().iter().find(|(own, of, _)| (own, of) == (sheet, &assets))
        {
            return Ok(compiled.clone());
        }
        sheet.check()?;
        let history = History::new(&sheet.history, assets.count)?;
        let compiled = Arc::new(
            compile(&self.text, tree, sheet, &history, &assets)
                .map_err(|fault| fault.shown_in(&self.text))?,
        );
        let mut recent = recent();
        recent.truncate(KEPT - 1);
        recent.push_front((sheet.clone(), assets, compiled.clone()));
        Ok(compiled)
    }

    /// Whether the day on which the trade began matters to the script.
    pub fn reads_origin(&self) -> bool {
        self.tree().is_ok_and(|tree| {
            tree.preamble.first_read(SPOT).or(tree.first_extreme()).is_some()
                || tree.names.iter().any(|name| name == "elapsed")
        })
    }

    fn tree(&self) -> Result<&Tree> {
        self.tree.get_or_init(|| self.parse()).as_ref().map_err(Error::clone)
    }

    fn parse(&self) -> Result<Tree> {
        if self.text.len() > MAX_LENGTH {
            let reason = format!("may be at most {MAX_LENGTH} bytes long, got {}", self.text.len());
            return Err(Error::invalid("product.script", reason));
        }
        parse(&self.text).map_err(|fault| fault.shown_in(&self.text))
    }
}

#[cfg(test)]
mod tests {
    use pathfold_core::model::{BlackScholes, Model};

    use super::*;
    use crate::Script;

    #[test]
    fn a_text_is_parsed_once_and_equal_terms_are_compiled_once() {
        let script = |strike: f64| {
            Script::new("on end:\n  pay(spot - strike)").dates("end", 1.0).term("strike", strike)
        };
        let scripts = [1.0, 2.0, 1.0].map(script);
        let [first, second, third] = [0, 1, 2].map(|number| {
            let model = Model::from(BlackScholes::new(100.0 + number as f64, 0.2, 0.05));
            let Script { source, sheet, .. } = &scripts[number];
            source.compiled(sheet, &model.dynamics().unwrap(), None).unwrap()
        });
        assert!(Arc::ptr_eq(&scripts[0].source, &scripts[1].source));
        assert!(Arc::ptr_eq(&first, &third) && !Arc::ptr_eq(&first, &second));
    }
}
