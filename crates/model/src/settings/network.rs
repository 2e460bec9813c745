//! `[network]` and `[devices]` in `fun4.toml`.

use std::net::SocketAddrV4;

use fun4_base::Duration;
use fun4_diagnostics::{Checked, Code, Excerpt};

use super::parser::{Parser, Value};

/// What `fun4.toml` states about one Ethernet link, or about all links. A field is `None` where its
/// key is absent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cable {
    /// The speed of the link, in bits per second.
    pub speed: Option<u64>,
    /// The size in bytes of the largest frame of other traffic on the link, or 0 if there is no
    /// such traffic.
    pub best_effort_mtu: Option<u16>,
}

/// The times that `fun4.toml` states for the network interface of one device, or of all devices. A
/// field is `None` where its key is absent.
#[derive(Clone, Copy, Debug, Default)]
pub struct InterfaceTimes {
    /// The time in a receiver from the end of a frame to its interrupt.
    pub mac: Option<Duration>,
    /// The time that the drivers take to send one message.
    pub send: Option<Duration>,
    /// The time that the drivers take to receive one message.
    pub receive: Option<Duration>,
}

/// The table `[network]`, which describes the Ethernet between the devices.
#[derive(Clone, Debug, Default)]
pub struct NetworkSettings {
    /// The values for each link that does not state its own.
    pub cable: Cable,
    /// The times for each device that does not state its own.
    pub interface: InterfaceTimes,
    /// The time in a switch from the end of a frame to its place in the next queue. It applies to
    /// each switch that is not in `switches`.
    pub switch: Option<Duration>,
    /// The 802.1Q priority of fun4's messages, from 2 to 7. With `None`, frames have no tag.
    pub priority: Option<u8>,
    /// Whether `segments = false` leaves out the segments and links of the system file.
    pub ignores_segments: bool,
    /// `[network.switches]`: the name of each switch, with its own value for `switch`.
    pub switches: Vec<(Excerpt, Duration)>,
    /// `[network.links]`: the names of the two ends of each link, with what is stated about it.
    pub links: Vec<([Excerpt; 2], Cable)>,
}

/// The entry of one device in `[devices]`.
#[derive(Clone, Debug)]
pub struct DeviceSettings {
    /// The name of the device, which is the key of the entry.
    pub name: Excerpt,
    /// The address at which the device receives messages. It overrides the device's `MGR_ID`.
    pub address: Option<SocketAddrV4>,
    /// The device's own target as written, which overrides the project's.
    pub target: Option<Excerpt>,
    /// The times that are stated for this device alone.
    /// [`Settings::interface_of`](super::Settings::interface_of) adds the defaults.
    pub interface: InterfaceTimes,
}

impl DeviceSettings {
    /// An entry for the device `name` that states nothing.
    fn named(name: Excerpt) -> Self {
        Self { name, address: None, target: None, interface: InterfaceTimes::default() }
    }
}

const NETWORK_KEYS: &str =
    "speed best-effort-mtu priority switch mac send receive segments switches links";

/// Parses `host:port`, where the port is above 0. The host must be an IPv4 address or `localhost`,
/// so that no program has to wait for a name to be resolved.
pub fn parse_address(text: &str) -> Option<SocketAddrV4> {
    let text = text.trim().to_ascii_lowercase().replace("localhost:", "127.0.0.1:");
    text.parse().ok().filter(|address: &SocketAddrV4| address.port() > 0)
}

/// Parses a speed such as `100Mbit/s` into bits per second.
fn speed(text: &str) -> Option<u64> {
    let number = text.strip_suffix("bit/s")?;
    let units = [("k", 1e3), ("M", 1e6), ("G", 1e9), ("", 1.0)];
    let (number, scale) =
        units.iter().find_map(|(unit, scale)| Some((number.strip_suffix(unit)?, scale)))?;
    Some(number.trim().parse::<f64>().ok()? * scale)
        .filter(|speed| (1.0..1e13).contains(speed))
        .map(|speed| speed as u64)
}

impl Parser<'_> {
    /// Sets the field of `cable` that `key` names, and reports a faulty value. It returns `None` if
    /// the key names no such field.
    fn set_cable(&self, cable: &mut Cable, key: &Excerpt, value: &Value<'_>) -> Option<()> {
        match &*key.text {
            "speed" => {
                cable.speed = value.get_ref().as_str().and_then(speed);
                cable.speed.is_none().then(|| self.refuse(value, "a speed, as in \"100Mbit/s\""));
            }
            "best-effort-mtu" => {
                cable.best_effort_mtu = Self::whole(value).filter(|&mtu| mtu == 0 || mtu >= 64);
                let wanted = "the bytes of the largest frame, from 64; or 0 for no such traffic";
                cable.best_effort_mtu.is_none().then(|| self.refuse(value, wanted));
            }
            _ => return None,
        }
        Some(())
    }

    fn set_time(&self, times: &mut InterfaceTimes, key: &Excerpt, value: &Value<'_>) -> Option<()> {
        let time = match &*key.text {
            "mac" => &mut times.mac,
            "send" => &mut times.send,
            "receive" => &mut times.receive,
            _ => return None,
        };
        *time = self.duration(value).ok();
        Some(())
    }

    fn link(&self, key: &Excerpt, value: &Value<'_>) -> Checked<([Excerpt; 2], Cable)> {
        let (near, far) = key.text.split_once("<->").ok_or_else(|| {
            let help = "write its two ends, as in \"PLC <-> Switch\"";
            self.diagnostics.add(Code::Settings, key.span, format!("`{key}` is no link"), help)
        })?;
        let mut cable = Cable::default();
        for (key, value) in self.table(value)? {
            if self.set_cable(&mut cable, &key, value).is_none() {
                self.refuse_key(&key, "speed best-effort-mtu");
            }
        }
        Ok(([key.part(near.trim()), key.part(far.trim())], cable))
    }

    fn set_network(
        &self,
        all: &mut NetworkSettings,
        key: &Excerpt,
        value: &Value<'_>,
    ) -> Checked<()> {
        match &*key.text {
            _ if self.set_cable(&mut all.cable, key, value).is_some() => {}
            _ if self.set_time(&mut all.interface, key, value).is_some() => {}
            "switch" => all.switch = Some(self.duration(value)?),
            "priority" => {
                let priority = Self::whole(value).filter(|priority| (2..8).contains(priority));
                let wanted = "a priority from 2 to 7; 0 and 1 are those of best effort";
                all.priority = Some(priority.ok_or_else(|| self.refuse(value, wanted))? as u8);
            }
            "segments" => all.ignores_segments = !self.flag(value)?,
            "switches" => {
                for (name, value) in self.table(value)? {
                    all.switches.extend(self.duration(value).map(|time| (name, time)));
                }
            }
            "links" => all
                .links
                .extend(self.table(value)?.iter().flat_map(|(key, value)| self.link(key, value))),
            _ => return Err(self.refuse_key(key, NETWORK_KEYS)),
        }
        Ok(())
    }

    pub(super) fn network(&self, value: &Value<'_>) -> Checked<NetworkSettings> {
        let mut network = NetworkSettings::default();
        for (key, value) in self.table(value)? {
            let _ = self.set_network(&mut network, &key, value);
        }
        Ok(network)
    }

    pub(super) fn device(&self, name: Excerpt, value: &Value<'_>) -> Checked<DeviceSettings> {
        let mut device = DeviceSettings::named(name);
        for (key, value) in self.table(value)? {
            match &*key.text {
                _ if self.set_time(&mut device.interface, &key, value).is_some() => {}
                "target" => device.target = Some(self.string(value, "a target's name in quotes")?),
                "address" => {
                    let wanted = "an IPv4 address and a port, as in \"192.168.0.2:61499\"";
                    let text = self.string(value, wanted)?;
                    device.address =
                        Some(parse_address(&text.text).ok_or_else(|| self.refuse(value, wanted))?);
                }
                _ => return Err(self.refuse_key(&key, "address target mac send receive")),
            }
        }
        Ok(device)
    }
}
