//! The headers of the service blocks, and the drivers of those that are built in.

use fun4_rtfm::{Driver, Program};
use serde_json::json;

use crate::code::{services, string_literal};
use crate::{Error, Printer};

impl Printer {
    /// The header of each service block, and the C of those that are built in.
    pub(super) fn service_files(&self, program: &Program) -> Result<Vec<(String, String)>, Error> {
        let mut texts = Vec::new();
        for (service, view) in program.services.iter().zip(services(program)) {
            let (stem, values) = (&service.stem, json!({"service": view}));
            texts.push((
                format!("services/{stem}.h"),
                self.templates.render("c/service.h.tera", &values)?,
            ));
            let template = match service.driver {
                Some(Driver::Pins { .. }) => "drivers/pins.c.tera",
                Some(Driver::Channel { .. }) => "drivers/channel.c.tera",
                None => continue,
            };
            texts.push((format!("services/{stem}.c"), self.templates.render(template, &values)?));
        }
        if program
            .services
            .iter()
            .any(|service| matches!(service.driver, Some(Driver::Pins { .. })))
        {
            let board = program.target.hardware();
            let pins = board.iter().flat_map(|board| &board.pins);
            let pins = pins.map(|(name, pin)| (string_literal(name.to_ascii_uppercase()), pin));
            let interrupts = board.iter().flat_map(|board| board.pin_interrupts.values());
            let masks = interrupts.enumerate().flat_map(|(interrupt, ports)| {
                ports.iter().map(move |(port, mask)| (interrupt, port, format!("{mask:#X}u")))
            });
            let values = json!({"is_simulated": board.is_none(), "interrupt_masks": masks.collect::<Vec<_>>(), "pins": pins.collect::<Vec<_>>()});
            texts.push((
                "pins.h".to_owned(),
                self.templates.render("drivers/pins.h.tera", &values)?,
            ));
        }
        Ok(texts)
    }
}
