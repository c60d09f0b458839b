//! The cellular module, through ModemManager and our own AT port.
