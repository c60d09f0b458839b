//! Which subrecord a type stands for, in each service.

use super::bytes::{Reader, Writer};
use super::*;

const RECORD_RESPONSE: u8 = 0;
const TERM_IDENTITY: u8 = 1;
const MODULE_DATA: u8 = 2;
const VEHICLE_DATA: u8 = 3;
const DISPATCHER_IDENTITY: u8 = 5;
const AUTH_PARAMS: u8 = 6;
const AUTH_INFO: u8 = 7;
const SERVICE_INFO: u8 = 8;
const RESULT_CODE: u8 = 9;
pub(super) const POS_DATA: u8 = 16;
const EXT_POS_DATA: u8 = 17;
const AD_SENSORS_DATA: u8 = 18;
const COUNTERS_DATA: u8 = 19;
const ACCEL_DATA: u8 = 20;
const STATE_DATA: u8 = 21;
const LOOPIN_DATA: u8 = 22;
const ABS_DIG_SENS_DATA: u8 = 23;
const ABS_AN_SENS_DATA: u8 = 24;
const ABS_CNTR_DATA: u8 = 25;
const ABS_LOOPIN_DATA: u8 = 26;
const LIQUID_LEVEL_SENSOR: u8 = 27;
const PASSENGERS_COUNTERS: u8 = 28;
const SERVICE_PART_DATA: u8 = 33;
const SERVICE_FULL_DATA: u8 = 34;
const RAW_MSD_DATA: u8 = 40;
const MSD_DATA: u8 = 50;
const COMMAND_DATA: u8 = 51;
const TRACK_DATA: u8 = 62;

/// Defines [`Subrecord`] from a table of `Variant(Fields) = TYPE in services`.
macro_rules! subrecords {
    ($($variant:ident($fields:ty) = $code:ident in $services:pat,)*) => {
        /// A decoded subrecord.
        #[derive(Debug, Clone, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Subrecord<'a> {
            $(#[doc = concat!("`EGTS_SR_", stringify!($code), "`.")] $variant($fields),)*
            /// A type that the service does not define, such as a vendor's own.
            Unknown {
                /// `SRT`.
                subrecord_type: u8,
                /// `SRD`.
                data: &'a [u8],
            },
        }

        impl<'a> Subrecord<'a> {
            /// The standard's name for it, without `EGTS_SR_`.
            pub fn name(&self) -> Option<&'static str> {
                match self {
                    $(Self::$variant(_) => Some(stringify!($code)),)*
                    Self::Unknown { .. } => None,
                }
            }

            /// `SRT`.
            pub fn subrecord_type(&self) -> u8 {
                match self {
                    Self::State(state) if state.code == StateCode::Twenty => ACCEL_DATA,
                    $(Self::$variant(_) => $code,)*
                    Self::Unknown { subrecord_type, .. } => *subrecord_type,
                }
            }

            /// `SRD`: the fields, without the type and length before them.
            pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
                let mut out = Vec::new();
                match self {
                    $(Self::$variant(fields) => fields.write(&mut out)?,)*
                    Self::Unknown { data, .. } => out.bytes(*data),
                }
                Ok(out)
            }

            #[inline]
            fn read(service: Service, subrecord_type: u8, data: &'a [u8]) -> Option<Self> {
                let reader = &mut Reader(data);
                match (subrecord_type, service) {
                    $(($code, $services) => <$fields>::read(reader).map(Self::$variant),)*
                    _ => Some(Self::Unknown { subrecord_type, data }),
                }
            }
        }
    };
}

subrecords! {
    RecordResponse(RecordResponse) = RECORD_RESPONSE in _,

    TermIdentity(TermIdentity) = TERM_IDENTITY in Service::AUTH,
    ModuleData(ModuleData<'a>) = MODULE_DATA in Service::AUTH,
    VehicleData(VehicleData<'a>) = VEHICLE_DATA in Service::AUTH,
    DispatcherIdentity(DispatcherIdentity<'a>) = DISPATCHER_IDENTITY in Service::AUTH,
    AuthParams(AuthParams<'a>) = AUTH_PARAMS in Service::AUTH,
    AuthInfo(AuthInfo<'a>) = AUTH_INFO in Service::AUTH,
    ServiceInfo(ServiceInfo) = SERVICE_INFO in Service::AUTH,
    ResultCode(ResultCode) = RESULT_CODE in Service::AUTH,

    Position(Position) = POS_DATA in Service::TELEDATA,
    ExtendedPosition(ExtendedPosition) = EXT_POS_DATA in Service::TELEDATA,
    Sensors(Sensors) = AD_SENSORS_DATA in Service::TELEDATA,
    Counters(Counters) = COUNTERS_DATA in Service::TELEDATA,
    State(State) = STATE_DATA in Service::TELEDATA,
    LoopInputs(LoopInputs) = LOOPIN_DATA in Service::TELEDATA,
    DigitalSensor(DigitalSensor) = ABS_DIG_SENS_DATA in Service::TELEDATA,
    AnalogueSensor(AnalogueSensor) = ABS_AN_SENS_DATA in Service::TELEDATA,
    Counter(Counter) = ABS_CNTR_DATA in Service::TELEDATA,
    LoopInput(LoopInput) = ABS_LOOPIN_DATA in Service::TELEDATA,
    LiquidLevel(LiquidLevel<'a>) = LIQUID_LEVEL_SENSOR in Service::TELEDATA,
    PassengerCounters(PassengerCounters<'a>) = PASSENGERS_COUNTERS in Service::TELEDATA,

    Command(CommandData<'a>) = COMMAND_DATA in Service::COMMANDS,

    ObjectPart(ObjectPart<'a>) = SERVICE_PART_DATA in Service::FIRMWARE,
    Object(Object<'a>) = SERVICE_FULL_DATA in Service::FIRMWARE,

    Acceleration(Acceleration) = ACCEL_DATA in Service::ECALL | Service::TELEDATA,
    RawMsd(RawMsd<'a>) = RAW_MSD_DATA in Service::ECALL,
    Msd(Msd<'a>) = MSD_DATA in Service::ECALL,
    Track(Track) = TRACK_DATA in Service::ECALL,
}

impl<'a> Subrecord<'a> {
    /// Decodes a subrecord of this service. Bytes after its last field are ignored.
    #[inline]
    pub fn parse(service: Service, raw: RawSubrecord<'a>) -> Result<Self, Error> {
        let RawSubrecord {
            subrecord_type,
            data,
        } = raw;
        match (subrecord_type, service, data.len()) {
            // Editions disagree on type 20. Five bytes would be ACCEL_DATA without a sample.
            (ACCEL_DATA, Service::TELEDATA, 5) => State::read(&mut Reader(data)).map(|state| {
                Self::State(State {
                    code: StateCode::Twenty,
                    ..state
                })
            }),
            // Traccar's RESULT_CODE. One byte cannot be AUTH_INFO.
            (AUTH_INFO, Service::AUTH, 1) => Some(Self::Unknown {
                subrecord_type,
                data,
            }),
            _ => Self::read(service, subrecord_type, data),
        }
        .ok_or(Error::ShortSubrecord {
            subrecord_type,
            length: data.len(),
        })
    }

    /// The code in a `RESULT_CODE` that was sent with the type of `AUTH_INFO`.
    pub(crate) fn mistyped_result_code(&self) -> Option<ResultCode> {
        match *self {
            Self::Unknown {
                subrecord_type: AUTH_INFO,
                data: &[code],
            } => Some(ResultCode(code)),
            _ => None,
        }
    }
}

/// The acknowledgement of a record (table 18).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RecordResponse {
    /// `CRN`.
    pub record_number: u16,
    /// `RST`.
    pub result: ResultCode,
}

impl RecordResponse {
    fn read(reader: &mut Reader<'_>) -> Option<Self> {
        Some(Self {
            record_number: reader.u16()?,
            result: ResultCode::read(reader)?,
        })
    }

    fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.u16(self.record_number);
        self.result.write(out)
    }
}

impl ResultCode {
    fn read(reader: &mut Reader<'_>) -> Option<Self> {
        reader.u8().map(Self)
    }

    fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.u8(self.0);
        Ok(())
    }
}
