//! Every order of steps to a depth, from each of several scenes, judged by the oracle.
//!
//! `ERACALL_DEPTH=N` chooses the depth, and `ERACALL_SCENE=WORDS` the scenes with such a name.

mod memory;
mod scenes;
mod state;
pub mod steps;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Mutex;
use std::{env, thread};

use self::scenes::{SCENES, STEPS, Scene};
use self::state::State;
use self::steps::Step;
use crate::oracle::Violation;

const DEPTH: usize = 3;
/// For each step of a failure.
const MAX_LOG_LINES: usize = 16;

type Rig = crate::unit::rig::Rig<memory::Memory>;

/// The steps that break a rule.
#[derive(Clone)]
struct Path {
    scene: &'static Scene,
    steps: Vec<Step>,
    /// It broke only after them, with the network mended.
    is_closed: bool,
}

impl Path {
    /// Takes it again, and tells it with the unit's log.
    fn tell(&self) -> String {
        let mut state = self.scene.root();
        let mut lines = vec![format!("{}, then {:?}", self.scene.name, self.steps)];
        let mut tell = |state: &mut State, name: String| {
            lines.push(format!("  {name}, until {:?}", state.rig.time));
            lines.extend(
                state
                    .rig
                    .log
                    .iter()
                    .take(MAX_LOG_LINES)
                    .map(|line| format!("      {line}")),
            );
            if !state.rig.dials.is_empty() {
                let mut seconds = Vec::from_iter(state.rig.dials.iter().map(|(second, _)| second));
                seconds.dedup();
                lines.push(format!("      dials at {seconds:?}"));
            }
            state.trim();
        };
        state.trim();
        for step in self.scene.opening.iter().chain(&self.steps) {
            if state.violation().is_none() {
                state.take(*step);
                tell(&mut state, format!("{step:?}"));
            }
        }
        if self.is_closed {
            state.close(&mut HashSet::new());
            tell(
                &mut state,
                "The network is mended and nobody answers".into(),
            );
        }
        lines.join("\n")
    }
}

/// The search of one scene.
struct Search {
    scene: &'static Scene,
    steps: Vec<Step>,
    /// How many steps deep each state has been searched.
    searched: HashMap<u64, usize>,
    closed: HashSet<u64>,
    /// The shortest path for each violation.
    failures: BTreeMap<Violation, Path>,
}

impl Search {
    fn run(scene: &'static Scene, depth: usize) -> Self {
        let mut search = Self {
            scene,
            steps: Vec::new(),
            searched: HashMap::new(),
            closed: HashSet::new(),
            failures: BTreeMap::new(),
        };
        let mut state = scene.root();
        for step in scene.opening {
            if state.violation().is_none() {
                assert!(state.allows(*step), "{}: no {step:?}", scene.name);
                state.take(*step);
            }
        }
        search.visit(state, depth);
        search
    }

    fn visit(&mut self, mut state: State, depth: usize) {
        if self.has_failed(&state, false) {
            return;
        }
        let fingerprint = state.fingerprint();
        let before = self.searched.get(&fingerprint).copied();
        if before.is_some_and(|before| before >= depth) {
            return;
        }
        self.searched.insert(fingerprint, depth);
        state.trim();
        for &step in STEPS.iter().chain(self.scene.steps) {
            if depth > 0 && state.allows(step) {
                let mut next = state.clone();
                self.steps.push(step);
                next.take(step);
                self.visit(next, depth - 1);
                self.steps.pop();
            }
        }
        if !state.is_owed_anything() {
            return;
        }
        // What is owed has to be on disk too. Above the last level a step has seen to that.
        if depth == 0 {
            let mut restarted = state.clone();
            self.steps.push(Step::ShortPowerCut);
            restarted.take(Step::ShortPowerCut);
            restarted.close(&mut self.closed);
            self.has_failed(&restarted, true);
            self.steps.pop();
        }
        state.close(&mut self.closed);
        self.has_failed(&state, true);
    }

    fn has_failed(&mut self, state: &State, is_closed: bool) -> bool {
        let Some(violation) = state.violation() else {
            return false;
        };
        let (scene, steps) = (self.scene, self.steps.clone());
        keep_shortest(
            &mut self.failures,
            violation,
            Path {
                scene,
                steps,
                is_closed,
            },
        );
        true
    }
}

fn keep_shortest(failures: &mut BTreeMap<Violation, Path>, violation: Violation, path: Path) {
    let length = |path: &Path| (path.steps.len(), path.scene.opening.len());
    if failures
        .get(violation)
        .is_none_or(|known| length(&path) < length(known))
    {
        failures.insert(violation, path);
    }
}

#[test]
fn in_every_order_of_events_the_occupants_get_what_they_are_owed() {
    let depth = env::var("ERACALL_DEPTH").map_or(DEPTH, |depth| depth.parse().unwrap());
    let words = env::var("ERACALL_SCENE").unwrap_or_default();
    let scenes = Mutex::new(SCENES.iter().filter(|scene| scene.name.contains(&words)));
    let next = || scenes.lock().unwrap().next();
    let outcome = Mutex::new((0, BTreeMap::new()));
    let work = || {
        while let Some(scene) = next() {
            let search = Search::run(scene, depth);
            println!("{:>9} states {}", search.searched.len(), scene.name);
            let (states, failures) = &mut *outcome.lock().unwrap();
            *states += search.searched.len();
            for (violation, path) in search.failures {
                keep_shortest(failures, violation, path);
            }
        }
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().unwrap().get() {
            scope.spawn(work);
        }
    });
    let (states, failures) = outcome.into_inner().unwrap();
    println!("{states:>9} states in all, to depth {depth}");
    let told = failures
        .iter()
        .map(|(violation, path)| format!("\n{violation}\n{}\n", path.tell()));
    assert!(failures.is_empty(), "{}", String::from_iter(told));
    assert!(states > 0, "no scene is named {words:?}");
}
