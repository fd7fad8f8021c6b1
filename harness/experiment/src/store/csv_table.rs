//! `results.csv`: the fields of the JSON rows, less the lists of episodes and of applications.
//! And `hosts.csv`, which is apart so that simulated rows are the same wherever they ran.

use anyhow::Result;
use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};

use crate::results::{NamedHost, Row, Trial};

/// The first field of a row that the first release did not have.
const FIRST_ADDED: &str = "first_hop_loops";
/// Nor did it have these among those of traffic.
const ADDED_TO_TRAFFIC: [&str; 2] = ["traffic_hit_ratio", "traffic_throughput_mbps"];

pub fn to_csv(rows: &[Row]) -> Result<Vec<u8>> {
    let rows: Vec<_> = rows.iter().map(cells).collect::<Result<_>>()?;
    // Columns that only some runs have go later, so that the others keep their places.
    let fixed = cells(&Row::default())?;
    let all: IndexSet<&String> =
        fixed.keys().chain(rows.iter().flat_map(|row| row.keys())).collect();
    // Those that the first release lacked follow even them, so that its columns keep theirs.
    let added = fixed.keys().skip_while(|name| *name != FIRST_ADDED);
    let added: IndexSet<&String> = added
        .chain(all.iter().copied().filter(|name| ADDED_TO_TRAFFIC.contains(&name.as_str())))
        .collect();
    let columns: Vec<&String> = all.difference(&added).chain(&added).copied().collect();
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(&columns)?;
    for row in &rows {
        writer.write_record(
            columns.iter().map(|&column| row.get(column).map_or("", String::as_str)),
        )?;
    }
    Ok(writer.into_inner()?)
}

pub fn hosts_to_csv(trials: &[Trial]) -> Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(["trial", "host", "cpu", "cores", "kernel", "lab_hosts"])?;
    for trial in trials {
        let Some(NamedHost { name, kind, lab_hosts }) = &trial.host else { continue };
        let values = [
            json!(trial.at.trial),
            json!(name),
            json!(kind.cpu),
            json!(kind.cores),
            json!(kind.kernel),
            json!(lab_hosts),
        ];
        writer.write_record(values.iter().map(cell))?;
    }
    Ok(writer.into_inner()?)
}

fn cells(row: &Row) -> Result<IndexMap<String, String>> {
    let mut cells = IndexMap::new();
    let fields: IndexMap<String, Value> = serde_json::from_value(serde_json::to_value(row)?)?;
    for (name, value) in
        fields.into_iter().filter(|(name, _)| !name.ends_with("_episodes") && name != "apps")
    {
        match value {
            Value::Object(inner) => {
                cells.extend(
                    inner.iter().map(|(key, value)| (format!("{name}_{key}"), cell(value))),
                );
            }
            value => drop(cells.insert(name, cell(&value))),
        }
    }
    Ok(cells)
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        // A spreadsheet would run this as a formula.
        Value::String(text) if text.starts_with(['=', '+', '-', '@', '\t', '\r']) => {
            format!("'{text}")
        }
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join("; "),
        other => other.to_string(),
    }
}
