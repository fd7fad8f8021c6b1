//! Numbers and lists as sentences, tables and plots write them.

/// Three significant digits, or all that come before the point, with thousands marked.
pub fn number(value: f64) -> String {
    let magnitude = if value == 0.0 { 0.0 } else { value.abs().log10().floor() };
    decimal(value, (2.0 - magnitude).clamp(0.0, 9.0) as usize)
}

/// At most this many places after the point, with thousands marked.
pub fn decimal(value: f64, places: usize) -> String {
    let digits = format!("{:.places$}", value.abs());
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
    let mut text = String::from(if value < 0.0 { "−" } else { "" });
    for (index, digit) in whole.chars().enumerate() {
        if index > 0 && (whole.len() - index) % 3 == 0 {
            text.push(',');
        }
        text.push(digit);
    }
    match fraction.trim_end_matches('0') {
        "" => text,
        fraction => format!("{text}.{fraction}"),
    }
}

/// As in "1 row" and "1,200 rows".
pub fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{} {}", number(count as f64), if count == 1 { one } else { many })
}

/// The least and the most of some values, as in "3" or "3 to 5".
pub fn range(values: impl Iterator<Item = f64> + Clone) -> String {
    let least = number(values.clone().reduce(f64::min).unwrap_or(0.0));
    let most = number(values.reduce(f64::max).unwrap_or(0.0));
    if least == most { least } else { format!("{least} to {most}") }
}

/// As in "a, b and c".
pub fn listed(parts: &[String]) -> String {
    match parts {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        _ => parts.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_three_digits_and_every_whole_one() {
        let values = [0.0, 0.004_567, 1.5, 99.96, 100.0, 1234.4, 12_345_678.0, -2.0];
        let expected = ["0", "0.00457", "1.5", "100", "100", "1,234", "12,345,678", "−2"];
        assert_eq!(values.map(number), expected);
    }
}
