//! Writing a file whole or not at all.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// Makes `path` hold what `fill` writes, creating its folder. On an error it is left as it was.
pub fn write_atomically(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    // Renaming over a device, a pipe or a link would replace it, not write to it.
    let path = &fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
        return fill_all(&fs::OpenOptions::new().write(true).open(path)?, fill);
    }
    draft_beside(path, fill)?.persist(path)?;
    Ok(())
}

/// Makes a new file that holds `contents`. Whatever is at `path` stays, even if it appears meanwhile.
pub fn create_file(path: &Path, contents: impl AsRef<[u8]>) -> io::Result<()> {
    draft_beside(path, |out| out.write_all(contents.as_ref()))?.persist_noclobber(path)?;
    Ok(())
}

fn draft_beside(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<tempfile::NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let draft = tempfile::Builder::new()
        .prefix(".lcdrig")
        .permissions(fs::Permissions::from_mode(0o666))
        .tempfile_in(folder)?;
    fill_all(draft.as_file(), fill)?;
    draft.as_file().sync_all()?;
    Ok(draft)
}

/// Makes `path` hold `contents`, as [`write_atomically`] does.
pub fn write_file(path: &Path, contents: impl AsRef<[u8]>) -> io::Result<()> {
    write_atomically(path, |out| out.write_all(contents.as_ref()))
}

fn fill_all(file: &fs::File, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    fill(&mut out)?;
    out.flush()
}
