//! The `[3]` or `[7:4]` at the end of a name, or VHDL's `(7 downto 4)`.

use crate::build::ports::Bounds;

/// A name without its last select, and that select. One index is a slice of one.
pub(super) fn split(text: &str) -> Option<(&str, Bounds)> {
    let text = text.trim_end();
    let in_vhdl = || text.strip_suffix(')')?.rsplit_once('(');
    let (name, indices) = text.strip_suffix(']').and_then(|text| text.rsplit_once('[')).or_else(in_vhdl)?;
    let ends = [":", " downto ", " to "].iter().find_map(|between| indices.split_once(between));
    let (left, right) = ends.unwrap_or((indices, indices));
    Some((name.trim_end(), Bounds { left: left.trim().parse().ok()?, right: right.trim().parse().ok()? }))
}

/// Why `select` is no part of `name`, which has the bounds `declared`.
pub(super) fn check(name: &str, declared: Bounds, select: Bounds) -> Result<(), String> {
    if let Some(index) = [select.left, select.right].into_iter().find(|&index| !declared.contains(index)) {
        return Err(format!("`{name}` is declared {declared}, and has no index {index}"));
    }
    if select.len() > 1 && (select.left < select.right) != (declared.left < declared.right) {
        let turned = Bounds { left: select.right, right: select.left };
        return Err(format!(
            "`{name}` is declared {declared}, and this slice runs the other way; did you mean `{name}{turned}`?"
        ));
    }
    Ok(())
}
