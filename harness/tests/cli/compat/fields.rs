//! Describes JSON documents by the paths and types of their fields.

use serde_json::Value;

use super::pins::{self, Facts};

#[derive(Default)]
pub struct Fields(Facts);

impl Fields {
    /// Adds a fact such as `status .labs[].name: string` for each field of the document.
    pub fn add(&mut self, source: &str, document: &Value) {
        let object = document.as_object().unwrap_or_else(|| panic!("{source} gave {document}"));
        for (key, value) in object {
            self.add_field(&format!("{source} .{key}"), value);
        }
    }

    fn add_field(&mut self, path: &str, value: &Value) {
        let fact = match value {
            // A null does not show what type the field has.
            Value::Null => path.to_owned(),
            Value::Bool(_) => format!("{path}: boolean"),
            Value::Number(_) => format!("{path}: number"),
            Value::String(_) => format!("{path}: string"),
            Value::Array(_) => format!("{path}: array"),
            Value::Object(_) => format!("{path}: object"),
        };
        self.0.insert(fact);

        for item in value.as_array().into_iter().flatten() {
            self.add_field(&format!("{path}[]"), item);
        }
        for (key, member) in value.as_object().into_iter().flatten() {
            self.add_field(&format!("{path}.{key}"), member);
        }
    }

    #[track_caller]
    pub fn assert_include_those_released(&self, name: &str) {
        pins::assert_still_true(name, &self.0);
    }
}
