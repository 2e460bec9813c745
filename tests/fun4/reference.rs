//! The runtime compliance examples of Eclipse 4diac.

use serde_json::Value;

use crate::support::*;

pub fn for_each_case(test: impl Fn(&Project, &Value, &str)) {
    let Some(corpus) = shared("corpus/reference-examples") else { return };
    let cases: Vec<Value> =
        serde_json::from_slice(&std::fs::read(corpus.join("expected.json")).unwrap()).unwrap();
    assert_eq!(cases.len(), 33);
    let project = Project::new();
    std::os::unix::fs::symlink(corpus, project.path("corpus")).unwrap();
    for case in &cases {
        let (only, trigger) = (text(&case["only"]), text(&case["trigger"]));
        test(
            &project,
            case,
            &format!(
                "simulate corpus/ReferenceExamples.sys --format json --only {only} --trigger {only}.{trigger}"
            ),
        );
    }
}

pub fn assert_expected(run: Run, case: &Value) {
    let (run, only) = (run.succeeds(), text(&case["only"]));
    for (event, count) in case["counts"].as_object().unwrap() {
        assert_eq!(&run.count(&format!("{only}.{event}")), count, "{only}.{event}");
    }
    for (event, outputs) in case["last"].as_object().unwrap() {
        let data = run.last(&format!("{only}.{event}"));
        for (name, value) in outputs.as_object().unwrap() {
            assert!(
                data[name] == *value || value.is_number() && data[name].as_f64() == value.as_f64(),
                "{only}.{event}: {data}"
            );
        }
    }
}

#[test]
fn all_cases_pass_under_sync() {
    for_each_case(|project, case, command| {
        if case["cyclic"] == true {
            project.fun4(command).refuses("synchronous cycle");
            assert_expected(project.fun4(&format!("{command} --break-cycles")), case);
        } else {
            assert_expected(project.fun4(command), case);
        }
    });
}

#[test]
fn all_cases_pass_under_async() {
    for_each_case(|project, case, command| {
        assert_expected(project.fun4(&format!("{command} --default-event async")), case)
    });
}
