//! Parsing expressions. Precedence is as in Python, with one function for each level.

use pathfold_input::nearest;

use super::lexer::Kind;
use super::parser::Parser;
use super::{Expression, Form, Function, Operator};
use crate::fault::{Fault, Span};
use crate::operation::{Binary, Unary};

type Parsed = Result<Expression, Fault>;

const COMPARISONS: &[(&str, Operator)] = &[
    ("<", Operator::Plain(Binary::Less)),
    ("<=", Operator::Plain(Binary::AtMost)),
    (">", Operator::Mirrored(Binary::Less)),
    (">=", Operator::Mirrored(Binary::AtMost)),
    ("==", Operator::Plain(Binary::Equal)),
    ("!=", Operator::Plain(Binary::Unequal)),
];
const SUMS: &[(&str, Operator)] =
    &[("+", Operator::Plain(Binary::Add)), ("-", Operator::Plain(Binary::Subtract))];
const PRODUCTS: &[(&str, Operator)] =
    &[("*", Operator::Plain(Binary::Multiply)), ("/", Operator::Plain(Binary::Divide))];

const FUNCTIONS: [(&str, Function); 10] = [
    ("min", Function::Extreme(Binary::Min)),
    ("max", Function::Extreme(Binary::Max)),
    ("sum", Function::Sum),
    ("mean", Function::Mean),
    ("len", Function::Len),
    ("sorted", Function::Sorted),
    ("abs", Function::Each(Unary::Abs)),
    ("exp", Function::Each(Unary::Exp)),
    ("log", Function::Each(Unary::Log)),
    ("sqrt", Function::Each(Unary::Sqrt)),
];

impl Expression {
    pub fn new(span: Span, form: Form) -> Self {
        Self { span, form: Box::new(form) }
    }
}

impl Parser<'_> {
    pub fn expression(&mut self) -> Parsed {
        let if_true = self.disjunction()?;
        if !self.eat("if") {
            return Ok(if_true);
        }
        let condition = self.disjunction()?;
        self.expect("else")?;
        let if_false = self.nested(Self::expression)?;
        Ok(Expression::new(
            if_true.span.to(if_false.span),
            Form::Conditional { condition, if_true, if_false },
        ))
    }

    fn disjunction(&mut self) -> Parsed {
        self.chain(&[("or", Operator::Or)], Self::conjunction, Form::Chain)
    }

    fn conjunction(&mut self) -> Parsed {
        self.chain(&[("and", Operator::And)], Self::negation, Form::Chain)
    }

    fn negation(&mut self) -> Parsed {
        let start = self.peek().span;
        if !self.eat("not") {
            return self.chain(COMPARISONS, Self::sum, Form::Comparison);
        }
        let operand = self.nested(Self::negation)?;
        Ok(Expression::new(start.to(operand.span), Form::Not(operand)))
    }

    fn sum(&mut self) -> Parsed {
        self.chain(SUMS, Self::product, Form::Chain)
    }

    fn product(&mut self) -> Parsed {
        self.chain(PRODUCTS, Self::signed, Form::Chain)
    }

    fn signed(&mut self) -> Parsed {
        let sign = self.peek();
        if !self.eat("-") && !self.eat("+") {
            return self.power();
        }
        let operand = self.nested(Self::signed)?;
        Ok(if sign.text == "+" {
            operand
        } else {
            Expression::new(sign.span.to(operand.span), Form::Negative(operand))
        })
    }

    fn power(&mut self) -> Parsed {
        let atom = self.atom()?;
        let base = self.items_of(atom)?;
        if !self.eat("**") {
            return Ok(base);
        }
        let exponent = self.nested(Self::signed)?;
        Ok(Expression::new(
            base.span.to(exponent.span),
            Form::Chain(base, vec![(Operator::Power, exponent)]),
        ))
    }

    fn items_of(&mut self, list: Expression) -> Parsed {
        if !self.eat("[") {
            return Ok(list);
        }
        self.nested(|parser| {
            let position = parser.expression()?;
            let span = list.span.to(parser.expect("]")?);
            parser.items_of(Expression::new(span, Form::Item(list, position)))
        })
    }

    fn atom(&mut self) -> Parsed {
        let token = self.peek();
        let form = match (token.kind, token.text) {
            (Kind::Number, text) => {
                let number =
                    text.replace('_', "").parse().ok().filter(|number| f64::is_finite(*number));
                Form::Number(number.ok_or_else(|| token.span.fault("this number is too large"))?)
            }
            (_, "True" | "False") => Form::Number(f64::from(token.text == "True")),
            (_, "(") => {
                self.advance();
                let inner = self.nested(Self::expression)?;
                return Ok(Expression { span: token.span.to(self.expect(")")?), ..inner });
            }
            (_, "[") => {
                let (items, end) = self.listed("]")?;
                return Ok(Expression::new(token.span.to(end), Form::List(items)));
            }
            (Kind::Word, _) if self.ahead(1).text == "(" => return self.call(),
            _ => {
                let name = self.name("a number, a name or a bracket")?;
                self.body.reads.push(name);
                return Ok(Expression::new(name.span, Form::Name(name.id)));
            }
        };
        Ok(Expression::new(self.advance().span, form))
    }

    fn call(&mut self) -> Parsed {
        let word = self.advance();
        let Some((_, function)) = FUNCTIONS.into_iter().find(|(name, _)| *name == word.text) else {
            let names = FUNCTIONS.map(|(name, _)| name);
            let hint =
                match if word.text == "ln" { Some("log") } else { nearest(word.text, &names) } {
                    Some(name) => format!("did you mean {name}?"),
                    None => format!("the functions are {}", names.join(", ")),
                };
            return Err(word.span.fault(format!("unknown function `{:.60}`; {hint}", word.text)));
        };
        let (arguments, end) = self.listed(")")?;
        if arguments.len() > 1 && !matches!(function, Function::Extreme(_)) {
            return Err(arguments[1].span.fault(format!("{} takes one argument", word.text)));
        }
        Ok(Expression::new(word.span.to(end), Form::Call(function, arguments)))
    }

    /// An opening bracket, at least one expression with commas between, and the `closer`.
    fn listed(&mut self, closer: &str) -> Result<(Vec<Expression>, Span), Fault> {
        self.advance();
        let mut items = vec![self.nested(Self::expression)?];
        while self.eat(",") && self.peek().text != closer {
            items.push(self.nested(Self::expression)?);
        }
        Ok((items, self.expect(closer)?))
    }

    fn chain(
        &mut self,
        operators: &[(&str, Operator)],
        operand: fn(&mut Self) -> Parsed,
        form: fn(Expression, Vec<(Operator, Expression)>) -> Form,
    ) -> Parsed {
        let (first, mut rest) = (operand(self)?, Vec::new());
        while let Some(&(_, operator)) = operators.iter().find(|(symbol, _)| self.eat(symbol)) {
            rest.push((operator, operand(self)?));
        }
        Ok(match rest.last() {
            Some((_, last)) => Expression::new(first.span.to(last.span), form(first, rest)),
            None => first,
        })
    }
}
