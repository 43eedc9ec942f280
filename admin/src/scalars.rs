//! The scalars that the management API shares with the generated one.

use async_graphql::{InputValueError, InputValueResult, Scalar, ScalarType, Value};
use schema_gen::values::time;

/// A JSON value whose numbers keep all their digits.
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

/// An integer that may be too large for GraphQL's `Int`.
pub struct Long(pub i64);

/// A 64-bit integer.
#[Scalar]
impl ScalarType for Long {
    fn parse(value: Value) -> InputValueResult<Self> {
        let integer = engine::from_graphql(value).as_i64();
        integer.map(Self).ok_or_else(|| InputValueError::custom("not a 64-bit integer"))
    }

    fn to_value(&self) -> Value {
        self.0.into()
    }
}

/// Microseconds since the Unix epoch.
pub struct DateTime(pub i64);

/// An RFC 3339 date-time.
#[Scalar]
impl ScalarType for DateTime {
    fn parse(value: Value) -> InputValueResult<Self> {
        let nanos = engine::from_graphql(value).as_str().and_then(time::instant_nanos);
        let micros = nanos.and_then(|nanos| i64::try_from(nanos / 1000).ok());
        micros.map(Self).ok_or_else(|| InputValueError::custom("not a date-time"))
    }

    fn to_value(&self) -> Value {
        time::print_micros(self.0).into()
    }
}
