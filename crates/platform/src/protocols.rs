//! The table of the protocols that `PUBLISH`, `SUBSCRIBE`, `CLIENT` and `SERVER` speak.
//!
//! The `ID` of such a block lists the layers of its protocol from the top down, each with its
//! parameters in brackets, as in `fbdk[].ip[localhost:61499]`. The compiler looks only at the names
//! of the layers. The program reads the parameters at `INIT`, since an `ID` can be computed.

/// A way in which communication blocks exchange packets.
#[derive(Debug, PartialEq, Eq)]
pub struct Protocol {
    /// The names of its layers in an `ID`, from the top down.
    pub layers: &'static [&'static str],
    /// Whether its packets leave the device, and so load the network between the devices.
    pub needs_sockets: bool,
    /// The files of `runtime/` that carry it under an operating system, in link order. They follow
    /// the port's own transport files. The simulator carries all protocols by itself.
    pub files: &'static [&'static str],
}

/// All protocols that fun4 has.
pub static PROTOCOLS: &[Protocol] = &[
    // A named channel within one device.
    Protocol { layers: &["loc"], needs_sockets: false, files: &[] },
    // The compliance profile of IEC 61499. Its UDP is that of the messages between devices.
    Protocol { layers: &["fbdk", "ip"], needs_sockets: true, files: &["net/streams.c"] },
];

impl Protocol {
    /// The `ID` that stands for that of a `PUBL` or `SUBL` block, which is only a channel's name.
    pub const LOCAL_ID: &str = "loc[]";

    /// The name of a layer in `id` that fun4 lacks: the lowest one, or the upper one of two if the
    /// lower is `ip`. `None` if fun4 has the protocol, or if `id` names no layers, as `host:port`.
    pub fn foreign_layer(id: &str) -> Option<&str> {
        let layers = id.contains(']').then(|| id.trim().split("]."))?;
        let names: Vec<&str> = layers.filter_map(|layer| Some(layer.split_once('[')?.0)).collect();
        match names[..] {
            _ if PROTOCOLS.iter().any(|protocol| protocol.layers == names) => None,
            [upper, "ip"] => Some(upper),
            _ => names.last().copied(),
        }
    }

    /// Whether the top layer of `id` is that of a protocol whose packets stay in the device.
    pub fn stays_in_device(id: &str) -> bool {
        let top = id.trim().split_once('[').map(|(name, _)| name);
        let mut local = PROTOCOLS.iter().filter(|protocol| !protocol.needs_sockets);
        local.any(|protocol| Some(protocol.layers[0]) == top)
    }

    /// The files of all protocols, for a program that communicates under an operating system.
    pub fn all_files() -> impl Iterator<Item = &'static str> {
        PROTOCOLS.iter().flat_map(|protocol| protocol.files).copied()
    }
}

#[cfg(test)]
mod tests {
    use super::Protocol;

    #[test]
    fn the_layer_that_fun4_lacks_is_named() {
        for known in ["localhost:61499", " loc[a] ", "fbdk[forte2].ip[10.0.0.1:1]"] {
            assert_eq!(Protocol::foreign_layer(known), None, "{known}");
        }
        assert_eq!(Protocol::foreign_layer("raw[].ip[10.0.0.1:1]"), Some("raw"));
        assert_eq!(Protocol::foreign_layer("raw[].mqtt[broker, topic]"), Some("mqtt"));
    }

    #[test]
    fn only_a_local_channel_stays_in_the_device() {
        assert!(Protocol::stays_in_device(Protocol::LOCAL_ID));
        assert!(!Protocol::stays_in_device("localhost:61499"));
        assert!(!Protocol::stays_in_device("fbdk[].ip[localhost:61499]"));
    }
}
