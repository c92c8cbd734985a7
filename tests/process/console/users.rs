//! `beryl user`, and its file.

use super::PASSWORD;
use crate::harness::Exchange;

#[test]
fn users_come_and_go_and_the_file_keeps_its_comments_and_no_password() {
    let exchange = Exchange::init();
    let (user, first) =
        (|arguments: &str| exchange.desk.beryl(&format!("user ex {arguments}")), exchange.read("users.toml"));
    assert!(
        first.contains("$argon2id$v=19$m=19456,t=2,") && !first.contains(&exchange.client("console.conf")["Password"])
    );
    user("bob").fails(2, "bob is new: give a --role");
    user("bob --role member").fails(2, "a member has a --firm");
    user("bob --role operator --firm EEM1").fails(2, "no other role has");
    user("bob --role member --firm SPON").fails(2, "SPON is an MPID, and its firm is EEM1");
    user("bob --remove").fails(2, "has no user bob");
    exchange.desk.feed("user ex bob --role regulator --password-stdin", "too short\n").fails(2, "12 to 256 characters");

    exchange.append("users.toml", "# Kept.\n");
    let made = user("bob --role member --firm EEM1").ok();
    assert!(!exchange.read("users.toml").contains(made.split_once("password: ").unwrap().1.trim()));
    assert_eq!(exchange.desk.feed("user ex BOB --password-stdin", PASSWORD).ok(), "BOB signs in as: member of EEM1\n");
    user("bob --remove").ok();
    assert_eq!(exchange.read("users.toml"), first.clone() + "# Kept.\n");

    exchange.write("users.toml", first.replace("operator", "Member"));
    exchange.desk.beryl("node ex").fails(2, "users.toml:5: `user.admin.role`: a member has a `firm`");
}
