//! Where the address counter goes, and which cell each of its values reaches.

/// What the address counter points into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Space {
    /// DDRAM as one line of 80.
    OneLine,
    /// DDRAM as two lines of 40.
    TwoLines,
    /// CGRAM.
    Cgram,
}

impl Space {
    /// All three, in order.
    pub const ALL: [Self; 3] = [Self::OneLine, Self::TwoLines, Self::Cgram];

    /// Its name in a profile file.
    pub fn name(self) -> &'static str {
        match self {
            Self::OneLine => "one_line",
            Self::TwoLines => "two_lines",
            Self::Cgram => "cgram",
        }
    }

    /// The place in RAM that the datasheets give `address`, if they give it one.
    #[inline]
    pub fn index(self, address: u8) -> Option<usize> {
        match (self, address) {
            (Self::OneLine, 0..0x50) | (Self::TwoLines, 0..0x28) | (Self::Cgram, 0..0x40) => Some(address.into()),
            (Self::TwoLines, 0x40..0x68) => Some(usize::from(address) - 0x40 + 40),
            _ => None,
        }
    }

    /// The addresses that the datasheets allow, ascending.
    pub fn addresses(self) -> impl Iterator<Item = u8> {
        (0..0x80).filter(move |&address| self.index(address).is_some())
    }

    /// Where the datasheets say that the counter steps to from `address`, if they say.
    #[inline]
    pub fn specified_step(self, address: u8, up: bool) -> Option<u8> {
        let next = match (self, address, up) {
            (Self::TwoLines, 0x27, true) => 0x40,
            (_, _, true) => address.wrapping_add(1),
            (_, _, false) => address.wrapping_sub(1),
        };
        self.index(address).and(self.index(next)).map(|_| next)
    }
}

/// The counter's behaviour in one space, for each of its 128 values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AddressMap {
    /// What it holds after being set to each value. CGRAM uses the first 64.
    pub landing: [u8; 128],
    /// Where it steps up to.
    pub up: [u8; 128],
    /// Where it steps down to.
    pub down: [u8; 128],
    /// The address whose cell it reaches, or [`Self::NO_CELL`]. One outside the lines names a byte that
    /// the display never shows.
    pub cell: [u8; 128],
}

impl AddressMap {
    /// Marks an address that reaches no cell.
    pub const NO_CELL: u8 = 0xFF;

    /// The datasheets' moves, with the reference's conventions for the rest.
    pub fn convention(space: Space) -> Self {
        let cell = |address: u8| match (space, address & 0x38) {
            _ if space.index(address).is_some() => address,
            (Space::Cgram, _) => address & 0x3F,
            (Space::TwoLines, 0x28 | 0x38) => !address & 0x40,
            _ => Self::NO_CELL,
        };
        let valid: Vec<u8> = space.addresses().collect();
        let step = |address: u8, up: bool| match space.index(cell(address)) {
            Some(index) => valid[(index + if up { 1 } else { valid.len() - 1 }) % valid.len()],
            None => address.wrapping_add_signed(if up { 1 } else { -1 }) & 0x7F,
        };
        let table = |entry: &dyn Fn(u8) -> u8| std::array::from_fn(|address| entry(address as u8));
        Self {
            landing: table(&|address| address),
            up: table(&|address| step(address, true)),
            down: table(&|address| step(address, false)),
            cell: table(&cell),
        }
    }
}
