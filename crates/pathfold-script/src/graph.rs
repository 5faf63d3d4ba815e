//! A script with its dates unrolled and its constants folded: straight-line code in which each
//! number is worked out once.

use std::collections::{BTreeMap, HashMap};

use pathfold_core::contract::Choice;
use pathfold_core::path::Combination;
pub use pathfold_kernels::expression::Value;

use super::fault::Span;
use super::operation::{Binary, Operation, Unary};

/// What is known of a value on every path. Prices count as finite and not negative.
#[derive(Clone, Copy)]
pub struct Facts {
    pub is_finite: bool,
    pub is_nonnegative: bool,
    /// Whether the value is always 0 or 1.
    pub is_flag: bool,
}

pub struct Node {
    pub operation: Operation<Value>,
    pub facts: Facts,
    /// The index of the stage that computes the node.
    pub stage: usize,
}

/// Something that the contract does, on the paths where `mask` is 1.
#[derive(Clone, Copy)]
pub enum Effect<T> {
    /// A payment. `time` is an index into the graph's `payment_times`.
    Pay {
        mask: T,
        amount: T,
        time: usize,
        span: Span,
    },
    Stop {
        mask: T,
    },
}

impl<T: Copy> Effect<T> {
    pub fn operands(self) -> impl Iterator<Item = T> {
        match self {
            Self::Pay { mask, amount, .. } => [Some(mask), Some(amount)],
            Self::Stop { mask } => [Some(mask), None],
        }
        .into_iter()
        .flatten()
    }

    #[inline(always)]
    pub fn map<U>(self, f: impl Fn(T) -> U) -> Effect<U> {
        match self {
            Self::Pay { mask, amount, time, span } => {
                Effect::Pay { mask: f(mask), amount: f(amount), time, span }
            }
            Self::Stop { mask } => Effect::Stop { mask: f(mask) },
        }
    }
}

/// An exercise right, with the script's variables at that point.
pub struct Offer {
    pub choice: Choice,
    pub mask: Value,
    pub amount: Value,
    /// The script's variables, keyed by (name, item). A variable has the same key at every choice.
    pub variables: Vec<((usize, usize), Value)>,
}

/// The part of a date's work that ends with a choice, or with the date.
pub struct Stage {
    pub date: usize,
    /// The effects, each with the node count when it was added, which orders it among the nodes.
    pub effects: Vec<(usize, Effect<Value>)>,
    pub offer: Option<Offer>,
}

/// How the asset prices combine into one level, such as a basket or a worst-of.
#[derive(Clone, PartialEq)]
pub struct Level {
    pub combination: Combination,
    pub weights: Vec<f64>,
}

pub struct Graph {
    pub nodes: Vec<Node>,
    pub stages: Vec<Stage>,
    /// The dates from today on.
    pub dates: Vec<f64>,
    pub payment_times: Vec<f64>,
    /// The nodes that are a sum, a mean, a min or a max of all the assets' prices on their date.
    pub levels: BTreeMap<usize, Level>,
    pub assets: usize,
    /// The outcome of each comparison that was folded to a constant, such as a barrier term against a past fixing.
    pub folded_comparisons: Vec<bool>,
    /// The current stage's nodes by operation, for common subexpression elimination.
    known: HashMap<Operation<Value>, usize>,
}

impl Graph {
    /// An empty graph. Nodes added before the first date go into that date's first stage.
    pub fn new(assets: usize) -> Self {
        let stages = vec![Stage { date: 0, effects: Vec::new(), offer: None }];
        Self {
            nodes: Vec::new(),
            stages,
            dates: Vec::new(),
            payment_times: Vec::new(),
            levels: BTreeMap::new(),
            assets,
            folded_comparisons: Vec::new(),
            known: HashMap::new(),
        }
    }

    pub fn begin_date(&mut self, time: f64) {
        self.dates.push(time);
        if self.dates.len() > 1 {
            self.begin_stage();
        }
    }

    fn begin_stage(&mut self) {
        self.stages.push(Stage { date: self.dates.len() - 1, effects: Vec::new(), offer: None });
        self.known = HashMap::new();
    }

    fn stage(&mut self) -> &mut Stage {
        self.stages.last_mut().expect("a graph starts with a stage")
    }

    pub fn add_effect(&mut self, effect: Effect<Value>) {
        let position = self.nodes.len();
        self.stage().effects.push((position, effect));
    }

    pub fn pay(&mut self, mask: Value, amount: Value, time: f64, span: Span) {
        self.payment_times.push(time);
        self.add_effect(Effect::Pay { mask, amount, time: self.payment_times.len() - 1, span });
    }

    pub fn end_stage_with(&mut self, offer: Offer) {
        self.stage().offer = Some(offer);
        self.begin_stage();
    }

    pub fn date_of(&self, node: usize) -> usize {
        self.stages[self.nodes[node].stage].date
    }

    pub fn operation(&self, value: Value) -> Option<Operation<Value>> {
        Some(self.nodes[value.node()?].operation)
    }

    pub fn facts(&self, value: Value) -> Facts {
        match value {
            Value::Known(x) => Facts {
                is_finite: x.is_finite(),
                is_nonnegative: x >= 0.0,
                is_flag: x == 0.0 || x == 1.0,
            },
            Value::Node(node) => self.nodes[node].facts,
        }
    }

    /// The operation's value, as a constant if its operands are.
    pub fn add(&mut self, operation: Operation<Value>) -> Value {
        if let Some(result) = operation.folded() {
            self.folded_comparisons.extend(operation.is_comparison().then_some(result != 0.0));
            return Value::Known(result);
        }
        self.node_for(operation)
    }

    /// A constant that is held in a row, and so is not folded into what reads it.
    pub fn unfolded(&mut self, number: f64) -> Value {
        self.node_for(Operation::Unary(Unary::Copy, Value::Known(number)))
    }

    fn node_for(&mut self, operation: Operation<Value>) -> Value {
        let node = *self.known.entry(operation).or_insert(self.nodes.len());
        if node == self.nodes.len() {
            self.nodes.push(Node {
                operation,
                facts: self.facts_of(operation),
                stage: self.stages.len() - 1,
            });
        }
        Value::Node(node)
    }

    fn facts_of(&self, operation: Operation<Value>) -> Facts {
        use Binary::{Add, Divide, Max, Min, Multiply, Subtract};
        let all =
            |fact: fn(Facts) -> bool| operation.operands().all(|value| fact(self.facts(value)));
        let (is_finite, is_nonnegative) =
            (all(|facts| facts.is_finite), all(|facts| facts.is_nonnegative));
        let plain = Facts { is_finite, is_nonnegative, is_flag: false };
        match operation {
            Operation::Input(_) | Operation::Unary(Unary::Copy, _) | Operation::Binary(Add, ..) => {
                plain
            }
            Operation::Unary(Unary::Abs, _) => Facts { is_nonnegative: true, ..plain },
            Operation::Unary(function, _) => {
                Facts { is_finite: false, is_nonnegative: function != Unary::Log, ..plain }
            }
            Operation::Binary(Subtract, ..) => Facts { is_nonnegative: false, ..plain },
            Operation::Binary(Multiply | Min, ..) => {
                Facts { is_flag: all(|facts| facts.is_flag), ..plain }
            }
            Operation::Binary(Divide, _, y) => {
                Facts { is_finite: is_finite && y.node().is_none() && y != Value::ZERO, ..plain }
            }
            Operation::Binary(Max, x, y) => Facts {
                is_nonnegative: self.facts(x).is_nonnegative || self.facts(y).is_nonnegative,
                is_flag: all(|facts| facts.is_flag),
                ..plain
            },
            Operation::Binary(..) => self.facts(Value::ONE),
            Operation::Select(_, x, y) => {
                Facts { is_flag: self.facts(x).is_flag && self.facts(y).is_flag, ..plain }
            }
        }
    }

    /// Each choice, with the numbers of its stage and its date.
    pub fn offers(&self) -> impl Iterator<Item = (usize, usize, &Offer)> {
        let stages = self.stages.iter().enumerate();
        stages.filter_map(|(number, stage)| Some((number, stage.date, stage.offer.as_ref()?)))
    }

    /// The flag `whole and not part`. `part` must be 0 wherever `whole` is 0.
    pub fn flag_without(&mut self, whole: Value, part: Value) -> Value {
        if whole == part {
            return Value::ZERO;
        }
        let rest = self.binary(Binary::Subtract, whole, part);
        self.as_flag(rest)
    }

    /// The flag `first or second`. The two must be mutually exclusive.
    pub fn flag_with(&mut self, first: Value, second: Value) -> Value {
        let either = self.binary(Binary::Add, first, second);
        self.as_flag(either)
    }

    fn as_flag(&mut self, value: Value) -> Value {
        let facts = self.facts(Value::ONE);
        value.node().into_iter().for_each(|node| self.nodes[node].facts = facts);
        value
    }
}
