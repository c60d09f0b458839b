//! `org.eracall.Unit1`: what anybody may read. It knows only the [`Summary`].

use std::collections::HashMap;

use eracall_unit::Summary;
use eracall_unit::ports::modem::Activation;
use zbus::fdo::Properties;
use zbus::object_server::{Interface, InterfaceRef, SignalEmitter};

pub(super) struct Public(pub Summary);

#[zbus::interface(name = "org.eracall.Unit1", introspection_docs = false)]
impl Public {
    #[zbus(property(emits_changed_signal = "const"))]
    fn version(&self) -> &str {
        env!("CARGO_PKG_VERSION")
    }

    #[zbus(property)]
    fn mode(&self) -> String {
        self.0.mode.to_string()
    }

    #[zbus(property)]
    fn faults(&self) -> Vec<&str> {
        self.0.faults.clone()
    }

    #[zbus(property)]
    fn warnings(&self) -> Vec<&str> {
        self.0.warnings.clone()
    }

    #[zbus(property)]
    fn indication(&self) -> String {
        self.0.indication.to_string()
    }

    #[zbus(property)]
    fn network(&self) -> String {
        self.0.network.to_string()
    }

    #[zbus(property)]
    fn ignition(&self) -> bool {
        self.0.ignition
    }

    #[zbus(property)]
    fn call_purpose(&self) -> &str {
        self.0.call.map_or("", |call| call.purpose)
    }

    #[zbus(property)]
    fn call_is_automatic(&self) -> bool {
        (self.0.call).is_some_and(|call| call.activation == Activation::Automatic)
    }

    #[zbus(property)]
    fn call_phase(&self) -> String {
        (self.0.call).map_or_else(String::new, |call| call.phase.to_string())
    }

    #[zbus(property)]
    fn can_cancel(&self) -> bool {
        self.0.countdown.is_some() || self.0.call.is_some_and(|call| call.can_cancel)
    }

    #[zbus(property)]
    fn awaiting_call_back(&self) -> bool {
        self.0.awaiting_call_back
    }

    #[zbus(property)]
    fn test_step(&self) -> &str {
        self.0.test_step.unwrap_or_default()
    }

    #[zbus(property)]
    fn armed_manual(&self) -> bool {
        self.0.armed.manual
    }

    #[zbus(property)]
    fn armed_automatic(&self) -> bool {
        self.0.armed.automatic
    }

    #[zbus(property)]
    fn countdown(&self) -> u32 {
        self.0.countdown.unwrap_or(0)
    }

    #[zbus(property)]
    fn call_attempt(&self) -> u32 {
        self.0.call.and_then(|call| call.attempt).unwrap_or(0)
    }

    #[zbus(property)]
    fn msd_delivery(&self) -> &str {
        self.0.msd_delivery.unwrap_or_default()
    }

    #[zbus(property)]
    fn last_call_outcome(&self) -> &str {
        self.0.last_call.unwrap_or_default()
    }

    #[zbus(property)]
    fn test_result(&self) -> &str {
        self.0.last_test.as_ref().map_or("", |test| test.result)
    }

    #[zbus(property)]
    fn test_failures(&self) -> Vec<&str> {
        self.0
            .last_test
            .as_ref()
            .map_or_else(Vec::new, |test| test.causes.clone())
    }

    #[zbus(property)]
    fn pending_update(&self) -> &str {
        self.0.pending_update.as_deref().unwrap_or_default()
    }

    #[zbus(signal)]
    pub(super) async fn event(emitter: &SignalEmitter<'_>, kind: &str) -> zbus::Result<()>;
}

impl Public {
    /// One signal for all that differs, so that a screen never shows half of a change.
    pub async fn update(served: &InterfaceRef<Self>, summary: Summary) -> zbus::Result<()> {
        let emitter = served.signal_emitter();
        let bus = emitter.connection();
        let properties = async |public: &Self| {
            let all = public
                .get_all(bus.object_server(), bus, None, emitter)
                .await;
            all.map_err(|error| zbus::Error::Failure(format!("{error:?}")))
        };
        let new = properties(&Self(summary.clone())).await?;
        let old = std::mem::replace(&mut *served.get_mut().await, Self(summary));
        let old = properties(&old).await?;
        let changed: HashMap<_, _> = (new.iter())
            .filter(|(name, value)| old.get(*name) != Some(value))
            .map(|(name, value)| (name.as_str(), (**value).clone()))
            .collect();
        if changed.is_empty() {
            return Ok(());
        }
        Properties::properties_changed(emitter, Self::name(), changed, (&[]).into()).await
    }
}
