//! `frfit plugins`.

use clap::Args;
use frfit_core::{ConfigError, PluginInfo};
use schemars::SchemaGenerator;
use serde_json::Value;

use super::output;
use crate::Error;

#[derive(Args)]
pub(super) struct Plugins {
    /// The plugin to describe
    name: Option<String>,
    /// Also list the plugins of this pipeline's `libraries`
    #[arg(long, value_name = "FILE")]
    pipeline: Option<std::path::PathBuf>,
}

impl Plugins {
    pub(super) fn execute(self) -> Result<(), Error> {
        if let Some(file) = &self.pipeline {
            crate::pipeline::PipelineFile::load(file, &[""; 0])?;
        }
        let all = frfit_core::plugins();
        let Some(name) = self.name else { return output::print(&list(&all)) };
        let pages: Vec<String> =
            all.iter().filter(|plugin| plugin.name == name).map(|plugin| page(plugin)).collect();
        if pages.is_empty() {
            return Err(ConfigError::unknown(
                "plugin",
                &name,
                all.iter().map(|plugin| plugin.name),
            )
            .into());
        }
        output::print(&pages.join("\n"))
    }
}

fn description(schema: &Value) -> String {
    schema["description"].as_str().unwrap_or_default().replace('\n', " ")
}

fn list(all: &[&PluginInfo]) -> String {
    let row = |plugin: &&PluginInfo| {
        let schema = plugin.schema(&mut SchemaGenerator::default());
        vec![plugin.kind.to_string(), plugin.name.to_owned(), description(schema.as_value())]
    };
    output::table(&all.iter().map(row).collect::<Vec<_>>(), 3)
}

fn page(plugin: &PluginInfo) -> String {
    let mut generator = SchemaGenerator::default();
    let schema = plugin.schema(&mut generator).to_value();
    let options = options(&schema, &generator, "  ");
    let example: String = plugin.example.lines().map(|line| format!("  {line}\n")).collect();
    format!(
        "{} ({}): {}\n\nOptions:\n{}\nExample:\n{example}",
        plugin.name,
        plugin.kind,
        description(&schema),
        if options.is_empty() { "  none\n" } else { &options }
    )
}

/// Each key of an object's schema, with the values or keys that it takes.
fn options(schema: &Value, generator: &SchemaGenerator, indent: &str) -> String {
    let mut text = String::new();
    for (key, option) in schema["properties"].as_object().into_iter().flatten() {
        let required =
            schema["required"].as_array().is_some_and(|keys| keys.contains(&key.as_str().into()));
        let status = match &option["default"] {
            _ if required => "required".to_owned(),
            Value::Null => "optional".to_owned(),
            Value::String(default) => format!("default {default}"),
            default if default["type"].is_string() => {
                format!("default {}", default["type"].as_str().unwrap_or_default())
            }
            default => format!("default {default}"),
        };
        text += &format!("{indent}{key} ({status})\n{indent}    {}\n", description(option));
        let reference = [&option["$ref"], &option["items"]["$ref"], &option["anyOf"][0]["$ref"]]
            .into_iter()
            .find_map(Value::as_str);
        let Some(inner) =
            reference.and_then(|path| generator.definitions().get(path.rsplit('/').next()?))
        else {
            continue;
        };
        for value in inner["oneOf"].as_array().into_iter().flatten() {
            if let Some(name) = value["const"].as_str().or(value["title"].as_str()) {
                text += &format!("{indent}    - {name}: {}\n", description(value));
            }
        }
        text += &options(inner, generator, &format!("{indent}    "));
    }
    text
}
