//! A protocol's own entries and fields in captures.

use super::*;
use crate::capture::{has_tools, tool, tshark};
use crate::support::has_runtime;

#[test]
fn analyze_and_the_dissector_name_entries_and_fields_with_no_edit() {
    if !has_runtime("native") || !has_tools(&["tshark", "editcap"]) {
        return;
    }
    let sandbox = triangle(super::module::EVERY_TYPE, "");
    sandbox.write("t.yaml", "links: [[a, b]]\nprefixes: {/v: [a]}");
    sandbox.ok(&["run", "x.yaml", "--runtime", "native", "--out", "r"]);
    fs::rename(sandbox.path("p.py"), sandbox.path("away")).unwrap();
    let capture = "r/captures/0001-p.pcapng";

    let message = &sandbox.json(&["analyze", capture])["messages"][0];
    assert_eq!(pick(message, &["protocol", "message", "entries"]), json!(["p", "all-types", 2]));
    // Each of the two entries has two bytes of header for a value or an item, and then its bytes.
    let bytes = json!({"blob": 8, "count": 8, "flag": 4, "names": 10, "note": 12, "path": 14, "weight": 20});
    assert_eq!(message["field_bytes"], bytes);
    let story = sandbox.json(&["analyze", capture, "--prefix", "/v"]);
    let fields = json!({
        "count": 300, "weight": 0.1, "flag": true, "note": "é\u{1b}x", "blob": "00ff",
        "path": ["a", "bc"], "names": ["/v"],
    });
    assert_eq!(story["story"][0]["fields"], fields);
    assert!(!sandbox.ok(&["analyze", capture, "--prefix", "/v"]).stdout.contains('\x1b'));

    let shown = ["icn.kind", "icn.field.name", "icn.field.number", "icn.field.real"];
    let expected = ["all-types", "count,weight,flag,note,blob,path,names", "300", "0.1"];
    assert_eq!(tshark(&sandbox, capture, r#"icn.field == "path=a,bc""#, &shown), [expected; 2]);

    // Plain pcap has no room for the names, so they come from the program.
    tool(&sandbox, "editcap", &["-F", "pcap", capture, "plain.pcap"]);
    let unnamed = sandbox.json(&["analyze", "plain.pcap"]);
    assert_eq!(pick(&unnamed["messages"][0], &["message", "entries"]), json!(["kind-0", 2]));
    assert_has(&unnamed["notices"].to_string(), &["--protocol"]);
    fs::rename(sandbox.path("away"), sandbox.path("p.py")).unwrap();
    assert_eq!(
        &sandbox.json(&["analyze", "plain.pcap", "--protocol", "./p.py"])["messages"][0],
        message
    );
    sandbox.write("own.lua", sandbox.ok(&["dissector", "--protocol", "./p.py"]).stdout);
    let args = ["-X", "lua_script:own.lua", "-r", "plain.pcap", "-Y", "icn.entry"];
    assert_has(
        &tool(&sandbox, "tshark", &args),
        &["p all-types", "count=300", "blob=00ff", "names=/v"],
    );
}
