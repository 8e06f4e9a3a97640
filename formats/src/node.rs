//! A degree of freedom of a finite element model.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A translation or a rotation; a minus sign reverses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Direction {
    X,
    Y,
    Z,
    Rx,
    Ry,
    Rz,
    #[serde(rename = "-x")]
    MinusX,
    #[serde(rename = "-y")]
    MinusY,
    #[serde(rename = "-z")]
    MinusZ,
    #[serde(rename = "-rx")]
    MinusRx,
    #[serde(rename = "-ry")]
    MinusRy,
    #[serde(rename = "-rz")]
    MinusRz,
}

impl Direction {
    /// 0 to 2 for the translations, 3 to 5 for the rotations.
    pub fn axis(self) -> usize {
        self as usize % 6
    }

    /// 1, or −1 if it is reversed.
    pub fn sign(self) -> f64 {
        if (self as usize) < 6 { 1.0 } else { -1.0 }
    }
}

/// Where a sensor or a force is in the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct NodePoint {
    /// The node's number.
    pub node: u64,
    /// The direction, in the node's coordinate system.
    pub direction: Direction,
}

impl NodePoint {
    /// A point from its fields.
    pub fn new(node: u64, direction: Direction) -> Self {
        Self { node, direction }
    }
}
