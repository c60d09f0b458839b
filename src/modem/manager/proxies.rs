//! The methods of ModemManager that we call. Properties are read in bulk, by `snapshot`.

use std::collections::HashMap;

use zbus::{ObjectPath, OwnedObjectPath, Result, Variant, proxy};

type Properties<'a> = HashMap<&'a str, Variant<'a>>;

#[proxy(interface = "org.freedesktop.ModemManager1.Modem")]
pub trait Modem {
    fn enable(&self, enable: bool) -> Result<()>;
    fn set_power_state(&self, state: u32) -> Result<()>;
    fn reset(&self) -> Result<()>;
    fn delete_bearer(&self, bearer: &ObjectPath<'_>) -> Result<()>;
}

#[proxy(interface = "org.freedesktop.ModemManager1.Modem.Simple")]
pub trait Simple {
    fn connect(&self, properties: Properties<'_>) -> Result<OwnedObjectPath>;
    fn disconnect(&self, bearer: &ObjectPath<'_>) -> Result<()>;
}

#[proxy(interface = "org.freedesktop.ModemManager1.Sim")]
pub trait Sim {
    fn send_pin(&self, pin: &str) -> Result<()>;
}

#[proxy(interface = "org.freedesktop.ModemManager1.Modem.Voice")]
pub trait Voice {
    fn create_call(&self, properties: Properties<'_>) -> Result<OwnedObjectPath>;
    fn delete_call(&self, call: &ObjectPath<'_>) -> Result<()>;
    fn hangup_all(&self) -> Result<()>;
}

#[proxy(interface = "org.freedesktop.ModemManager1.Call")]
pub trait Call {
    fn start(&self) -> Result<()>;
    fn accept(&self) -> Result<()>;
    fn hangup(&self) -> Result<()>;
    fn send_dtmf(&self, digit: &str) -> Result<()>;
}

#[proxy(interface = "org.freedesktop.ModemManager1.Modem.Messaging")]
pub trait Messaging {
    fn create(&self, properties: Properties<'_>) -> Result<OwnedObjectPath>;
    fn delete(&self, message: &ObjectPath<'_>) -> Result<()>;
}

#[proxy(interface = "org.freedesktop.ModemManager1.Sms")]
pub trait Sms {
    fn send(&self) -> Result<()>;
}
