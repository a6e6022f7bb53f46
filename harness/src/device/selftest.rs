//! Checks a probe, and that a module answers on it.

use crate::backend::probe::{self, Check};
use crate::error::Status;
use crate::report::probe::Selftest;
use crate::{Error, Report, Runner, Scenario, Target, Verdict};

/// Takes each data line high and low alone, in both directions, and leaves a word on the display.
const MODULE_CHECK: &str = "\
init
write 0x01 0x02 0x04 0x08 0x10 0x20 0x40 0x80 0xFE 0xFD 0xFB 0xF7 0xEF 0xDF 0xBF 0x7F
expect ddram 0x00 0x01 0x02 0x04 0x08 0x10 0x20 0x40 0x80 0xFE 0xFD 0xFB 0xF7 0xEF 0xDF 0xBF 0x7F
clear
# Data comes back whole through swapped lines, but the address does not.
write \"l\"
expect ac 1
write \"c\"
expect ac 2
write \"dr\"
expect ac 4
write \"ig\"
";

/// Gives the checks, or the report of the module's check if that could not finish.
pub(crate) fn selftest(port: &str) -> Result<Result<Selftest, Report>, Error> {
    let name = format!("probe:{port}");
    let (opened, mut checks) = probe::selftest(port)?;
    let scenario = Scenario::parse("selftest.lcd", MODULE_CHECK)?;
    let report = Runner::new().jobs(1).run(&[scenario], &mut [Target::of_probe(&name, opened)?])?;
    if let Status::CouldNotRun | Status::Interrupted = report.status() {
        return Ok(Err(report));
    }
    let widths = |verdict| {
        let cases = report.results().iter().filter(|case| case.verdict() == verdict);
        cases.map(|case| case.width().to_string()).collect::<Vec<_>>().join(" and ")
    };
    let detail = if report.is_success() {
        format!("writes and reads back on {} data lines; it should show \"lcdrig\"", widths(Verdict::Passed))
    } else {
        format!("wrong answers on {} data lines; `lcdrig validate -b {name}` names the fault", widths(Verdict::Failed))
    };
    checks.push(Check { name: "module", passed: report.is_success(), detail });
    Ok(Ok(Selftest { port: port.to_owned(), checks }))
}
