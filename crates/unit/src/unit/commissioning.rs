//! Once commissioned, always commissioned: what is provisioned, and what is remembered of the
//! configuration in case an update or an edit drops it.

use super::Unit;
use crate::parameters::*;
use crate::ports::Provision;
use crate::ports::store::{Commissioning, Document, WriteId};
use crate::{Action, Mode, Refusal, RequestId};

/// What names the unit and its vehicle, and what it needs to reach its operator.
fn identifies(parameter: &Parameter) -> bool {
    [
        VEHICLE_VIN.parameter(),
        VEHICLE_TYPE.parameter(),
        VEHICLE_PROPULSION_STORAGE_TYPE.parameter(),
        UNIT_ID.parameter(),
        UNIT_SERIAL_NUMBER.parameter(),
        UNIT_HOME_DISPATCHER_ID.parameter(),
        ECALL_SMS_FALLBACK_NUMBER.parameter(),
        ECALL_TEST_NUMBER.parameter(),
        SERVER_ADDRESS.parameter(),
        GPRS_APN.parameter(),
        SIM_PIN.parameter(),
    ]
    .iter()
    .any(|it| it.code == parameter.code)
}

fn settings(values: &Commissioning) -> impl Iterator<Item = Setting> {
    (values.parameters.iter()).filter_map(|(name, text)| Setting::parse(name, text).ok())
}

fn add(values: &mut Commissioning, setting: &Setting) {
    (values.parameters).insert(setting.parameter().name.into(), setting.text());
}

/// The sources of a unit's commissioning, apart from the operator.
#[derive(Clone, Default)]
pub(super) struct Sources {
    provisioned: Commissioning,
    /// The configuration's part of what is to be remembered, without the terminal's.
    configuration: Commissioning,
    remembered: Commissioning,
    /// Remembered, and not in the configuration.
    unmentioned: Vec<&'static Parameter>,
    /// The operator, a fitter or the production line has configured the unit.
    is_configured_for_good: bool,
    is_provisional: bool,
    pending: Option<Pending>,
}

/// A provisioning on its way to disk.
#[derive(Clone)]
struct Pending {
    write: WriteId,
    request: RequestId,
    values: Commissioning,
    sets_code: bool,
}

impl Sources {
    /// Also returns the defaults under the factory values of all sources.
    pub fn new(setup: &super::Setup, documents: &[Document]) -> (Self, Parameters) {
        let mut sources = Self {
            is_provisional: setup.is_provisional,
            ..Self::default()
        };
        for document in documents {
            match document {
                Document::Configured(is) => sources.is_configured_for_good |= is,
                Document::Provisioned(values) => sources.provisioned.clone_from(values),
                Document::Remembered(values) => sources.remembered.clone_from(values),
                _ => {}
            }
        }
        let mut parameters = Parameters::new(setup.factory.iter().cloned());
        sources.configuration.configured =
            setup.settings.configured || parameters.get(UNIT_ID) != 0;
        for setting in setup.factory.iter().filter(|it| identifies(it.parameter())) {
            add(&mut sources.configuration, setting);
        }
        for setting in settings(&sources.remembered) {
            if parameters.origin(setting.parameter()) == Origin::Default {
                sources.unmentioned.push(setting.parameter());
                parameters.set_factory(setting);
            }
        }
        settings(&sources.provisioned).for_each(|setting| parameters.set_factory(setting));
        (sources, parameters)
    }

    pub fn is_configured(&self) -> bool {
        self.is_configured_for_good || self.configuration.configured || self.remembered.configured
    }
}

impl Unit {
    /// Gives the terminal its guards, and a configured unit's disk what the configuration says.
    pub(super) fn commission(&mut self) {
        let sources = &mut self.sources;
        (self.terminal).commission(&sources.provisioned, &sources.remembered);
        if !sources.is_configured() || sources.is_provisional {
            return;
        }
        let mut remembered = sources.remembered.clone();
        remembered.configured |= sources.configuration.configured;
        (remembered.parameters).extend(sources.configuration.parameters.clone());
        self.terminal.remember(&mut remembered);
        if remembered != sources.remembered {
            sources.remembered = remembered.clone();
            self.context
                .save(Document::Remembered(Box::new(remembered)));
        }
    }

    pub(super) fn is_configured(&self) -> bool {
        self.sources.is_configured()
    }

    pub(super) fn become_configured(&mut self) {
        if !std::mem::replace(&mut self.sources.is_configured_for_good, true) {
            self.context.save(Document::Configured(true));
            self.commission();
        }
    }

    /// The keys and parameters that are in force only because they are remembered.
    pub(super) fn unmentioned(&self) -> Vec<&'static str> {
        let sources = &self.sources;
        let is_only_remembered = |parameter: &&&Parameter| {
            self.context.parameters.origin(parameter) == Origin::Factory
                && !sources.provisioned.parameters.contains_key(parameter.name)
        };
        let parameters = sources.unmentioned.iter().filter(is_only_remembered);
        let is_armed_from_memory = sources.remembered.configured
            && !sources.configuration.configured
            && !sources.is_configured_for_good;
        (is_armed_from_memory
            .then_some("unit.configured")
            .into_iter())
        .chain(parameters.map(|parameter| parameter.name))
        .chain((self.terminal).unmentioned(&sources.provisioned, &sources.remembered))
        .collect()
    }

    /// Unless it is refused, the request is answered when the disk has.
    pub(super) fn provision(
        &mut self,
        request: RequestId,
        given: Provision,
    ) -> Result<(), Refusal> {
        if self.mode() == Mode::EmergencyCall {
            return Err(Refusal::Busy(Mode::EmergencyCall));
        } else if self.sources.pending.is_some() {
            return Err(Refusal::Provisioning);
        }
        let mut settings = given.settings;
        if given.keep_serial_number && !self.context.parameters.get(UNIT_SERIAL_NUMBER).is_empty() {
            settings.retain(|setting| setting.parameter() != UNIT_SERIAL_NUMBER.parameter());
        }
        let mut values = self.sources.provisioned.clone();
        settings.iter().for_each(|it| add(&mut values, it));
        // As when a fitter enters the identifier.
        let unit_id = Parameters::new(settings.iter().cloned()).get(UNIT_ID);
        values.configured |= given.configured || unit_id != 0;
        let code = given.code.as_ref().map(|code| self.terminal.seal(code));
        values.code = code.or(values.code);
        values.operator_numbers = given.operator_numbers.or(values.operator_numbers);
        values.user = given.user.or(values.user);
        values.password = given.password.or(values.password);
        // They are set at run time too, so as to replace what the operator has set.
        settings.retain(|setting| setting.parameter().access != Access::ReadOnly);
        self.sources.pending = Some(Pending {
            write: self.context.provision(settings, values.clone()),
            request,
            values,
            sets_code: given.code.is_some(),
        });
        Ok(())
    }

    pub(super) fn conclude_provisioning(&mut self, write: WriteId, result: &Result<(), String>) {
        let Some(pending) = self.sources.pending.take_if(|it| it.write == write) else {
            return;
        };
        if result.is_ok() {
            settings(&pending.values).for_each(|it| self.context.parameters.set_factory(it));
            let names = Vec::from_iter(pending.values.parameters.keys().map(String::as_str));
            let detail = format!("provisioned, with {}", names.join(", "));
            let detail = detail.trim_end_matches(", with ");
            self.context.log("configuration", detail);
            self.sources.is_configured_for_good |= pending.values.configured;
            self.sources.provisioned = pending.values;
            self.commission();
            if pending.sets_code {
                self.terminal.forget_platform_code(&mut self.context);
            }
        }
        let result = result.clone().map_err(Refusal::NotStored);
        self.context.act(Action::Answer(pending.request, result));
    }

    /// What would make another unit take this one's place, **secrets included**.
    pub fn export(&self) -> Provision {
        let parameters = &self.context.parameters;
        let is_exported = |row: &&Parameter| {
            parameters.origin(row) != Origin::Default
                && (row.access != Access::ReadOnly || *row == UNIT_SERIAL_NUMBER.parameter())
        };
        let rows = Parameter::all().iter().filter(is_exported);
        Provision {
            configured: self.is_configured(),
            settings: rows.map(|row| parameters.setting(row).clone()).collect(),
            keep_serial_number: true,
            ..self.terminal.export()
        }
    }

    /// Whether all that is stored may be erased now.
    pub fn permit_factory_reset(&self) -> Result<(), Refusal> {
        match self.mode() {
            mode @ (Mode::EmergencyCall | Mode::Test) => Err(Refusal::Busy(mode)),
            _ if self.countdown.is_some() => Err(Refusal::CountingDown),
            _ if self.emergency.is_some() => Err(Refusal::AwaitingCallBack),
            _ => Ok(()),
        }
    }
}
