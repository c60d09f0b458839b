//! What ModemManager knows of the module at one moment.

use std::collections::HashMap;

use eracall_unit::ports::modem::{ModuleDetails, Network};
use zbus::fdo::ManagedObjects;
use zbus::{ObjectPath, OwnedObjectPath};

use super::SERVICE;
use super::object::{Error, Object, Properties, QUICK, SLOW, within};
use super::proxies::{ModemProxy, SimpleProxy};
use crate::modem::at::reply;
use crate::modem::printable;

/// `MMModemState`, as far as we tell its values apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    SimMissing,
    SimBroken,
    Failed,
    /// Initialising, enabling or disabling.
    Changing,
    /// With the attempts that are left, if they are known.
    NeedsPin(Option<u32>),
    /// By the PUK, or by a lock of the module's own.
    Blocked,
    Disabled,
    Enabled,
}

/// How ModemManager controls the module.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Protocol {
    At,
    Qmi,
    Mbim,
}

impl Protocol {
    /// From each port's name and `MMModemPortType`.
    fn of(ports: &[(String, u32)]) -> Self {
        let control = ports.iter().find_map(|(_, kind)| match kind {
            6 => Some(Self::Qmi),
            7 => Some(Self::Mbim),
            _ => None,
        });
        control.unwrap_or(Self::At)
    }
}

/// `MMCallState`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CallState {
    Unstarted,
    Dialling,
    /// It rings at the far end.
    Alerting,
    Ringing,
    /// Behind another call.
    Waiting,
    /// Or held.
    Active,
    /// With the `MMCallStateReason`.
    Terminated(i32),
}

#[derive(Debug, Clone)]
pub struct Call {
    pub object: Object,
    pub state: CallState,
    pub outgoing: bool,
    pub number: String,
}

#[derive(Debug)]
pub struct Modem {
    pub object: Object,
    pub state: State,
    pub protocol: Protocol,
    /// Telit's plugin takes the SIM's going off with the radio for a swap, unless it has asked for it.
    pub watches_sim_power: bool,
    pub is_powered: bool,
    pub has_data: bool,
    /// From the packet network. Older versions of ModemManager do not say.
    pub is_detached: bool,
    pub has_voice: bool,
    pub network: Network,
    pub imei: String,
    /// Without the ICCID, which the SIM has to be asked for.
    pub details: ModuleDetails,
    pub sim: Option<Object>,
    pub calls: Vec<Call>,
    pub messages: Vec<Object>,
}

impl Modem {
    /// Of several modems, the oldest that can make calls.
    pub(super) async fn read(manager: &Object) -> Result<Option<Self>, Error> {
        let interface = Some("org.freedesktop.DBus.ObjectManager");
        let (owner, path) = (Some(&manager.owner), &manager.path);
        let call = (manager.bus).call_method(owner, path, interface, "GetManagedObjects", &());
        let objects: ManagedObjects = within(QUICK, call).await?.body().deserialize()?;
        let modems = objects.into_iter().filter_map(|(path, interfaces)| {
            let interfaces = interfaces.into_iter().filter_map(|(name, properties)| {
                Some((name.strip_prefix(SERVICE)?.into(), Properties(properties)))
            });
            Self::new(manager.at(path), interfaces.collect())
        });
        let first = modems.min_by_key(|(modem, _)| {
            let path = &modem.object.path;
            (!modem.has_voice, path.len(), path.to_string())
        });
        let Some((mut modem, calls)) = first else {
            return Ok(None);
        };
        for path in calls {
            match Call::read(manager.at(path)).await {
                Ok(call) => modem.calls.push(call),
                Err(Error::Timeout) => return Err(Error::Timeout),
                // It was deleted meanwhile.
                Err(_) => {}
            }
        }
        Ok(Some(modem))
    }

    fn new(
        object: Object,
        mut interfaces: HashMap<String, Properties>,
    ) -> Option<(Self, Vec<OwnedObjectPath>)> {
        const POWER_ON: u32 = 3;
        const DETACHED: u32 = 1;
        const CONNECTED: i32 = 11;
        let mut modem = interfaces.remove(".Modem")?;
        let voice = interfaces.remove(".Modem.Voice");
        let mut other = |name| interfaces.remove(name).unwrap_or_default();
        let messages: Vec<OwnedObjectPath> = other(".Modem.Messaging").take("Messages");
        let mut cellular = other(".Modem.Modem3gpp");
        let sim: OwnedObjectPath = modem.take("Sim");
        let state_code = modem.take("State");
        let state = state(state_code, &mut modem);
        let network = network(state, cellular.take("RegistrationState"));
        let protocol = Protocol::of(&modem.take::<Vec<_>>("Ports"));
        let is_telit = modem.take::<String>("Plugin").eq_ignore_ascii_case("telit");
        let modem = Self {
            protocol,
            watches_sim_power: is_telit && protocol == Protocol::At,
            details: details(&mut modem, &mut cellular, network),
            state,
            is_powered: modem.take::<u32>("PowerState") == POWER_ON,
            has_data: state_code == CONNECTED,
            is_detached: cellular.take::<u32>("PacketServiceState") == DETACHED,
            has_voice: voice.is_some(),
            network,
            imei: modem.take("EquipmentIdentifier"),
            sim: (sim.as_str() != "/").then(|| object.at(sim)),
            calls: Vec::new(),
            messages: messages.into_iter().map(|path| object.at(path)).collect(),
            object,
        };
        Some((modem, voice.unwrap_or_default().take("Calls")))
    }

    /// Disables the modem, which ends no call. `network` enables it again, now or when the radio
    /// is next wanted, and ModemManager then asks the module everything anew. Whether it obeyed.
    pub async fn read_afresh(&self, overlooked: &str) -> bool {
        tracing::info!("ModemManager has overlooked {overlooked}, and is made to look again");
        let disable = async |modem: ModemProxy<'static>| modem.enable(false).await;
        let outcome = self.object.call(SLOW, disable).await;
        (outcome.inspect_err(|error| tracing::warn!("it was not disabled: {error}"))).is_ok()
    }

    /// For when a data connection by PPP holds the only port that ModemManager has.
    pub async fn end_data(&self) {
        let all = ObjectPath::from_static_str_unchecked("/");
        let disconnect = async |simple: SimpleProxy<'static>| simple.disconnect(&all).await;
        if let Err(error) = self.object.call(QUICK, disconnect).await {
            tracing::warn!("the data connection did not make way: {error}");
        }
    }

    /// Over QMI, ModemManager hears of a call's progress only while the modem is enabled, which it
    /// cannot be without a usable SIM.
    pub fn follows_calls(&self) -> bool {
        self.protocol != Protocol::Qmi
            || matches!(
                self.state,
                State::Enabled | State::Changing | State::Disabled
            )
    }

    pub fn call_in(&self, state: CallState) -> Option<&Call> {
        self.calls.iter().find(|call| call.state == state)
    }

    /// An outgoing one, answered or not.
    pub fn emergency_call(&self) -> Option<&Call> {
        let mut calls = self.calls.iter();
        calls.find(|call| call.is_up() && call.outgoing && reply::is_emergency(&call.number))
    }

    /// An incoming one.
    pub fn answered_call(&self) -> Option<&Call> {
        let mut calls = self.calls.iter();
        calls.find(|call| !call.outgoing && call.state == CallState::Active)
    }
}

fn state(code: i32, modem: &mut Properties) -> State {
    const SIM_PIN: u32 = 2;
    match code {
        -1 => match modem.take::<u32>("StateFailedReason") {
            2 => State::SimMissing,
            3 => State::SimBroken,
            _ => State::Failed,
        },
        2 => match modem.take::<u32>("UnlockRequired") {
            SIM_PIN => {
                let attempts: HashMap<u32, u32> = modem.take("UnlockRetries");
                State::NeedsPin(attempts.get(&SIM_PIN).copied())
            }
            // Unknown or none: it has just been unlocked.
            0 | 1 => State::Changing,
            _ => State::Blocked,
        },
        3 => State::Disabled,
        6.. => State::Enabled,
        _ => State::Changing,
    }
}

fn details(modem: &mut Properties, cellular: &mut Properties, network: Network) -> ModuleDetails {
    let text = |text: String| Some(printable(text.trim())).filter(|text| !text.is_empty());
    let signal = modem.0.remove("SignalQuality");
    let signal = signal.and_then(|signal| <(u32, bool)>::try_from(signal).ok());
    let operator = text(cellular.take("OperatorName")).or(text(cellular.take("OperatorCode")));
    ModuleDetails {
        iccid: None,
        manufacturer: text(modem.take("Manufacturer")),
        model: text(modem.take("Model")),
        firmware: text(modem.take("Revision")),
        operator: operator.filter(|_| network.is_registered()),
        signal_percent: (signal.map(|(percent, _)| percent)).filter(|_| network.is_registered()),
    }
}

/// From `MMModem3gppRegistrationState`.
fn network(state: State, registration: u32) -> Network {
    match (state, registration) {
        (State::Enabled, 1 | 6 | 9) => Network::Registered,
        (State::Enabled, 5 | 7 | 10) => Network::Roaming,
        (State::Enabled, 3 | 8) => Network::EmergencyOnly,
        (State::Enabled | State::Disabled | State::Changing, _) => Network::Searching,
        _ => Network::EmergencyOnly,
    }
}

impl Call {
    async fn read(object: Object) -> Result<Self, Error> {
        const OUTGOING: i32 = 2;
        let mut call = object.properties("Call").await?;
        let state = match call.take::<i32>("State") {
            1 => CallState::Dialling,
            2 => CallState::Alerting,
            3 => CallState::Ringing,
            4 | 5 => CallState::Active,
            6 => CallState::Waiting,
            7 => CallState::Terminated(call.take("StateReason")),
            _ => CallState::Unstarted,
        };
        Ok(Self {
            object,
            state,
            outgoing: call.take::<i32>("Direction") == OUTGOING,
            number: call.take("Number"),
        })
    }

    pub fn is_up(&self) -> bool {
        !matches!(self.state, CallState::Unstarted | CallState::Terminated(_))
    }
}

#[test]
fn a_control_port_outranks_the_at_ports_beside_it() {
    let of =
        |kinds: &[u32]| Protocol::of(&Vec::from_iter(kinds.iter().map(|it| (String::new(), *it))));
    assert_eq!(
        [of(&[3, 2]), of(&[3, 6, 2]), of(&[7, 3])],
        [Protocol::At, Protocol::Qmi, Protocol::Mbim]
    );
}
