//! Writing results in the order of their jobs, each as soon as those before it are done.

use std::io::{self, Write};

use super::{Outcome, Writer};
use crate::progress::Bar;

pub struct InOrder<'a, 'b> {
    writer: &'a mut Writer<'b>,
    bar: &'a Bar,
    /// A slot for each job: `None` until it reports, then `Some(None)` if it was cancelled, or else its outcome.
    waiting: Vec<Option<Option<Outcome>>>,
    next: usize,
    status: io::Result<()>,
}

impl<'a, 'b> InOrder<'a, 'b> {
    pub fn new(writer: &'a mut Writer<'b>, bar: &'a Bar, jobs: usize) -> Self {
        Self { writer, bar, waiting: (0..jobs).map(|_| None).collect(), next: 0, status: Ok(()) }
    }

    /// Takes a job's outcome, and says whether the output still works.
    pub fn put(&mut self, position: usize, outcome: Option<Outcome>) -> bool {
        self.bar.count_job();
        match outcome.as_ref().map(|outcome| &outcome.result) {
            Some(Ok(_)) => self.writer.tally.priced += 1,
            Some(Err(_)) => self.writer.tally.failed += 1,
            None => {}
        }
        self.waiting[position] = Some(outcome);
        if position == self.next && self.status.is_ok() {
            self.status = self.bar.suspend(|| self.write_ready());
        }
        self.status.is_ok()
    }

    fn write_ready(&mut self) -> io::Result<()> {
        while let Some(outcome) = self.waiting.get_mut(self.next).and_then(Option::take) {
            self.next += 1;
            outcome.map_or(Ok(()), |outcome| self.writer.write(&outcome))?;
        }
        self.writer.sink.flush()
    }

    pub fn finish(self) -> io::Result<()> {
        self.status
    }
}
