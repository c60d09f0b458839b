//! The command line. The doc comments are the help texts and the manual page.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

/// Shows and commands eracalld, the ERA-GLONASS / eCall service.
#[derive(Parser)]
#[command(
    name = "eracallctl",
    version,
    after_help = "\
Example:
  eracallctl status

The exit status is 0 on success, 1 on failure and 2 on wrong usage. All but check-config need
root or the group eracall-control. DBUS_SYSTEM_BUS_ADDRESS selects another bus."
)]
pub struct Arguments {
    /// Print JSON; a failure is {"error": "..."}
    #[arg(long, global = true)]
    pub json: bool,
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Show the mode, the call, the network, the position and the faults
    #[command(after_help = "Example:\n  eracallctl status --json | jq -r .mode")]
    Status,
    /// Print events as they happen, until the daemon stops
    #[command(after_help = "Example:\n  eracallctl watch --json | jq -r .kind")]
    Watch,
    /// Show the stored events, oldest first
    #[command(args_conflicts_with_subcommands = true)]
    #[command(after_help = "Example:\n  eracallctl events --last 20")]
    Events {
        /// How many of the newest to show
        #[arg(long, value_name = "COUNT", default_value_t = 50)]
        last: u32,
        #[command(subcommand)]
        command: Option<EventsCommand>,
    },
    /// Count the MSDs and records that wait to be sent
    #[command(after_help = "Example:\n  eracallctl outbox")]
    Outbox,
    /// Check each device and service, and say how to mend it; fails on a fault
    #[command(after_help = "Example:\n  eracallctl doctor")]
    Doctor {
        /// The file to check if the daemon is down
        #[arg(long, value_name = "FILE", default_value = eracall::config::DEFAULT_PATH)]
        config: PathBuf,
    },
    /// Make a REAL emergency call, as the SOS button does
    #[command(
        after_help = "Example:\n  eracallctl call\n\nTo try a unit out, use `eracallctl test start`."
    )]
    Call {
        /// Signal a crash, as the airbag line does; such a call cannot be cancelled
        #[arg(long)]
        automatic: bool,
    },
    /// Cancel a manual call that has not been answered yet
    #[command(after_help = "Example:\n  eracallctl cancel")]
    Cancel,
    /// Start a test, which never dials 112, or stop it
    #[command(args_conflicts_with_subcommands = true)]
    #[command(after_help = "Example:\n  eracallctl test --guided")]
    Test {
        #[command(flatten)]
        options: TestOptions,
        #[command(subcommand)]
        command: Option<TestCommand>,
    },
    /// Give the level of a line that the unit has no wire to
    #[command(
        after_help = "Example:\n  eracallctl input ignition on\n\nThe lines sos and airbag make a REAL emergency call."
    )]
    Input {
        /// sos, service, ignition, airbag, or pin1 to pin8
        #[arg(value_parser = line)]
        line: String,
        #[arg(ignore_case = true)]
        level: Level,
    },
    /// Give the number of occupants for the MSD
    #[command(after_help = "Example:\n  eracallctl passengers 3")]
    Passengers {
        /// 0 to 254, or unknown
        #[arg(value_parser = passengers)]
        count: u8,
    },
    /// Read and change the operator's parameters
    #[command(subcommand, after_help = "Example:\n  eracallctl param get ECALL_ON")]
    Param(ParamCommand),
    /// Show how the accelerometer is mounted
    #[command(after_help = "Example:\n  eracallctl calibrate --reset")]
    Calibrate {
        /// Forget what was learnt, after the unit has been moved
        #[arg(long)]
        reset: bool,
    },
    /// Give the unit its vehicle, its serial number and its secrets, all or nothing
    ///
    /// FILE is TOML with [parameters], [platform] (authorisation_code, operator_numbers, user,
    /// password) and [unit] (configured). The unit is armed by configured = true or a UNIT_ID.
    #[command(
        after_help = "Examples:\n  eracallctl provision vehicle.toml\n  eracallctl provision --export"
    )]
    Provision {
        /// - is standard input
        #[arg(required_unless_present = "export")]
        file: Option<PathBuf>,
        /// Print such a file, for the unit that is to replace this one
        #[arg(long, conflicts_with = "file")]
        export: bool,
    },
    /// Show the IMEI, the ICCID, the module, the serial number and the version
    #[command(after_help = "Example:\n  eracallctl identity --json | jq -r .iccid")]
    Identity,
    /// End the wait for a call-back, which holds up tests and reloads
    #[command(after_help = "Example:\n  eracallctl deregister")]
    Deregister,
    /// Erase all that the unit has stored, and return it to what its configuration says
    #[command(after_help = "Example:\n  eracallctl factory-reset --yes")]
    FactoryReset {
        /// Confirm it: the settings, events, crash records and unsent data are lost for good
        #[arg(long, required = true)]
        yes: bool,
    },
    /// Write a ZIP file with the export, the configuration without secrets and the journal
    ///
    /// It holds the VIN and positions. `eracall-lab report` makes a page of it.
    #[command(after_help = "Example:\n  eracallctl support-bundle /tmp/unit.zip")]
    SupportBundle {
        /// Must be new; - is standard output
        file: PathBuf,
    },
    /// Print the effective settings of a configuration, or all its errors
    #[command(after_help = "Example:\n  eracallctl check-config /etc/eracall/eracall.toml")]
    CheckConfig {
        /// Read together with FILE.d/*.toml; - is standard input
        file: PathBuf,
    },
}

#[derive(Subcommand)]
pub enum EventsCommand {
    /// Write the events, and each crash's profile and track, as JSON, CSV and GPX
    ///
    /// The status and the parameters go with them. `eracall-lab report` makes a page of it all.
    #[command(after_help = "Example:\n  eracallctl events export /tmp/accident")]
    Export {
        /// Must be new or empty
        directory: PathBuf,
    },
}

#[derive(Subcommand)]
pub enum TestCommand {
    /// Run the self-test and call ECALL_TEST_NUMBER; the default
    #[command(after_help = "Example:\n  eracallctl test start --guided")]
    Start(TestOptions),
    /// Leave Test mode
    #[command(after_help = "Example:\n  eracallctl test stop")]
    Stop,
    /// Answer yes to the question of a guided test
    #[command(after_help = "Example:\n  eracallctl test yes")]
    Yes,
    /// Answer no to the question of a guided test
    #[command(after_help = "Example:\n  eracallctl test no")]
    No,
}

#[derive(Args)]
pub struct TestOptions {
    /// Lead an occupant through the checks that need one
    #[arg(long)]
    pub guided: bool,
    /// Wait for the end, print the verdict, and fail unless the test has passed
    #[arg(long)]
    pub wait: bool,
}

#[derive(Subcommand)]
pub enum ParamCommand {
    /// Print the bare value
    #[command(after_help = "Example:\n  eracallctl param get ecall_dial_duration")]
    Get {
        /// In any case, with or without EGTS_
        name: String,
    },
    /// Store a value; it is on disk when this ends
    #[command(after_help = "Example:\n  eracallctl param set ECALL_DIAL_DURATION 10")]
    Set {
        /// In any case, with or without EGTS_
        name: String,
        /// - reads it from standard input, which keeps a secret out of the process list
        #[arg(allow_negative_numbers = true)]
        value: String,
    },
    /// Show every parameter with its value and where that comes from
    #[command(after_help = "Example:\n  eracallctl param list | grep stored")]
    List,
    /// Go back to the factory value or the default
    #[command(after_help = "Example:\n  eracallctl param reset ECALL_DIAL_DURATION")]
    Reset {
        /// In any case, with or without EGTS_
        #[arg(required_unless_present = "all")]
        name: Option<String>,
        /// Every parameter
        #[arg(long, conflicts_with = "name")]
        all: bool,
    },
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Level {
    On,
    Off,
}

fn line(name: &str) -> Result<String, String> {
    eracall::api::input_line(name).map(|_| name.into())
}

fn passengers(text: &str) -> Result<u8, &'static str> {
    use eracall::api::UNKNOWN_PASSENGERS;
    match text.parse() {
        Ok(count) if count != UNKNOWN_PASSENGERS => Ok(count),
        _ if text.eq_ignore_ascii_case("unknown") => Ok(UNKNOWN_PASSENGERS),
        _ => Err("use 0 to 254, or unknown"),
    }
}
