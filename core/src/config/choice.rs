//! A plugin chosen by its `type`, with its options: how it is read, written and described.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::value::{MapAccessDeserializer, MapDeserializer};
use serde::de::{DeserializeOwned, DeserializeSeed, Error, IntoDeserializer, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Value, json};

use crate::{ConfigError, Configures, PluginInfo, plugins};

/// The config of one plugin of kind `C`, such as `Choice<dyn SurrogateConfig>`.
///
/// In YAML it is a mapping with `type`, or the bare name where all options have defaults.
pub struct Choice<C: ?Sized> {
    pub(crate) config: Arc<C>,
    /// The options of a plugin that was loaded at run time, whose config cannot write them.
    pub(crate) written: Option<Value>,
}

impl<C: ?Sized> Clone for Choice<C> {
    fn clone(&self) -> Self {
        Self { config: self.config.clone(), written: self.written.clone() }
    }
}

impl<C: ?Sized> Deref for Choice<C> {
    type Target = C;

    fn deref(&self) -> &C {
        &self.config
    }
}

impl<C: ?Sized + fmt::Debug> fmt::Debug for Choice<C> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.config.fmt(formatter)
    }
}

impl<C: ?Sized + Serialize> Serialize for Choice<C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.written {
            Some(options) => options.serialize(serializer),
            None => self.config.serialize(serializer),
        }
    }
}

impl<'de, C: ?Sized + Configures> Deserialize<'de> for Choice<C>
where
    Box<C>: DeserializeOwned,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ChoiceVisitor(PhantomData))
    }
}

struct ChoiceVisitor<C: ?Sized>(PhantomData<C>);

impl<'de, C: ?Sized + Configures> Visitor<'de> for ChoiceVisitor<C>
where
    Box<C>: DeserializeOwned,
{
    type Value = Choice<C>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "a mapping with the `type` of a {}", C::KIND)
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<Self::Value, E> {
        self.visit_map(MapDeserializer::new([("type", name)].into_iter()))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut rest: A) -> Result<Self::Value, A::Error> {
        let key = rest.next_key::<String>()?.ok_or_else(|| A::Error::missing_field("type"))?;
        let name = match key.as_str() {
            "type" => Some(rest.next_value_seed(KnownName::<C>(PhantomData))?),
            _ => None,
        };
        let mut named = plugins().into_iter().filter(|plugin| Some(plugin.name) == name.as_deref());
        let factory = named.find_map(PluginInfo::factory::<C>);
        let map = MapAccessDeserializer::new(Resumed { key: Some(key), name, rest });
        let Some(factory) = factory else {
            return Ok(Choice { config: Box::<C>::deserialize(map)?.into(), written: None });
        };
        let written = serde_json::Map::deserialize(map)?;
        let options = written.clone().into_iter().filter(|(key, _)| key != "type").collect();
        Ok(Choice { config: factory(options), written: Some(written.into()) })
    }
}

/// Reads a `type`, and refuses one that no plugin of the kind has.
struct KnownName<C: ?Sized>(PhantomData<C>);

impl<'de, C: ?Sized + Configures> DeserializeSeed<'de> for KnownName<C> {
    type Value = String;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<String, D::Error> {
        let name = String::deserialize(deserializer)?;
        let (own, others): (Vec<_>, Vec<_>) =
            plugins().into_iter().partition(|p| p.kind == C::KIND);
        if own.iter().any(|plugin| plugin.name == name) {
            return Ok(name);
        }
        let error = ConfigError::unknown(&C::KIND.to_string(), &name, own.iter().map(|p| p.name));
        let elsewhere = others.iter().find(|plugin| plugin.name == name);
        let elsewhere = elsewhere.map(|plugin| format!(" (it is of the kind {})", plugin.kind));
        let help = error.help.unwrap_or_default();
        Err(D::Error::custom(format!("{}{}; {help}", error.message, elsewhere.unwrap_or_default())))
    }
}

/// A map whose first key, and perhaps its value, were read already. Passing the rest on unbuffered
/// keeps the path of an error within it.
struct Resumed<A> {
    key: Option<String>,
    name: Option<String>,
    rest: A,
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Resumed<A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        match self.key.take() {
            Some(key) => seed.deserialize(key.into_deserializer()).map(Some),
            None => self.rest.next_key_seed(seed),
        }
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        match self.name.take() {
            Some(name) => seed.deserialize(name.into_deserializer()),
            None => self.rest.next_value_seed(seed),
        }
    }
}

impl<C: ?Sized + Configures> JsonSchema for Choice<C> {
    fn schema_name() -> Cow<'static, str> {
        format!("{:?}", C::KIND).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let (mut alternatives, mut bare_names) = (Vec::new(), Vec::new());
        for plugin in plugins().into_iter().filter(|plugin| plugin.kind == C::KIND) {
            let mut schema = plugin.schema(generator).to_value();
            let mut required = schema["required"].as_array().cloned().unwrap_or_default();
            if required.is_empty() {
                bare_names.push(plugin.name);
            }
            required.insert(0, "type".into());
            schema["required"] = required.into();
            schema["title"] = plugin.name.into();
            schema["properties"]["type"] = json!({"const": plugin.name});
            alternatives.push(schema);
        }
        if !bare_names.is_empty() {
            alternatives.push(json!({"enum": bare_names}));
        }
        json_schema!({"oneOf": Value::Array(alternatives)})
    }
}
