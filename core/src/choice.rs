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

use crate::{ConfigError, Configures, plugins};

/// The config of one plugin of kind `C`, such as `Choice<dyn SurrogateConfig>`.
///
/// In YAML it is a mapping with `type`, or the bare name where all options have defaults.
pub struct Choice<C: ?Sized>(pub(crate) Arc<C>);

impl<C: ?Sized> Clone for Choice<C> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<C: ?Sized> Deref for Choice<C> {
    type Target = C;

    fn deref(&self) -> &C {
        &self.0
    }
}

impl<C: ?Sized + fmt::Debug> fmt::Debug for Choice<C> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl<C: ?Sized + Serialize> Serialize for Choice<C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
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
        let map = MapAccessDeserializer::new(Resumed { key: Some(key), name, rest });
        Ok(Choice(Box::<C>::deserialize(map)?.into()))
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
