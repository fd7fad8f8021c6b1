//! Quantities as people write them. Each parser also serves as a clap value parser, and reads
//! back exactly what its formatter writes.

use std::time::Duration;

use icn_wire::Cost;

use super::{Error, Result};

/// Below this, a float holds a count of nanoseconds exactly.
const MAX_DAYS: u64 = 100;
const MAX_RATE: f64 = 1e15;

/// Splits off the number in front, with a point for its decimal comma.
fn split(text: &str) -> Option<(String, &str)> {
    let text = text.trim();
    let bytes = text.as_bytes();
    let in_number = |at: usize| match bytes[at] {
        b'0'..=b'9' | b'.' | b',' | b'+' | b'-' => true,
        b'e' | b'E' => matches!(bytes.get(at + 1), Some(b'0'..=b'9' | b'+' | b'-')),
        _ => false,
    };
    let (number, unit) = text.split_at((0..bytes.len()).take_while(|&at| in_number(at)).count());
    let number = number.replace(',', ".");
    number.parse::<f64>().ok()?.is_finite().then_some((number, unit.trim()))
}

/// A number that is not negative, and the unit after it, which may be empty.
struct Quantity<'a> {
    digits: String,
    unit: &'a str,
}

impl<'a> Quantity<'a> {
    fn read(text: &'a str, what: &str, example: &str) -> Result<Quantity<'a>> {
        let Some((digits, unit)) = split(text) else {
            return Err(Error::new(format_args!("`{text}` is not {what}, such as {example}")));
        };
        if digits.starts_with('-') {
            return Err(Error::new(format_args!("{what} cannot be negative, and `{text}` is")));
        }
        let grouped = text.trim().split_once(',').is_some_and(|(whole, rest)| {
            let decimals = rest.bytes().take_while(u8::is_ascii_digit).count();
            decimals == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
        });
        if grouped {
            let (large, small) = (digits.replace('.', ""), &digits);
            return Err(Error::new(format_args!(
                "`{text}` could mean {large} or {small}; write it without the comma"
            )));
        }
        Ok(Quantity { digits, unit })
    }

    /// The number times a power of ten, rounded once.
    fn shifted(&self, power: i32) -> f64 {
        let (digits, exponent) = self.digits.split_once(['e', 'E']).unwrap_or((&self.digits, "0"));
        let exponent = exponent.parse::<i32>().unwrap_or(i32::MIN).saturating_add(power);
        format!("{digits}e{exponent}").parse().unwrap_or(f64::INFINITY)
    }
}

/// A finite number of either sign.
pub fn signed_number(text: &str) -> Option<f64> {
    text.trim().replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}

/// A plain number that is not negative, with a decimal point or comma.
pub fn number(text: &str) -> Result<f64> {
    match Quantity::read(text, "a number", "2.5")? {
        quantity if quantity.unit.is_empty() => Ok(quantity.shifted(0)),
        _ => Err(Error::new(format_args!("`{text}` is not a number, such as 2.5"))),
    }
}

/// `5ms`, `2,5 ms`, `0.002s`, `1min`. Only zero needs no unit.
pub fn duration(text: &str) -> Result<Duration> {
    let quantity = Quantity::read(text, "a time", "5ms")?;
    let nanos = match quantity.unit.to_lowercase().as_str() {
        "" if quantity.shifted(0) == 0.0 => 0.0,
        "" => {
            let digits = &quantity.digits;
            return Err(Error::new(format_args!(
                "`{text}` needs a unit: write {digits}ms or {digits}s"
            )));
        }
        "ns" | "nsec" | "nanosecond" | "nanoseconds" => quantity.shifted(0),
        "us" | "µs" | "μs" | "usec" | "microsecond" | "microseconds" => quantity.shifted(3),
        "ms" | "msec" | "msecs" | "millisecond" | "milliseconds" => quantity.shifted(6),
        "s" | "sec" | "secs" | "second" | "seconds" => quantity.shifted(9),
        "m" | "min" | "mins" | "minute" | "minutes" => quantity.shifted(9) * 60.0,
        "h" | "hr" | "hour" | "hours" => quantity.shifted(9) * 3600.0,
        _ => {
            return Err(Error::new(format_args!(
                "`{text}` has no unit of time; use one of ns, us, ms, s, min and h"
            )));
        }
    };
    if nanos > MAX_DAYS as f64 * 86_400e9 {
        return Err(Error::new(format_args!("`{text}` is over the limit of {MAX_DAYS} days")));
    }
    Ok(Duration::from_nanos(nanos.round() as u64))
}

/// Bits a second, from `10Mbit`, `10 Mbps` or `1 Gbit/s`. `MB/s` and `MBps` count bytes.
pub fn rate(text: &str) -> Result<u64> {
    let quantity = Quantity::read(text, "a rate", "10Mbit")?;
    let (power, unit) = match quantity.unit.split_at_checked(1) {
        Some(("k" | "K", unit)) => (1, unit),
        Some(("m" | "M", unit)) => (2, unit),
        Some(("g" | "G", unit)) => (3, unit),
        Some(("t" | "T", unit)) => (4, unit),
        _ => (0, quantity.unit),
    };
    let (value, unit) = match unit.strip_prefix('i') {
        Some(unit) => (quantity.shifted(0) * 1024f64.powi(power), unit),
        None => (quantity.shifted(3 * power), unit),
    };
    let bits = match (unit, unit.to_lowercase().as_str()) {
        ("Bps" | "B/s", _) => value * 8.0,
        ("b" | "b/s", _) | (_, "bit" | "bits" | "bps" | "bit/s" | "bits/s" | "bit/sec") => value,
        _ => {
            return Err(Error::new(format_args!(
                "`{text}` needs a unit of rate: bit, kbit, Mbit or Gbit, as in 10Mbit"
            )));
        }
    };
    if !(1.0..=MAX_RATE).contains(&bits) {
        return Err(Error::new(format_args!("a rate is from 1bit to 1000Tbit, not `{text}`")));
    }
    Ok(bits.round() as u64)
}

/// A [`rate`], or `none` or `unlimited` for a link without one.
pub fn rate_limit(text: &str) -> Result<Option<u64>> {
    let unlimited = ["none", "unlimited"].iter().any(|word| text.eq_ignore_ascii_case(word));
    if unlimited { Ok(None) } else { rate(text).map(Some) }
}

/// A chance from 0 to 1, from `0.5%`. A bare number could mean either scale, unless it is zero.
pub fn loss(text: &str) -> Result<f64> {
    let quantity = Quantity::read(text, "a loss", "1%")?;
    let chance = quantity.shifted(-2);
    match quantity.unit.to_lowercase().as_str() {
        "" if chance == 0.0 => Ok(0.0),
        "%" | "percent" if chance <= 1.0 => Ok(chance),
        "%" | "percent" => Err(Error::new(format_args!("a loss is at most 100%, not `{text}`"))),
        _ => Err(Error::new(format_args!("`{text}` needs a percent sign: a loss is like 0.5%"))),
    }
}

pub fn cost(text: &str) -> Result<Cost> {
    let fits = |value: &f64| value.fract() == 0.0 && *value <= f64::from(u32::MAX);
    let whole = number(text).ok().filter(fits);
    whole.and_then(|value| Cost::new(value as u32)).ok_or_else(|| {
        Error::new(format_args!("a cost is a whole number from 1 to {}, not `{text}`", u32::MAX))
    })
}

/// A whole number from 0 up, in decimal.
pub fn count<T: TryFrom<u64>>(text: &str) -> Result<T> {
    let digits = text.trim();
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(Error::new(format_args!("`{text}` is not a whole number from 0 up")));
    }
    let value = digits.parse::<u64>().ok().and_then(|value| T::try_from(value).ok());
    value.ok_or_else(|| Error::new(format_args!("`{text}` is too large")))
}

pub fn switch(text: &str) -> Result<bool> {
    match text.trim().to_lowercase().as_str() {
        "true" | "yes" | "on" => Ok(true),
        "false" | "no" | "off" => Ok(false),
        _ => Err(Error::new(format_args!("expected true or false, not `{text}`"))),
    }
}

/// In the largest of `units`, which rise by thousands, that leaves a whole part.
fn format_scaled(value: u128, units: &[&str]) -> String {
    let step = (value.checked_ilog10().unwrap_or(0) / 3).min(units.len() as u32 - 1);
    let (size, places) = (1000u128.pow(step), 3 * step as usize);
    let number = format!("{}.{:0places$}", value / size, value % size);
    format!("{}{}", number.trim_end_matches('0').trim_end_matches('.'), units[step as usize])
}

pub fn format_duration(duration: Duration) -> String {
    match duration.as_nanos() {
        0 => "0ms".to_owned(),
        nanos => format_scaled(nanos, &["ns", "us", "ms", "s"]),
    }
}

pub fn format_rate(bits_a_second: u64) -> String {
    format_scaled(bits_a_second.into(), &["bit", "kbit", "Mbit", "Gbit", "Tbit"])
}

pub fn format_loss(chance: f64) -> String {
    // Moving the point in the text is exact, and multiplying by 100 is not.
    let text = chance.to_string();
    let (whole, decimals) = text.split_once('.').unwrap_or((&text, ""));
    let decimals = format!("{decimals:0<2}");
    let (moved, rest) = decimals.split_at(2);
    let whole: u64 = format!("{whole}{moved}").parse().unwrap_or(0);
    if rest.is_empty() { format!("{whole}%") } else { format!("{whole}.{rest}%") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usual_spellings_are_read() {
        for text in ["2.5ms", "2,5 ms", "0.0025s", "2500 µs", "2.5 MS", "2.5e-3 s"] {
            assert_eq!(duration(text), Ok(Duration::from_micros(2500)), "{text}");
        }
        for text in ["8Mbit", "8 Mbps", "8mbit/s", "0.008 Gb/s", "1MB/s", "8000Kbps", "8MBIT"] {
            assert_eq!(rate(text), Ok(8_000_000), "{text}");
        }
        assert_eq!(loss("0.5 %"), Ok(0.005));
        assert_eq!(cost("010").map(Cost::get), Ok(10));
    }

    #[test]
    fn what_could_mean_two_things_is_refused() {
        assert!(["5", "1,000ms", "-1s", "1e99s", "ms"].iter().all(|t| duration(t).is_err()));
        assert!(["10", "10M", "10MB", "0bit"].iter().all(|text| rate(text).is_err()));
        assert!(["0.1", "101%"].iter().all(|text| loss(text).is_err()));
        assert!(["0", "1.5", "1,000", "4294967296"].iter().all(|text| cost(text).is_err()));
    }

    #[test]
    fn what_is_written_reads_back_exactly() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let digits = random.u32(1..=15);
            let whole = random.u64(1..10u64.pow(digits));
            let (time, chance) = (Duration::from_nanos(whole), random.f64());
            assert_eq!(duration(&format_duration(time)), Ok(time));
            assert_eq!(rate(&format_rate(whole)), Ok(whole));
            assert_eq!(loss(&format_loss(chance)), Ok(chance));
        }
        assert_eq!([0.0, 0.07, 1.0].map(format_loss), ["0%", "7%", "100%"]);
        assert_eq!(format_duration(Duration::from_secs(100)), "100s");
    }
}
