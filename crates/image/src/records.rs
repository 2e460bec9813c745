//! The records that a board sends while it is attended. `attended.c` writes them.
//!
//! A record is little-endian: 8 bytes of time, then a word each for its kind, its subject, a detail
//! and a count, and then that many bytes. Names and types are sent as their addresses in the image.

use std::io::Read;

use serde_json::{Map, Value};

use crate::elf::{Image, narrow};

/// No variable has this many bytes, so such a count shows that the input is no record.
const MOST_BYTES: u32 = 64 << 20;

/// One report of a board, with the time at which it was made.
pub struct Record {
    /// The time on the board's clock, in nanoseconds.
    pub time: u64,
    /// What the board reports.
    pub report: Report,
}

/// What a board can report. Times are in nanoseconds.
pub enum Report {
    /// The board waits to be told when the run ends, as 8 bytes.
    Question,
    /// A block has emitted an output event.
    Event {
        /// The path of the block, with the name of the event.
        name: String,
        /// The block's outputs as a JSON object, which is empty if it has none.
        data: Value,
    },
    /// A traced job of a program in RTFM-core.
    Job {
        /// The name of the job's task.
        name: String,
        /// The time from which the job's deadline counts.
        baseline: u64,
        /// The job's deadline, counted from time 0 and not from the baseline. `None` if it has
        /// none.
        deadline: Option<u64>,
    },
    /// Text that the program has written to its console.
    Console(String),
    /// A release has found its task's queue full, and is lost.
    Lost {
        /// The name of the task.
        task: String,
        /// How many releases its queue holds.
        capacity: u32,
    },
    /// A job has missed its deadline.
    Missed {
        /// The name of the task.
        task: String,
        /// The time from the job's baseline to its end.
        response: u64,
        /// The time that the job was allowed, from its baseline.
        deadline: u64,
    },
    /// A stated `min` is broken.
    Early {
        /// The name of the task, or of the timer's block.
        name: String,
        /// The time between the two baselines, or the time that the timer was started with.
        time: u64,
        /// The time that was stated.
        min: u64,
    },
    /// A release that has to wait for its `min` has found the queue full, and has merged with the last.
    Merged {
        /// The name of the task.
        task: String,
        /// How many releases its queue holds.
        capacity: u32,
    },
    /// The program has met an error at run time.
    Fault {
        /// Where in the model the error happened.
        place: String,
        /// What went wrong, in words.
        what: String,
    },
    /// The run-time support warns of something, and the program goes on.
    Warning {
        /// What the warning is about.
        place: String,
        /// The warning, in words.
        what: String,
    },
    /// A time that was taken for `fun4 measure`.
    Probe {
        /// The index of the function that was timed, or `None` for the stopwatch itself. An index
        /// beyond the functions only tells that a marked algorithm has run.
        function: Option<usize>,
        /// The longest time that was measured.
        time: u64,
    },
    /// The processor has taken a fault.
    Crash {
        /// The address of the instruction. `None` if the stack has overflowed, so that the address
        /// is lost.
        address: Option<u32>,
    },
    /// A task has not returned after the end of the run.
    Stuck,
    /// The run is over.
    End {
        /// The most bytes of stack that were seen to be used.
        stack_bytes: u32,
        /// Whether the stack was used down to its limit.
        has_overflowed: bool,
    },
}

/// An iterator over the records in a board's output. It ends with its input, or at the first bytes
/// that are no record.
pub struct Records<'a, R> {
    image: &'a Image,
    input: R,
    /// The texts that are begun and not yet ended. Tasks preempt each other, so these nest.
    open: Vec<Vec<u8>>,
}

impl<'a, R: Read> Records<'a, R> {
    /// Reads records from `input`. `image` has to be the program that writes them, since their
    /// names and types are looked up in it.
    pub fn new(image: &'a Image, input: R) -> Self {
        Self { image, input, open: Vec::new() }
    }

    fn word(&mut self) -> Option<u32> {
        let mut bytes = [0; 4];
        self.input.read_exact(&mut bytes).ok().map(|()| u32::from_le_bytes(bytes))
    }

    /// Ends the innermost open text, and returns it.
    fn close(&mut self) -> String {
        narrow(&self.open.pop().unwrap_or_default())
    }
}

impl<R: Read> Iterator for Records<'_, R> {
    type Item = Record;

    fn next(&mut self) -> Option<Record> {
        loop {
            let time = u64::from(self.word()?) | u64::from(self.word()?) << 32;
            let (kind, subject, detail) = (self.word()?, self.word()?, self.word()?);
            let mut bytes = vec![0; self.word().filter(|&count| count < MOST_BYTES)? as usize];
            self.input.read_exact(&mut bytes).ok()?;
            let number = |index: usize| Some(u64::from_le_bytes(*bytes.as_chunks().0.get(index)?));
            let image = self.image;
            let report = match kind {
                0 => Report::Question,
                1 => Report::Event {
                    name: image.text(subject)?,
                    data: if detail == 0 {
                        Map::new().into()
                    } else {
                        image.value(detail, &bytes)?
                    },
                },
                2 | 3 => {
                    match self.open.last_mut().filter(|_| kind == 3) {
                        Some(text) => text.extend(bytes),
                        None => self.open.push(bytes),
                    }
                    continue;
                }
                4 => Report::Console(self.close()),
                5 => Report::Lost { task: image.text(subject)?, capacity: detail },
                6 => Report::Missed {
                    task: image.text(subject)?,
                    response: number(0)?,
                    deadline: number(1)?,
                },
                7 => Report::Fault { place: self.close(), what: narrow(&bytes) },
                8 => Report::Warning { place: self.close(), what: narrow(&bytes) },
                9 => Report::Probe {
                    function: (subject != u32::MAX).then_some(subject as usize),
                    time: number(0)?,
                },
                10 => Report::Crash { address: (subject != u32::MAX).then_some(subject) },
                11 => Report::Stuck,
                12 => Report::End { stack_bytes: subject, has_overflowed: detail != 0 },
                13 => {
                    let (baseline, relative) = (number(0)?, number(1)?);
                    Report::Job {
                        name: image.text(subject)?,
                        baseline,
                        deadline: (relative < i64::MAX as u64)
                            .then(|| baseline.saturating_add(relative)),
                    }
                }
                14 => {
                    Report::Early { name: image.text(subject)?, time: number(0)?, min: number(1)? }
                }
                15 => Report::Merged { task: image.text(subject)?, capacity: detail },
                _ => return None,
            };
            return Some(Record { time, report });
        }
    }
}
