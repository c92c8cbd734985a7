//! The console beside the demo. It reads the learner's journal, since that node is never killed.

use std::net::SocketAddr;

use anyhow::anyhow;
use beryl_console::{Console, Role};

use super::cluster::{Clock, NODES, VOTERS};
use super::site::Site;
use crate::config::Config;
use crate::console::{self, users};
use crate::init::credential::new_password;
use crate::terminal::say;

/// It prints an operator's link, and the sign-ins of a broker and of the last market maker, which is not the PLMM.
pub(super) fn start(site: &Site, clock: Clock, address: Option<SocketAddr>) -> anyhow::Result<Console> {
    let (config, directory) = (Config::load(&site.dir.join(NODES[VOTERS]))?, &site.directory);
    for (name, is_maker) in [("broker", false), ("maker", true)] {
        let is_wanted =
            |member: &beryl_schemas::MemberId| directory.members()[member.index()].role.is_market_maker() == is_maker;
        let firm =
            directory.groups().iter().rfind(|group| group.owner.is_none() && group.members.iter().any(is_wanted));
        let (firm, password) = (firm.expect("the flow has both").name, new_password()?);
        users::add(
            &config.users_path(),
            name.parse().map_err(|cause| anyhow!("{cause}"))?,
            Role::Member,
            Some(firm),
            &password,
        )?;
        say(format_args!("portal       user {name} of {firm}, password {password}"))?;
    }
    let mut settings = console::settings_of(&config, &clock.offset())?;
    settings.guest = Some(console::guest("demo", Role::Operator, "console      "));
    console::serve(console::listen(address)?, settings)
}
