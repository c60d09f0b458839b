//! `org.eracall.Unit1.Control`, which the bus policy keeps for root and one group.
//!
//! It must have no property: anybody may call `org.freedesktop.DBus.Properties`.

#![expect(
    missing_docs,
    reason = "docs/dbus.md describes what the macro generates"
)]

use eracall_unit::parameters::{Change, Parameter, ParameterError, Setting};
use eracall_unit::ports::vehicle::InputLine;
use eracall_unit::{LogEntry, Request, Unit};
use zbus::object_server::SignalEmitter;

use crate::config::provision;
use crate::remote::{Failure, Remote};

/// As in the MSD.
pub const UNKNOWN_PASSENGERS: u8 = 255;

/// Why a method failed. The text is for people.
#[derive(Debug, zbus::DBusError)]
#[zbus(prefix = "org.eracall.Unit1.Error")]
pub enum Error {
    #[zbus(error)]
    Bus(zbus::Error),
    /// The unit cannot do it now.
    Refused(String),
    /// No such name, or a value that is not allowed.
    Invalid(String),
    /// The store cannot be read, or the daemon is stopping.
    Failed(String),
}

impl From<ParameterError> for Error {
    fn from(error: ParameterError) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Refused(refusal) => Self::Refused(refusal.to_string()),
            Failure::Stopping | Failure::NotReset(_) => Self::Failed(failure.to_string()),
        }
    }
}

pub(super) struct Control(pub Remote);

#[zbus::interface(
    name = "org.eracall.Unit1.Control",
    introspection_docs = false,
    proxy(
        default_service = "org.eracall.Unit1",
        default_path = "/org/eracall/Unit1",
        visibility = "pub"
    )
)]
impl Control {
    async fn sos(&self) -> Result<(), Error> {
        self.request(Request::Sos).await
    }

    async fn signal_crash(&self) -> Result<(), Error> {
        self.request(Request::CrashSignal).await
    }

    async fn cancel(&self) -> Result<(), Error> {
        self.request(Request::Cancel).await
    }

    async fn start_test(&self, guided: bool) -> Result<(), Error> {
        self.request(Request::StartTest { guided }).await
    }

    async fn stop_test(&self) -> Result<(), Error> {
        self.request(Request::StopTest).await
    }

    async fn answer_test(&self, yes: bool) -> Result<(), Error> {
        self.request(Request::AnswerTest(yes)).await
    }

    async fn deregister(&self) -> Result<(), Error> {
        self.request(Request::Deregister).await
    }

    async fn provision(&self, file: &str) -> Result<(), Error> {
        provision::check_length(file).map_err(Error::Invalid)?;
        let file = file.to_owned();
        let parse = move || provision::parse("the file".as_ref(), &file);
        let parsed = tokio::task::spawn_blocking(parse).await;
        let parsed = parsed.map_err(|error| Error::Failed(error.to_string()))?;
        let parsed = parsed.map_err(|errors| Error::Invalid(errors.to_string()))?;
        self.request(Request::Provision(Box::new(parsed))).await
    }

    async fn export_provisioning(&self) -> Result<String, Error> {
        Ok(provision::print(&self.0.inspect(Unit::export).await?))
    }

    async fn factory_reset(&self) -> Result<(), Error> {
        Ok(self.0.factory_reset().await?)
    }

    async fn get_identity(&self) -> Result<String, Error> {
        json(&self.0.inspect(Unit::identity).await?)
    }

    /// As TOML, with the secrets hidden.
    async fn get_configuration(&self) -> Result<String, Error> {
        toml::to_string(&*self.0.config).map_err(|error| Error::Failed(error.to_string()))
    }

    async fn set_input(&self, line: &str, on: bool) -> Result<(), Error> {
        let line = input_line(short(line)?).map_err(Error::Invalid)?;
        self.request(Request::Input(line, on)).await
    }

    async fn set_passengers(&self, count: u8) -> Result<(), Error> {
        let count = (count != UNKNOWN_PASSENGERS).then_some(count);
        self.request(Request::Passengers(count)).await
    }

    async fn reset_mounting(&self) -> Result<(), Error> {
        self.request(Request::ResetMounting).await
    }

    async fn set_parameter(&self, name: &str, value: &str) -> Result<(), Error> {
        let change = Change::set(Setting::parse(short(name)?, short(value)?)?)?;
        self.request(Request::ChangeParameters(change)).await
    }

    async fn reset_parameter(&self, name: &str) -> Result<(), Error> {
        let change = Change::remove(Parameter::by_name(short(name)?)?)?;
        self.request(Request::ChangeParameters(change)).await
    }

    async fn reset_all_parameters(&self) -> Result<(), Error> {
        self.request(Request::ChangeParameters(Change::ResetAll))
            .await
    }

    /// Name, value and origin.
    async fn get_parameters(&self) -> Result<Vec<(String, String, String)>, Error> {
        let values = self.0.inspect(|unit| unit.parameters().clone()).await?;
        let rows = Parameter::all().iter().map(|row| {
            let origin = values.origin(row).to_string();
            (row.name.into(), values.setting(row).shown(), origin)
        });
        Ok(rows.collect())
    }

    async fn get_status(&self) -> Result<String, Error> {
        json(&self.0.status().await?)
    }

    /// Time, kind and detail, oldest first.
    async fn get_events(&self, last: u32) -> Result<Vec<(String, String, String)>, Error> {
        let entries = self.0.store.read(move |store| store.events(last));
        let entries = entries.await.map_err(Error::Failed)?;
        Ok(entries.into_iter().map(flatten).collect())
    }

    async fn get_crash_records(&self) -> Result<String, Error> {
        let records = self.0.store.read(|store| store.crashes()).await;
        json(&records.map_err(Error::Failed)?)
    }

    #[zbus(signal)]
    pub(super) async fn logged(
        emitter: &SignalEmitter<'_>,
        time: &str,
        kind: &str,
        detail: &str,
    ) -> zbus::Result<()>;
}

impl Control {
    async fn request(&self, request: Request) -> Result<(), Error> {
        Ok(self.0.request(request).await?)
    }
}

/// The bus lets megabytes through, and work on them would hold up the event loop.
fn short(argument: &str) -> Result<&str, Error> {
    const LONGEST: usize = 1024;
    let refusal = || Error::Invalid(format!("an argument has at most {LONGEST} bytes"));
    (argument.len() <= LONGEST)
        .then_some(argument)
        .ok_or_else(refusal)
}

fn json(value: &impl serde::Serialize) -> Result<String, Error> {
    serde_json::to_string(value).map_err(|error| Error::Failed(error.to_string()))
}

/// Time, kind and detail. The bus drops a connection that sends a NUL, and a detail can quote one.
pub(super) fn flatten(entry: LogEntry) -> (String, String, String) {
    let time = (entry.time).map_or_else(String::new, |time| format!("{time:.3}"));
    (time, entry.kind.into(), entry.detail.replace('\0', "\\0"))
}

/// The line of this name, or the names that there are.
pub fn input_line(name: &str) -> Result<InputLine, String> {
    let lowercase = name.to_lowercase();
    match (
        lowercase.as_str(),
        lowercase.strip_prefix("pin").map(str::parse),
    ) {
        ("sos", _) => Ok(InputLine::Sos),
        ("service", _) => Ok(InputLine::Service),
        ("ignition", _) => Ok(InputLine::Ignition),
        ("airbag", _) => Ok(InputLine::Airbag),
        (_, Some(Ok(pin @ 1..=8))) => Ok(InputLine::Pin(pin)),
        _ => Err(format!(
            "there is no line {name:?}: use sos, service, ignition, airbag, or pin1 to pin8"
        )),
    }
}
