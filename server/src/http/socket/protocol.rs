//! The messages of `graphql-transport-ws`, and of the older `graphql-ws` of subscriptions-transport-ws.

use axum::extract::ws::{CloseFrame, Message};
use engine::Error;
use serde_json::{Value, json};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Protocol {
    Current,
    Legacy,
}

pub enum Received {
    Init(Value),
    Ping,
    Pong,
    Start(String, Value),
    Stop(String),
    Terminate,
}

/// Why the server closes a socket: the code, and the words.
pub struct Closing(pub u16, pub String);

impl Closing {
    pub fn new(code: u16, reason: &str) -> Self {
        Self(code, reason.to_owned())
    }

    /// Clients try again after each of these, and with a fresh token after 4403.
    pub fn of(error: &Error) -> Self {
        let is_passing =
            matches!(error.code, engine::Code::Unavailable | engine::Code::RateLimited | engine::Code::Internal);
        Self::new(if is_passing { 1013 } else { 4403 }, &error.message)
    }

    pub fn frame(&self) -> Message {
        const LONGEST_REASON: usize = 123;
        Message::Close(Some(CloseFrame {
            code: self.0,
            reason: self.1[..self.1.floor_char_boundary(LONGEST_REASON)].into(),
        }))
    }
}

impl Protocol {
    pub const NAMES: [&str; 2] = ["graphql-transport-ws", "graphql-ws"];

    pub fn read(self, text: &[u8]) -> Result<Received, Closing> {
        let mut message: Value =
            serde_json::from_slice(text).map_err(|_| Closing::new(4400, "The message is not JSON"))?;
        let payload = message.get_mut("payload").map(Value::take).unwrap_or_default();
        let id = || {
            message["id"]
                .as_str()
                .filter(|id| (1..=255).contains(&id.len()))
                .map(str::to_owned)
                .ok_or_else(|| Closing::new(4400, "The message needs an id"))
        };
        Ok(match (self, message["type"].as_str().unwrap_or_default()) {
            (_, "connection_init") => Received::Init(payload),
            (Self::Current, "ping") => Received::Ping,
            (Self::Current, "pong") => Received::Pong,
            (Self::Current, "subscribe") | (Self::Legacy, "start") => Received::Start(id()?, payload),
            (Self::Current, "complete") | (Self::Legacy, "stop") => Received::Stop(id()?),
            (Self::Legacy, "connection_terminate") => Received::Terminate,
            _ => return Err(Closing::new(4400, "The message has no type that this protocol knows")),
        })
    }

    pub fn bare(kind: &str) -> Message {
        Message::text(json!({ "type": kind }).to_string())
    }

    pub fn keep_alive(self) -> Message {
        if self == Self::Legacy { Self::bare("ka") } else { Message::Ping(Default::default()) }
    }

    pub fn next(self, id: &str, response: &[u8]) -> Message {
        let kind = if self == Self::Legacy { "data" } else { "next" };
        Message::text(format!(
            r#"{{"id":{},"type":"{kind}","payload":{}}}"#,
            Value::from(id),
            String::from_utf8_lossy(response)
        ))
    }

    /// The last message of an operation.
    pub fn end(self, id: &str, errors: &[Error]) -> Message {
        let message = match (self, errors.first()) {
            (_, None) => json!({ "id": id, "type": "complete" }),
            (Self::Legacy, Some(first)) => json!({ "id": id, "type": "error", "payload": first.to_json() }),
            (Self::Current, _) => {
                json!({ "id": id, "type": "error", "payload": errors.iter().map(Error::to_json).collect::<Value>() })
            }
        };
        Message::text(message.to_string())
    }
}
