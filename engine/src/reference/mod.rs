//! Reference data as the rules use it: the directory, each class's series and PLMM, and market makers' appointments.

use beryl_schemas::event::Assigned;
use beryl_schemas::{ClassId, Command, Directory, MemberId, Name, Reason, Role, SeriesId};
use borsh::{BorshDeserialize, BorshSerialize};

#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Reference {
    directory: Directory,
    classes: Vec<ClassState>,
    /// By member: `None` for one that is not a market maker.
    makers: Vec<Option<Maker>>,
    seats_taken: u16,
}

#[derive(Debug, BorshSerialize, BorshDeserialize)]
struct ClassState {
    plmm: Option<MemberId>,
    series: Vec<SeriesId>,
}

#[derive(Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Maker {
    /// Its number among market makers, which is its slot in every series.
    pub(crate) seat: u16,
    pub(crate) is_lead: bool,
    /// Whether it has each class that is not among its exceptions, later ones too.
    has_every_class: bool,
    /// In order.
    exceptions: Vec<ClassId>,
}

impl Maker {
    /// Rule 602.
    #[inline]
    pub(crate) fn is_appointed(&self, class: ClassId) -> bool {
        self.has_every_class != self.exceptions.binary_search(&class).is_ok()
    }
}

impl Reference {
    pub(crate) const fn directory(&self) -> &Directory {
        &self.directory
    }

    #[inline]
    pub(crate) fn check_member(&self, member: MemberId) -> Result<(), Reason> {
        if member.index() < self.makers.len() { Ok(()) } else { Err(Reason::UnknownMember) }
    }

    #[inline]
    pub(crate) fn maker(&self, member: MemberId) -> Result<&Maker, Reason> {
        self.makers.get(member.index()).ok_or(Reason::UnknownMember)?.as_ref().ok_or(Reason::NotMarketMaker)
    }

    /// The class's Primary Lead Market Maker, once it is admitted.
    pub(crate) fn plmm(&self, class: ClassId) -> Option<MemberId> {
        self.classes[class.index()].plmm
    }

    pub(crate) fn series_of(&self, class: ClassId) -> &[SeriesId] {
        &self.classes[class.index()].series
    }

    pub(crate) fn record(&mut self, command: &Command) -> Result<(), Reason> {
        self.directory.apply(command).map_err(|refusal| refusal.reason)
    }

    pub(crate) fn assign(&mut self, assigned: &Assigned) -> Result<(), Reason> {
        self.directory.assign(assigned).map_err(|refusal| refusal.reason)?;
        let &Assigned { member, class, .. } = assigned;
        let maker = self.makers[member.index()].as_mut().expect("the directory has checked its role");
        let is_exception = self.directory.is_appointed(member, class) != maker.has_every_class;
        match maker.exceptions.binary_search(&class) {
            Ok(at) if !is_exception => _ = maker.exceptions.remove(at),
            Err(at) if is_exception => maker.exceptions.insert(at, class),
            _ => {}
        }
        Ok(())
    }

    pub(crate) fn list_class(&mut self, command: &Command) -> Result<ClassId, Reason> {
        self.record(command)?;
        let class = ClassId(self.classes.len() as u32);
        let plmm = self.directory.classes()[class.index()].plmm.and_then(|name| self.directory.find_member(name));
        self.classes.push(ClassState { plmm, series: Vec::new() });
        // An appointment may have named the class before it was listed.
        let names_it = |name: &Name| self.directory.find_class(*name) == Some(class);
        for (member, maker) in self.directory.members().iter().zip(&mut self.makers) {
            if let Some(maker) = maker
                && member.classes.iter().flatten().any(names_it)
            {
                maker.exceptions.push(class);
            }
        }
        Ok(class)
    }

    pub(crate) fn list_series(&mut self, command: &Command) -> Result<SeriesId, Reason> {
        self.record(command)?;
        let series = SeriesId(self.directory.series().len() as u32 - 1);
        self.classes[self.directory.series()[series.index()].class.index()].series.push(series);
        Ok(series)
    }

    pub(crate) fn admit(&mut self, command: &Command) -> Result<MemberId, Reason> {
        self.record(command)?;
        let id = MemberId(self.makers.len() as u16);
        let member = &self.directory.members()[id.index()];
        let mut exceptions =
            Vec::from_iter(member.classes.iter().flatten().filter_map(|&name| self.directory.find_class(name)));
        exceptions.sort_unstable();
        exceptions.dedup();
        let (is_lead, has_every_class) = (member.role == Role::Lmm, member.classes.is_none());
        let maker = member.role.is_market_maker().then_some(Maker {
            seat: self.seats_taken,
            is_lead,
            has_every_class,
            exceptions,
        });
        // A class may have named its PLMM before that was admitted.
        for (class, state) in self.directory.classes().iter().zip(&mut self.classes).take_while(|_| is_lead) {
            state.plmm = state.plmm.or_else(|| self.directory.find_member(class.plmm?));
        }
        self.seats_taken += u16::from(maker.is_some());
        self.makers.push(maker);
        Ok(id)
    }
}
