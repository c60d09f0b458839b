//! What a misspelt name was meant to be.

/// Below this similarity a suggestion misleads more than it helps.
const LEAST_SIMILARITY: f64 = 0.6;
const LONGEST_NAME: usize = 256;

/// The known name nearest to `typed`, ignoring case, if any is near.
pub fn closest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // The work grows with its length, and nothing so long is near a name.
    if typed.len() > LONGEST_NAME {
        return None;
    }
    let typed = typed.to_lowercase();
    let similarity =
        |name: &str| strsim::normalized_damerau_levenshtein(&typed, &name.to_lowercase());
    known
        .into_iter()
        .map(|name| (similarity(name), name))
        .filter(|(similarity, _)| *similarity >= LEAST_SIMILARITY)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}

/// The known name that `typed` is by a slip of the fingers.
///
/// A name that is merely similar may mean the opposite, as `active_low` does for `active_high`.
pub fn misspelt<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    closest(typed, known).filter(|name| {
        let slips = strsim::damerau_levenshtein(&typed.to_lowercase(), &name.to_lowercase());
        slips <= if name.len() < 12 { 1 } else { 2 }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_only_what_is_near() {
        let known = ["at_port", "baud_rate", "profile"];
        assert_eq!(closest("AT_PROT", known), Some("at_port"));
        assert_eq!(closest("colour", known), None);
        let long = "x".repeat(LONGEST_NAME + 1);
        assert_eq!(closest(&long, [long.as_str()]), None);
    }
}
