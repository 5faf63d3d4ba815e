//! `pathfold fields`, and the same lists in `pathfold --help`.

use std::io::Write;

use anyhow::{Context, Result};
use pathfold_front::{field_guide, types_and_fields};

/// Says what each field of a model, a product or the method means
#[derive(clap::Args)]
pub struct Arguments {
    /// A type such as heston or barrier, or job or method [default: all]
    #[arg(value_name = "TYPE")]
    name: Option<String>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let all = Vec::from_iter(types_and_fields().into_iter().map(|(_, name, _)| name));
    let text = match &arguments.name {
        Some(name) => field_guide(name)
            .with_context(|| format!("\"{name}\" is none of {}", all.join(", ")))?,
        None => Vec::from_iter(all.into_iter().filter_map(field_guide)).join("\n"),
    };
    Ok(std::io::stdout().write_all(text.as_bytes())?)
}

/// Each type of model and of product, with its fields.
pub fn summary() -> String {
    let mut text = String::new();
    for group in ["model", "product"] {
        text += &format!("Each type of {group}, and its fields:\n");
        for (_, name, fields) in types_and_fields().into_iter().filter(|entry| entry.0 == group) {
            let (first, later) = (format!("  {name:18}"), " ".repeat(20));
            let options = textwrap::Options::new(crate::WIDTH)
                .initial_indent(&first)
                .subsequent_indent(&later);
            text += &format!("{}\n", textwrap::fill(&fields.join(", "), options));
        }
        text.push('\n');
    }
    text + "`pathfold fields TYPE` says what they mean."
}
