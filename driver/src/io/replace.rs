//! Replaces a file's contents, and nothing else about it.
//!
//! An ordinary file is written anew and then renamed, so a failure or a kill leaves the old one
//! whole. Where a new file would lose something, such as a hard link or the owner, or where the
//! folder takes no new file, the old one is written in place.
//!
//! A network file system may report a full quota only when a file is flushed or closed, so both
//! are checked before the new file takes the old one's name.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// More than any system follows.
const MOST_LINKS: usize = 64;

pub(super) fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let old = match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        old => Some(old?),
    };
    if descriptor_of(path).is_some() || old.as_ref().is_some_and(|old| !old.is_file()) {
        let mut file = OpenOptions::new().append(true).open(path)?;
        file.write_all(bytes)?;
        return flush(&file).and_then(|()| close(file));
    }
    // A link stays a link, even if the file behind it is still to be made.
    let target = links(path).last().unwrap_or_else(|| path.into());
    let Some(old) = old else { return write_and_rename(&target, bytes, None) };
    let file = open_for_writing(&target)?;
    match write_and_rename(&target, bytes, Some(&old)) {
        Err(error) if is_only_in_the_way(&error) => write_in_place(file, old.len(), bytes),
        outcome => outcome,
    }
}

/// The part that needs new room goes first. If there is none, the old contents are still whole.
fn write_in_place(mut file: File, old_length: u64, bytes: &[u8]) -> io::Result<()> {
    let (start, growth) = bytes.split_at(bytes.len().min(old_length as usize));
    file.seek(SeekFrom::Start(old_length))?;
    let grown = file.write_all(growth).and_then(|()| flush(&file));
    grown.inspect_err(|_| drop(file.set_len(old_length)))?;
    file.rewind()?;
    file.write_all(start)?;
    file.set_len(bytes.len() as u64)?;
    flush(&file).and_then(|()| close(file))
}

/// Waits until the bytes are stored. A pipe, and some file systems, have no such thing.
fn flush(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|error| match error.kind() {
        ErrorKind::InvalidInput | ErrorKind::Unsupported => Ok(()),
        _ if file.metadata().is_ok_and(|it| !it.is_file()) => Ok(()),
        _ => Err(error),
    })
}

/// Dropping a `File` would hide an error.
#[cfg(unix)]
fn close(file: File) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

#[cfg(not(unix))]
fn close(_: File) -> io::Result<()> {
    Ok(())
}

/// Opens a file that exists, and leaves it as it is. Even root is kept from a read-only one.
pub(super) fn open_for_writing(path: &Path) -> io::Result<File> {
    if fs::metadata(path)?.permissions().readonly() {
        return Err(ErrorKind::PermissionDenied.into());
    }
    OpenOptions::new().write(true).open(path)
}

/// After any other error, such as a full disk, writing in place could tear the file.
fn is_only_in_the_way(error: &io::Error) -> bool {
    use ErrorKind::*;
    matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem | ResourceBusy | Unsupported)
}

/// The path, then where each link in turn leads.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let next = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(std::path::absolute(path).ok(), next).take(MOST_LINKS)
}

/// The open file that a path such as `/dev/stdout` or `/dev/fd/3` stands for.
pub(super) fn descriptor_of(path: &Path) -> Option<u32> {
    links(path).find_map(|link| {
        let is_of_process = link.starts_with("/dev") || link.starts_with("/proc");
        link.parent().filter(|folder| is_of_process && folder.ends_with("fd"))?;
        link.file_name()?.to_str()?.parse().ok()
    })
}

fn write_and_rename(path: &Path, bytes: &[u8], old: Option<&Metadata>) -> io::Result<()> {
    let name = path.with_file_name(format!(".new.{}", std::process::id()));
    let fill = |file: &mut File| {
        if let Some(old) = old {
            take_owner(file, old)?;
            file.set_permissions(old.permissions())?;
        }
        file.write_all(bytes).and_then(|()| flush(file))
    };
    let file = write_then_name(&name, fill).or_else(|_| {
        let mut file = File::create_new(&name)?;
        fill(&mut file).map(|()| file)
    });
    let written = file.and_then(close);
    written.and_then(|()| fs::rename(&name, path)).inspect_err(|_| drop(fs::remove_file(&name)))
}

/// The file has no name until it is whole, so a kill leaves nothing behind.
#[cfg(target_os = "linux")]
fn write_then_name(name: &Path, fill: impl Fn(&mut File) -> io::Result<()>) -> io::Result<File> {
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::OpenOptionsExt;

    use nix::fcntl::{AT_FDCWD, AtFlags, OFlag};

    let folder = name.parent().unwrap_or(name);
    let mut file =
        OpenOptions::new().write(true).custom_flags(OFlag::O_TMPFILE.bits()).open(folder)?;
    fill(&mut file)?;
    let open = format!("/proc/self/fd/{}", file.as_raw_fd());
    nix::unistd::linkat(AT_FDCWD, &open[..], AT_FDCWD, name, AtFlags::AT_SYMLINK_FOLLOW)?;
    Ok(file)
}

#[cfg(not(target_os = "linux"))]
fn write_then_name(_: &Path, _: impl Fn(&mut File) -> io::Result<()>) -> io::Result<File> {
    Err(ErrorKind::Unsupported.into())
}

/// Fails if the new file cannot stand in for the old.
#[cfg(unix)]
fn take_owner(new: &File, old: &Metadata) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, fchown};
    let owner = |file: &Metadata| (file.uid(), file.gid());
    if old.nlink() > 1 {
        Err(ErrorKind::Unsupported.into())
    } else if owner(&new.metadata()?) != owner(old) {
        fchown(new, Some(old.uid()), Some(old.gid())).map_err(|_| ErrorKind::Unsupported.into())
    } else {
        Ok(())
    }
}

#[cfg(not(unix))]
fn take_owner(_: &File, _: &Metadata) -> io::Result<()> {
    Ok(())
}

/// `None` where the system does not tell.
#[cfg(unix)]
pub(super) fn is_one_file(one: &Metadata, other: &Metadata) -> Option<bool> {
    use std::os::unix::fs::MetadataExt;
    Some((one.dev(), one.ino()) == (other.dev(), other.ino()))
}

#[cfg(not(unix))]
pub(super) fn is_one_file(_: &Metadata, _: &Metadata) -> Option<bool> {
    None
}
