//! What a Verilog file defines and uses, read from its words alone.
//!
//! Verilator needs to be told the top, the files and their order, so these are found without it.

use crate::init::outline::{Outline, Unit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Token<'a> {
    Word(&'a str),
    Directive(&'a str),
    Text(&'a str),
    Mark(char),
}

use Token::{Directive, Mark, Text, Word};

impl Outline {
    pub fn of_verilog(source: &str) -> Self {
        let tokens = tokens(source);
        let mut outline = Self::default();
        let (mut at, mut in_unit) = (0, false);
        while at < tokens.len() {
            match tokens[at..] {
                [Directive("include"), Text(name), ..] => outline.includes.push(name.to_owned()),
                [Directive("define"), Word(name), ..] => _ = outline.macros_defined.insert(name.to_owned()),
                [Directive("ifdef" | "ifndef" | "elsif"), Word(_), ..] => at += 1,
                [Directive(name), ..] => _ = outline.macros_used.insert(name.to_owned()),
                [Word("$readmemh" | "$readmemb"), Mark('('), Text(name), ..] => outline.loads.push(name.to_owned()),
                [Word(kind @ ("module" | "macromodule" | "package" | "interface" | "primitive")), ref rest @ ..] => {
                    let lifetime = usize::from(matches!(rest.first(), Some(Word("automatic" | "static"))));
                    if let [Word(name), header @ ..] = &rest[lifetime..] {
                        let (is_module, is_package) = (kind.ends_with("module"), kind == "package");
                        let (name, port_words) = (name.to_string(), port_words(header));
                        outline.units.push(Unit { name, is_module, is_package, port_words, ..Unit::default() });
                        (at, in_unit) = (at + 1 + lifetime, true);
                    }
                }
                [Word("endmodule" | "endpackage" | "endinterface" | "endprimitive"), ..] => in_unit = false,
                [Word(name), Mark('#'), ..]
                | [Word(name), Word(_) | Directive(_), Mark('(' | '[' | ',' | ')'), ..]
                | [Word(name), Mark(':'), Mark(':'), ..]
                | [Word(name), Mark('.'), Word(_), Word(_), ..] => {
                    outline.uses.insert(name.to_owned());
                    if let Some(unit) = outline.units.last_mut().filter(|_| in_unit) {
                        unit.uses.insert(name.to_owned());
                    }
                }
                _ => {}
            }
            at += 1;
        }
        outline
    }
}

/// The words of the port list in `header`, which starts after a module's name.
fn port_words(mut header: &[Token]) -> Vec<String> {
    while let [Word("import"), rest @ ..] = header {
        header = rest.splitn(2, |token| *token == Mark(';')).nth(1).unwrap_or_default();
    }
    let (mut words, mut depth, mut in_parameters) = (Vec::new(), 0, false);
    for token in header.iter().take_while(|token| **token != Mark(';')) {
        match token {
            Mark('#') if depth == 0 => in_parameters = true,
            Mark('(') => depth += 1,
            Mark(')') => {
                depth -= 1;
                in_parameters &= depth > 0;
            }
            Word(word) | Directive(word) if depth > 0 && !in_parameters => words.push(word.to_string()),
            _ => {}
        }
    }
    words
}

fn tokens(mut rest: &str) -> Vec<Token<'_>> {
    let in_word = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '$';
    let until = |text: &str, end: &dyn Fn(char) -> bool| text.find(end).unwrap_or(text.len());
    let mut tokens = Vec::new();
    while let Some(first) = rest.chars().next() {
        let after = &rest[first.len_utf8()..];
        // How much of `after` the token takes.
        let (token, length) = match first {
            '/' if after.starts_with('/') => (None, until(after, &|c| c == '\n')),
            '/' if after.starts_with('*') => (None, after[1..].find("*/").map_or(after.len(), |end| end + 3)),
            '"' => {
                let mut escaped = false;
                let closes = |c| {
                    let is_plain = !escaped;
                    escaped = is_plain && c == '\\';
                    is_plain && (c == '"' || c == '\n')
                };
                let end = after.find(closes).unwrap_or(after.len());
                (Some(Text(&after[..end])), after.len().min(end + 1))
            }
            '`' => {
                let end = until(after, &|c| !in_word(c));
                (Some(Directive(&after[..end])), end)
            }
            '\\' => {
                let end = until(after, &char::is_whitespace);
                (Some(Word(&after[..end])).filter(|_| end > 0), end)
            }
            _ if in_word(first) => {
                let end = until(after, &|c| !in_word(c));
                (Some(Word(&rest[..=end])), end)
            }
            _ => (Some(Mark(first)).filter(|_| !first.is_whitespace()), 0),
        };
        tokens.extend(token);
        rest = &after[length..];
    }
    tokens
}

#[cfg(test)]
mod tests {
    use super::*;

    const SOURCE: &str = r#"`include "a.vh" // module not_this(x);
        /* module nor_this(x); */ module tb #(parameter N = (2)) (); top #(1) u(); initial $display("\" module é(x);"); endmodule
        module automatic top import p::*; #(W = `WIDE) (input [W:0] rs, \e.x ); sub u[1:0] (rs); endmodule"#;

    #[test]
    fn comments_strings_and_parameters_are_not_modules_or_ports() {
        let outline = Outline::of_verilog(SOURCE);
        let units: Vec<_> = outline.units.iter().map(|unit| (unit.name.as_str(), unit.port_words.join(" "))).collect();
        assert_eq!(units, [("tb", String::new()), ("top", "input W 0 rs e.x".to_owned())]);
        assert!(outline.units[0].uses.contains("top"));
        assert!(outline.units[1].uses.contains("sub") && outline.units[1].uses.contains("p"));
        assert_eq!(outline.includes, ["a.vh"]);
        assert!(outline.macros_used.contains("WIDE"));
    }

    #[test]
    fn a_file_cut_short_has_no_more_modules_than_the_whole() {
        for (end, _) in SOURCE.char_indices() {
            assert!(Outline::of_verilog(&SOURCE[..end]).units.len() <= 2);
        }
    }
}
