//! The frame of every JSON document.

use serde::Serialize;

/// The version of every JSON document.
pub(crate) const JSON_FORMAT: u32 = 1;

/// A command's result as a JSON document: `body`'s fields, after the format and the versions.
pub(crate) fn json_document(command: &str, body: &impl Serialize) -> String {
    #[derive(Serialize)]
    struct Document<'a, T> {
        format: u32,
        command: &'a str,
        lcdrig: &'a str,
        #[serde(flatten)]
        body: &'a T,
    }
    let document = Document { format: JSON_FORMAT, command, lcdrig: env!("CARGO_PKG_VERSION"), body };
    serde_json::to_string_pretty(&document).expect("reports have only string keys") + "\n"
}
