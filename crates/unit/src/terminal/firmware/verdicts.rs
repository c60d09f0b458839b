//! What was said of the latest objects, for a platform that did not hear it or goes on sending.

use eracall_egts::wire::{ResultCode, checksum};

use crate::ports::store::terminal::{Verdict, Verdicts};
use crate::ports::update::{ObjectId, Part};

const REMEMBERED: usize = 4;

impl Verdicts {
    pub fn note(&mut self, part: &Part, result: ResultCode) {
        self.forget(part.object);
        self.0.truncate(REMEMBERED - 1);
        self.0.push_front(Verdict {
            object: part.object,
            part: fingerprint(part),
            result: result.0,
        });
    }

    /// A refusal holds for the rest of the object; a success, only for the part that had it.
    pub fn recall(&self, part: &Part) -> Option<ResultCode> {
        let verdict = self
            .0
            .iter()
            .find(|verdict| verdict.object == part.object)?;
        let result = ResultCode(verdict.result);
        (result != ResultCode::OK || verdict.part == fingerprint(part)).then_some(result)
    }

    /// Returns whether there was one.
    pub fn forget(&mut self, object: ObjectId) -> bool {
        let before = self.0.len();
        self.0.retain(|verdict| verdict.object != object);
        self.0.len() < before
    }
}

fn fingerprint(part: &Part) -> (u16, u16) {
    (part.number, checksum(&part.content.0))
}
