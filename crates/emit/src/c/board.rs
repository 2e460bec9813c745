//! The files and the numbers that only a board needs.

use std::collections::BTreeMap;

use fun4_analysis::Analysis;
use fun4_platform::{Board, Cpu};
use fun4_rtfm::Program;
use serde::Serialize;
use serde_json::{Value, json};

use super::pace::Pace;
use crate::{Error, Printer};

/// The entries of the vector table between the stack pointer and interrupt 0.
const SYSTEM_VECTORS: usize = 15;
const CHECKSUM: usize = 6;

/// An interrupt that runs the tasks of a level, or fires sources, or else is the timer's.
#[derive(Serialize)]
pub struct Handler<'a> {
    /// The name of the C function that the vector table points to.
    pub symbol: String,
    /// The number of the interrupt vector, or -1 for SysTick.
    vector: i64,
    /// The level whose tasks it dispatches, or `None` if it runs above all tasks.
    pub level: Option<usize>,
    functions: Vec<&'a str>,
}

/// The handlers of a program's interrupts, with that of the timer first. They have the names that a
/// vendor's vector table uses.
pub fn handlers<'a>(program: &'a Program, analysis: &Analysis, board: &Board) -> Vec<Handler<'a>> {
    let handler = |vector: Option<u32>, level, functions| {
        let name = board.interrupts.iter().find(|(_, number)| Some(**number) == vector);
        let symbol = match (name, vector) {
            (Some((name, _)), _) => format!("{name}_IRQHandler"),
            (None, Some(vector)) => format!("IRQ{vector}_Handler"),
            (None, None) => "SysTick_Handler".to_owned(),
        };
        Handler { symbol, vector: vector.map_or(-1, i64::from), level, functions }
    };
    let mut bound: BTreeMap<u32, Vec<&str>> = BTreeMap::new();
    for &(vector, function) in &program.interrupts {
        bound.entry(vector).or_default().push(&program.functions[function].symbol);
    }
    let levels =
        program.dispatchers.iter().flatten().zip(1..=analysis.schedule.levels.len().max(1));
    let mut all = vec![handler(board.timer_vector, None, Vec::new())];
    all.extend(bound.into_iter().map(|(vector, functions)| handler(Some(vector), None, functions)));
    all.extend(levels.map(|(&vector, level)| handler(Some(vector), Some(level), Vec::new())));
    all
}

/// `pace` is `None` for an image that is built for the chip.
pub(super) fn numbers(board: &Board, handlers: &[Handler<'_>], pace: Option<Pace>) -> Value {
    let vectors = |are_levels: bool| -> Vec<i64> {
        let chosen = handlers.iter().filter(|handler| handler.level.is_some() == are_levels);
        chosen.map(|handler| handler.vector).filter(|&vector| vector >= 0).collect()
    };
    let masks = vectors(true).into_iter().scan(0_u32, |mask, vector| {
        *mask |= 1 << (vector % 32);
        Some(format!("{mask:#X}u"))
    });
    let (ticks, nanoseconds) = pace.map_or(board.tick_ratio(), |pace| pace.tick_ratio);
    // Scaled ticks can be shorter than real ones, and the counter must not get half-way round.
    let longest_sleep = board.longest_sleep().nanos().min((nanoseconds << 30) / ticks);
    json!({
        "flags": match board.cpu {
            Cpu::M0 => "-mcpu=cortex-m0",
            Cpu::M0Plus => "-mcpu=cortex-m0plus",
            Cpu::M3 => "-mcpu=cortex-m3",
            Cpu::M4 => "-mcpu=cortex-m4 -mfloat-abi=soft",
            Cpu::M4F => "-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16",
        },
        "has_basepri": board.cpu.has_basepri(),
        "priority_bits": board.priority_bits,
        "dispatchers": vectors(true),
        "masks": masks.collect::<Vec<_>>(),
        "sources": vectors(false),
        "timer_vector": handlers[0].vector,
        "timer_handler": handlers[0].symbol,
        "ticks": ticks,
        "nanoseconds": nanoseconds,
        "longest_sleep": longest_sleep,
        "sleeps": board.sleeps,
        "throttle_period": pace.and_then(|pace| pace.throttle_period).unwrap_or(0),
        "wasted_instructions": Pace::WASTED_INSTRUCTIONS,
    })
}

impl Printer {
    pub(super) fn board_files(
        &self,
        board: &Board,
        handlers: &[Handler<'_>],
        pace: Option<Pace>,
        has_own_c: bool,
    ) -> Result<Vec<(String, String)>, Error> {
        let mut vectors = vec!["HardFault_Handler"; SYSTEM_VECTORS + board.vectors as usize];
        vectors[0] = "Reset_Handler";
        if board.has_vector_checksum {
            vectors[CHECKSUM] = "rtfm_vector_checksum";
        }
        let throttle = pace.and_then(|pace| pace.throttle_period).map(|_| "rtfm_throttle");
        vectors[SYSTEM_VECTORS - 1] = throttle.unwrap_or("HardFault_Handler");
        for handler in handlers {
            vectors[(SYSTEM_VECTORS as i64 + handler.vector) as usize] = &handler.symbol;
        }
        let region =
            |start: u64, size: u64| json!({"start": format!("{start:#010X}"), "size": size});
        let values = json!({
            "handlers": handlers.iter().map(|handler| &*handler.symbol).chain(throttle).collect::<Vec<_>>(),
            "may_follow_loader": board.flash.start != 0,
            "has_vtor": board.cpu != Cpu::M0,
            "nvic_words": board.vectors.div_ceil(32),
            "vectors": vectors,
            "has_own_c": has_own_c,
            "has_setup": board.setup.is_some(),
            "has_checksum": board.has_vector_checksum,
            "flash": region(board.flash.start, board.flash.size),
            "ram": region(board.ram.start, board.ram.size),
        });
        let mut files = vec![
            ("startup.c".to_owned(), self.templates.render("cortex-m/startup.c.tera", &values)?),
            ("link.ld".to_owned(), self.templates.render("cortex-m/link.ld.tera", &values)?),
        ];
        let drivers = [
            ("timer", Some(&board.timer)),
            ("gpio", board.gpio.as_ref()),
            ("setup", board.setup.as_ref()),
        ];
        for (name, text) in drivers {
            files.extend(text.map(|text| (format!("board_{name}.h"), text.to_string())));
        }
        Ok(files)
    }
}
