//! Reads the small files that the configuration names.

use std::fs::{self, File};
use std::io::{self, Read as _};
use std::path::Path;

/// Several times the largest of them, which is a bundle of certificate authorities.
const LARGEST_KIB: u64 = 1024;

/// A pipe or a device is refused unopened, since opening or reading one may never end.
pub fn open(path: &Path) -> io::Result<File> {
    match fs::metadata(path)?.is_file() {
        true => File::open(path),
        false => Err(io::Error::other("it is not a regular file")),
    }
}

/// In any encoding that an editor saves. What is not text is `InvalidData`.
pub fn read_text(path: &Path) -> io::Result<String> {
    let (mut bytes, largest) = (Vec::new(), LARGEST_KIB * 1024);
    if open(path)?.take(largest + 1).read_to_end(&mut bytes)? as u64 > largest {
        return Err(io::Error::other(format!("it is over {LARGEST_KIB} KiB")));
    }
    eracall_text::decode(&bytes).map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))
}
