//! Replacing the content of a file in one atomic move.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, ErrorKind, Write};
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

/// As many links in a row as Linux follows.
const MOST_LINKS: usize = 40;

/// Writes a draft beside the file that `path` leads to, flushes it to the disk, and renames it.
/// Links to the file stay, and so do its permissions and, where that is allowed, its owner.
pub fn replace(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let fill = |file: &File| {
        let mut writer = BufWriter::new(file);
        write(&mut writer).and_then(|()| writer.flush())?;
        super::sync(file)
    };
    let old = fs::metadata(path).ok();
    if let Some(old) = &old {
        // This refuses a file that is protected from writing.
        let file = File::options().write(true).open(path)?;
        if !old.is_file() {
            // A device or a pipe has no content to replace.
            return fill(&file);
        }
    }
    let path = behind_links(path)?;
    // Each file has one name for its drafts, so the next writer clears away what a killed one has left.
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    let name = super::hash(1, name.iter().map(|&byte| byte.into()));
    let draft = super::make_folder(&path)?.join(format!(".{name:016x}.partial"));
    let file = take(&draft, old.as_ref())?;
    if let Some(old) = &old {
        #[cfg(unix)]
        let _ = fchown(&file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(&file, None, Some(old.gid())));
        // Some file systems have no permissions to set.
        let _ = file.set_permissions(old.permissions());
    }
    (fill(&file).and_then(|()| fs::rename(&draft, path)))
        .inspect_err(|_| _ = fs::remove_file(&draft))
}

/// Makes the file `draft`, which no more people can read than the `old` one. Its writer holds a lock on it, so
/// another waits for that, and removes a draft whose writer has died.
fn take(draft: &Path, old: Option<&Metadata>) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    options.mode(old.map_or(0o666, Metadata::mode));
    loop {
        let (file, is_new) = match options.write(true).create_new(true).open(draft) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists && !draft.is_symlink() => {
                match File::options().write(true).open(draft) {
                    Err(error) if error.kind() == ErrorKind::NotFound => continue,
                    opened => (opened?, false),
                }
            }
            made => (made?, true),
        };
        // Some file systems of clusters have no locks.
        let _ = file.lock();
        #[cfg(unix)]
        if fs::metadata(draft).ok().map(|now| now.ino()) != Some(file.metadata()?.ino()) {
            continue;
        }
        if is_new {
            return Ok(file);
        }
        fs::remove_file(draft)?;
    }
}

/// The path that is no symbolic link any more. Unlike a canonical one, it need not exist yet.
fn behind_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match fs::read_link(&path) {
            Ok(target) => path = path.parent().unwrap_or(&path).join(target),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::other(
        "its symbolic links form a loop; give the path of a file",
    ))
}
