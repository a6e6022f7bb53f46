//! A description as commented TOML.

use toml::Value;

const WIDTH: usize = 110;

/// A table of the description, or its opening keys.
#[derive(Default)]
pub(super) struct Section {
    /// Empty for the opening keys.
    pub name: &'static str,
    /// What was found, in a phrase; empty if the keys say it all.
    pub found: String,
    lines: Vec<Line>,
}

enum Line {
    Key(String),
    Comment(String),
    Undecided(String),
}

impl Section {
    pub fn new(name: &'static str, found: impl Into<String>) -> Self {
        Self { name, found: found.into(), lines: Vec::new() }
    }

    pub fn set(&mut self, key: &str, value: impl Into<Value>) -> &mut Self {
        let value = match value.into() {
            Value::Array(items) if items.len() > 1 && Value::from(items.clone()).to_string().len() > WIDTH - 20 => {
                format!("[\n{}]", items.iter().map(|item| format!("  {item},\n")).collect::<String>())
            }
            value => value.to_string(),
        };
        let is_bare = key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let key = if is_bare { key.to_owned() } else { Value::from(key).to_string() };
        self.lines.push(Line::Key(format!("{key} = {value}")));
        self
    }

    pub fn comment(&mut self, text: impl Into<String>) -> &mut Self {
        self.lines.push(Line::Comment(text.into()));
        self
    }

    /// Marks what follows as something that the user must check.
    pub fn undecided(&mut self, text: impl Into<String>) -> &mut Self {
        self.lines.push(Line::Undecided(text.into()));
        self
    }
}

/// The file's text, and each undecided point with its line.
pub(super) fn render(heading: &str, sections: &[Section]) -> (String, Vec<(usize, String)>) {
    let (mut text, mut undecided) = (comment(heading), Vec::new());
    for section in sections.iter().filter(|section| !section.lines.is_empty()) {
        text.push('\n');
        if !section.name.is_empty() && section.lines.iter().any(|line| matches!(line, Line::Key(_))) {
            text += &format!("[{}]\n", section.name);
        }
        for line in &section.lines {
            text += &match line {
                Line::Key(key) => format!("{key}\n"),
                Line::Comment(words) => comment(words),
                Line::Undecided(words) => {
                    undecided.push((text.lines().count() + 1, words.clone()));
                    comment(&format!("TODO: {words}"))
                }
            };
        }
    }
    (text, undecided)
}

fn comment(text: &str) -> String {
    let mut lines = vec![String::from("#")];
    for word in text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty()) {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WIDTH || line.len() == 1 => *line += &format!(" {word}"),
            _ => lines.push(format!("# {word}")),
        }
    }
    lines.join("\n") + "\n"
}

/// Names as they stand in a sentence: "`a`, `b` and `c`".
pub(super) fn listed<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> String {
    let names: Vec<_> = names.into_iter().map(|name| format!("`{}`", name.as_ref())).collect();
    match names.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => names.concat(),
    }
}
