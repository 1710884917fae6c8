//! A disk's image in a file of the host.
//!
//! A tool that may change the disk locks the image from before it reads until it has written. The
//! lock is the system's own, so it ends with the process, however that ends.
//!
//! On Windows a lock also keeps readers out, so there it is on an empty file beside the image.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use expos::disk::{self, image};
use frontend::text::reason;
use frontend::{Diagnostic, Severity};
use xsm_machine::{Disk, Hardware};

use super::error::{Error, Result, Status};
use super::line_files::{Lines, lines_file};
use super::{files, output, replace, signals};

/// More than any disk has.
const MAX_BYTES: u64 = 64 << 20;
/// A shorter wait is not worth a word.
const PATIENCE: Duration = Duration::from_millis(500);

/// An image that no other tool changes while this value lives.
pub struct DiskFile {
    path: PathBuf,
    /// Open, and locked unless the file beside it is.
    file: Option<File>,
    _lock_beside: Option<File>,
}

impl DiskFile {
    /// Waits until no other tool has the image. With `creates`, a missing one is made, empty.
    pub fn lock(path: &Path, creates: bool) -> Result<DiskFile> {
        DiskFile::lock_with(path, creates, cfg!(windows))
    }

    fn lock_with(path: &Path, creates: bool, locks_beside: bool) -> Result<DiskFile> {
        let mut quiet_until = Some(Instant::now() + PATIENCE);
        loop {
            // Some network file systems lock only what is open for writing.
            let file = OpenOptions::new().read(true).write(true).create(creates).open(path);
            let file = file.or_else(|error| File::open(path).map_err(|_| error));
            let file = file.map_err(|error| match creates {
                true => {
                    Error::bad_file(format!("cannot write {}: {}", path.display(), reason(&error)))
                }
                false => unreadable(path, &error),
            })?;
            let beside = locks_beside.then(|| open_lock_beside(path)).flatten();
            let locked = match &beside {
                Some(beside) => beside.try_lock(),
                // No other tool can write in that folder either.
                None if locks_beside => Ok(()),
                None => file.try_lock(),
            };
            match locked {
                Err(TryLockError::WouldBlock) => {}
                // The last holder has put a new file in this one's place.
                Ok(()) if !is_at(&file, path) => continue,
                // A file system with no locks is no reason to refuse the work.
                Ok(()) | Err(TryLockError::Error(_)) => {
                    return Ok(DiskFile {
                        path: path.into(),
                        file: Some(file),
                        _lock_beside: beside,
                    });
                }
            }
            if quiet_until.take_if(|time| *time < Instant::now()).is_some() {
                let message =
                    format!("{} is in use; waiting for the other tool to end", path.display());
                output::show(Diagnostic::new(Severity::Note, message));
            }
            if signals::take_interrupt() {
                return Err(Status::Interrupted.into());
            }
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    pub(crate) fn unlocked(path: &Path) -> DiskFile {
        DiskFile { path: path.into(), file: None, _lock_beside: None }
    }

    /// The disk that the image holds.
    pub fn read(&self, hardware: impl Into<Hardware>) -> Result<Disk> {
        self.read_for(Some(hardware.into()))
    }

    /// The same. With no machine given, the image tells NEXSM from XSM.
    pub fn read_for(&self, hardware: Option<Hardware>) -> Result<Disk> {
        match &self.file {
            Some(file) => decode(file, &self.path, hardware),
            None => read_disk(&self.path, hardware),
        }
    }

    /// Says now, and not only after a long run, that the image cannot be written.
    pub(crate) fn warn_if_read_only(&self) {
        if let (Some(_), Err(error)) = (&self.file, replace::open_for_writing(&self.path)) {
            let message = format!("cannot write {}: {}", self.path.display(), reason(&error));
            let mut warning = Diagnostic::warning(message);
            warning.note("what the machine stores will not be saved");
            output::show(warning);
        }
    }

    /// Replaces the image, and lets the next tool have it.
    pub fn write(self, disk: &Disk) -> Result {
        files::write_file(&self.path, &image::write(disk))
    }
}

/// Writes an image that does not exist yet, and its lines.
pub fn create_disk(path: &Path, disk: &Disk, lines: &[Lines]) -> Result {
    let refuse = |error: io::Error| {
        Error::bad_file(format!("cannot make {}: {}", path.display(), reason(&error)))
    };
    let file = File::create_new(path).and_then(|_| path.canonicalize()).map_err(refuse)?;
    DiskFile::lock(path, false)?.write(disk).inspect_err(|_| drop(fs::remove_file(path)))?;
    let lines = lines_file(file.parent().unwrap_or(&file), disk, lines);
    files::write_file(&file.with_added_extension("lines"), lines.as_bytes())
}

/// Where the course's folders have the image, from the folder in which the machine is run.
pub const USUAL_IMAGES: [&str; 3] =
    ["disk.xfs", "../xfs-interface/disk.xfs", "../nexfs-interface/disk.xfs"];

/// The image that `xsm` boots if none is named. At stage 28 a student has both of the course's folders,
/// and runs the machine from `nexsm`.
pub fn usual_image(hardware: Option<Hardware>) -> &'static Path {
    let mut usual = USUAL_IMAGES.map(Path::new);
    let is_in_its_folder = || std::env::current_dir().is_ok_and(|it| it.ends_with("nexsm"));
    if hardware.map_or_else(is_in_its_folder, Hardware::has_two_cores) {
        usual.swap(1, 2);
    }
    usual.into_iter().find(|path| path.exists()).unwrap_or(usual[0])
}

fn open_lock_beside(image: &Path) -> Option<File> {
    let path = image.canonicalize().ok()?.with_added_extension("lock");
    OpenOptions::new().write(true).create(true).truncate(false).open(path).ok()
}

/// For a tool that only looks. An image is replaced in one step, so that needs no lock.
pub fn read_disk(path: &Path, hardware: Option<Hardware>) -> Result<Disk> {
    decode(&File::open(path).map_err(|error| unreadable(path, &error))?, path, hardware)
}

/// The machine that an image is taken to be for, if no flag says. The course keeps NEXSM's in a
/// folder of its own, and leaves it short until something is loaded into the last blocks.
pub(crate) fn usual_hardware(path: &Path) -> Hardware {
    let is_long = fs::metadata(path).is_ok_and(|it| image::is_for_two_cores(it.len() as usize));
    let folder = std::path::absolute(path).ok().and_then(|it| it.parent()?.canonicalize().ok());
    let is_kept_apart = folder.is_some_and(|it| it.ends_with("nexfs-interface"));
    if is_long || is_kept_apart { Hardware::NEXSM } else { Hardware::EXPOS }
}

fn decode(mut file: &File, path: &Path, hardware: Option<Hardware>) -> Result<Disk> {
    let mut bytes = Vec::new();
    // A pipe cannot go back, and has not been read yet.
    let _ = io::Seek::rewind(&mut file);
    file.take(MAX_BYTES).read_to_end(&mut bytes).map_err(|error| unreadable(path, &error))?;
    let is_long = image::is_for_two_cores(bytes.len());
    let hardware =
        hardware.unwrap_or_else(|| if is_long { Hardware::NEXSM } else { usual_hardware(path) });
    let disk = image::read(&bytes, hardware);
    // To one machine, another's image looks unformatted or damaged. A write would destroy its tables.
    let has_files = |other: &&Hardware| {
        image::read(&bytes, **other).is_ok_and(|disk| disk::is_formatted(&disk))
    };
    if !disk.as_ref().is_ok_and(disk::is_formatted)
        && let Some(&other) = Hardware::ALL.iter().filter(|&&it| it != hardware).find(has_files)
    {
        return Err(for_another_machine(path, other, hardware));
    }
    disk.map_err(|invalid| match image::read(&bytes, Hardware::NEXSM) {
        Ok(_) => for_another_machine(path, Hardware::NEXSM, hardware),
        Err(_) => with_help(format!("the disk image {} is damaged: {invalid}", path.display())),
    })
}

fn for_another_machine(path: &Path, its: Hardware, wanted: Hardware) -> Error {
    let (path, its, wanted) = (path.display(), its.name(), wanted.name());
    let mut error =
        Diagnostic::error(format!("the disk image {path} is for {its}, not for {wanted}"));
    error.help(format!("pass `--machine {}`", its.to_lowercase()));
    Error::new(Status::BadFile, error)
}

fn is_at(file: &File, path: &Path) -> bool {
    let (Ok(open), Ok(named)) = (file.metadata(), fs::metadata(path)) else { return false };
    replace::is_one_file(&open, &named).unwrap_or(open.modified().ok() == named.modified().ok())
}

fn unreadable(path: &Path, error: &io::Error) -> Error {
    let message = format!("cannot read the disk {}: {}", path.display(), reason(error));
    if path.exists() { Error::bad_file(message) } else { with_help(message) }
}

fn with_help(message: String) -> Error {
    let mut error = Diagnostic::error(message);
    error.help("`xfs-interface fdisk` makes a new disk");
    Error::new(Status::BadFile, error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn where_a_lock_keeps_readers_out_the_image_itself_has_none() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("disk.xfs");
        let held = DiskFile::lock_with(&path, true, true).unwrap();
        assert!(File::open(&path).unwrap().try_lock().is_ok());
        assert!(open_lock_beside(&path).unwrap().try_lock().is_err());
        drop(held);
        assert!(open_lock_beside(&path).unwrap().try_lock().is_ok());
    }
}
