//! A disk's image in a file of the host.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use expos::disk::image;
use xsm_machine::{Disk, Model};

use crate::failure::reason;
use crate::{Diagnostic, Failure, Outcome, write_file};

/// More than any disk has.
const MAX_BYTES: u64 = 64 << 20;

pub fn read(path: &Path, model: Model) -> Outcome<Disk> {
    let mut bytes = Vec::new();
    let why = match File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes)) {
        Err(error) => format!("cannot read the disk {}: {}", path.display(), reason(&error)),
        Ok(_) => match image::read(&bytes, model) {
            Ok(disk) => return Ok(disk),
            Err(invalid) => format!("the disk image {} is damaged: {invalid}", path.display()),
        },
    };
    Diagnostic::error(why).help("`xfs-interface fdisk` makes a new disk").print(None);
    Err(Failure::BadFile)
}

pub(crate) fn write(path: &Path, disk: &Disk) -> Outcome {
    write_file(path, &image::write(disk))
}
