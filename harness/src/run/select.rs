//! Which cases a run takes.

use lcdrig_bus::Width;
use lcdrig_text::InputError;

use crate::Scenario;

#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    pub filter: Option<String>,
    pub width: Option<Width>,
    /// K and N: this run takes every Nth case, from the Kth.
    pub shard: Option<(usize, usize)>,
}

impl Selection {
    /// Refuses a choice that leaves nothing.
    pub fn cases<'a>(&self, scenarios: &'a [Scenario]) -> Result<Vec<(&'a Scenario, Width)>, InputError> {
        let filter = self.filter.as_deref().unwrap_or_default().to_lowercase();
        let matching: Vec<_> =
            scenarios.iter().filter(|scenario| scenario.id().to_lowercase().contains(&filter)).collect();
        if matching.is_empty() {
            let error = InputError::new(format!("no scenario matches the filter `{filter}`"));
            return Err(error.help("the filter looks in suite/name; `lcdrig list` shows them"));
        }
        let (k, n) = self.shard.unwrap_or((1, 1));
        let cases =
            matching.into_iter().flat_map(|scenario| scenario.widths().into_iter().map(move |width| (scenario, width)));
        let cases: Vec<_> = cases.filter(|case| self.width.is_none_or(|width| width == case.1)).collect();
        // Neighbours are the two widths of one scenario; turning each round deals both to every shard.
        let dealt = cases.iter().enumerate().filter(|(index, _)| (index % n + index / n) % n == k - 1);
        let chosen: Vec<_> = dealt.map(|(_, &case)| case).collect();
        if chosen.is_empty() {
            return Err(InputError::new("no case is left to run").help("use fewer shards, or leave out --width"));
        }
        Ok(chosen)
    }
}
