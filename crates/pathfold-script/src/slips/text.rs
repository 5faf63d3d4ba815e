//! Slips that a script's text shows by itself.

use std::collections::BTreeSet;

use crate::fault::Span;
use crate::operation::Binary;
use crate::syntax::{Body, Expression, Form, Operator, Statement, Tree};

/// The most unread variables that are reported.
const MOST_UNREAD: usize = 5;

/// Warns of `list += [x]` and `[x] * n`, which lengthen a list in Python. Here a list of one item is a number.
pub fn list_habit(tree: &Tree) -> Option<(Span, String)> {
    let is_list_of_one =
        |operand: &Expression| matches!(&*operand.form, Form::List(items) if items.len() == 1);
    let statements = tree.bodies().flat_map(Body::all_statements);
    statements.flat_map(Statement::expressions).find_map(|expression| {
        let Form::Chain(first, rest) = &*expression.form else { return None };
        let lefts = [first].into_iter().chain(rest.iter().map(|(_, operand)| operand));
        lefts.zip(rest).find_map(|(left, (operator, right))| {
            let list = [left, right].into_iter().find(|operand| is_list_of_one(operand))?;
            let slip = match (operator, &*left.form) {
                (Operator::Plain(Binary::Add), Form::Name(id)) => format!("this adds a number to each item of `{:.60}`, and appends nothing; keep a running sum, minimum or maximum", tree.names[*id]),
                (Operator::Plain(Binary::Add), _) => "`+` adds item by item, and joins no lists; write the whole list out".to_owned(),
                (Operator::Plain(Binary::Multiply), _) => "`[x] * n` multiplies x by n, and repeats nothing; write x alone, which goes with every item".to_owned(),
                _ => return None,
            };
            Some((list.span, slip))
        })
    })
}

/// Variables that are set and never read, as a misspelt one is. A leading `_` says that this is meant.
pub fn unread_variables(tree: &Tree) -> Vec<(Span, String)> {
    let lasting = BTreeSet::from_iter(tree.preamble.writes.iter().map(|name| name.id));
    let read_anywhere = BTreeSet::from_iter(tree.bodies().flat_map(names_read));
    let (mut reported, mut slips) = (BTreeSet::new(), Vec::new());
    for body in tree.bodies() {
        let read_here = BTreeSet::from_iter(names_read(body));
        for name in &body.writes {
            let read = if lasting.contains(&name.id) { &read_anywhere } else { &read_here };
            let word = &tree.names[name.id];
            if !read.contains(&name.id) && !word.starts_with('_') && reported.insert(name.id) {
                slips.push((name.span, format!("`{word:.60}` is set and never read")));
            }
        }
    }
    slips.truncate(MOST_UNREAD);
    slips
}

/// The names that a body reads, other than to update themselves.
fn names_read(body: &Body) -> impl Iterator<Item = usize> {
    body.all_statements().flat_map(|statement| {
        let updated = if let Statement::Assign(name, _) = statement { Some(name.id) } else { None };
        statement.expressions().filter_map(move |expression| match *expression.form {
            Form::Name(id) if Some(id) != updated => Some(id),
            _ => None,
        })
    })
}
