//! lcdrig as its users meet it. One binary, so that it links once.

mod chips;
mod command_line;
mod designs;
mod device_faults;
mod device_verdicts;
mod docs;
mod fuzz;
mod host;
mod init;
mod judging;
mod language;
mod probe;
mod probe_flash;
mod probe_link;
mod probe_support;
mod properties;
mod reports;
mod rtl;
mod rtl_example;
mod simulated;
mod stored;
mod suites;
mod support;
mod twins;
mod validate;
mod verdicts;
