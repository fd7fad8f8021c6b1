//! Suggestions for a mistyped name.

use super::Error;

/// The candidate that `word` was most likely meant to be, if any is close. Of equals, the first.
pub fn nearest<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    // Comparing takes the product of the lengths, and nobody types a name this long.
    let word = Some(word).filter(|word| word.len() <= 100)?.to_lowercase();
    let length = word.chars().count();
    let allowed = (length / 3).clamp(1, 4);
    let score = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let other = candidate.chars().count();
        let edits = (length.abs_diff(other) <= allowed)
            .then(|| strsim::osa_distance(&word, &candidate))
            .filter(|&edits| edits <= allowed && edits < length.max(other));
        let begins_alike = candidate.starts_with(&word) || word.starts_with(&candidate);
        edits.or((begins_alike && length.min(other) >= 3).then_some(allowed + 1))
    };
    let scored = candidates
        .into_iter()
        .filter_map(|candidate| Some((score(candidate.as_ref())?, candidate)));
    scored.min_by_key(|(score, _)| *score).map(|(_, candidate)| candidate)
}

/// "unknown router `bostn`; did you mean `boston`?", or the choices where none is near.
pub fn unknown<S: AsRef<str>>(
    what: &str,
    word: &str,
    candidates: impl IntoIterator<Item = S>,
) -> Error {
    const LISTED: usize = 16;
    let candidates: Vec<S> = candidates.into_iter().collect();
    let names: Vec<&str> = candidates.iter().map(AsRef::as_ref).collect();
    let hint = match nearest(word, &names) {
        Some(near) => format!("; did you mean `{near}`?"),
        None if names.is_empty() => String::new(),
        None if names.len() <= LISTED => format!("; choose from {}", names.join(", ")),
        None => format!("; there are {}, such as {}", names.len(), names[..5].join(", ")),
    };
    Error::new(format_args!("unknown {what} `{word}`{hint}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_close_name_is_suggested() {
        let names = ["delay", "loss", "replicas", "a"];
        assert_eq!(nearest("dealy", names), Some("delay"));
        assert_eq!(nearest("LOSS", names), Some("loss"));
        assert_eq!(nearest("repl", names), Some("replicas"));
        assert_eq!(nearest("colour", names), None);
        assert_eq!(nearest("z", names), None);
    }
}
