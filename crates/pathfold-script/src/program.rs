//! From a graph to instructions on rows: what is never read is dropped, and rows are used again.

use pathfold_core::contract::Event;

use super::graph::{Effect, Graph, Value};
use super::operation::{Binary, LEVEL, Observable, Operation, Unary};
use super::regressors::{OfferValues, Regressors};

/// Where an operand is.
#[derive(Debug, Clone, Copy)]
pub enum Argument {
    Known(f64),
    /// An asset's price on the current date.
    Price(usize),
    Row(Register),
}

#[derive(Debug, Clone, Copy)]
pub struct Register {
    /// Whether the row is state, which persists between events, rather than scratch.
    pub is_state: bool,
    pub index: usize,
}

#[derive(Clone, Copy)]
pub enum Instruction {
    /// The register is never one of the operands.
    Set(Register, Operation<Argument>),
    Do(Effect<Argument>),
}

/// What one event does.
pub struct Routine {
    pub instructions: Vec<Instruction>,
    pub offer: Option<OfferValues<Argument>>,
}

pub struct Program {
    pub events: Vec<Event>,
    /// One routine for each event.
    pub routines: Vec<Routine>,
    pub regressors: Regressors,
    /// How many rows of scratch, and of state.
    pub rows: [usize; 2],
    /// Whether the program reads lows, and whether it reads highs.
    pub extremes: [bool; 2],
    /// Whether the payoff may be discontinuous: it has a comparison, or a sign function such as x / abs(x).
    pub may_jump: bool,
    /// Whether the program reads any individual asset, and not only the level.
    pub reads_assets: bool,
}

/// The last thing to read a node.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Reader {
    stage: usize,
    /// The position in execution order: node n is at 2 n + 1, and an effect that comes after n nodes is at 2 n.
    place: usize,
}

impl Program {
    pub fn new(graph: &Graph) -> Self {
        let amounts = |stage: usize| {
            graph.stages[stage].offer.iter().flat_map(|offer| [offer.mask, offer.amount]).collect()
        };
        let readers = last_readers(graph, amounts);
        let (regressors, offers) = Regressors::find(graph, |node, stage| {
            readers[node].is_some_and(|reader| reader.stage > stage)
        });
        let readers = last_readers(graph, |stage| {
            offers[stage].iter().flat_map(OfferValues::values).collect()
        });

        let read = || {
            graph
                .nodes
                .iter()
                .zip(&readers)
                .filter(|(_, reader)| reader.is_some())
                .map(|(node, _)| node.operation)
        };
        let reads = |wanted| {
            read().any(
                |operation| matches!(operation, Operation::Input(Observable::Extreme { side, .. }) if side == wanted),
            )
        };
        let jumps = |operation: Operation<Value>| match operation {
            Operation::Binary(Binary::Divide, x, y) => {
                let is_abs =
                    |value| matches!(graph.operation(value), Some(Operation::Unary(Unary::Abs, _)));
                is_abs(y) || (is_abs(x) && y.node().is_some() && !graph.facts(y).is_nonnegative)
            }
            _ => operation.is_comparison(),
        };
        let (extremes, may_jump) = ([0, 1].map(reads), read().any(jumps));

        let reads_assets = read().any(|operation| {
            matches!(
                operation,
                Operation::Input(Observable::Price(..LEVEL))
                    | Operation::Input(Observable::Extreme { .. })
            )
        });

        let mut allocator = Allocator {
            graph,
            sources: vec![Argument::Known(0.0); readers.len()],
            readers,
            next: 0,
            free: Default::default(),
            rows: [0; 2],
        };
        let (mut events, mut routines) = (Vec::new(), Vec::new());
        for (number, (stage, offer)) in graph.stages.iter().zip(offers).enumerate() {
            let routine = allocator.routine(number, offer);
            let pays = stage.effects.iter().any(|(_, effect)| matches!(effect, Effect::Pay { .. }));
            if !routine.instructions.is_empty() || routine.offer.is_some() {
                events.push(Event {
                    date: stage.date,
                    pays,
                    choice: stage.offer.as_ref().map(|offer| offer.choice),
                });
                routines.push(routine);
            }
        }
        Self {
            events,
            routines,
            regressors,
            rows: allocator.rows,
            extremes,
            may_jump,
            reads_assets,
        }
    }
}

impl<T: Copy> OfferValues<T> {
    /// The values, in the order of their rows in an offer.
    pub fn values(&self) -> impl Iterator<Item = T> {
        self.state_variables.iter().copied().chain([self.amount, self.open])
    }
}

/// For each node, what reads it last, if anything does. `offered` gives what a stage's choice reads.
fn last_readers(graph: &Graph, offered: impl Fn(usize) -> Vec<Value>) -> Vec<Option<Reader>> {
    let mut readers = vec![None; graph.nodes.len()];
    let note = |readers: &mut [Option<Reader>], value: Value, reader: Reader| {
        if let Some(last) =
            value.node().map(|node| &mut readers[node]).filter(|last| **last < Some(reader))
        {
            *last = Some(reader);
        }
    };
    for (stage, described) in graph.stages.iter().enumerate() {
        for &(position, effect) in &described.effects {
            effect
                .operands()
                .for_each(|value| note(&mut readers, value, Reader { stage, place: 2 * position }));
        }
        offered(stage)
            .into_iter()
            .for_each(|value| note(&mut readers, value, Reader { stage, place: usize::MAX }));
    }
    for (number, node) in graph.nodes.iter().enumerate().rev() {
        if readers[number].is_some() {
            let reader = Reader { stage: node.stage, place: 2 * number + 1 };
            node.operation.operands().for_each(|value| note(&mut readers, value, reader));
        }
    }
    readers
}

struct Allocator<'a> {
    graph: &'a Graph,
    readers: Vec<Option<Reader>>,
    sources: Vec<Argument>,
    /// The first node that has not been placed.
    next: usize,
    /// For scratch and then state: the rows free for reuse. `rows` counts all the rows allocated.
    free: [Vec<usize>; 2],
    rows: [usize; 2],
}

impl Allocator<'_> {
    fn routine(&mut self, stage: usize, offer: Option<OfferValues<Value>>) -> Routine {
        let mut instructions = Vec::new();
        for effects in self.graph.stages[stage].effects.chunk_by(|a, b| a.0 == b.0) {
            let position = effects[0].0;
            self.place_nodes(stage, position, &mut instructions);
            instructions.extend(
                effects
                    .iter()
                    .map(|(_, effect)| Instruction::Do(effect.map(|value| self.source(value)))),
            );
            self.release(
                effects.iter().flat_map(|(_, effect)| effect.operands()),
                Reader { stage, place: 2 * position },
            );
        }
        self.place_nodes(stage, self.graph.nodes.len(), &mut instructions);
        let offer = offer.map(|values| {
            let state_variables =
                values.state_variables.iter().map(|&value| self.source(value)).collect();
            let sources = OfferValues {
                amount: self.source(values.amount),
                open: self.source(values.open),
                state_variables,
            };
            self.release(values.values(), Reader { stage, place: usize::MAX });
            sources
        });
        Routine { instructions, offer }
    }

    /// Allocates rows and emits instructions for a stage's nodes before `end`.
    fn place_nodes(&mut self, stage: usize, end: usize, instructions: &mut Vec<Instruction>) {
        let graph = self.graph;
        while let Some(node) = graph.nodes[..end].get(self.next).filter(|node| node.stage == stage)
        {
            let number = self.next;
            self.next += 1;
            let Some(last) = self.readers[number] else { continue };
            let operation = match node.operation {
                // A price is read where it is, unless it is needed on a later date.
                Operation::Input(Observable::Price(asset))
                    if graph.stages[last.stage].date == graph.stages[stage].date =>
                {
                    self.sources[number] = Argument::Price(asset);
                    continue;
                }
                Operation::Input(Observable::Price(asset)) => {
                    Operation::Unary(Unary::Copy, Argument::Price(asset))
                }
                operation => operation.map(|value| self.source(value)),
            };
            let register = self.take(last.stage > stage);
            self.sources[number] = Argument::Row(register);
            instructions.push(Instruction::Set(register, operation));
            self.release(node.operation.operands(), Reader { stage, place: 2 * number + 1 });
        }
    }

    fn source(&self, value: Value) -> Argument {
        match value {
            Value::Known(number) => Argument::Known(number),
            Value::Node(node) => self.sources[node],
        }
    }

    fn take(&mut self, is_state: bool) -> Register {
        let kind = usize::from(is_state);
        let index = self.free[kind].pop().unwrap_or(self.rows[kind]);
        self.rows[kind] = self.rows[kind].max(index + 1);
        Register { is_state, index }
    }

    /// Frees the row of each value whose last reader is `reader`.
    fn release(&mut self, values: impl Iterator<Item = Value>, reader: Reader) {
        for node in values.filter_map(Value::node) {
            if let (Some(_), Argument::Row(register)) =
                (self.readers[node].take_if(|last| *last == reader), self.sources[node])
            {
                self.free[usize::from(register.is_state)].push(register.index);
            }
        }
    }
}
