//! Where the devices of a system take their messages.

use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, UdpSocket};

use fun4_driver::Device;
use fun4_rtfm::Program;

use crate::failure::{Failure, Outcome};
use crate::terminal::tell;

/// The options that let these devices run side by side on this host, for each of them.
///
/// They keep their addresses where those are distinct, free and on loopback, or where a partner is not
/// among them. Otherwise each gets a free port on loopback.
pub(crate) fn options(devices: &[Device]) -> Outcome<Vec<Vec<String>>> {
    let linked: Vec<&Program> = devices
        .iter()
        .map(|(program, _)| program)
        .filter(|program| program.exchange.has_messages())
        .collect();
    let stated: Vec<_> = linked.iter().map(|program| program.exchange.peers[0].1).collect();
    let is_usable = |(position, address): (usize, &Option<SocketAddrV4>)| {
        address
            .is_some_and(|address| address.ip().is_loopback() && UdpSocket::bind(address).is_ok())
            && !stated[..position].contains(address)
    };
    let mut ports: Vec<(&str, SocketAddr, UdpSocket)> = Vec::new();
    if linked.len() > 1 && !stated.iter().enumerate().all(is_usable) {
        if stated.iter().any(Option::is_some) {
            tell(
                "note: all devices run on this host, so free ports on loopback stand in for their addresses",
            );
        }
        for program in &linked {
            let found = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))
                .and_then(|socket| Ok((&*program.name, socket.local_addr()?, socket)));
            ports.push(found.map_err(|error| {
                Failure::Tool(format!("cannot find a free port on loopback: {error}"))
            })?);
        }
    }
    let options = |(program, _): &Device| {
        let needed = ports
            .iter()
            .filter(|(name, ..)| program.exchange.peers.iter().any(|(peer, _)| peer == name));
        let addresses = needed
            .flat_map(|(name, address, _)| ["--address".to_owned(), format!("{name}={address}")]);
        addresses
            .chain(
                (program.exchange.is_used() && devices.len() > 1).then(|| "--together".to_owned()),
            )
            .collect()
    };
    Ok(devices.iter().map(options).collect())
}
