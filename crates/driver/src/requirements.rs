//! What a task program needs in order to be built and run on its target.

use fun4_diagnostics::{Code, Diagnostics};
use fun4_network::Builtin;
use fun4_rtfm::Program;

use crate::pipeline::Device;
use crate::project::Additions;

/// Reports what keeps a program from being linked: a service block without an implementation, a
/// protocol that fun4 lacks, or a board without a driver for its messages.
pub fn require_parts(program: &Program, additions: &Additions, diagnostics: &Diagnostics) {
    require_implementations(program, diagnostics);
    if !program.target.is_simulated() {
        require_protocols(program, diagnostics);
    }
    // Any C of the user's own may hold the driver.
    let has_own_c = !additions.c_files.is_empty()
        || !program.units.is_empty()
        || program
            .services
            .iter()
            .any(|service| service.is_implemented && service.driver.is_none());
    if let (Some(board), Some(first), false) =
        (program.target.hardware(), program.exchange.messages().next(), has_own_c)
    {
        let message = format!(
            "`{}` exchanges messages, and fun4 has no network driver for {}",
            program.name, board.name
        );
        let help = "define rtfm_net_send and call rtfm_net_receive in a C file, and list that under `sources` in fun4.toml";
        diagnostics.add(Code::NoImplementation, first.span, message, help);
    }
}

fn require_implementations(program: &Program, diagnostics: &Diagnostics) {
    for service in program
        .services
        .iter()
        .filter(|service| !service.is_implemented && !service.inputs.is_empty())
    {
        let replacement = format!("{0}.fbt and your own {0}.c in the project", service.name);
        let help =
            match service.file.starts_with("<built-in>").then(|| Builtin::named(&service.name)) {
                Some(Some(Builtin::Pins { .. })) => {
                    format!("it needs a board with `gpio` as the --target, or {replacement}")
                }
                Some(Some(Builtin::Channel(_))) => {
                    format!("it needs posix as the --target, or {replacement}")
                }
                Some(_) => format!("fun4 has only its interface: put {replacement}"),
                None => format!(
                    "write {}, against the header services/{}.h that `fun4 translate` generates",
                    service.file.display(),
                    service.stem
                ),
            };
        diagnostics.add(
            Code::NoImplementation,
            service.span,
            format!("the service block `{}` has no implementation", service.name),
            help,
        );
    }
}

fn require_protocols(program: &Program, diagnostics: &Diagnostics) {
    for endpoint in &program.exchange.endpoints {
        let Some(protocol) = &endpoint.foreign_protocol else { continue };
        let message =
            format!("`{}` uses the protocol `{protocol}`, which fun4 lacks", endpoint.name);
        let help =
            "use `host:port` or `loc[name]` as its ID, or write a service block for the protocol";
        diagnostics.add(Code::Protocol, endpoint.span, message, help);
    }
}

/// Reports each device whose address a hosted program needs for its messages, and that has none or
/// shares it with another device.
pub fn require_addresses(program: &Program, diagnostics: &Diagnostics) {
    let Some(message) = program.exchange.messages().next().filter(|_| program.target.is_hosted())
    else {
        return;
    };
    let peers = &program.exchange.peers;
    for (position, (name, address)) in peers.iter().enumerate() {
        let text = match peers[..position].iter().find(|(_, other)| other == address) {
            _ if address.is_none() => format!("the device `{name}` has no address"),
            Some((other, _)) => format!("the devices `{other}` and `{name}` have one address"),
            None => continue,
        };
        let help = format!(
            "give it a MGR_ID such as \"192.168.0.2:61499\", or an `address` under [devices.{name}] in fun4.toml, or start the programs with --address"
        );
        diagnostics.add(Code::NoAddress, message.span, text, help);
    }
}

/// Warns if `fun4.toml` binds interrupts although all devices are hosted, and so have none.
pub fn warn_of_idle_interrupts(
    devices: &[Device],
    additions: &Additions,
    diagnostics: &Diagnostics,
) {
    if let (Some(span), Some((first, _))) = (additions.first_interrupt, devices.first())
        && devices.iter().all(|(program, _)| program.target.is_hosted())
    {
        let message = format!(
            "{} has no interrupts, so only a post or --trigger fires this output",
            first.target.name()
        );
        diagnostics.add(Code::NoInterrupts, span, message, "name a board with --target");
    }
}
