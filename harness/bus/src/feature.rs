//! The parts of the instruction set that a design may leave out.

macro_rules! features {
    ($($feature:ident $key:literal $name:literal;)*) => {
        /// Something that a scenario may need of a controller.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Feature { $(#[doc = $name] $feature,)* }

        impl Feature {
            /// Every feature, in order.
            pub const ALL: &'static [Self] = &[$(Self::$feature,)*];

            /// The key under `[supports]` that declares it missing with `false`, if there is one.
            pub fn key(self) -> Option<&'static str> {
                Some(match self { $(Self::$feature => $key,)* }).filter(|key| !key.is_empty())
            }

            /// What it is, as it stands in a sentence.
            pub fn name(self) -> &'static str {
                match self { $(Self::$feature => $name,)* }
            }
        }
    };
}

features! {
    FourBit "" "4-bit mode";
    ResetState "reset_state" "the state after power-on";
    OneLine "one_line" "one-line mode";
    TallFont "tall_font" "the tall font";
    Cgram "cgram" "CGRAM";
    DisplayShift "display_shift" "display shift";
    CursorShift "cursor_shift" "cursor shift";
    Home "home" "Return Home";
    Clear "" "Clear Display";
    Decrement "decrement" "the decrementing entry mode";
    DisplayOff "display_off" "display off";
    Cursor "cursor" "the cursor";
    Blink "blink" "blink";
    FunctionSet "" "a function set after start-up";
    DataReads "data_reads" "data reads";
    AddressReads "address_reads" "the address in a status read";
    EdgeTiming "" "special edge timing";
}

/// A set of features.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Features(u32);

impl Features {
    /// Whether `feature` is in it.
    #[inline]
    pub const fn has(self, feature: Feature) -> bool {
        self.0 >> feature as u32 & 1 == 1
    }

    /// These and `feature`.
    #[inline]
    #[must_use]
    pub const fn with(self, feature: Feature) -> Self {
        Self(self.0 | 1 << feature as u32)
    }

    /// Whether it has none.
    #[inline]
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Those in it, in order.
    pub fn iter(self) -> impl Iterator<Item = Feature> {
        Feature::ALL.iter().copied().filter(move |&feature| self.has(feature))
    }
}

impl FromIterator<Feature> for Features {
    fn from_iter<I: IntoIterator<Item = Feature>>(features: I) -> Self {
        features.into_iter().fold(Self::default(), Self::with)
    }
}
