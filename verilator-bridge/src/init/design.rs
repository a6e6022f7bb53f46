//! What is known of a design once its sources are read, whatever their language.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

pub(super) use crate::build::ports::Direction;

/// Everything inside a design is named by its path from the top, as in `core.ddram`.
#[derive(Default)]
pub(super) struct Design {
    pub ports: Vec<Port>,
    /// Each port, and then each inner signal that is wired straight to bits of ports.
    pub wires: Vec<Wire>,
    /// What the logic does with each input bit.
    pub uses: BTreeMap<Bit, Use>,
    pub parameters: Vec<Parameter>,
    pub arrays: Vec<Array>,
    /// The width of each signal that changes on an edge.
    pub registers: BTreeMap<String, u32>,
    /// For each signal, the signals that it feeds.
    pub flows: BTreeMap<String, BTreeSet<Flow>>,
    /// Whether the logic of the modules inside the top is known too.
    pub is_whole: bool,
    /// The text of the file that holds the top, for its comments.
    pub text: String,
}

pub(super) struct Port {
    pub name: String,
    pub direction: Direction,
    /// The indices of its declaration.
    pub left: i64,
    pub right: i64,
}

impl Port {
    pub fn width(&self) -> u32 {
        self.left.abs_diff(self.right) as u32 + 1
    }

    /// The declared index of the bit that is `offset` from the least significant.
    pub fn index(&self, offset: u32) -> i64 {
        self.right + i64::from(offset) * if self.left < self.right { -1 } else { 1 }
    }
}

/// One bit of a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Bit {
    pub port: usize,
    pub offset: u32,
}

/// Bits of ports, under a name that may say what they are for.
#[derive(Clone, Debug)]
pub(super) struct Wire {
    pub name: String,
    pub direction: Direction,
    /// Most significant first.
    pub bits: Vec<Bit>,
    /// Whether the name is that of a signal inside the design.
    pub inner: bool,
    /// Whether that signal is the inverse of the bits.
    pub inverted: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Use {
    /// The number of processes that wake on an edge of it.
    pub edges: usize,
    /// The number of registers that it sets to a constant when low, and when high.
    pub resets: [usize; 2],
}

impl Use {
    /// An asynchronous reset wakes processes too.
    pub fn is_clock(self) -> bool {
        self.edges > 0 && self.resets == [0, 0]
    }
}

pub(super) struct Parameter {
    pub path: String,
    pub value: f64,
    /// Whether a description can set it.
    pub settable: bool,
}

pub(super) struct Array {
    pub path: String,
    /// 1 unless it has two dimensions.
    pub rows: u32,
    pub length: u32,
    pub width: u32,
    /// The signals in the indices at which it is written.
    pub indices: BTreeSet<String>,
    /// Those that are such an index as they stand.
    pub plain_indices: BTreeSet<String>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Flow {
    pub to: String,
    /// Whether it takes an edge to arrive.
    pub clocked: bool,
    /// Whether it is part of the value, and not only of a condition or an index.
    pub value: bool,
}

impl Design {
    pub fn port(&self, wire: &Wire) -> &Port {
        &self.ports[wire.bits[0].port]
    }

    pub fn use_of(&self, wire: &Wire) -> Use {
        self.uses.get(&wire.bits[0]).copied().unwrap_or_default()
    }

    /// The fewest clocks in which a change of `from` can show at `to`.
    pub fn latency(&self, from: &Wire, to: &Wire) -> Option<u32> {
        self.reach(&self.port(from).name, |_| true).get(self.port(to).name.as_str()).copied()
    }

    /// Each signal that `from` leads to along the flows that `follow` accepts, with the fewest clocks that it takes.
    pub fn reach<'a>(&'a self, from: &'a str, follow: impl Fn(&Flow) -> bool) -> BTreeMap<&'a str, u32> {
        let mut reached = BTreeMap::new();
        let mut queue = VecDeque::from([(from, 0)]);
        while let Some((signal, clocks)) = queue.pop_front() {
            if reached.contains_key(signal) {
                continue;
            }
            reached.insert(signal, clocks);
            for flow in self.flows.get(signal).into_iter().flatten().filter(|flow| follow(flow)) {
                if flow.clocked {
                    queue.push_back((&flow.to, clocks + 1))
                } else {
                    queue.push_front((&flow.to, clocks))
                }
            }
        }
        reached
    }
}

/// The last name of a path inside a design.
pub(super) fn leaf(path: &str) -> &str {
    path.rsplit('.').next().unwrap_or(path)
}
