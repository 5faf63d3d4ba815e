//! An unvalidated job from a file, with its location for error messages.

use std::path::{Path, PathBuf};

use pathfold::Error;
use pathfold_front::Defaults;
use pathfold_front::cells::{self, trimmed};
use pathfold_front::{self as input, Draft, Reading};

use super::script_file::{self, ScriptFiles};
use crate::progress::Bar;

pub enum Origin {
    Flags,
    Row(u64),
    /// The job's text, and the number of its first line.
    Text(usize, String),
}

pub struct Entry {
    pub id: Option<String>,
    /// The cells of the columns that are carried through.
    pub kept: Vec<String>,
    /// The parsed job, or an error message that includes its location.
    draft: Result<Draft, String>,
    origin: Origin,
    /// The file's name, if there are several.
    file: Option<String>,
    /// The file that the job's script came from.
    pub script_file: Option<PathBuf>,
}

impl Entry {
    pub(super) fn new(draft: Result<Draft, String>, origin: Origin) -> Self {
        Self {
            id: draft.as_ref().ok().and_then(|draft| input::id(&draft.value)),
            kept: Vec::new(),
            draft,
            origin,
            file: None,
            script_file: None,
        }
    }

    pub(super) fn completed(mut self, file: Option<String>, kept_columns: usize) -> Self {
        self.kept.resize(kept_columns, String::new());
        Self { file, ..self }
    }

    /// Puts the text of a `script_file`, which is relative to `folder`, in that field's place.
    pub(super) fn with_script(mut self, folder: &Path, scripts: &mut ScriptFiles) -> Self {
        let Ok(draft) = &mut self.draft else { return self };
        let inlined = script_file::take_path(&mut draft.value, folder).and_then(|path| {
            self.script_file = path;
            self.script_file.iter().try_for_each(|path| scripts.put_text(path, &mut draft.value))
        });
        if let Err(error) = inlined {
            self.draft = Err(self.locate(&error));
        }
        self
    }

    /// Applies the defaults and reads the job. Call it only once, as it consumes the draft. Notes
    /// about the flags are printed with `bar` suspended.
    pub fn read(&mut self, defaults: &mut Defaults, bar: Option<&Bar>) -> Result<Reading, String> {
        let draft = std::mem::replace(&mut self.draft, Err(String::new()));
        let mut draft = draft.map_err(|fault| self.in_file(fault))?;
        for note in defaults.apply(&mut draft.value) {
            let tell = || crate::tell(format_args!("pathfold: {note}"));
            bar.map_or_else(tell, |bar| bar.suspend(tell));
        }
        self.id = input::id(&draft.value);
        draft.read(defaults.market()).map_err(|error| self.explain(&error))
    }

    /// The trade's group: its cell in the column `by`, which must be the first that is kept, or else
    /// its field of that name. A key that is no field is taken out of the job.
    pub fn take_group(&mut self, by: &str) -> String {
        let (Origin::Text(..) | Origin::Flags, Ok(draft)) = (&self.origin, &mut self.draft) else {
            return self.kept.first().map_or("", |cell| trimmed(cell)).to_owned();
        };
        cells::take_group(&mut draft.value, by)
    }

    /// The job's name in messages: its id, or else its row or line.
    pub fn name(&self) -> String {
        self.id.clone().unwrap_or_else(|| match &self.origin {
            Origin::Flags => "the job".to_owned(),
            Origin::Row(row) => self.in_file(format!("row {row}")),
            Origin::Text(line, _) => self.in_file(format!("line {line}")),
        })
    }

    /// The error, with the row or the line that it is about.
    pub fn explain(&self, error: &Error) -> String {
        self.in_file(self.locate(&script_file::name_in(error, self.script_file.as_deref())))
    }

    fn locate(&self, error: &Error) -> String {
        let field = if let Error::Invalid { field, .. } = error { field.as_str() } else { "" };
        match &self.origin {
            Origin::Flags => error.to_string(),
            Origin::Row(row) => format!("row {row}: {error}"),
            Origin::Text(first_line, text) => format!(
                "line {}: {error}",
                first_line + text[..find_field(text, field)].matches('\n').count()
            ),
        }
    }

    fn in_file(&self, message: String) -> String {
        self.file.as_ref().map(|file| format!("{file}, {message}")).unwrap_or(message)
    }
}

/// The byte offset of a field such as `model.vol` in JSON or TOML text, or else that of the nearest enclosing table.
fn find_field(text: &str, field: &str) -> usize {
    field.split('.').filter(|key| !key.is_empty()).fold(0, |start, key| {
        let is_key = |&at: &usize| {
            let (before, after) =
                (&text[..at], text[at + key.len()..].trim_start_matches(['"', ' ', '\t']));
            !before.ends_with(|c: char| c.is_alphanumeric() || c == '_')
                && after.starts_with([':', '=', ']', '.'])
        };
        text[start..].match_indices(key).map(|(at, _)| start + at).find(is_key).unwrap_or(start)
    })
}
