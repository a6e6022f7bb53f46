//! JUnit XML, in the form of the `junit-10.xsd` schema that Jenkins' xUnit plugin checks.

use std::io::{self, Write};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::{CaseResult, Outcome, Outcomes, Report};
use crate::check::escaped;

/// A test suite for each suite on each backend.
pub(crate) fn document(report: &Report) -> String {
    let mut xml = Vec::new();
    write(report, &mut xml).expect("writing to memory cannot fail");
    String::from_utf8_lossy(&xml).into_owned()
}

fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let mut xml = Writer::new_with_indent(out, b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    let totals = counts("lcdrig", report.results.iter().map(|result| result.outcome).collect(), report.seconds);
    // The schema gives the outer element no count of skips.
    let totals = totals.iter().filter(|(key, _)| *key != "skipped");
    xml.create_element("testsuites").with_attributes(totals.map(pair)).write_inner_content(|xml| {
        for column in &report.backends {
            for suite in report.suites() {
                let results: Vec<_> = report.results_of(&column.name, Some(suite)).collect();
                if !results.is_empty() {
                    write_suite(xml, &format!("{}.{suite}", column.name), &results)?;
                }
            }
        }
        Ok(())
    })?;
    xml.get_mut().write_all(b"\n")
}

fn write_suite<W: Write>(xml: &mut Writer<W>, name: &str, results: &[&CaseResult]) -> io::Result<()> {
    let seconds = results.iter().map(|result| result.seconds).sum();
    let counts = counts(name, results.iter().map(|result| result.outcome).collect(), seconds);
    xml.create_element("testsuite")
        .with_attributes(counts.iter().map(pair))
        .write_inner_content(|xml| results.iter().try_for_each(|result| write_case(xml, name, result)))?;
    Ok(())
}

fn write_case<W: Write>(xml: &mut Writer<W>, suite: &str, result: &CaseResult) -> io::Result<()> {
    let name = format!("{} ({}-bit)", result.scenario, result.width);
    let attributes = [("name", legal(&name)), ("classname", legal(suite)), ("time", format!("{:.3}", result.seconds))];
    let case = xml.create_element("testcase").with_attributes(attributes.iter().map(pair));
    // JUnit has no word for a pass with reservations, and a plain pass would hide them.
    let tag = match result.outcome {
        Outcome::Passed => return case.write_empty().map(drop),
        Outcome::Failed => "failure",
        Outcome::Error => "error",
        _ => "skipped",
    };
    let reason = result.reason.as_deref().unwrap_or_default();
    let part = if result.outcome == Outcome::PassedInPart { "passed in part: " } else { "" };
    let values = result.failure().and_then(|failure| failure.expected().zip(failure.observed()));
    let values = values.map(|(expected, observed)| format!(": expected {expected}, observed {observed}"));
    let message = legal(&format!("{part}{}{}", reason.lines().next().unwrap_or_default(), values.unwrap_or_default()));
    let gaps: Vec<_> = result.unchecked.iter().map(ToString::to_string).collect();
    let detail = result.explanation(true).unwrap_or(if gaps.is_empty() { reason.to_owned() } else { gaps.join("\n") });
    let detail = legal(&anstream::adapter::strip_str(&detail).to_string());
    case.write_inner_content(|xml| {
        xml.create_element(tag)
            .with_attributes([("type", result.outcome.word()), ("message", message.as_str())])
            .write_text_content(BytesText::new(&detail))
            .map(drop)
    })?;
    Ok(())
}

fn counts(name: &str, outcomes: Outcomes, seconds: f64) -> [(&'static str, String); 6] {
    let [passed, failed, errors] =
        [Outcome::Passed, Outcome::Failed, Outcome::Error].map(|outcome| outcomes.of(outcome));
    [
        ("name", legal(name)),
        ("tests", outcomes.cases().to_string()),
        ("failures", failed.to_string()),
        ("errors", errors.to_string()),
        ("skipped", (outcomes.cases() - passed - failed - errors).to_string()),
        ("time", format!("{seconds:.3}")),
    ]
}

fn pair<'a>((key, value): &'a (&'static str, String)) -> (&'a str, &'a str) {
    (key, value)
}

/// XML has no way to write most control characters, even escaped.
fn legal(text: &str) -> String {
    escaped(text, |c| c.is_control() && !matches!(c, '\n' | '\t') || matches!(c, '\u{FFFE}' | '\u{FFFF}'))
}
