//! The linked program, as its ELF file describes it.

use std::collections::HashMap;

use object::{Object, ObjectSection, ObjectSymbol, SectionKind, SymbolKind};

/// A linked program for a board: its sizes, its constants, and where its functions lie.
pub struct Image {
    /// The bytes of flash that the code, the constants and the initial values of variables take.
    pub flash_bytes: u64,
    /// The bytes of RAM that the variables take, without the stack.
    pub ram_bytes: u64,
    /// The bytes that the linker has left for the stack.
    pub stack_room: u64,
    /// Each section of code or constants, with the address at which it starts.
    pub(crate) constants: Vec<(u64, Vec<u8>)>,
    /// The start and the end address of the functions of each name. A compiler's suffix, as in
    /// `name.constprop.0`, is cut off, so a name can have several.
    pub(crate) functions: HashMap<String, Vec<(u64, u64)>>,
}

impl Image {
    /// Reads the contents of an ELF file.
    pub fn parse(bytes: &[u8]) -> Result<Self, object::Error> {
        let file = object::File::parse(bytes)?;
        let mut image = Self {
            flash_bytes: 0,
            ram_bytes: 0,
            stack_room: 0,
            constants: Vec::new(),
            functions: HashMap::new(),
        };
        for section in file.sections() {
            let (flash, ram) = match section.kind() {
                SectionKind::Text | SectionKind::ReadOnlyData | SectionKind::ReadOnlyString => {
                    image.constants.push((section.address(), section.data()?.to_vec()));
                    (section.size(), 0)
                }
                SectionKind::Data => (section.size(), section.size()),
                SectionKind::UninitializedData => (0, section.size()),
                _ => continue,
            };
            image.flash_bytes += flash;
            image.ram_bytes += ram;
        }
        let address = |name| file.symbol_by_name(name).map_or(0, |symbol| symbol.address());
        image.stack_room = address("rtfm_stack_top").saturating_sub(address("rtfm_stack_limit"));
        for symbol in file.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text) {
            let (name, start) =
                (symbol.name()?.split('.').next().unwrap_or(""), symbol.address() & !1);
            image
                .functions
                .entry(name.to_owned())
                .or_default()
                .push((start, start + symbol.size()));
        }
        Ok(image)
    }

    /// The name of the function whose code holds `address`, if there is one. Of several names for
    /// the same code, it is the one that sorts first.
    pub fn function_at(&self, address: u64) -> Option<&str> {
        let holds = |ranges: &[(u64, u64)]| {
            ranges.iter().any(|&(start, end)| (start..end).contains(&address))
        };
        self.functions
            .iter()
            .filter(|(_, ranges)| holds(ranges))
            .map(|(name, _)| name.as_str())
            .min()
    }

    /// The bytes from `address` to the end of its section. `None` outside all code and constants.
    pub(crate) fn constants_from(&self, address: u32) -> Option<&[u8]> {
        self.constants.iter().find_map(|(start, bytes)| {
            bytes
                .get(u64::from(address).checked_sub(*start)? as usize..)
                .filter(|rest| !rest.is_empty())
        })
    }

    /// The constant of 32 bits at `address`.
    pub(crate) fn word(&self, address: u32) -> Option<u32> {
        Some(u32::from_le_bytes(*self.constants_from(address)?.first_chunk()?))
    }

    /// The C string at `address`.
    pub(crate) fn text(&self, address: u32) -> Option<String> {
        Some(narrow(self.constants_from(address)?.split(|&byte| byte == 0).next()?))
    }
}

/// Decodes the bytes of a STRING. A byte that is not UTF-8 counts as Latin-1, as it does on the
/// host.
pub(crate) fn narrow(bytes: &[u8]) -> String {
    let chunks = bytes.utf8_chunks();
    chunks
        .flat_map(|chunk| {
            chunk.valid().chars().chain(chunk.invalid().iter().map(|&byte| byte.into()))
        })
        .collect()
}
