//! The links that each message passes, and the steps of each chain that crosses devices.

use fun4_analysis::{Analysis, Bound, LinkTiming, MessageTiming};
use fun4_base::Duration;
use fun4_rtfm::{Incoming, Program};
use serde_json::{Value, json};

use crate::text::shown;

pub(crate) const LINK_HEADING: [&str; 7] =
    ["frame", "queueing", "blocking", "latency", "in all", "link", "message"];
pub(crate) const STEP_HEADING: [&str; 4] = ["over by", "on", "step", "of the chain from"];

fn messages<'a>(
    program: &'a Program,
    analysis: &'a Analysis,
) -> impl Iterator<Item = (&'a Incoming, &'a MessageTiming)> {
    program.exchange.received.iter().zip(&analysis.timing.messages)
}

/// One row for each link that an arriving message passes. Only its first row names the message.
pub(crate) fn links(program: &Program, analysis: &Analysis) -> Vec<[String; 7]> {
    let time = |bound: Bound| {
        if bound.is_err_and(|gap| gap.is_endless()) {
            "unbounded".to_owned()
        } else {
            shown(bound.ok())
        }
    };
    let rows = messages(program, analysis).flat_map(|(incoming, timing)| {
        timing.links.iter().enumerate().map(move |(position, link)| {
            let name = (position == 0)
                .then(|| format!("{} ({} bytes)", incoming.message.name, timing.wire_bytes));
            let [frame, queueing, blocking, latency, total] =
                [Ok(link.frame), link.queueing, link.blocking, Ok(link.latency), link.total]
                    .map(time);
            [frame, queueing, blocking, latency, total, link.link.clone(), name.unwrap_or_default()]
        })
    });
    rows.collect()
}

/// One row for each step of each chain that crosses devices.
pub(crate) fn steps(analysis: &Analysis) -> Vec<[String; 4]> {
    let rows =
        analysis.timing.chains.iter().filter(|_| analysis.timing.has_times).flat_map(|chain| {
            chain.steps.iter().enumerate().map(|(position, step)| {
                let source = if position == 0 { chain.source.clone() } else { String::new() };
                [
                    shown(step.until.ok()),
                    step.device.clone().unwrap_or("the link".to_owned()),
                    step.name.clone(),
                    source,
                ]
            })
        });
    rows.collect()
}

/// The arriving messages with their links, for the JSON of `fun4 analyze`.
pub(crate) fn json(program: &Program, analysis: &Analysis) -> Vec<Value> {
    let hop = |link: &LinkTiming| {
        json!({
            "link": link.link,
            "frame_ns": link.frame,
            "queueing_ns": link.queueing.ok(),
            "blocking_ns": link.blocking.ok(),
            "latency_ns": link.latency,
            "total_ns": link.total.ok(),
        })
    };
    let message = |(incoming, timing): (&Incoming, &MessageTiming)| {
        json!({
            "name": incoming.message.name,
            "from": incoming.message.sender,
            "wire_bytes": timing.wire_bytes,
            "send_ns": incoming.message.send.map(Duration::nanos),
            "receive_ns": incoming.receive.map(Duration::nanos),
            "transit_ns": timing.transit.ok(),
            "no_bound": timing.transit.err().map(|gap| analysis.timing.reason(gap).0),
            "hops": timing.links.iter().map(hop).collect::<Vec<Value>>(),
        })
    };
    messages(program, analysis).map(message).collect()
}
