//! Just enough of a `graphql-transport-ws` client to see what a caller gets.

use futures_util::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio::net::TcpStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream};

use crate::support::Client;

pub struct Socket(WebSocketStream<MaybeTlsStream<TcpStream>>);

impl Socket {
    /// `None` if the server closes the socket in place of accepting the token.
    pub async fn open(server: &Client, token: Option<&str>) -> Option<Self> {
        let mut request = format!("{}/graphql", server.url().replace("http", "ws")).into_client_request().unwrap();
        request.headers_mut().insert("Sec-WebSocket-Protocol", "graphql-transport-ws".parse().unwrap());
        let mut socket = Self(tokio_tungstenite::connect_async(request).await.unwrap().0);
        let payload = json!({ "Authorization": token.map(|token| format!("Bearer {token}")) });
        socket.send(json!({ "type": "connection_init", "payload": payload })).await;
        assert_eq!(socket.next().await?["type"], "connection_ack");
        Some(socket)
    }

    pub async fn of(client: &Client) -> Self {
        Self::open(client, Some(client.token())).await.unwrap()
    }

    async fn send(&mut self, message: Value) {
        self.0.send(Message::text(message.to_string())).await.unwrap();
    }

    /// Gives the error if it is refused. Otherwise it is live when this returns.
    pub async fn subscribe(&mut self, id: &str, query: &str) -> Option<Value> {
        self.send(json!({ "type": "subscribe", "id": id, "payload": { "query": query } })).await;
        self.send(json!({ "type": "ping" })).await;
        let mut refusal = None;
        loop {
            let mut message = self.next().await.unwrap();
            match message["type"].as_str().unwrap() {
                "pong" => return refusal,
                "error" => refusal = Some(message["payload"][0].take()),
                _ => panic!("{query} gave {message}"),
            }
        }
    }

    /// `None` once it has closed.
    pub async fn next(&mut self) -> Option<Value> {
        loop {
            let message = tokio::time::timeout(std::time::Duration::from_secs(180), self.0.next()).await.unwrap();
            match message?.ok()? {
                Message::Text(text) => return Some(serde_json::from_str(&text).unwrap()),
                Message::Close(_) => return None,
                _ => {}
            }
        }
    }
}
