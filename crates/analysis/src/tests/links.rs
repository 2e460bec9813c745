//! Messages over one link of 8 Mbit/s, on which a byte takes one microsecond.

use std::rc::Rc;

use fun4_base::Id;
use fun4_platform::{SwitchPort, Topology};
use fun4_rtfm::{Incoming, Message, Outgoing, Program, SourceKind, Statement};

use super::programs::*;
use crate::{Analysis, NoBound};

/// Analyses two devices, and returns the result for the receiver. Once in `period`, a task of the
/// sender takes 10 and sends one message of each of `sizes`. Each releases a task that takes 5.
fn receiver_of(sizes: &[u64], period: u64, best_effort_mtu: u16, priority: Option<u8>) -> Analysis {
    analyse_all(&devices(sizes, period, best_effort_mtu, priority)).remove(1)
}

/// The sender and the receiver of [`receiver_of`].
fn devices(sizes: &[u64], period: u64, best_effort_mtu: u16, priority: Option<u8>) -> [Program; 2] {
    let mut topology = Topology::new(vec!["A".into(), "B".into()], 2, priority);
    topology.add_port(SwitchPort {
        ends: [0, 1],
        name: "A -> B".into(),
        speed: 8_000_000,
        best_effort_mtu,
        latency: micros(3),
        assumption: None,
    });
    let topology = Rc::new(topology);
    let [mut sender, mut receiver] = ["A", "B"].map(|name| {
        let mut program = Program { name: name.into(), ..Program::default() };
        program.exchange.topology = topology.clone();
        program
    });
    sender.exchange.peers = vec![("A".into(), None), ("B".into(), None)];
    let mut body = vec![spend(10)];
    for (id, &bytes) in (0..).zip(sizes) {
        let message = Message {
            name: format!("m{id}"),
            id,
            bytes,
            sender: "A".into(),
            route: topology.route("A", "B"),
            send: None,
            span: nowhere(),
        };
        let function = function(&mut sender, Vec::new());
        let sent = sender.exchange.sent.push(Outgoing {
            message: message.clone(),
            function,
            peer: 1,
            is_pend: false,
            fields: Vec::new(),
        });
        sender.functions[function].body.push(Statement::Send(sent));
        body.push(Statement::Call(function));
        let task = task(&mut receiver, 5000, vec![spend(5)]);
        let source = source(&mut receiver, SourceKind::Message, task);
        let incoming = Incoming { message, source, task, receive: None, fields: Vec::new() };
        receiver.exchange.received.push(incoming);
    }
    periodic(&mut sender, period, period, body);
    [sender, receiver]
}

#[test]
fn a_message_waits_for_the_others_and_for_one_foreign_frame() {
    let timing = receiver_of(&[30, 130], 10_000, 480, Some(5)).timing;
    let (message, link) = (&timing.messages[0], &timing.messages[0].links[0]);

    // UDP 8, IP 20, Ethernet 18, the VLAN tag 4, and 20 around the frame add 70 bytes to each.
    assert_eq!((message.wire_bytes, Ok(link.frame)), (100, bound(100)));
    // The other message has 130 + 70 bytes, and a foreign frame 480 + 20.
    assert_eq!((link.queueing, link.blocking), (bound(200), bound(500)));
    // 100 + 200 + 500, and the latency of 3.
    assert_eq!(message.transit, bound(803));
    // It is sent by 10, arrives by 813, and its task can wait for that of the other: 813 + 5 + 5.
    let steps: Vec<_> = timing.chains[0].steps.iter().map(|step| step.until).collect();
    assert_eq!(steps, [10, 813, 823].map(bound));
}

#[test]
fn jitter_lets_a_message_queue_behind_its_predecessor() {
    // Without a VLAN tag the frame has 34 + 66 bytes. The sender's jitter of 10 can bring two
    // frames within 105 - 10 = 95, so the second waits for 5: 5 + 100 + 3.
    let timing = receiver_of(&[34], 105, 0, None).timing;
    assert_eq!(timing.messages[0].links[0].queueing, bound(5));
    assert_eq!(timing.messages[0].transit, bound(108));
}

#[test]
fn a_full_link_and_a_shared_one_without_priorities_have_no_bound() {
    // A frame of 100 comes every 90.
    let full = receiver_of(&[34], 90, 0, None);
    assert_eq!(full.timing.messages[0].transit, Err(NoBound::FullLink(Id::new(0))));
    let shared = receiver_of(&[34], 10_000, 480, None);
    assert_eq!(shared.timing.messages[0].transit, Err(NoBound::SharedLink(Id::new(0))));
}

#[test]
fn a_later_job_can_overtake_one_that_waits_behind_a_message() {
    let [mut sender, mut receiver] = devices(&[30], 400, 480, Some(5));
    let sending = sender.tasks[Id::new(0)].function;
    sender.functions[sending].body[0] = spend(120);
    let late = task(&mut receiver, 5000, vec![spend(200)]);
    let receiving = receiver.tasks[Id::new(0)].function;
    receiver.functions[receiving].body.push(release(late, 1000));

    // The message of baseline 0 is sent at 10, waits 500 for a foreign frame, and arrives at 613. The
    // receiver counts back its age of 10 to the baseline 603. That of baseline 400 is sent at 520 and
    // arrives at 713, which gives 593. So its job runs from 1593 to 1793, and the first one's ends at
    // 1993, which is 993 after its true baseline.
    let response = analyse_all(&[sender, receiver]).remove(1).timing.tasks[late].response;
    assert!(response.unwrap() >= bound(993).unwrap(), "{response:?}");
}
