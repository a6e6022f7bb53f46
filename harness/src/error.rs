//! Why a command could not finish.

use std::io;

use lcdrig_text::InputError;

use crate::backend::BackendError;

/// Why a run could not be made or reported. A failing scenario is a result, not an error.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or an argument is wrong.
    #[error(transparent)]
    Input(#[from] InputError),
    /// A backend could not run.
    #[error(transparent)]
    Backend(BackendError),
    /// A result could not be written.
    #[error("cannot write {target}: {source}\nhelp: {}", write_advice(source))]
    Output {
        /// The file, or "standard output".
        target: String,
        /// The cause.
        source: io::Error,
    },
    /// The user pressed Ctrl-C.
    #[error("interrupted")]
    Interrupted,
}

fn write_advice(error: &io::Error) -> &'static str {
    match error.kind() {
        io::ErrorKind::BrokenPipe => "whatever was reading it stopped early",
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "free some space, or write elsewhere",
        _ => "check that the folder can be written to",
    }
}

impl Error {
    pub(crate) fn output(path: &std::path::Path) -> impl FnOnce(io::Error) -> Self {
        let target = path.display().to_string();
        |source| Self::Output { target, source }
    }

    pub(crate) fn status(&self) -> Status {
        match self {
            Self::Input(_) | Self::Output { .. } => Status::BadInput,
            Self::Backend(_) => Status::CouldNotRun,
            Self::Interrupted => Status::Interrupted,
        }
    }
}

impl From<BackendError> for Error {
    fn from(error: BackendError) -> Self {
        match error {
            BackendError::Input(input) => Self::Input(input),
            other => Self::Backend(other),
        }
    }
}

/// The exit statuses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    Success = 0,
    /// A failure, a difference or a violation.
    Found = 1,
    BadInput = 2,
    CouldNotRun = 3,
    Interrupted = 130,
}
