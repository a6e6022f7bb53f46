//! Finds the files among the user's arguments, and names them as a description does.

use std::path::{Component, Path, PathBuf, absolute};

use lcdrig_text::InputError;
use walkdir::WalkDir;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Verilog,
    Vhdl,
    /// Timing constraints, which may give a clock's period.
    Constraints,
    /// Anything else in a folder, which a source may include.
    Other,
}

pub(super) struct File {
    pub path: PathBuf,
    pub kind: Kind,
}

impl File {
    /// It is `named` if the user gave it, and not just its folder.
    fn new(path: PathBuf, named: bool) -> Self {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let kind = match extension.as_str() {
            "v" | "sv" => Kind::Verilog,
            "vhd" | "vhdl" => Kind::Vhdl,
            "xdc" | "sdc" => Kind::Constraints,
            _ if named => Kind::Verilog,
            _ => Kind::Other,
        };
        Self { path, kind }
    }
}

/// The files that `arguments` name and those below the folders that they name, each once.
pub(super) fn find(arguments: &[PathBuf]) -> Result<Vec<File>, InputError> {
    let mut files = Vec::new();
    for argument in arguments {
        let found = argument.metadata().map_err(|error| {
            InputError::new(format!("cannot read {}: {error}", argument.display()))
                .help("name the design's source files, or the folders that hold them")
        })?;
        if !found.is_dir() {
            files.push(File::new(argument.clone(), true));
            continue;
        }
        let walk = WalkDir::new(argument).follow_links(true).sort_by_file_name().into_iter();
        let visible =
            walk.filter_entry(|entry| entry.depth() == 0 || !entry.file_name().to_string_lossy().starts_with('.'));
        let below = visible.flatten().filter(|entry| entry.file_type().is_file());
        files.extend(below.map(|entry| File::new(entry.into_path(), false)));
    }
    let mut seen = std::collections::BTreeSet::new();
    files.retain(|file| seen.insert(resolved(&file.path)));
    Ok(files)
}

/// A source's text. Only names matter here, so bytes of an unknown encoding are no error.
pub(super) fn read(path: &Path) -> Result<String, InputError> {
    match std::fs::read(path) {
        Ok(bytes) => Ok(String::from_utf8_lossy(&bytes).into_owned()),
        Err(error) => Err(InputError::new(format!("cannot read {}: {error}", path.display()))),
    }
}

/// The folder that holds `path`.
pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The way to `path` from `folder`, which need not exist yet.
pub(super) fn relative(path: &Path, folder: &Path) -> String {
    let below = absolute(path).ok().zip(absolute(folder).ok());
    let below = below.and_then(|(path, folder)| Some(path.strip_prefix(folder).ok()?.to_owned()));
    // `..` leaves the folder that a link leads to, so any way that climbs must be found between real paths.
    let way = below.filter(|way| way.components().all(|part| part != Component::ParentDir)).unwrap_or_else(|| {
        let (path, folder) = (resolved(path), resolved(folder));
        let shared = shared_depth(&path, &folder);
        folder.components().skip(shared).map(|_| Component::ParentDir).chain(path.components().skip(shared)).collect()
    });
    if way.as_os_str().is_empty() { ".".to_owned() } else { way.to_string_lossy().into_owned() }
}

/// How many leading components two paths share.
pub(super) fn shared_depth(one: &Path, other: &Path) -> usize {
    one.components().zip(other.components()).take_while(|(one, other)| one == other).count()
}

/// `path` without links, as far as it exists.
pub(super) fn resolved(path: &Path) -> PathBuf {
    let path = absolute(path).unwrap_or_else(|_| path.to_owned());
    let real = path.ancestors().find_map(|above| Some(above.canonicalize().ok()?.join(path.strip_prefix(above).ok()?)));
    real.map_or(path, |real| real.components().collect())
}
