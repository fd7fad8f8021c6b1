//! What is declared about a key, and the JSON schema (draft 7) that says the same to an editor.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

/// One key of a map.
#[derive(Clone, Copy)]
pub struct Key {
    pub name: &'static str,
    pub shape: Shape,
    /// What an editor shows. It may be empty.
    pub help: &'static str,
    presence: Presence,
}

#[derive(Clone, Copy, PartialEq)]
enum Presence {
    Required,
    /// The schema also allows null.
    Optional,
    /// False when absent.
    Flag,
}

impl Key {
    /// The reader asks for it with [`Field::require`](super::Field::require).
    pub const fn required(name: &'static str, shape: Shape) -> Key {
        Key { name, shape, help: "", presence: Presence::Required }
    }

    pub const fn optional(name: &'static str, shape: Shape) -> Key {
        Key { name, shape, help: "", presence: Presence::Optional }
    }

    /// A switch that is off unless it is given, as a flag of the command line is.
    pub const fn flag(name: &'static str) -> Key {
        Key { name, shape: Shape::Switch, help: "", presence: Presence::Flag }
    }

    pub const fn help(self, help: &'static str) -> Key {
        Key { help, ..self }
    }
}

/// What an editor should accept as a value. The reader has its own parser for the value, which
/// knows more spellings and more limits.
#[derive(Clone, Copy)]
pub enum Shape {
    Text,
    /// Any single value, taken as it was typed.
    Name,
    Switch,
    Number,
    NumberBetween(i32, i32),
    /// A whole number from 0 up.
    Count,
    /// A whole number from 1 up.
    Positive,
    PositiveUpTo(u64),
    /// Such as 5ms.
    Time,
    /// Such as 1%.
    Loss,
    /// One of these words.
    Words(&'static [&'static str]),
    /// One of the words of a table that is kept elsewhere.
    WordsFrom(fn() -> Vec<String>),
    List(&'static Shape),
    /// A list of two.
    Pair(&'static Shape),
    /// One value, or a list of them.
    OneOrMany(&'static Shape),
    /// One value, or a list of values that an experiment takes in turn. Its reader sees only one.
    Swept(&'static Shape),
    AnyOf(&'static [Shape]),
    /// A map with only these keys.
    Map(&'static [Key]),
    /// A map whose keys come from a table.
    MapFrom(fn() -> Vec<Key>),
    /// A map whose keys the user chooses.
    MapOf(&'static Shape),
    /// A shape that the schema states once, under its `definitions`.
    Defined(&'static str, &'static Shape),
    /// A shape with help of its own, for every key that has it.
    Described(&'static str, &'static Shape),
    /// The schema that a function writes.
    Custom(fn(&mut Definitions) -> Value),
}

/// The schema of a file that is a map with these keys.
pub fn document(title: &str, help: &str, keys: &[Key]) -> Value {
    let mut definitions = Definitions::default();
    let mut schema = definitions.map(keys);
    schema["title"] = title.into();
    schema["description"] = help.into();
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["definitions"] = json!(definitions.by_name);
    schema
}

/// The schema of a map with no keys but these properties.
pub fn closed_map(properties: Map<String, Value>) -> Value {
    json!({"type": "object", "additionalProperties": false, "properties": properties})
}

/// Adds help to a schema, unless it is empty.
pub fn described(mut schema: Value, help: &str) -> Value {
    if help.is_empty() {
        return schema;
    }
    // Draft 7 ignores whatever stands beside a reference.
    if schema.get("$ref").is_some() {
        schema = json!({"allOf": [schema]});
    }
    schema["description"] = help.into();
    schema
}

/// Collects the named parts of a schema while it is written.
#[derive(Default)]
pub struct Definitions {
    by_name: BTreeMap<&'static str, Value>,
}

impl Definitions {
    /// Keeps `schema` under `name`, and returns a reference to it.
    pub fn define(&mut self, name: &'static str, schema: Value) -> Value {
        let kept = self.by_name.entry(name).or_insert_with(|| schema.clone());
        debug_assert_eq!(*kept, schema, "two shapes are named {name}");
        json!({"$ref": format!("#/definitions/{name}")})
    }

    pub fn schema(&mut self, shape: &Shape) -> Value {
        match *shape {
            Shape::Text => json!({"type": "string"}),
            // An editor takes 010 for a number and `no` for false.
            Shape::Name => self.define("Name", json!({"type": ["string", "number", "boolean"]})),
            Shape::Switch => json!({"type": "boolean"}),
            Shape::Number => json!({"type": "number"}),
            Shape::NumberBetween(least, most) => {
                json!({"type": "number", "minimum": least, "maximum": most})
            }
            Shape::Count => json!({"type": "integer", "minimum": 0}),
            Shape::Positive => json!({"type": "integer", "minimum": 1}),
            Shape::PositiveUpTo(most) => json!({"type": "integer", "minimum": 1, "maximum": most}),
            Shape::Time => self.define("Time", quantity(r"[^0-9\s.,]\s*$", "5ms")),
            Shape::Loss => self.define("Loss", quantity(r"(%|percent)\s*$", "1%")),
            Shape::Words(words) => json!({"enum": words}),
            Shape::WordsFrom(words) => json!({"enum": words()}),
            Shape::List(item) => json!({"type": "array", "items": self.schema(item)}),
            Shape::Pair(item) => {
                json!({"type": "array", "items": self.schema(item), "minItems": 2, "maxItems": 2})
            }
            Shape::OneOrMany(item) | Shape::Swept(item) => {
                any_of([self.schema(item), self.schema(&Shape::List(item))])
            }
            Shape::AnyOf(shapes) => any_of(shapes.iter().map(|shape| self.schema(shape))),
            Shape::Map(keys) => self.map(keys),
            Shape::MapFrom(keys) => self.map(&keys()),
            Shape::MapOf(value) => {
                json!({"type": "object", "additionalProperties": self.schema(value)})
            }
            Shape::Defined(name, shape) => {
                let schema = self.schema(shape);
                self.define(name, schema)
            }
            Shape::Described(help, shape) => described(self.schema(shape), help),
            Shape::Custom(write) => write(self),
        }
    }

    fn map(&mut self, keys: &[Key]) -> Value {
        let properties = keys.iter().map(|key| (key.name.to_owned(), self.property(key)));
        let mut schema = closed_map(properties.collect());
        let required = keys.iter().filter(|key| key.presence == Presence::Required);
        let required: Vec<&str> = required.map(|key| key.name).collect();
        if !required.is_empty() {
            schema["required"] = required.into();
        }
        schema
    }

    fn property(&mut self, key: &Key) -> Value {
        let mut schema = self.schema(&key.shape);
        match key.presence {
            Presence::Required => {}
            Presence::Optional => schema = or_null(schema),
            Presence::Flag => schema["default"] = false.into(),
        }
        described(schema, key.help)
    }
}

/// Text that ends in a unit, or a bare zero.
fn quantity(unit: &str, example: &str) -> Value {
    json!({"anyOf": [{"type": "string", "pattern": unit}, {"const": 0}], "examples": [example]})
}

fn or_null(mut schema: Value) -> Value {
    match schema["type"].as_str() {
        Some(kind) => {
            schema["type"] = json!([kind, "null"]);
            schema
        }
        None => any_of([schema, json!({"type": "null"})]),
    }
}

/// An alternative that is only a choice itself gives its own alternatives, so the list is flat.
fn any_of(alternatives: impl IntoIterator<Item = Value>) -> Value {
    let mut flat = Vec::new();
    for alternative in alternatives {
        let says_one_thing = alternative.as_object().is_some_and(|words| words.len() == 1);
        match alternative["anyOf"].as_array() {
            Some(inner) if says_one_thing => flat.extend_from_slice(inner),
            _ => flat.push(alternative),
        }
    }
    json!({"anyOf": flat})
}
