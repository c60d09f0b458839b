//! Figures that no parameter of the standard gives: taken from other units, or our own choice.
//!
//! They stand together because a test laboratory may well ask for others.

use std::time::Duration;

use eracall_msd::CrashSeverity;

/// From the start of one dialling attempt to the start of the next (C6).
pub const ATTEMPT_INTERVAL: Duration = Duration::from_secs(30);
/// The least pause after a failed attempt or a lost call (C6).
pub const REDIAL_PAUSE: Duration = Duration::from_secs(1);
/// How long one attempt may ring. Generous, because hanging up loses the place in the queue.
pub const LONGEST_ATTEMPT: Duration = Duration::from_secs(90);
/// With no connection by now, the MSD goes by SMS while dialling goes on (C22).
pub const EARLY_SMS: Duration = Duration::from_secs(30);
/// A call begins in mid-impact. Its first SMS waits this long for the whole crash to be measured.
pub const IMPACT_TIME: Duration = Duration::from_secs(1);
/// Losses of the call with the MSD undelivered, after which it goes by SMS as well.
pub const LOSSES_BEFORE_SMS: u32 = 2;
/// Timed-out transfers after which a connection is left to the voice for good.
pub const MOST_FAILED_TRANSFERS: u32 = 2;
/// How long incoming calls are answered after an emergency call (C29).
pub const CALL_AUTO_ANSWER_TIME: Duration = Duration::from_mins(20);
/// What the first, second and third press of SOS send during a conversation (C33, C34).
pub const DTMF_DIGITS: [char; 3] = ['0', '1', '2'];

/// How many MSDs wait for an SMS at most (Q1).
pub const MSD_QUEUE_LENGTH: usize = 100;
/// How long a queued MSD waits for the network, or for the fate of its SMS, in one attempt.
pub const MSD_SENDING_TIME: Duration = Duration::from_mins(6);

/// The airbag signal counts this long after ignition-off, which the crash itself may cause (G6).
pub const AIRBAG_GRACE: Duration = Duration::from_secs(5);
/// For a crash that the vehicle signalled and the unit did not measure (D9).
pub const UNMEASURED_SEVERITY: CrashSeverity = CrashSeverity::SEVERE;
/// The vehicle's signal and the sensor's report this close together are of one crash.
pub const SAME_CRASH: Duration = Duration::from_secs(2);
/// How many crash records are kept (P7).
pub const CRASH_RECORDS_KEPT: usize = 10;

/// Metres a second under which the vehicle stands and its course is noise (D5).
pub const STANDSTILL_SPEED: f32 = 1.5;
/// A fix older than this is the last known position, not the present one.
pub const FIX_LIFETIME: Duration = Duration::from_secs(5);
/// Metres, at 95 % confidence, within which a position can be trusted (D2).
pub const TRUSTED_ERROR: f32 = 150.0;
/// The time between the three positions of an MSD (D7).
pub const RECENT_LOCATION_STEP: Duration = Duration::from_secs(3);

/// How long the vehicle has to stand, with the ignition on, before an update reboots the unit.
pub const STANDSTILL_BEFORE_REBOOT: Duration = Duration::from_mins(1);
/// How long the vehicle has to stand before a guided test (S14).
pub const STANDSTILL_BEFORE_TEST: Duration = Duration::from_mins(1);
/// How long the test dialogue waits for each answer, the prompt included (S11).
pub const TEST_STEP_TIME: Duration = Duration::from_secs(20);
/// How long the indicator is lit at ignition-on (S5).
pub const LAMP_CHECK_TIME: Duration = Duration::from_secs(5);
/// How long the indicator shows that a call or a first configuration has failed.
pub const FAILURE_NOTICE_TIME: Duration = Duration::from_mins(1);
