//! The user's options for sbatch.

use anyhow::{Result, bail, ensure};

const NO_JOB: &str = "the sweep must submit jobs and learn their numbers";
/// Each with its letter, and the reason.
const REFUSED: [(&str, Option<char>, &str); 11] = [
    ("array", Some('a'), "the sweep makes its own array; --shards sets its size"),
    ("wrap", None, "the sweep has its own script"),
    ("job-name", Some('J'), "the sweep finds its jobs by their name"),
    ("wait", Some('W'), "the sweep does the waiting itself"),
    ("clusters", Some('M'), "the sweep follows jobs only on the cluster that it is started on"),
    ("uid", None, "the sweep follows only your own jobs"),
    ("test-only", None, NO_JOB),
    ("quiet", Some('Q'), NO_JOB),
    ("help", Some('h'), NO_JOB),
    ("usage", None, NO_JOB),
    ("version", Some('V'), NO_JOB),
];
/// The letters that take no value, so that another may follow in the same word.
const SWITCHES: [char; 4] = ['H', 'O', 's', 'v'];

/// Refuses those that would break the sweep. sbatch itself judges the others.
pub fn check(options: &[String]) -> Result<()> {
    let mut may_be_value = false;
    for word in options {
        let is_option = word.starts_with('-') && !word.trim_start_matches('-').is_empty();
        ensure!(
            is_option || may_be_value && !["--", ":"].contains(&word.as_str()),
            "`{word}` is no option of sbatch, and the sweep has its own script"
        );
        let mut refused = REFUSED.iter();
        if let Some((name, _, reason)) = refused.find(|(name, letter, _)| is(word, name, *letter)) {
            bail!("`{word}` cannot be passed on as sbatch's --{name}: {reason}");
        }
        may_be_value = is_option && !word.contains('=');
    }
    Ok(())
}

/// sbatch takes any beginning of a long name.
fn is(word: &str, name: &str, letter: Option<char>) -> bool {
    if let Some(long) = word.strip_prefix("--") {
        return name.starts_with(long.split_once('=').map_or(long, |(typed, _)| typed));
    }
    let letters = word.strip_prefix('-').map(|letters| letters.trim_start_matches(SWITCHES));
    letters.zip(letter).is_some_and(|(letters, letter)| letters.starts_with(letter))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(line: &str) -> Option<String> {
        let options: Vec<String> = line.split(' ').map(String::from).collect();
        check(&options).err().map(|error| error.to_string())
    }

    #[test]
    fn an_option_is_refused_however_it_is_spelled() {
        for line in ["--array=1-3", "--array 1", "--arr=1", "-a 1", "-a1", "-Hva1", "-p x -a1"] {
            assert!(refusal(line).unwrap().contains("sbatch's --array"), "{line}");
        }
        for line in ["job.sh", "--time=5 job.sh", "-p x job.sh", "--exclusive : -n2", "-H -- x"] {
            assert!(refusal(line).unwrap().contains("is no option"), "{line}");
        }
    }

    #[test]
    fn options_that_only_look_like_them_are_passed_on() {
        for line in ["-pa -A a", "--wait-all-nodes=1 --qos q", "--comment=--array", "-w a --hold"] {
            assert_eq!(refusal(line), None);
        }
    }
}
