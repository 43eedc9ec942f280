//! Follows a connection's cursors from one end to the other.

use serde_json::{Value, json};

use super::Client;

/// The direction, and the size of a page.
#[derive(Clone, Copy, Debug)]
pub enum Walk {
    Forward(usize),
    Backward(usize),
}

impl Client {
    /// Every node, in the connection's order. `query` has one root field, which is the connection or has it as
    /// `list`. `PAGE` stands for the paging arguments and `INFO` for `pageInfo`.
    pub async fn walk(&self, query: &str, variables: &Value, walk: Walk) -> Vec<Value> {
        let (size, size_argument, cursor_argument, more, edge) = match walk {
            Walk::Forward(size) => (size, "first", "after", "hasNextPage", "endCursor"),
            Walk::Backward(size) => (size, "last", "before", "hasPreviousPage", "startCursor"),
        };
        let query = query.replace("INFO", &format!("pageInfo {{ {more} {edge} }}"));
        let mut pages: Vec<Vec<Value>> = Vec::new();
        let mut cursors = vec![json!(null)];
        loop {
            let paging = format!("{size_argument}: {size}, {cursor_argument}: {}", cursors[pages.len()]);
            let data = self.data_with(&query.replace("PAGE", &paging), variables.clone()).await;
            let root = data.as_object().unwrap().values().next().unwrap();
            let page = root.get("list").unwrap_or(root);
            let nodes = page["nodes"].as_array().unwrap();
            let context = format!("{query}\nwith {variables} and {paging}\ngave {page}");
            assert!(pages.is_empty() || !nodes.is_empty(), "a promised page is empty: {context}");
            pages.push(nodes.clone());
            if page["pageInfo"][more] == false {
                assert!(nodes.len() <= size, "the page is too long: {context}");
                break;
            }
            assert_eq!(nodes.len(), size, "only the final page may be short: {context}");
            assert!(!cursors.contains(&page["pageInfo"][edge]), "the walk goes in a circle: {context}");
            cursors.push(page["pageInfo"][edge].clone());
        }
        if matches!(walk, Walk::Backward(_)) {
            pages.reverse();
        }
        pages.concat()
    }
}
