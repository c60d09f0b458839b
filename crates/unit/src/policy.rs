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
pub const ATTEMPT_TIMEOUT: Duration = Duration::from_secs(90);
/// How long, in one attempt, a module that does not take the dial is asked again.
pub const NETWORK_SEARCH_TIME: Duration = Duration::from_secs(20);
/// For so long a module without a network is asked for the eCall alone, not for a plain call.
pub const ECALL_ONLY_TIME: Duration = Duration::from_secs(5);
/// Before the module is asked again. Each further pause is half as long again.
pub const FIRST_DIAL_PAUSE: Duration = Duration::from_millis(25);
/// Where those pauses stop growing.
pub const MAX_DIAL_PAUSE: Duration = Duration::from_millis(500);
/// After so many eCalls in a row that never rang, one attempt is a plain call.
pub const MAX_FAILED_SET_UPS: u32 = 2;
/// A caller between two redials has at least this long to acknowledge an MSD.
pub const CALLER_TIME: Duration = Duration::from_secs(25);
/// How long a line whose state cannot be read is listened to, before it is taken as gone.
pub const LINE_PROBE_TIME: Duration = Duration::from_secs(3);
/// How long the adapter may take to find that the AT port has fallen silent.
pub const PORT_SILENCE_TIME: Duration = Duration::from_secs(5);
/// How long, after a start, a stored emergency waits for the module and for the time of day.
pub const RESUME_TIMEOUT: Duration = Duration::from_secs(5);
/// A call that was found up and is not reported as answered by then is still ringing.
pub const TAKE_OVER_ANSWER_TIMEOUT: Duration = Duration::from_secs(1);
/// With no connection by now, the MSD goes by SMS while dialling goes on (C22).
pub const EARLY_SMS: Duration = Duration::from_secs(30);
/// A call begins in mid-impact. Its first SMS waits this long for the whole crash to be measured.
pub const IMPACT_TIME: Duration = Duration::from_secs(1);
/// Losses of the call with the MSD undelivered, after which it goes by SMS as well.
pub const LOSSES_BEFORE_SMS: u32 = 2;
/// Timed-out transfers after which a connection is left to the voice for good.
pub const MAX_FAILED_TRANSFERS: u32 = 2;
/// How long incoming calls are answered after an emergency call (C29).
pub const CALL_AUTO_ANSWER_TIME: Duration = Duration::from_mins(20);
/// What the first, second and third press of SOS send during a conversation (C33, C34).
pub const DTMF_DIGITS: [char; 3] = ['0', '1', '2'];

/// How long a silent module may take no dial of an emergency before it is reset.
pub const SILENCE_BEFORE_URGENT_RESET: Duration = Duration::from_secs(10);
/// How long it may be silent at any other time.
pub const SILENCE_BEFORE_RESET: Duration = Duration::from_secs(30);
/// How long a module may take to start, and ModemManager to probe it.
pub const MODULE_START_TIME: Duration = Duration::from_mins(1);
/// A module that is still silent this long after the reset command has not obeyed it.
pub const RESET_COMMAND_TIME: Duration = Duration::from_secs(10);
/// How long the reset line is held, and the power is off.
pub const RESET_PULSE: Duration = Duration::from_secs(1);
/// After so many resets the module is left alone, until the next emergency.
pub const MAX_MODULE_RESETS: u32 = 3;
/// A module that has answered for this long has as many again.
pub const MODULE_STABLE_TIME: Duration = Duration::from_mins(10);

/// How many MSDs wait for an SMS at most (Q1).
pub const MSD_QUEUE_LENGTH: usize = 100;
/// How long the module may take to tell the outcome of an SMS.
pub const SMS_TIMEOUT: Duration = Duration::from_mins(6);
/// After a transient error of an SMS. Each further pause is twice as long.
pub const FIRST_SMS_PAUSE: Duration = Duration::from_secs(1);
/// Where those pauses stop growing.
pub const MAX_SMS_PAUSE: Duration = Duration::from_mins(5);
/// How long the radio stays on for a queued MSD: from its queueing, a start or ignition-on.
pub const MSD_SEARCH_TIME: Duration = Duration::from_hours(12);

/// A countdown that a restart cut short leads to its call if it began no longer ago than this.
pub const COUNTDOWN_RESUME_TIME: Duration = Duration::from_mins(1);
/// The airbag signal counts this long after ignition-off, which the crash itself may cause (G6).
pub const AIRBAG_GRACE: Duration = Duration::from_secs(5);
/// For a crash that the vehicle signalled and the unit did not measure, or only in part (D9).
pub const UNMEASURED_SEVERITY: CrashSeverity = CrashSeverity::SEVERE;
/// For so long after a start, SOS from the head unit may be a level that it is giving again.
pub const HEAD_UNIT_START_TIME: Duration = Duration::from_mins(1);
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
/// Metres a second. A faster step from one fix to the next is a jump.
pub const MAX_SPEED: f64 = 150.0;
/// How long the place after a jump has to hold before it is believed.
pub const JUMP_HOLD_TIME: Duration = Duration::from_secs(8);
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
