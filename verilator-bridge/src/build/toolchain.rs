//! Finds Verilator and the C++ compiler.

use std::env;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use crate::Error;

/// The Verilator that builds designs.
#[derive(Clone, Debug)]
pub struct Toolchain {
    verilator: PathBuf,
    root: Option<PathBuf>,
    identity: String,
}

impl Toolchain {
    /// The Verilator under `VERILATOR_ROOT`, or else the one on `PATH`.
    pub fn find() -> Result<Self, Error> {
        let root = env::var_os("VERILATOR_ROOT").filter(|root| !root.is_empty());
        let root = root.and_then(|root| std::path::absolute(root).ok());
        // `verilator` is a Perl script that only starts `verilator_bin`, and takes longer than a whole warm start.
        let verilator = match &root {
            Some(root) => ["bin/verilator_bin", "verilator_bin", "bin/verilator"]
                .into_iter()
                .map(|name| root.join(name))
                .find(|path| is_executable(path))
                .ok_or_else(|| format!("in VERILATOR_ROOT ({})", root.display())),
            None => on_path("verilator").ok_or_else(|| "on PATH".to_owned()).map(|script| {
                let binary = script.canonicalize().ok().map(|script| script.with_file_name("verilator_bin"));
                binary.filter(|binary| is_executable(binary)).unwrap_or(script)
            }),
        };
        let verilator = verilator.map_err(|looked| Error::NoVerilator { looked })?;
        let mut toolchain = Self { verilator, root, identity: String::new() };
        // A script of someone's own may start any Verilator, so only asking it can tell which.
        let version = match toolchain.verilator.metadata() {
            Ok(file) if toolchain.verilator.ends_with("verilator_bin") => format!("{} {}", file.len(), file.mtime()),
            _ => toolchain.version()?,
        };
        toolchain.identity =
            format!("{:?} {:?} {version} {:?}", toolchain.verilator, toolchain.root, env::var_os("CXX"));
        Ok(toolchain)
    }

    /// What `verilator --version` prints.
    pub fn version(&self) -> Result<String, Error> {
        self.ask(&["--version"])
    }

    /// The C++ compiler: the one that `CXX` names, or else the system's.
    pub fn compiler(&self) -> Result<PathBuf, Error> {
        let named = compiler_words().into_iter().next();
        let found = match &named {
            Some(name) => on_path(name),
            None => ["c++", "g++", "clang++"].into_iter().find_map(on_path),
        };
        found.ok_or_else(|| Error::NoCompiler { name: named.unwrap_or_else(|| "c++".to_owned()) })
    }

    /// The folder of Verilator's C++ runtime.
    pub fn include_folder(&self) -> Result<PathBuf, Error> {
        Ok(PathBuf::from(self.ask(&["--getenv", "VERILATOR_ROOT"])?).join("include"))
    }

    /// Changes whenever the tools do.
    pub(super) fn identity(&self) -> &str {
        &self.identity
    }

    /// A command that starts Verilator.
    pub fn verilator_command(&self) -> Command {
        let mut command = Command::new(&self.verilator);
        match &self.root {
            Some(root) => command.env("VERILATOR_ROOT", root),
            None => command.env_remove("VERILATOR_ROOT"),
        };
        command
    }

    pub(super) fn compiler_command(&self) -> Result<Command, Error> {
        let mut command = Command::new(self.compiler()?);
        command.args(compiler_words().into_iter().skip(1));
        Ok(command)
    }

    fn ask(&self, arguments: &[&str]) -> Result<String, Error> {
        let output = run("Verilator", self.verilator_command().args(arguments))?;
        Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
    }
}

/// Runs `command`, whatever status it ends with.
pub(crate) fn attempt(tool: &'static str, command: &mut Command) -> Result<Output, Error> {
    command.stdin(Stdio::null()).output().map_err(|error| Error::Tool { tool, output: error.to_string() })
}

/// Runs `command`, which must succeed.
pub(super) fn run(tool: &'static str, command: &mut Command) -> Result<Output, Error> {
    let output = attempt(tool, command)?;
    if output.status.success() { Ok(output) } else { Err(failure(tool, &output)) }
}

pub(crate) fn failure(tool: &'static str, output: &Output) -> Error {
    const LINES_SHOWN: usize = 20;
    let said = String::from_utf8_lossy(&output.stderr);
    let status = output.status.to_string();
    Error::Tool { tool, output: said.lines().take(LINES_SHOWN).chain([&*status]).collect::<Vec<_>>().join("\n") }
}

/// `CXX` may hold arguments, as in `ccache g++`.
fn compiler_words() -> Vec<String> {
    match env::var("CXX").unwrap_or_default() {
        path if is_executable(Path::new(&path)) => vec![path],
        words => words.split_whitespace().map(str::to_owned).collect(),
    }
}

pub(super) fn on_path(name: &str) -> Option<PathBuf> {
    let folders: Vec<_> =
        if name.contains('/') { vec![PathBuf::new()] } else { env::split_paths(&env::var_os("PATH")?).collect() };
    std::path::absolute(folders.iter().map(|folder| folder.join(name)).find(|path| is_executable(path))?).ok()
}

fn is_executable(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.is_file() && file.mode() & 0o111 != 0)
}
