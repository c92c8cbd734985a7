//! Passwords' hashes.

use std::str::FromStr;
use std::{fmt, io};

use argon2::password_hash::{PasswordHasher, PasswordVerifier, phc};
use argon2::{Algorithm, Argon2, Params};

/// A hash that asked for more would let each attempt take that much of the node's memory.
const MAX_MEMORY_KIB: u32 = 256 << 10;
const MAX_PASSES: u32 = 16;

/// A password's salted Argon2id hash, which is written as a PHC string.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PasswordHash(phc::PasswordHash);

impl PasswordHash {
    /// With a fresh salt, 19 MiB and two passes.
    pub fn new(password: &str) -> io::Result<Self> {
        Argon2::default().hash_password(password.as_bytes()).map(Self).map_err(io::Error::other)
    }

    pub(super) fn is_of(&self, password: &str) -> bool {
        Argon2::default().verify_password(password.as_bytes(), &self.0).is_ok()
    }
}

impl FromStr for PasswordHash {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_sound = |hash: &phc::PasswordHash| {
            let is_bounded = |params: Params| params.m_cost() <= MAX_MEMORY_KIB && params.t_cost() <= MAX_PASSES;
            hash.algorithm == Algorithm::Argon2id.ident()
                && hash.hash.is_some()
                && Params::try_from(hash).is_ok_and(is_bounded)
        };
        let cause = || {
            format!(
                "write an Argon2id hash of at most {MAX_MEMORY_KIB} KiB and {MAX_PASSES} passes, as `beryl user` does"
            )
        };
        phc::PasswordHash::new(text).ok().filter(is_sound).map(Self).ok_or_else(cause)
    }
}

impl fmt::Display for PasswordHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::PasswordHash;

    #[test]
    fn the_reference_implementation_s_hash_is_read_and_a_weaker_or_a_costlier_kind_is_not() {
        // Argon2id's test vector for `password` and `somesalt`, with 256 KiB and two passes.
        let text = "$argon2id$v=19$m=256,t=2,p=1$c29tZXNhbHQ$nf65EOgLrQMR/uIPnA4rEsF5h7TKyQwu9U1bMCHGi/4";
        let hash: PasswordHash = text.parse().unwrap();
        assert!(hash.is_of("password") && !hash.is_of("Password"));
        for other in [text.replace("argon2id", "argon2d"), text.replace("m=256", "m=4000000"), "password".into()] {
            assert!(other.parse::<PasswordHash>().is_err(), "{other}");
        }
    }
}
