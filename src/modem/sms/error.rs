//! What ModemManager's errors mean for an SMS, from the source of its versions 1.20 and 1.24.

use eracall_unit::ports::modem::SmsError;

use crate::modem::manager::Error;

/// `+CMS ERROR` below 256 is the network's own cause (3GPP TS 27.005, 3.2.5). ModemManager has no
/// names for those, and gives the number only in this text.
const UNNAMED_CODE: &str = "Unknown message error: ";

/// In doubt an error is transient: a needless try costs less than an MSD that waits an hour.
///
/// That includes every refusal over QMI. ModemManager only logs its cause, and gives the same
/// error for congestion as for barring.
pub fn classify(error: &Error) -> SmsError {
    let (name, text) = match error {
        Error::Timeout => return SmsError::Timeout,
        Error::Bus(_) => return SmsError::NotReady,
        Error::Refused { name, text } => (name, text),
    };
    let (domain, error) = name.rsplit_once('.').unwrap_or_default();
    match (domain, error) {
        ("Message", "Unknown") => match text.rsplit_once(UNNAMED_CODE) {
            Some((_, code)) => code.parse().map_or(SmsError::Unknown, from_network_cause),
            None => SmsError::Unknown,
        },
        (
            "MobileEquipment",
            "CallBarred" | "OperatorDeterminedBarring" | "ServiceOptionNotSubscribed",
        ) => SmsError::Refused,
        // Version 1.20 passes libqmi's errors on under their own names.
        (_, "NoNetwork" | "NoNetworkFound" | "NetworkNotReady") => SmsError::NoNetwork,
        (_, "Timeout" | "NetworkTimeout" | "ResponseTimeout" | "NoReply") => SmsError::Timeout,
        // Version 1.24 gives this for every error of QMI or MBIM that it has no name for.
        ("Core", "Failed") => SmsError::Unknown,
        ("Core" | "Serial" | "org.freedesktop.DBus.Error", _)
        | (_, "PhoneFailure" | "MeFailure" | "DeviceNotReady") => SmsError::NotReady,
        _ if error.starts_with("Sim") => SmsError::NotReady,
        _ => SmsError::Unknown,
    }
}

/// From an RP-Cause of 3GPP TS 24.011, annex E.2, or a TP-FCS of TS 23.040, 9.2.3.22.
fn from_network_cause(cause: u16) -> SmsError {
    match cause {
        // Unassigned number, barred twice over, transfer rejected, unidentified subscriber,
        // facility rejected, unknown subscriber, not subscribed, not implemented.
        1 | 8 | 10 | 21 | 28 | 29 | 30 | 50 | 69 => SmsError::Refused,
        // No subscription at the service centre, invalid address, destination barred.
        193 | 195 | 196 => SmsError::Refused,
        // Network out of order, temporary failure, congestion, resources unavailable.
        38 | 41 | 42 | 47 => SmsError::NoNetwork,
        _ => SmsError::Unknown,
    }
}

#[test]
fn only_an_outright_refusal_by_the_network_is_final() {
    use SmsError::{NoNetwork, NotReady, Refused, Timeout, Unknown};
    for (name, text, expected) in [
        ("Message.Unknown", "Unknown message error: 8", Refused),
        ("Message.Unknown", "Unknown message error: 196", Refused),
        ("MobileEquipment.CallBarred", "", Refused),
        ("Message.Unknown", "Unknown message error: 42", NoNetwork),
        ("Message.Unknown", "Unknown message error: 512", Unknown),
        ("Message.Unknown", "Unknown message error: 8x", Unknown),
        ("Message.Unknown", "Unknown", Unknown),
        ("Message.SimBusy", "", NotReady),
        ("Message.NoNetwork", "", NoNetwork),
        ("Message.NetworkTimeout", "", Timeout),
        ("Message.NotAllowed", "", Unknown),
        ("MobileEquipment.PhoneFailure", "", NotReady),
        ("Core.WrongState", "", NotReady),
        ("Core.Failed", "Unhandled QMI protocol error (54)", Unknown),
        ("Serial.ResponseTimeout", "", Timeout),
        ("org.freedesktop.DBus.Error.ServiceUnknown", "", NotReady),
        (
            "org.freedesktop.libqmi.Error.Protocol.WmsCauseCode",
            "",
            Unknown,
        ),
        ("", "", Unknown),
    ] {
        let (name, text) = (name.into(), text.into());
        let error = Error::Refused { name, text };
        assert_eq!(classify(&error), expected, "{error}");
    }
}
