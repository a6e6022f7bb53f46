//! What can go wrong.

use std::io;
use std::path::{Path, PathBuf};

use lcdrig_text::InputError;
use lcdrig_text::units::Nanos;

use crate::{ScanFault, Simulator};

/// Why a design could not be built or run.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The description or the design's source is wrong.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The design misbehaved while it ran.
    #[error(transparent)]
    Fault(#[from] Fault),
    /// Verilator is not installed.
    #[error(
        "Verilator was not found {looked}\nhelp: install it (`sudo apt-get install verilator g++`), or set \
         VERILATOR_ROOT to the folder that holds its bin/ and include/"
    )]
    NoVerilator {
        /// Where it was looked for.
        looked: String,
    },
    /// Icarus Verilog or GHDL is not installed.
    #[error(
        "{simulator} was not found: there is no `{command}` on PATH\nhelp: install it (`sudo apt-get install {package}`)"
    )]
    NoSimulator {
        /// Which one.
        simulator: Simulator,
        /// The command that was looked for.
        command: &'static str,
        /// The Debian package that has it.
        package: &'static str,
    },
    /// No C++ compiler is installed.
    #[error(
        "the C++ compiler `{name}` was not found, and Verilator's output needs one\nhelp: install it \
         (`sudo apt-get install g++`), or name another in CXX"
    )]
    NoCompiler {
        /// The command that was looked for.
        name: String,
    },
    /// A tool failed for a reason that is not the design's.
    #[error(
        "{tool} failed:\n{output}\nhelp: check that the disk has room, and that Verilator is 5.006 or later and \
         the C++ compiler knows C++17"
    )]
    Tool {
        /// Which one.
        tool: &'static str,
        /// What it said.
        output: String,
    },
    /// The cache folder cannot be used.
    #[error(
        "cannot use the cache folder {}: {source}\nhelp: set LCDRIG_CACHE to a folder that is writable and has room",
        folder.display()
    )]
    Cache {
        /// The folder.
        folder: PathBuf,
        /// The cause.
        source: io::Error,
    },
    /// Waves or coverage could not be written.
    #[error("cannot write {}: {source}\nhelp: check that the folder is writable and has room", path.display())]
    Output {
        /// The file or folder.
        path: PathBuf,
        /// The cause.
        source: io::Error,
    },
    /// The process that runs the design could not be started.
    #[error("cannot start a process for the design: {0}\nhelp: check the limits on memory and processes")]
    Process(io::Error),
}

impl Error {
    pub(crate) fn output(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Output { path: path.to_owned(), source }
    }
}

/// Something that a running design did wrong.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// Its simulation ended.
    #[error("the design {cause}, {} after power-on{}", Nanos(*after_ns), quote(output))]
    Ended {
        /// What it did, as a phrase: "called $finish at lcd.v:12".
        cause: String,
        /// How long it had had power.
        after_ns: u64,
        /// The last lines that it printed.
        output: Vec<String>,
    },
    /// Its display scan is wrong.
    #[error("the display scan is wrong: {0}")]
    Scan(#[from] ScanFault),
}

fn quote(output: &[String]) -> String {
    match output {
        [] => String::new(),
        lines => format!("; its last output was:\n  {}", lines.join("\n  ")),
    }
}
