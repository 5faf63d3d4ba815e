//! Tests of what the engine can do and no job can ask for.

mod callable_note;
mod future_values;
