//! The conclusions in plain words.

use icn_catalogue::adapter::RouteSource;
use indexmap::IndexSet;

use super::findings::{COSTS, Conclusions, DISRUPTIONS, Doubt, Finding, Scope, Verdict};
use super::wait_sentences;
use crate::metrics::{Metric, OPERATIONS};
use crate::numbers::{counted, listed, number, range};
use crate::results::{Results, Row};
use crate::stats::Interval;
use crate::study::group;

/// A paragraph for each protocol, and then one on what they rest on.
pub fn of(conclusions: &Conclusions) -> Vec<String> {
    let (undelivered, findings): (Vec<&Finding>, Vec<&Finding>) = (conclusions.findings.iter())
        .partition(|finding| finding.doubt == Some(Doubt::UnreachablePairs));
    let mut paragraphs = Vec::new();
    if !undelivered.is_empty() {
        paragraphs.push(delivery_caveat(conclusions, &undelivered));
    }
    if !findings.is_empty() || undelivered.is_empty() {
        paragraphs.extend(verdicts(conclusions, &findings));
    }
    paragraphs
}

fn delivery_caveat(conclusions: &Conclusions, undelivered: &[&Finding]) -> String {
    let (protocols, place) = protocols_and_place(conclusions, undelivered);
    format!(
        "There is no verdict on {protocols} against {}{place}. One side left some routers with no \
        working path at rest, so the two did not do the same job. Read their costs beside their \
        unreachable pairs.",
        conclusions.baseline
    )
}

fn verdicts(conclusions: &Conclusions, findings: &[&Finding]) -> Vec<String> {
    let says_nothing = |finding: &&Finding| {
        finding.doubt != Some(Doubt::NotConverged)
            && finding.ratio.is_some_and(|ratio| ratio.samples == 1)
    };
    if findings.iter().all(says_nothing) {
        return vec![
            "The data cannot tell which protocol does better: one repetition, or copies of one, may \
            be luck. That takes about six which differ in placement, delays or events."
                .to_owned(),
        ];
    }
    let (shaped, sound): (Vec<&Finding>, Vec<&Finding>) =
        findings.iter().partition(|finding| finding.doubt == Some(Doubt::HostShaped));
    let protocols = group(sound.iter().copied(), |finding| finding.protocol.as_str());
    let mut paragraphs: Vec<String> =
        protocols.iter().map(|(name, findings)| paragraph(conclusions, name, findings)).collect();
    if !shaped.is_empty() {
        paragraphs.push(host_caveat(conclusions, &shaped));
    }
    let judged: Vec<&Finding> =
        sound.into_iter().filter(|finding| finding.doubt != Some(Doubt::NotConverged)).collect();
    if !judged.is_empty() {
        paragraphs.push(grounds(conclusions, &judged));
    }
    paragraphs
}

fn paragraph(conclusions: &Conclusions, protocol: &str, findings: &[&Finding]) -> String {
    let baseline = &conclusions.baseline;
    let (failed, judged): (Vec<&Finding>, Vec<&Finding>) =
        findings.iter().partition(|finding| finding.doubt == Some(Doubt::NotConverged));
    let failure = "since some steps of one or both did not converge";
    if judged.is_empty() {
        return format!("The data cannot compare {protocol} with {baseline}, {failure}.");
    }
    let figures = |metrics: &[&'static Metric]| -> Vec<Figure> {
        metrics.iter().filter_map(|metric| Figure::among(&judged, metric)).collect()
    };
    let mut sentences = costs(protocol, baseline, &figures(&COSTS));
    let left_out = wait_sentences::left_out(conclusions, protocol);
    let has_left_out = left_out.is_some();
    sentences.extend(left_out);
    let disruptions: Vec<String> =
        figures(&DISRUPTIONS).iter().map(Figure::as_disruption).collect();
    if !disruptions.is_empty() {
        let when = match conclusions.over {
            Scope::Events if has_left_out => {
                "Summed over the prefixes, in each step that is not left out"
            }
            Scope::Events => "Summed over the prefixes, in each step",
            Scope::ColdStart => "Summed over the prefixes, in the cold start",
        };
        sentences.push(format!("{when} it spent {}.", listed(&disruptions)));
    }
    let all = figures(&[COSTS.as_slice(), &DISRUPTIONS].concat());
    sentences.extend(partial_figures(&all, count_points(&judged)));
    if !failed.is_empty() {
        let points = counted(count_points(&failed), "point", "points");
        sentences.push(format!("That leaves out {points} of the sweep, {failure}."));
    }
    sentences.extend(wait_sentences::counted(conclusions, protocol));
    sentences.join(" ")
}

fn costs(protocol: &str, baseline: &str, figures: &[Figure]) -> Vec<String> {
    let with = |verdict| figures.iter().filter(move |figure| figure.verdict() == Some(verdict));
    let mut clauses = Vec::new();
    for verdict in [Verdict::Better, Verdict::Worse, Verdict::Same] {
        let sized = |figure: &Figure| match verdict {
            Verdict::Same => figure.name(),
            _ => format!("{} ({})", figure.name(), figure.size()),
        };
        let names: Vec<String> = with(verdict).map(sized).collect();
        if !names.is_empty() {
            clauses.push(format!("{} at {}", adverb(verdict), listed(&names)));
        }
    }
    let mut sentences = vec![match clauses.as_slice() {
        [] => format!("Against {baseline}, {protocol} has no clear result."),
        [first @ .., last] if !first.is_empty() => {
            format!("Against {baseline}, {protocol} did {}, and {last}.", first.join(", "))
        }
        only => format!("Against {baseline}, {protocol} did {}.", only[0]),
    }];
    for figure in figures.iter().filter(|figure| figure.verdict().is_none()) {
        sentences.push(format!("At {} it did {}.", figure.name(), figure.tally(adverb)));
    }
    let sized = |figure: &Figure| format!("{} ({})", figure.name(), figure.size());
    let unclear: Vec<String> = with(Verdict::CannotTell).map(sized).collect();
    if !unclear.is_empty() {
        sentences.push(format!(
            "The data cannot tell whether it differs by much at {}.",
            listed(&unclear)
        ));
    }
    sentences
}

/// A figure may be missing at some points of a sweep, and its verdict then says nothing of those.
fn partial_figures(figures: &[Figure], points: usize) -> Vec<String> {
    let partial = figures.iter().filter(|figure| figure.findings.len() < points);
    let sentence = |(count, alike): (&usize, &Vec<&Figure>)| {
        let names: Vec<String> = alike.iter().map(|figure| figure.name()).collect();
        format!("For {}, that covers only {count} of the {points} points.", listed(&names))
    };
    group(partial, |figure| figure.findings.len()).iter().map(sentence).collect()
}

/// As in "a and b", and " at 2 of 5 points" if there is a sweep.
fn protocols_and_place(conclusions: &Conclusions, some: &[&Finding]) -> (String, String) {
    let protocols: IndexSet<String> = some.iter().map(|finding| finding.protocol.clone()).collect();
    let place = match count_points(&Vec::from_iter(&conclusions.findings)) {
        1 => String::new(),
        all => format!(" at {} of {all} points", count_points(some)),
    };
    (listed(&Vec::from_iter(protocols)), place)
}

fn host_caveat(conclusions: &Conclusions, shaped: &[&Finding]) -> String {
    let mut clauses = Vec::new();
    for metric in COSTS.iter().chain(&DISRUPTIONS) {
        if let Some(figure) = Figure::among(shaped, metric) {
            clauses.push((protocols_and_place(conclusions, &figure.findings), figure.name()));
        }
    }
    let mut sentences = Vec::new();
    for ((protocols, place), alike) in group(&clauses, |(whose, _)| whose) {
        let names: Vec<String> = alike.iter().map(|(_, name)| name.clone()).collect();
        sentences.push(format!(
            "The host shaped the times{place}, so nothing is said of {} for {protocols} against {}.",
            listed(&names),
            conclusions.baseline
        ));
    }
    sentences.join(" ") + " Counts may then follow the scheduler too."
}

/// `None` unless a verdict on operations may rest on what a program says of itself.
pub fn own_counts_caveat(conclusions: &Conclusions, results: &Results) -> Option<String> {
    let is_on_operations = |finding: &Finding| {
        finding.figure == OPERATIONS.key && finding.verdict != Verdict::CannotTell
    };
    let protocols = results.rows.iter().map(|row| row.at.protocol);
    let programs: IndexSet<String> = protocols
        .filter(|protocol| protocol.is_self_counted())
        .map(|protocol| protocol.to_string())
        .collect();
    (!programs.is_empty() && conclusions.findings.iter().any(is_on_operations)).then(|| {
        format!(
            "The operations of {} are the program's own count. Nothing checks that it is whole.",
            listed(&Vec::from_iter(programs))
        )
    })
}

/// `None` unless the run has a foreign router.
pub fn foreign_caveat(results: &Results) -> Option<String> {
    let rows = || results.rows.iter().filter(|row| row.at.protocol.is_foreign());
    let names: IndexSet<String> = rows().map(|row| row.at.protocol.to_string()).collect();
    let seconds = range(rows().map(|row| row.duration_ms / 1e3));
    let resolution = rows().filter_map(|row| row.resolution_ms).fold(0.0, f64::max);
    let seen = match resolution {
        0.0 => String::new(),
        most => format!(
            " Changes of routes were seen up to {} ms late, and a loop or a black hole shorter than such a lag is left out.",
            number(most)
        ),
    };
    let has_no_distances = |row: &Row| {
        row.at.protocol.adapter().is_some_and(|adapter| adapter.routes == RouteSource::Kernel)
    };
    let distances = match rows().any(has_no_distances) {
        true => {
            " The kernel's routes have no distance, so an IP router has converged once its next \
            hops are final. Ours count changes of distance too."
        }
        false => "",
    };
    (!names.is_empty()).then(|| {
        format!(
            "The figures of {} are those of real programs, with their own timers. Each step was \
            watched for {seconds} s, to be sure that the routes were final, and its packets include \
            retransmissions, and what is sent at rest in that time.{seen}{distances}",
            listed(&Vec::from_iter(names))
        )
    })
}

fn grounds(conclusions: &Conclusions, judged: &[&Finding]) -> String {
    let Conclusions { over, margin, sure_margin, .. } = conclusions;
    let repetitions =
        range(judged.iter().filter_map(|finding| Some(finding.ratio?.samples as f64)));
    let steps = match over {
        Scope::Events if !conclusions.left_out.is_empty() => {
            "pool the events after the cold start, without the times that are left out"
        }
        Scope::Events => "pool all events after the cold start",
        Scope::ColdStart => "are of the cold start",
    };
    let points = match count_points(judged) {
        1 => String::new(),
        count => format!(" at each of {count} points"),
    };
    format!(
        "These {} comparisons {steps}, over {repetitions} repetitions{points}. One 95% interval in \
        20 misses by luck, so a difference needs a factor of {margin} with its whole interval beyond \
        {sure_margin}. \"About the same\" has its whole interval within a factor of {margin}, \
        from five repetitions or more.",
        judged.len()
    )
}

/// The findings on one metric of one protocol, at one or more points.
struct Figure<'a> {
    metric: &'static Metric,
    findings: Vec<&'a Finding>,
}

impl<'a> Figure<'a> {
    fn among(findings: &[&'a Finding], metric: &'static Metric) -> Option<Figure<'a>> {
        let mut findings = findings.to_vec();
        findings.retain(|finding| finding.figure == metric.key);
        (!findings.is_empty()).then_some(Figure { metric, findings })
    }

    fn name(&self) -> String {
        self.metric.title.to_lowercase()
    }

    /// `None` if the points disagree.
    fn verdict(&self) -> Option<Verdict> {
        let first = self.findings[0].verdict;
        self.findings.iter().all(|finding| finding.verdict == first).then_some(first)
    }

    /// As in "1.8 times as much, between 1.5 and 2.1", or "0 against 36.4 ms".
    fn size(&self) -> String {
        let findings = || self.findings.iter();
        if findings().any(|finding| finding.offset > 0.0) {
            let own = range(findings().filter_map(|finding| finding.mean));
            let baseline = range(findings().filter_map(|finding| finding.baseline_mean));
            return format!("{own} against {baseline} {}", self.metric.unit).trim_end().to_owned();
        }
        let ratios: Vec<_> = findings().filter_map(|finding| finding.ratio).collect();
        let times = format!("{} times as much", range(ratios.iter().map(|ratio| ratio.value)));
        match (ratios.len(), ratios.first().and_then(|ratio| ratio.interval)) {
            (1, Some(Interval { low, high })) if number(low) != number(high) => {
                format!("{times}, between {} and {}", number(low), number(high))
            }
            _ => times,
        }
    }

    /// As in "better at 2 of 5 points and worse at 1".
    fn tally(&self, word: fn(Verdict) -> &'static str) -> String {
        let mut parts = Vec::new();
        for verdict in [Verdict::Better, Verdict::Worse, Verdict::Same] {
            let count = self.findings.iter().filter(|finding| finding.verdict == verdict).count();
            match (count, parts.is_empty()) {
                (0, _) => {}
                (_, true) => parts.push(format!(
                    "{} at {count} of {} points",
                    word(verdict),
                    self.findings.len()
                )),
                (_, false) => parts.push(format!("{} at {count}", word(verdict))),
            }
        }
        if self.findings.iter().any(|finding| finding.verdict == Verdict::CannotTell) {
            parts.push("not clearly so at the rest".to_owned());
        }
        listed(&parts)
    }

    /// As in "less time in first-hop loops (0 against 36.4 ms)".
    fn as_disruption(&self) -> String {
        match self.verdict() {
            Some(verdict) => format!("{} {} ({})", quantity(verdict), self.name(), self.size()),
            None => format!("a varying {} ({})", self.name(), self.tally(quantity)),
        }
    }
}

fn adverb(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Better => "better",
        Verdict::Worse => "worse",
        Verdict::Same => "about the same",
        Verdict::CannotTell => "neither clearly better nor worse",
    }
}

fn quantity(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Better => "less",
        Verdict::Worse => "more",
        Verdict::Same => "about as much",
        Verdict::CannotTell => "not clearly more or less",
    }
}

fn count_points(findings: &[&Finding]) -> usize {
    findings.iter().map(|finding| &finding.point).collect::<IndexSet<_>>().len()
}
