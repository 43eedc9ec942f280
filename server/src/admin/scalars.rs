//! The scalars that the management API shares with the generated one.

use async_graphql::{InputValueError, InputValueResult, Scalar, ScalarType, Value};

pub struct Json(pub serde_json::Value);

/// Any JSON value.
#[Scalar(name = "JSON")]
impl ScalarType for Json {
    fn parse(value: Value) -> InputValueResult<Self> {
        Ok(Self(engine::from_graphql(value)))
    }

    fn to_value(&self) -> Value {
        engine::to_graphql(self.0.clone())
    }
}

pub struct Long(pub i64);

/// A 64-bit integer.
#[Scalar]
impl ScalarType for Long {
    fn parse(value: Value) -> InputValueResult<Self> {
        engine::from_graphql(value).as_i64().map(Self).ok_or_else(|| InputValueError::custom("not a 64-bit integer"))
    }

    fn to_value(&self) -> Value {
        self.0.into()
    }
}
