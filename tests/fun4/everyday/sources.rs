//! The sources that need no `min`: local channels, polled pins and outputs that cannot occur.

use super::{CONTROL, DEFAULT_TIME, TARGETS, holds, is_proven, project};
use crate::support::*;

/// `S` is a subscriber whose task takes 20 ms, and `P` a publisher that runs every 100 ms.
fn channel(publisher: &str, subscriber: &str, more: &str) -> Project {
    let app = format!(
        "{CONTROL}P: {publisher}; S: {subscriber}; W: WORK; Go.COLD -> P.INIT; Go.COLD -> S.INIT
        Pid.CNF -> P.REQ; S.IND -> W.REQ {{pend before 90ms}}\n{more}"
    );
    project(&app, &format!("{DEFAULT_TIME}App.W.REQ = '20ms'"))
}

const PUBLISHER: &str = "PUBLISH_0(QI=1, ID=\"loc[x]\")";
const SUBSCRIBER: &str = "SUBSCRIBE_0(QI=1, ID=\"loc[x]\")";

#[test]
fn a_subscriber_has_the_rate_of_all_publishers_on_its_channel() {
    let with_second = |name: &str| {
        let second = format!(
            "F: E_CYCLE(DT=T#20ms); Q: PUBL_0(ID=\"{name}\"); Go.COLD -> F.START; Go.COLD -> Q.INIT; F.EO -> Q.REQ"
        );
        channel(PUBLISHER, "SUBL_0(ID=\" x\")", &second)
    };
    holds(&with_second("y"), "");
    let both = with_second("x");
    both.check("").refuses("work arrives faster than it is done");
    both.simulate("--spend-wcet --for 2s").exits(1);
}

#[test]
fn a_subscriber_that_others_can_feed_needs_a_min() {
    let name = "N: NAME; Go.COLD -> N.REQ";
    for (subscriber, more) in [
        ("SUBSCRIBE_0(QI=1)", format!("{name}; N.ID => S.ID")),
        (
            SUBSCRIBER,
            format!("{name}; Q: PUBLISH_0(QI=1); N.CNF -> Q.INIT; N.ID => Q.ID; Pid.CNF -> Q.REQ"),
        ),
        ("SUBSCRIBE_0(QI=1, ID=\"localhost:61499\")", String::new()),
    ] {
        let project = channel(PUBLISHER, subscriber, &more).with(
            Type::block("NAME", "REQ | CNF(ID) | | ID: WSTRING")
                .algorithm("REQ", "ID := \"loc[x]\";"),
        );
        project.check("").says("`App.S.IND -> App.W.REQ` has no inter-arrival time");
        is_proven(&project.edit("system.sys", "before 90ms", "before 90ms min 90ms"), "posix");
    }
}

#[test]
fn a_refused_answer_counts_as_an_arrival() {
    is_proven(&channel(PUBLISHER, SUBSCRIBER, "W.CNF -> S.RSP"), "posix");
    let early = channel(PUBLISHER, SUBSCRIBER, "W.CNF -> S.RSP; Go.COLD -> S.RSP");
    early.check("").says("not proven: a loop can release `App.S.IND -> App.W.REQ`");
}

#[test]
fn a_local_client_and_server_follow_each_other() {
    let app = format!(
        "{CONTROL}C: CLIENT_0(QI=1, ID=\"loc[x]\"); S: SERVER_0(QI=1, ID=\"loc[x]\"); V: WORK; W: WORK
        Go.COLD -> S.INIT; S.INITO -> C.INIT; C.INITO -> V.REQ; Pid.CNF -> C.REQ
        S.IND -> V.REQ {{pend before 10ms}}; S.IND -> S.RSP; C.CNF -> W.REQ {{pend before 20ms}}"
    );
    holds(&project(&app, DEFAULT_TIME), "");
}

#[test]
fn an_unconnected_output_needs_no_min() {
    let app = format!(
        "{CONTROL}B: IN; I: IW(QI=1, PARAMS='0'); E: IE; S: SUBSCRIBE_0(QI=1, ID=\"localhost:61499\"); Go.COLD -> S.INIT
        K: IN; W: WORK; K.IND -> W.REQ {{pend min 1s}}; Key: KEY"
    );
    let project = project(&app, DEFAULT_TIME).with(Type::block("KEY", " | IND | | Q: BOOL"));
    TARGETS.iter().for_each(|target| is_proven(&project, target));
}

#[test]
fn a_polled_pin_has_the_rate_of_its_polling() {
    let app = format!(
        "{CONTROL}I: IX(QI=1, PARAMS='BUTTON0'); W: WORK; Go.COLD -> I.INIT; I.IND -> W.REQ {{pend before 20ms}}"
    );
    let taking = |time: &str| project(&app, &format!("{DEFAULT_TIME}App.W.REQ = '{time}'"));
    is_proven(&taking("9ms"), M3);
    taking("10ms").check(&format!("--target {M3}")).refuses("work arrives faster than it is done");
    taking("9ms").check("").says("has no inter-arrival time");
}
