//! The health of components that have several parts, each checked by itself.

use std::sync::{Arc, Mutex};

use eracall_unit::ports::health::{Component, Health};

use crate::events::Events;
use crate::threads::lock;

/// Add every part before any of them reports: a component is sound only once all its parts are.
#[derive(Clone)]
pub struct Checks {
    parts: Arc<Mutex<Vec<Part>>>,
    events: Events,
}

struct Part {
    component: Component,
    health: Option<Health>,
}

/// One part's say in its component's health.
pub struct Check {
    checks: Checks,
    index: usize,
}

impl Checks {
    pub fn new(events: &Events) -> Self {
        Self {
            parts: Arc::default(),
            events: events.clone(),
        }
    }

    pub fn add(&self, component: Component) -> Check {
        let mut parts = lock(&self.parts);
        parts.push(Part {
            component,
            health: None,
        });
        Check {
            checks: self.clone(),
            index: parts.len() - 1,
        }
    }
}

impl Check {
    /// Tells the unit if this changes the component's health.
    pub fn report(&self, health: Health) {
        let mut parts = lock(&self.checks.parts);
        let component = parts[self.index].component;
        let before = worst(&parts, component);
        parts[self.index].health = Some(health);
        if let Some(now) = worst(&parts, component)
            && Some(&now) != before.as_ref()
        {
            self.checks.events.health(component, now);
        }
    }
}

fn worst(parts: &[Part], component: Component) -> Option<Health> {
    let parts = parts.iter().filter(|part| part.component == component);
    let worst = parts.min_by_key(|part| match part.health {
        Some(Health::Fault(_)) => 0,
        Some(Health::Warning(_)) => 1,
        None => 2,
        Some(Health::Sound) => 3,
    });
    worst?.health.clone()
}

#[cfg(test)]
mod tests {
    use eracall_unit::Event;

    use super::*;
    use crate::events;
    use crate::testing::pending;

    #[test]
    fn a_component_is_as_healthy_as_its_worst_part() {
        let (events, mut inbox) = events::channel();
        let checks = Checks::new(&events);
        let [sos, service] = [Component::Buttons; 2].map(|component| checks.add(component));
        let buttons = |health| [Event::Health(Component::Buttons, health)];
        let broken = Health::fault("broken", "mend it");

        sos.report(Health::Sound);
        assert_eq!(pending(&mut inbox), []);
        service.report(broken.clone());
        sos.report(Health::Sound);
        assert_eq!(pending(&mut inbox), buttons(broken));
        service.report(Health::Sound);
        assert_eq!(pending(&mut inbox), buttons(Health::Sound));
    }
}
