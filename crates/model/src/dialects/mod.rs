//! One module for each kind of file that other tools write. Each adds its methods to the
//! [`Reader`](crate::Reader), and all give the same declarations.

mod fordiac;
mod forte_boot;
mod iec61499;
