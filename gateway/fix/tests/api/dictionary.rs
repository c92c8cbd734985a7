//! Validation, and the published dictionaries.

use std::path::Path;
use std::{env, fs};

use beryl_fix::*;

use crate::{ORDER, framed, inbound};

fn check(dictionary: &Dictionary, message: &[u8]) -> Option<(Problem, Option<Tag>)> {
    let result = dictionary.validate(&Message::parse(message, &mut Index::default()).unwrap());
    result.err().map(|violation| (violation.problem, violation.tag))
}

#[test]
fn the_published_files_are_current() {
    for (name, dictionary) in [("FOI.xml", Dictionary::foi()), ("FXD.xml", Dictionary::fxd())] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("dictionary").join(name);
        if env::var_os("BERYL_BLESS").is_some() {
            fs::write(&path, dictionary.to_xml()).unwrap();
        }
        assert!(fs::read_to_string(path).unwrap() == dictionary.to_xml(), "{name} is stale: run with BERYL_BLESS=1");
    }
}

#[test]
fn an_order_is_checked_field_by_field() {
    let rows = [
        ("18=f o|59=4|76=DNR|", None),
        ("18=f z|", Some((Problem::WrongValue, Some(18)))),
        ("1090=+1|", Some((Problem::WrongFormat, Some(1090)))),
        ("1090=-|", Some((Problem::WrongFormat, Some(1090)))),
        ("44=2|", Some((Problem::RepeatedTag, Some(44)))),
        ("96=secret|", Some((Problem::ForeignTag, Some(96)))),
        ("7777=1|", Some((Problem::UnknownTag, Some(7777)))),
        ("50=MPID|", Some((Problem::OutOfOrder, Some(50)))),
    ];
    for (extra, expected) in rows {
        assert_eq!(check(Dictionary::foi(), &inbound("D", 2, &format!("{ORDER}{extra}"))), expected, "{extra}");
    }
}

#[test]
fn an_unknown_type_is_left_to_the_application() {
    let foi = Dictionary::foi();
    assert_eq!(check(foi, &inbound("AE", 2, "11=A|555=2|600=X|600=Y|")), None);
    assert_eq!(check(foi, &inbound("AE", 2, "96=secret|")), Some((Problem::ForeignTag, Some(96))));
    assert_eq!(check(foi, &inbound("*", 2, "")), Some((Problem::UnknownType, None)));
}

#[test]
fn groups_nest_and_are_counted() {
    let field = |tag| Field { tag, name: format!("F{tag}"), kind: Kind::Text, values: Vec::new() };
    let plain = |tags: &[Tag]| tags.iter().map(|&tag| Member::field(tag, true)).collect();
    let mut dictionary = Dictionary::new((1..=35).map(field).collect(), plain(&[8, 9, 35]), plain(&[10]));
    let entry = vec![Member::field(2, true), Member::field(3, true), Member::group(4, false, plain(&[5]))];
    dictionary.add_message("X", "Nested", vec![Member::group(1, true, entry)]);
    let rows = [
        ("1=2|2=a|3=b|4=2|5=c|5=d|2=e|3=f|", None),
        ("1=0|", None),
        ("1=1|2=a|3=b|4=2|5=c|", Some((Problem::WrongCount, Some(4)))),
        ("1=2|2=a|2=e|3=f|", Some((Problem::MissingTag, Some(3)))),
        ("1=1|3=b|2=a|", Some((Problem::WrongCount, Some(1)))),
    ];
    for (body, expected) in rows {
        assert_eq!(check(&dictionary, &framed(&format!("35=X|{body}"))), expected, "{body}");
    }
}
