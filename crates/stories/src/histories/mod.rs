//! Seeded random histories, judged by the oracle, with the disk checked after every step.
//!
//! `ERACALL_HISTORIES=COUNT` or `=FIRST..END` chooses the seeds.

mod records;
mod settings;
mod steps;

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::thread;

use eracall_egts::wire::ResultCode;
use eracall_unit::Mode;
use eracall_unit::ports::audio::Route;
use fastrand::Rng;

use crate::HOUR;
use crate::search::steps::{Vehicle, restart_if_asked};
use crate::unit::rig::Rig;
use crate::unit::story::{SERVER, TEST_NUMBER, lost};

const STEPS: usize = 60;

/// A unit in a world that does as it pleases, and the accounts that are kept of it.
struct History {
    rig: Rig,
    random: Rng,
    vehicle: Vehicle,
    records: records::Records,
    settings: settings::Settings,
    /// All that has happened, for the report of a failure.
    told: Vec<String>,
}

impl History {
    fn new(seed: u64) -> Self {
        let mut factory = vec![SERVER, TEST_NUMBER, "FLEET_IN_PERIOD=600"];
        // With the standard's times, few histories would last until these run out.
        if !seed.is_multiple_of(8) {
            factory.extend(["ECALL_DIAL_DURATION=1", "ECALL_NAD_DEREGISTRATION_TIMER=1"]);
        }
        let mut vehicle = Vehicle::default();
        vehicle.has_satellite_time = !seed.is_multiple_of(3);
        vehicle.has_no_airbag_wire = seed.is_multiple_of(5);
        Self {
            rig: Rig::watched(&factory),
            random: Rng::with_seed(seed),
            vehicle,
            records: Default::default(),
            settings: Default::default(),
            told: Vec::new(),
        }
    }

    fn run(&mut self) {
        for _ in 0..STEPS {
            let (name, step) = steps::choose(&mut self.random);
            self.take(name, step);
        }
        self.take("all is mended", Self::mend);
        self.take("the platform catches up", Self::catch_up);
        self.take("two days pass", |history| history.rig.wait(48 * HOUR));
        self.take("nothing is owed", |history| {
            history.rig.oracle.as_mut().unwrap().expect_nothing_owed()
        });
        self.records.check_none_is_owed();
        let rig = &self.rig;
        assert_eq!(
            (rig.mode(), rig.radio, rig.route),
            (Mode::Era, false, Route::Closed),
            "in the end all comes to rest"
        );
    }

    fn take(&mut self, name: &str, step: fn(&mut Self)) {
        self.told.push(format!("{:?}: {name}", self.rig.time));
        step(self);
        restart_if_asked(&mut self.rig);
        let oracle = self.rig.oracle.as_ref().unwrap();
        if let Some(violation) = oracle.violation {
            panic!("{violation}\nundelivered: {:?}", oracle.undelivered());
        }
        self.records.check(&self.rig);
        self.settings.check(&self.rig);

        // Each check is shown only what one step has brought.
        let rig = &mut self.rig;
        self.told.append(&mut rig.log);
        rig.actions.clear();
        rig.dials.clear();
        rig.by_sms.clear();
        rig.platform.records.clear();
        rig.restarts = 0;
    }

    fn mend(&mut self) {
        let rig = &mut self.rig;
        (rig.fuse, rig.sms_error, rig.platform.is_reachable) = (None, None, true);
        (rig.ecall_error, rig.holds_sms) = (None, false);
        while !rig.sms_in_flight.is_empty() {
            rig.finish_sms(Ok(()));
        }
        rig.platform.verdict = |_| Some(ResultCode::OK);
        rig.mend_disk();
        rig.set_module(true);
        rig.set_coverage(true);
        // Calls run out, and with them the wait for a call-back and so for a restart.
        if rig.line.is_some() {
            rig.end(lost());
        }
        rig.wait(20 * HOUR * u64::from(rig.disk.needs_restart()));
    }

    /// A fresh start sends whatever is in the outbox.
    fn catch_up(&mut self) {
        self.set_locally("FLEET_ON=true");
        self.rig.restart();
        self.rig.wait(5);
        self.set_locally("FLEET_ON=false");
    }
}

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("ERACALL_HISTORIES") else {
        return 0..2000;
    };
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    first.parse().unwrap()..end.parse().unwrap()
}

#[test]
fn whatever_happens_nothing_stops_the_call() {
    let seeds = Mutex::new(seeds());
    let next = || seeds.lock().unwrap().next();
    let work = || {
        while let Some(seed) = next() {
            let mut history = History::new(seed);
            if catch_unwind(AssertUnwindSafe(|| history.run())).is_err() {
                *seeds.lock().unwrap() = 0..0;
                let told = [history.told, history.rig.log].concat().join("\n");
                panic!("{told}\nreplay with ERACALL_HISTORIES={seed}..{}", seed + 1);
            }
        }
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().unwrap().get() {
            scope.spawn(work);
        }
    });
}
