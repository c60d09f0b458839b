//! The terminal's part of commissioning: who may command the unit, and its login.

use super::{Secret, Terminal, save};
use crate::context::Context;
use crate::ports::store::Commissioning;
use crate::ports::store::terminal::StoredCode;
use crate::ports::{Code, Provision};

impl Terminal {
    /// Lays what was provisioned over the configuration, and what is remembered under it.
    pub fn commission(&mut self, provisioned: &Commissioning, remembered: &Commissioning) {
        let mut settings = self.configuration.clone();
        let stand_in =
            (remembered.operator_numbers.as_ref()).filter(|_| settings.operator_numbers.is_empty());
        if let Some(numbers) = provisioned.operator_numbers.as_ref().or(stand_in) {
            settings.operator_numbers.clone_from(numbers);
        }
        settings.restrict_sms.get_or_insert(remembered.restrict_sms);
        settings.user = provisioned.user.clone().map(Secret).or(settings.user);
        settings.password = (provisioned.password.clone().map(Secret)).or(settings.password);
        self.settings = settings;
        self.guard.provisioned.clone_from(&provisioned.code);
        self.guard.remembered.clone_from(&remembered.code);
    }

    /// Adds the guards that the configuration gives.
    pub fn remember(&mut self, remembered: &mut Commissioning) {
        let configuration = &self.configuration;
        if !configuration.operator_numbers.is_empty() {
            remembered.operator_numbers = Some(configuration.operator_numbers.clone());
        }
        remembered.restrict_sms = (configuration.restrict_sms).unwrap_or(remembered.restrict_sms);
        remembered.code = self.guard.factory_code_to_remember();
    }

    /// The keys that are in force only because they are remembered.
    pub fn unmentioned(
        &self,
        provisioned: &Commissioning,
        remembered: &Commissioning,
    ) -> impl Iterator<Item = &'static str> + use<> {
        let configuration = &self.configuration;
        let code = remembered.code.is_some()
            && configuration.authorisation_code.is_none()
            && provisioned.code.is_none()
            && self.state.commanded.code.is_none();
        let numbers = remembered.operator_numbers.is_some()
            && configuration.operator_numbers.is_empty()
            && provisioned.operator_numbers.is_none();
        let restriction = remembered.restrict_sms && configuration.restrict_sms.is_none();
        let keys = [
            (code, "platform.authorisation_code"),
            (numbers, "platform.operator_numbers"),
            (restriction, "platform.restrict_sms"),
        ];
        keys.into_iter().filter_map(|(is, key)| is.then_some(key))
    }

    /// What to store for a provisioned code.
    pub fn seal(&mut self, code: &Code) -> StoredCode {
        match code {
            Code::Plain(code) => self.guard.seal(code.as_bytes()),
            Code::Digest(salt, digest) => self.guard.adopt(*salt, *digest),
        }
    }

    /// A provisioned code takes the place of the platform's, and of the guesses at that.
    pub fn forget_platform_code(&mut self, context: &mut Context) {
        (self.state.commanded.code, self.state.wrong_codes) = (None, 0);
        self.guard.start(&self.state, context.now.uptime);
        save(&self.state, context);
    }

    /// The guards and the login that are in force.
    pub fn export(&self) -> Provision {
        let settings = &self.settings;
        let code = self.guard.code_in_force(&self.state);
        Provision {
            code: code.map(|(salt, digest)| Code::Digest(salt, digest)),
            operator_numbers: Some(settings.operator_numbers.clone()).filter(|it| !it.is_empty()),
            user: settings.user.clone().map(|secret| secret.0),
            password: settings.password.clone().map(|secret| secret.0),
            ..Provision::default()
        }
    }

    /// Anybody's SMS counts as the operator's.
    pub fn is_open_to_strangers(&self) -> bool {
        self.settings.operator_numbers.is_empty() && self.settings.restrict_sms != Some(true)
    }
}
