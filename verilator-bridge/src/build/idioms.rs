//! Finds, in Verilator's tree of a design, what two states would get wrong without a word.

/// Whether `text` may hold a literal with a high-impedance digit. It spares most designs a look at their tree.
pub(super) fn may_have_z(text: &[u8]) -> bool {
    let is_digit = |byte: &&u8| byte.is_ascii_hexdigit() || b"sohxzSOHXZ_ ".contains(byte);
    let literals = text.split(|&byte| byte == b'\'').skip(1);
    literals.flat_map(|literal| literal.iter().take_while(is_digit)).any(|digit| digit.eq_ignore_ascii_case(&b'z'))
}

/// The line at which a process that wakes on an edge stores `'z`, from the tree as XML or as JSON.
///
/// Verilator keeps no high impedance in a register: older versions refuse it, and newer ones take it for a level.
pub(super) fn registered_z(tree: &str) -> Option<u32> {
    // The kind of each node that is open. An edge of a process turns its kind into "clocked".
    let mut open: Vec<&str> = Vec::new();
    for event in events(tree) {
        let Some((kind, attributes)) = event else {
            open.pop();
            continue;
        };
        let attribute = |name: &str| {
            let rest = attributes.split_once(name)?.1.trim_start_matches(['"', ':', '=', ' ']);
            rest.split('"').next()
        };
        let is = |kind: &str, wanted: &[&str]| wanted.iter().any(|wanted| kind.eq_ignore_ascii_case(wanted));
        if is(kind, &["senitem"]) && attribute("edgeType").is_some_and(|edge| is(edge, &["pos", "neg", "both"])) {
            open.iter_mut().filter(|kind| is(kind, &["always"])).for_each(|kind| *kind = "clocked");
        }
        // A literal in a comparison or among the labels of a case is stored nowhere.
        let mut outwards =
            open.iter().rev().skip_while(|kind| is(kind, &["cond", "concat", "replicate", "extend", "sel"]));
        if is(kind, &["const"])
            && attribute("name")
                .is_some_and(|value| !value.contains("quot") && !value.starts_with('\\') && value.contains('z'))
            && outwards.next().is_some_and(|kind| is(kind, &["assign", "assigndly"]))
            && outwards.any(|&kind| kind == "clocked")
        {
            let line = attribute("loc").and_then(|place| place.split([',', ':']).nth(1)?.parse().ok());
            return Some(line.unwrap_or(0));
        }
        open.push(kind);
    }
    None
}

/// Each node's kind with the text of its attributes, and `None` where it ends.
fn events(tree: &str) -> Vec<Option<(&str, &str)>> {
    let mut events = Vec::new();
    if tree.trim_start().starts_with('<') {
        for tag in tree.split('<').skip(1).filter(|tag| !tag.starts_with(['?', '!'])) {
            let tag = tag.trim_end().trim_end_matches('>');
            events.extend((!tag.starts_with('/')).then(|| Some(tag.split_once(' ').unwrap_or((tag, "")))));
            events.extend((tag.starts_with('/') || tag.ends_with('/')).then_some(None));
        }
        return events;
    }
    let (mut is_quoted, mut is_escaped) = (false, false);
    for (index, byte) in tree.bytes().enumerate() {
        match byte {
            b'"' if !is_escaped => is_quoted = !is_quoted,
            b'{' if !is_quoted => {
                let attributes = tree[index + 1..].split(['{', '}']).next().unwrap_or_default();
                events.push(Some((attributes.split('"').nth(3).unwrap_or_default(), attributes)));
            }
            b'}' if !is_quoted => events.push(None),
            _ => {}
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    events
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_z_that_is_stored_on_an_edge_counts() {
        let json = r#"{"type":"ALWAYS","sentreep":[{"type":"SENITEM","edgeType":"POS"}],"stmtsp":[
            {"type":"ASSIGNDLY","rhsp":[{"type":"COND","elsep":[{"type":"CONST","name":"8'bzzzzzzzz","loc":"e,8:41,8:45"}]}]}]}"#;
        let xml = r#"<?xml?><always loc="c,5,3,5,9"><senitem edgeType="POS"><varref name="z"/></senitem><assigndly>
            <cond><const loc="c,8,41,8,45" name="8&apos;bzzzzzzzz"/></cond></assigndly></always>"#;
        for tree in [json, xml] {
            assert_eq!(registered_z(tree), Some(8));
            assert_eq!(registered_z(&tree.replace("POS", "CHANGED")), None);
            assert_eq!(registered_z(&tree.replace("COND", "EQCASE").replace("cond", "eqcase")), None);
        }
        assert!(may_have_z(b"q <= 8'hZZ;") && may_have_z(b"q <= 'z;") && !may_have_z(b"size <= 8'h0; lazy"));
    }
}
