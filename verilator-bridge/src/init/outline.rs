//! What a source file defines and uses, whatever its language.

use std::collections::BTreeSet;

#[derive(Default)]
pub(super) struct Outline {
    pub units: Vec<Unit>,
    /// Names that stand where a module, an interface or a package would.
    pub uses: BTreeSet<String>,
    pub includes: Vec<String>,
    pub macros_defined: BTreeSet<String>,
    pub macros_used: BTreeSet<String>,
    /// Files that `$readmemh` and `$readmemb` load.
    pub loads: Vec<String>,
}

/// A module, or another named thing that a file may need from another.
#[derive(Default)]
pub(super) struct Unit {
    pub name: String,
    pub is_module: bool,
    pub is_package: bool,
    /// The words in its list of ports; none for a testbench.
    pub port_words: Vec<String>,
    /// As [`Outline::uses`].
    pub uses: BTreeSet<String>,
}
