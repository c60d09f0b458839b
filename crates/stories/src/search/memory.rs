//! A disk that never fails and is cheap to copy. Documents pass through JSON, as in the store.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use eracall_store::Command;
use eracall_unit::Event;
use eracall_unit::ports::outbox::{Backlog, OutboxCommand, OutboxEvent};
use eracall_unit::ports::store::{Saved, StoreCommand, StoreEvent};

use crate::unit::rig::Storage;

/// It keeps no parameters, crash records or outbox, since none of them bears on a call.
#[derive(Clone, Default)]
pub struct Memory {
    documents: BTreeMap<&'static str, Arc<str>>,
    unwritten: Vec<StoreCommand>,
    answers: Vec<Event>,
}

impl Storage for Memory {
    fn start(&mut self) -> (Saved, bool) {
        (self.unwritten, self.answers) = Default::default();
        let parse = |json: &Arc<str>| serde_json::from_str(json).unwrap();
        let saved = Saved {
            documents: self.documents.values().map(parse).collect(),
            ..Saved::default()
        };
        (saved, true)
    }

    fn submit(&mut self, command: Command) {
        let answer = match command {
            Command::Store(command) => return self.unwritten.push(command),
            Command::Outbox(OutboxCommand::Load { class, .. }) => {
                OutboxEvent::Loaded(class, Vec::new())
            }
            Command::Outbox(_) => OutboxEvent::Held(Backlog::default()),
            Command::Log(_) => return,
        };
        self.answers.push(Event::Outbox(answer));
    }

    fn serve(&mut self) -> Vec<Event> {
        for command in self.unwritten.drain(..) {
            let id = match command {
                StoreCommand::Save(document, id) => {
                    let json = serde_json::to_string(&document).unwrap();
                    self.documents.insert((&document).into(), json.into());
                    id
                }
                StoreCommand::ChangeParameters(_, id) => Some(id),
                _ => None,
            };
            (self.answers).extend(id.map(|id| Event::Store(StoreEvent::Written(id, Ok(())))));
        }
        std::mem::take(&mut self.answers)
    }

    fn needs_restart(&self) -> bool {
        false
    }

    fn is_up_to_date(&self) -> bool {
        true
    }
}

impl Hash for Memory {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.documents.hash(state);
    }
}
