//! Evaluating expressions into a graph.

use std::rc::Rc;

use super::fault::{Fault, Span};
use super::graph::{Graph, Value};
use super::limits::MAX_WORK;
use super::names::List;
use super::operation::Binary;
use super::syntax::{Expression, Form, Function, Operator};

/// The graph so far, and what the names stand for at this point of it.
pub struct Evaluator<'a> {
    pub graph: Graph,
    pub words: &'a [String],
    /// For each name, its value or the reason that it has none.
    pub values: Vec<Result<List, Missing>>,
    /// By name: whether it has been read since this was last cleared.
    pub is_read: Vec<bool>,
    work: usize,
}

#[derive(Clone)]
pub enum Missing {
    NotSet,
    NotSetOnEveryPath,
    /// The history lacks a fixing. The text says which.
    History(Rc<str>),
}

impl<'a> Evaluator<'a> {
    pub fn new(words: &'a [String], terms: &[Option<List>], assets: usize) -> Self {
        let values = terms.iter().map(|term| term.clone().ok_or(Missing::NotSet)).collect();
        Self {
            graph: Graph::new(assets),
            words,
            values,
            is_read: vec![false; terms.len()],
            work: 0,
        }
    }

    /// Charges `work` operations against [`MAX_WORK`], before they are done.
    pub fn spend(&mut self, work: usize, span: Span) -> Result<(), Fault> {
        self.work = self.work.saturating_add(work);
        if self.work.max(self.graph.nodes.len()) <= MAX_WORK {
            return Ok(());
        }
        Err(span.fault(format!("over all its dates, the script takes more than {MAX_WORK} operations; use fewer dates or shorter lists")))
    }

    /// The value of an expression that must be one number.
    pub fn number(&mut self, expression: &Expression) -> Result<Value, Fault> {
        match *self.list(expression)? {
            [number] => Ok(number),
            ref list => Err(expression.span.fault(format!(
                "this is a list of {}, and one number is needed; use min, max, sum, mean or an item such as [0]",
                list.len()
            ))),
        }
    }

    pub fn list(&mut self, Expression { span, form }: &Expression) -> Result<List, Fault> {
        match &**form {
            Form::Number(number) => Ok([Value::Known(*number)].into()),
            Form::Name(id) => self.read(*id, *span),
            Form::List(items) => {
                self.spend(items.len(), *span)?;
                items.iter().map(|item| self.number(item)).collect()
            }
            Form::Negative(operand) => {
                let list = self.list(operand)?;
                self.each(*span, [&list], |graph, [x]| {
                    graph.binary(Binary::Multiply, x, Value::Known(-1.0))
                })
            }
            Form::Not(operand) => {
                let list = self.list(operand)?;
                self.each(*span, [&list], |graph, [x]| graph.binary(Binary::Equal, x, Value::ZERO))
            }
            Form::Chain(first, rest) => self.chain(first, rest),
            Form::Comparison(first, rest) => self.comparison(first, rest),
            Form::Conditional { condition, if_true, if_false } => {
                self.conditional(*span, condition, [if_true, if_false])
            }
            Form::Item(list, position) => self.item(list, position),
            Form::Call(function, arguments) => self.call(*span, *function, arguments),
        }
    }

    fn read(&mut self, id: usize, span: Span) -> Result<List, Fault> {
        self.is_read[id] = true;
        let word = &self.words[id];
        self.values[id].clone().map_err(|missing| match missing {
            Missing::NotSet => span.fault(format!("`{word}` is read before it is set; to keep it from date to date, give it a first value at the top")),
            Missing::NotSetOnEveryPath => span.fault(format!("`{word}` is read before it is set, on the paths that skip the branch that sets it")),
            Missing::History(lack) => span.fault(&*lack).in_field("product.history"),
        })
    }

    /// Applies `f` item by item. A single number is broadcast to every item.
    pub fn each<const N: usize>(
        &mut self,
        span: Span,
        lists: [&List; N],
        f: impl Fn(&mut Graph, [Value; N]) -> Value,
    ) -> Result<List, Fault> {
        let length = lists.iter().map(|list| list.len()).max().unwrap_or(1);
        if let Some(other) = lists.iter().find(|list| ![1, length].contains(&list.len())) {
            return Err(span.fault(format!(
                "this joins lists of unequal lengths, {} and {length}",
                other.len()
            )));
        }
        let item = |index: usize| {
            self.spend(1, span)?;
            Ok(f(&mut self.graph, lists.map(|list| list[index % list.len()])))
        };
        (0..length).map(item).collect()
    }

    fn apply(
        &mut self,
        span: Span,
        operator: Operator,
        left: &List,
        right: &List,
    ) -> Result<List, Fault> {
        self.each(span, [left, right], |graph, [x, y]| match operator {
            Operator::Plain(operation) if operation.is_comparison() => {
                graph.compare(operation, x, y)
            }
            Operator::Plain(operation) => graph.binary(operation, x, y),
            Operator::Mirrored(operation) => graph.compare(operation, y, x),
            Operator::Power => graph.power(x, y),
            Operator::And | Operator::Or => match [x, y].map(|value| graph.flag(value)) {
                [x, y] if operator == Operator::And => graph.binary(Binary::Multiply, x, y),
                [x, y] => graph.binary(Binary::Max, x, y),
            },
        })
    }

    fn chain(
        &mut self,
        first: &Expression,
        rest: &[(Operator, Expression)],
    ) -> Result<List, Fault> {
        let mut left = self.list(first)?;
        for (operator, operand) in rest {
            // `and` and `or` short-circuit on constants, so that `index > 0 and ...` guards what follows, as in Python.
            match (operator, &*left) {
                (Operator::And, [Value::Known(0.0)]) => return Ok(left),
                (Operator::Or, &[Value::Known(number)]) if number != 0.0 => {
                    return Ok([Value::ONE].into());
                }
                _ => {}
            }
            let right = self.list(operand)?;
            left = self.apply(first.span.to(operand.span), *operator, &left, &right)?;
        }
        Ok(left)
    }

    fn comparison(
        &mut self,
        first: &Expression,
        rest: &[(Operator, Expression)],
    ) -> Result<List, Fault> {
        let (mut left, mut all): (List, List) = (self.list(first)?, [Value::ONE].into());
        for (operator, operand) in rest {
            let (right, span) = (self.list(operand)?, first.span.to(operand.span));
            let holds = self.apply(span, *operator, &left, &right)?;
            (left, all) = (right, self.apply(span, Operator::And, &all, &holds)?);
        }
        Ok(all)
    }

    fn conditional(
        &mut self,
        span: Span,
        condition: &Expression,
        [if_true, if_false]: [&Expression; 2],
    ) -> Result<List, Fault> {
        let condition = self.list(condition)?;
        if let [Value::Known(number)] = *condition {
            self.spend(1, span)?;
            return self.list(if number != 0.0 { if_true } else { if_false });
        }
        let (if_true, if_false) = (self.list(if_true)?, self.list(if_false)?);
        self.each(span, [&condition, &if_true, &if_false], |graph, [condition, x, y]| {
            let flag = graph.flag(condition);
            graph.select(flag, x, y)
        })
    }

    fn item(&mut self, list: &Expression, position: &Expression) -> Result<List, Fault> {
        self.spend(1, position.span)?;
        let items = self.list(list)?;
        let Value::Known(index) = self.number(position)? else {
            return Err(position
                .span
                .fault("an item's position must not depend on the path; use `a if c else b`"));
        };
        let (count, from_start) =
            (items.len() as f64, if index < 0.0 { index + items.len() as f64 } else { index });
        if index.fract() != 0.0 || !(0.0..count).contains(&from_start) {
            let reason = format!("this has no item {index}: it has {count}, numbered from 0");
            return Err(list.span.to(position.span).fault(reason));
        }
        Ok([items[from_start as usize]].into())
    }

    fn call(
        &mut self,
        span: Span,
        function: Function,
        arguments: &[Expression],
    ) -> Result<List, Fault> {
        let list = self.list(&arguments[0])?;
        let count = Value::Known(list.len() as f64);
        self.spend(if function == Function::Len { 1 } else { list.len() }, span)?;
        let mut reduce = |operation| {
            list[1..].iter().fold(list[0], |total, &item| self.graph.binary(operation, total, item))
        };
        let number = match function {
            Function::Extreme(operation) if arguments.len() > 1 => {
                return arguments[1..].iter().try_fold(list, |left, argument| {
                    let right = self.list(argument)?;
                    self.apply(span, Operator::Plain(operation), &left, &right)
                });
            }
            Function::Each(operation) => {
                return self.each(span, [&list], |graph, [x]| graph.unary(operation, x));
            }
            Function::Sorted => {
                self.spend(list.len() * (list.len().ilog2() as usize + 1).pow(2), span)?;
                let mut items = list.to_vec();
                self.graph.sort(&mut items);
                return Ok(items.into());
            }
            Function::Extreme(operation) => reduce(operation),
            Function::Sum => reduce(Binary::Add),
            Function::Mean => {
                let sum = reduce(Binary::Add);
                self.graph.binary(Binary::Divide, sum, count)
            }
            Function::Len => count,
        };
        self.graph.note_reduction(&list, number);
        Ok([number].into())
    }
}
