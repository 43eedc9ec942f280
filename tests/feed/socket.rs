//! A websocket client for both protocols.

use futures_util::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio::net::TcpStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream};

use crate::support::{Client, PATIENCE, leaves};

pub const CURRENT: &str = "graphql-transport-ws";
pub const LEGACY: &str = "graphql-ws";

/// The code that a socket was closed with.
pub type Closed = u16;
const BROKEN: Closed = 1006;

pub struct Socket {
    stream: WebSocketStream<MaybeTlsStream<TcpStream>>,
    is_legacy: bool,
    /// What came while it was waiting for something else.
    early: std::collections::VecDeque<Value>,
}

impl Socket {
    pub async fn open(client: &Client, protocol: &str) -> Result<Self, Closed> {
        let mut request = format!("{}/graphql", client.url().replacen("http", "ws", 1)).into_client_request().unwrap();
        request.headers_mut().insert("sec-websocket-protocol", protocol.parse().unwrap());
        let (stream, _) = tokio_tungstenite::connect_async(request).await.map_err(|_| BROKEN)?;
        Ok(Self { stream, is_legacy: protocol == LEGACY, early: Default::default() })
    }

    pub async fn connect(client: &Client, protocol: &str) -> Result<Self, Closed> {
        let mut socket = Self::open(client, protocol).await?;
        let payload = json!({ "Authorization": format!("Bearer {}", client.token()) });
        socket.send(json!({ "type": "connection_init", "payload": payload })).await;
        while socket.receive().await?["type"] != "connection_ack" {}
        Ok(socket)
    }

    /// A socket with one subscription, which is live.
    pub async fn subscribe(client: &Client, query: &str) -> Self {
        Self::subscribe_with(client, query, json!({})).await
    }

    pub async fn subscribe_with(client: &Client, query: &str, variables: Value) -> Self {
        let mut socket = Self::connect(client, CURRENT).await.unwrap();
        socket.start("1", query, variables).await;
        socket.settle().await;
        socket
    }

    /// A failure to send shows at the next `receive`.
    pub async fn send(&mut self, message: Value) {
        self.stream.send(Message::text(message.to_string())).await.ok();
    }

    pub async fn start(&mut self, id: &str, query: &str, variables: Value) {
        let kind = if self.is_legacy { "start" } else { "subscribe" };
        self.send(json!({ "type": kind, "id": id, "payload": { "query": query, "variables": variables } })).await;
    }

    /// Waits until the server has dealt with all that was sent. The legacy protocol has no ping, so it runs a query.
    pub async fn settle(&mut self) {
        if self.is_legacy {
            self.start("settle", "{ __typename }", json!({})).await;
        } else {
            self.send(json!({ "type": "ping" })).await;
        }
        loop {
            let message = self.read().await.unwrap();
            if message["type"] == "pong" || (message["id"] == "settle" && message["type"] == "complete") {
                return;
            }
            self.early.extend((message["id"] != "settle").then_some(message));
        }
    }

    async fn read(&mut self) -> Result<Value, Closed> {
        loop {
            match tokio::time::timeout(PATIENCE, self.stream.next()).await.expect("the socket stays silent") {
                Some(Ok(Message::Text(text))) if text == r#"{"type":"ka"}"# => {}
                Some(Ok(Message::Text(text))) => return Ok(serde_json::from_str(&text).unwrap()),
                Some(Ok(Message::Close(frame))) => return Err(frame.map_or(BROKEN, |frame| frame.code.into())),
                Some(Ok(_)) => {}
                Some(Err(_)) | None => return Err(BROKEN),
            }
        }
    }

    pub async fn receive(&mut self) -> Result<Value, Closed> {
        match self.early.pop_front() {
            Some(message) => Ok(message),
            None => self.read().await,
        }
    }

    /// The next response, with or without errors.
    pub async fn response(&mut self) -> Value {
        let mut message = self.receive().await.unwrap();
        assert_eq!(message["type"], if self.is_legacy { "data" } else { "next" }, "{message}");
        message["payload"].take()
    }

    /// The value of the next response's one field.
    pub async fn event(&mut self) -> Value {
        let response = self.response().await;
        assert!(response.get("errors").is_none(), "{response}");
        response["data"].as_object().unwrap().values().next().unwrap().clone()
    }

    pub async fn values(&mut self) -> Value {
        leaves(&self.event().await)
    }

    /// The code and the message of the error that ends an operation.
    pub async fn error(&mut self) -> (String, String) {
        let message = self.receive().await.unwrap();
        assert_eq!(message["type"], "error", "{message}");
        let error = if self.is_legacy { &message["payload"] } else { &message["payload"][0] };
        [&error["extensions"]["code"], &error["message"]].map(|text| text.as_str().unwrap().to_owned()).into()
    }
}
