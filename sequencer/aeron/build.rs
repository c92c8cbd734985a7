//! Compiles Aeron's C media driver from the sources in `rusteron-media-driver`, whose own build needs CMake and libclang.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const SOURCES_PACKAGE: &str = "rusteron-media-driver";
/// What Aeron's CMake files find on Linux.
const DEFINES: [&str; 11] = [
    "_DEFAULT_SOURCE",
    "DISABLE_BOUNDS_CHECKS",
    "HAVE_DEV_URANDOM",
    "HAVE_EPOLL",
    "HAVE_FALLOCATE",
    "HAVE_POLL",
    "HAVE_POSIX_FALLOCATE",
    "HAVE_POSIX_MEMALIGN",
    "HAVE_RECVMMSG",
    "HAVE_SENDMMSG",
    "HAVE_STRUCT_MMSGHDR",
];

fn main() {
    println!("cargo::rerun-if-changed=src/driver.c");
    if env::var("CARGO_CFG_TARGET_OS").as_deref() != Ok("linux") {
        return;
    }
    let aeron = find_sources();
    let version = fs::read_to_string(aeron.join("version.txt")).expect("Aeron's sources name their version");
    let version = version.trim();

    let mut build = cc::Build::new();
    build.std("gnu11").debug(false).warnings(false).cargo_warnings(false);
    for name in DEFINES {
        build.define(name, None);
    }
    for (part, number) in ["MAJOR", "MINOR", "PATCH"].into_iter().zip(version.split(['.', '-'])) {
        build.define(&format!("AERON_VERSION_{part}"), number);
    }
    build.define("AERON_VERSION_TXT", &*format!("{version:?}")).define("AERON_VERSION_GITSHA", "\"unknown\"");
    build.define("_FILE_OFFSET_BITS", "64");
    for part in ["aeron-driver", "aeron-client"] {
        let folder = aeron.join(part).join("src/main/c");
        build.include(&folder).files(c_files(&folder));
    }
    build.file("src/driver.c").compile("beryl_aeron_driver");
}

/// Asks Cargo where the sources are, which also makes it fetch them.
fn find_sources() -> PathBuf {
    let metadata = |flags: &[&str]| {
        let mut cargo = Command::new(env::var_os("CARGO").expect("Cargo runs this script"));
        cargo.args(["metadata", "--format-version=1"]).args(flags).output().expect("Cargo can be run")
    };
    let output = Some(metadata(&["--offline"])).filter(|output| output.status.success());
    let output = output.unwrap_or_else(|| metadata(&[]));
    assert!(output.status.success(), "cannot fetch {SOURCES_PACKAGE}: {}", String::from_utf8_lossy(&output.stderr));
    let metadata: serde_json::Value = serde_json::from_slice(&output.stdout).expect("Cargo prints JSON");
    let package = metadata["packages"].as_array().into_iter().flatten().find(|found| found["name"] == SOURCES_PACKAGE);
    let manifest = package.and_then(|package| package["manifest_path"].as_str()).expect("the sources are a dependency");
    Path::new(manifest).with_file_name("aeron")
}

/// Every C file under `folder`, but for the one with the stand-alone driver's `main`.
fn c_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).expect("Aeron's sources can be listed") {
        let path = entry.expect("Aeron's sources can be listed").path();
        if path.is_dir() {
            files.extend(c_files(&path));
        } else if path.extension().is_some_and(|extension| extension == "c") && !path.ends_with("aeronmd.c") {
            files.push(path);
        }
    }
    files.sort();
    files
}
