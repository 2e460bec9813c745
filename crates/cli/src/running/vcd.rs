//! A trace as a value change dump (IEEE 1364), for waveform viewers.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde_json::{Map, Value};

use crate::running::lines::split_huge;
use crate::terminal::tell;

/// A dump that is being gathered. The format declares all signals before the first change, so
/// nothing can be written until the trace has ended.
#[derive(Default)]
pub(crate) struct Dump {
    /// Each signal by its scope and name, with its declared kind and the number that stands for it.
    signals: BTreeMap<(String, String), (&'static str, usize)>,
    changes: String,
    time: Option<u64>,
    has_left_out_data: bool,
}

fn word(name: &str) -> String {
    name.replace(|character: char| !character.is_ascii_alphanumeric() && character != '.', "_")
}

impl Dump {
    pub fn add(&mut self, time: u64, line: &str) {
        if let Some((head, _)) = split_huge(line) {
            if !std::mem::replace(&mut self.has_left_out_data, true) {
                tell(
                    "warning: the dump leaves out the data of events that carry more than 4 MiB; a JSON trace has them",
                );
            }
            return self.add(time, &head);
        }
        let fields: Map<String, Value> = serde_json::from_str(line).unwrap_or_default();
        let text = |key: &str| fields.get(key).and_then(Value::as_str);
        for (key, level) in [("start", "1"), ("finish", "0")] {
            text(key).into_iter().for_each(|task| {
                self.change(time, "tasks", &task.replace(" -> ", "_to_"), "wire 1", level)
            });
        }
        let Some((block, event)) = text("event").and_then(|name| name.rsplit_once('.')) else {
            return;
        };
        self.change(time, block, event, "event 1", "1");
        for (name, value) in fields.get("data").and_then(Value::as_object).into_iter().flatten() {
            self.value(time, block, name, value);
        }
    }

    /// Adds the change of a variable. Strings are left out, since the format has none.
    fn value(&mut self, time: u64, block: &str, name: &str, value: &Value) {
        match value {
            Value::Bool(flag) => {
                self.change(time, block, name, "wire 1", if *flag { "1" } else { "0" })
            }
            Value::Number(number) => match number.as_i128() {
                Some(whole) => {
                    self.change(time, block, name, "integer 64", &format!("b{:b} ", whole as u64))
                }
                None => self.change(time, block, name, "real 64", &format!("r{number} ")),
            },
            Value::Array(items) => items.iter().enumerate().for_each(|(index, item)| {
                self.value(time, block, &format!("{name}_{index}"), item)
            }),
            Value::Object(members) => members.iter().for_each(|(member, item)| {
                self.value(time, block, &format!("{name}_{member}"), item)
            }),
            Value::String(_) | Value::Null => {}
        }
    }

    fn change(&mut self, time: u64, scope: &str, name: &str, kind: &'static str, value: &str) {
        let mut key = (scope.to_owned(), name.to_owned());
        // An event and a variable may share a name.
        if self.signals.get(&key).is_some_and(|(known, _)| *known != kind) {
            key.1.push('_');
        }
        let next = self.signals.len();
        let (_, number) = *self.signals.entry(key).or_insert((kind, next));
        if self.time < Some(time) {
            self.time = Some(time);
            let _ = writeln!(self.changes, "#{time}");
        }
        let _ = writeln!(self.changes, "{value}s{number}");
    }

    pub fn text(&self) -> String {
        let (mut text, mut open) = ("$timescale 1ns $end\n".to_owned(), Vec::new());
        let mut signals: Vec<_> = self.signals.iter().collect();
        signals.sort_by_key(|((scope, _), _)| scope.split('.').collect::<Vec<_>>());
        for ((scope, name), (kind, number)) in signals {
            let path: Vec<&str> = scope.split('.').collect();
            let shared = open.iter().zip(&path).take_while(|(a, b)| a == b).count();
            text += &"$upscope $end\n".repeat(open.len() - shared);
            text.extend(
                path[shared..].iter().map(|part| format!("$scope module {} $end\n", word(part))),
            );
            text += &format!("$var {kind} s{number} {} $end\n", word(name).replace('.', "_"));
            open = path;
        }
        text + &"$upscope $end\n".repeat(open.len()) + "$enddefinitions $end\n" + &self.changes
    }
}
