//! Warnings about slips: things that are legal in a script, but probably unintended. A correct script gets none.

mod choices;
mod text;
mod time;

use pathfold_core::check::when;

use super::TermSheet;
use super::dates::{DAY, SAME_DATE};
use super::fault::Span;
use super::graph::Graph;
use super::names::Names;
use super::observer::{HistoryUse, Past};
use super::syntax::{SPOT, Tree};

/// A script that has been unrolled, with all that went into it.
pub struct Review<'a> {
    pub tree: &'a Tree,
    pub sheet: &'a TermSheet,
    pub names: &'a Names<'a>,
    pub past: Past<'a>,
    pub graph: &'a Graph,
    pub history_use: &'a HistoryUse,
}

impl Review<'_> {
    pub fn warnings(&self, text: &str) -> Vec<String> {
        let on_line = |(span, slip): (Span, String)| format!("line {}: {slip}", span.line_in(text));
        let in_script = [
            text::list_habit(self.tree),
            self.time_as_age(),
            choices::call_before_conversion(self.graph, text),
            self.late_strike(),
            self.late_watch(),
            self.gap_in_history(),
        ];
        let in_script = in_script.into_iter().flatten().chain(text::unread_variables(self.tree));
        let in_fields = [self.zero_price(), self.unread_history(), self.ends_a_day_apart()];
        let unused = [self.unread_term(), self.no_payment()];
        let in_fields = in_fields.into_iter().flatten();
        in_fields.chain(in_script.map(on_line)).chain(unused.into_iter().flatten()).collect()
    }

    /// For each block that has dates: the name of its date list, and its first and last date.
    fn block_ends(&self) -> impl Iterator<Item = (&str, [f64; 2])> {
        self.tree.blocks.iter().filter_map(|(dates, _)| {
            let times = self.names.dates[dates.id];
            Some((&*self.tree.names[dates.id], [*times.first()?, *times.last()?]))
        })
    }

    fn first_date(&self) -> f64 {
        self.block_ends().map(|(_, [first, _])| first).fold(f64::INFINITY, f64::min)
    }

    fn zero_price(&self) -> Option<String> {
        let time = when(self.past.history.first_zero()?);
        Some(format!(
            "history has a price of 0 for {time}, which counts as a real price; if it stands for a gap in the feed, mend or remove it"
        ))
    }

    fn unread_history(&self) -> Option<String> {
        let slip = "history is not read by the script: no `spot`, `low` or `high` is read on a date that it covers; check that the dates begin with the trade";
        (!self.sheet.history.is_empty() && !self.history_use.reads_history).then(|| slip.to_owned())
    }

    fn gap_in_history(&self) -> Option<(Span, String)> {
        let (span, [from, to]) = self.history_use.gap?;
        let (from, to) = (when(from), when(to));
        Some((
            span,
            format!(
                "this is watched continuously, but history has no price between {from} and {to}; give the closes, or the low and the high, for those days"
            ),
        ))
    }

    /// With no `start`, `spot` at the top is the first history entry's, which may not be the trade's initial fixing.
    fn late_strike(&self) -> Option<(Span, String)> {
        let span = self.tree.preamble.first_read(SPOT).filter(|_| self.past.start.is_none())?;
        let origin = self.past.history.start()?;
        let doubt = if self.past.history.fixing(origin).is_none() {
            "today's, as the first entry of history has no spot".to_owned()
        } else if self.first_date() < (origin + DAY / 2.0).min(0.0) {
            format!(
                "that of {}, as history has nothing before the script's first date",
                when(origin)
            )
        } else {
            return None;
        };
        Some((
            span,
            format!(
                "`spot` at the top is {doubt}; give the product a start, and history its fixing"
            ),
        ))
    }

    /// With no `start`, a `low` or a `high` is watched from the first entry, or else from today.
    fn late_watch(&self) -> Option<(Span, String)> {
        let span = self.tree.first_extreme().filter(|_| self.past.start.is_none())?;
        let (origin, first_date) = (self.past.origin(), self.first_date());
        (first_date < origin - DAY / 2.0).then(|| {
            let (origin, first_date) = (when(origin), when(first_date));
            (span, format!("this is watched only from {origin}, though the script's first date is {first_date}; give the product a start, and history from then on"))
        })
    }

    /// Warns if two lists end about a day apart, as with `2Y` on the calendar against 2 years of 365 days.
    fn ends_a_day_apart(&self) -> Option<String> {
        let mut ends = Vec::from_iter(self.block_ends().map(|(name, [_, last])| (last, name)));
        ends.sort_by(|a, b| a.0.total_cmp(&b.0));
        ends.windows(2).find_map(|pair| {
            let [(first_end, first), (second_end, second)] = [pair[0], pair[1]];
            let is_near = (SAME_DATE..1.5 * DAY).contains(&(second_end - first_end));
            (is_near && second_end >= 0.0).then(|| {
                let (first_end, second_end) = (when(first_end), when(second_end));
                format!("dates.{first:.60} ends at {first_end}, and dates.{second:.60} about a day later, at {second_end}; if they are meant to end together, write both ends the same way")
            })
        })
    }

    fn unread_term(&self) -> Option<String> {
        let term = self.sheet.terms.keys().find(|&term| !self.tree.names.contains(term))?;
        Some(format!("terms.{term:.60} is not read by the script"))
    }

    fn no_payment(&self) -> Option<String> {
        let slip = "the script pays nothing from today on: it has ended, or reaches no payment";
        let is_idle = self.graph.payment_times.is_empty() && self.graph.offers().next().is_none();
        is_idle.then(|| slip.to_owned())
    }
}
