//! The names that people know vehicle categories and fuels by. The unit keeps the numbers.

use super::{Parameter, VEHICLE_PROPULSION_STORAGE_TYPE, VEHICLE_TYPE};

/// From 1 on.
const CATEGORIES: [&str; 13] = [
    "m1", "m2", "m3", "n1", "n2", "n3", "l1", "l2", "l3", "l4", "l5", "l6", "l7",
];
/// From bit 0 on.
const FUELS: [&[&str]; 6] = [
    &["petrol", "gasoline"],
    &["diesel"],
    &["cng", "natural gas", "compressed natural gas"],
    &["lpg", "propane", "liquid propane gas"],
    &["electric", "electricity"],
    &["hydrogen"],
];

/// The number that `text` names, if this parameter's values have names.
pub(super) fn number(parameter: &Parameter, text: &str) -> Option<u32> {
    let text = text.to_lowercase().replace(['_', '-'], " ");
    if parameter.index == VEHICLE_TYPE.0 {
        // A Russian keyboard gives the Cyrillic letter, which looks the same.
        let text = text.replace('м', "m");
        let motorcycle = text.strip_suffix('e').filter(|_| text.starts_with('l'));
        let name = motorcycle.unwrap_or(&text);
        Some((1..).zip(CATEGORIES).find(|(_, known)| *known == name)?.0)
    } else if parameter.index == VEHICLE_PROPULSION_STORAGE_TYPE.0 {
        text.split([',', '+']).try_fold(0, |bits, name| {
            Some(bits | 1 << FUELS.iter().position(|it| it.contains(&name.trim()))?)
        })
    } else {
        None
    }
}

/// What follows the range in a list of what is allowed.
pub(super) fn allowed(parameter: &Parameter) -> &'static str {
    if parameter.index == VEHICLE_TYPE.0 {
        ", or M1 to M3, N1 to N3, L1e to L7e"
    } else if parameter.index == VEHICLE_PROPULSION_STORAGE_TYPE.0 {
        ", or any of petrol, diesel, cng, lpg, electric and hydrogen, with commas between"
    } else {
        ""
    }
}

#[cfg(test)]
mod tests {
    use crate::parameters::Setting;

    #[test]
    fn categories_and_fuels_are_taken_by_name_in_any_case() {
        let number = |name, text| Setting::parse(name, text).ok().map(|it| it.text());
        for (text, expected) in [("M1", "1"), ("n3", "6"), ("L1e", "7"), ("l7", "13")] {
            assert_eq!(number("VEHICLE_TYPE", text).as_deref(), Some(expected));
        }
        let fuel = "VEHICLE_PROPULSION_STORAGE_TYPE";
        for (text, expected) in [
            ("Petrol", "1"),
            ("LPG, petrol", "9"),
            ("diesel+electric", "18"),
        ] {
            assert_eq!(number(fuel, text).as_deref(), Some(expected));
        }
        for (name, text) in [
            ("VEHICLE_TYPE", "M4"),
            ("VEHICLE_TYPE", "M1e"),
            (fuel, "petrol,coal"),
        ] {
            assert_eq!(number(name, text), None, "{text}");
        }
    }
}
