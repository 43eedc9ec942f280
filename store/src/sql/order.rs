//! Orders, and the conditions that continue one from a position.

use sea_orm::sea_query::{Expr, ExprTrait, NullOrdering, Order, SelectStatement};

use super::condition::Place;
use super::{Builder, all, any};
use crate::query::{Operand, Page, Sort};

/// One key of an order in one statement.
pub(super) struct SortKey {
    pub value: Expr,
    pub descending: bool,
    pub always_set: bool,
}

impl Builder {
    pub(super) fn sort_keys(&mut self, place: &Place, order: &[Sort]) -> Vec<SortKey> {
        let key = |sort: &Sort| SortKey {
            value: self.sort_value(place, sort, 0),
            descending: sort.descending,
            always_set: sort.always_set,
        };
        order.iter().map(key).collect()
    }

    fn sort_value(&mut self, place: &Place, sort: &Sort, hops: usize) -> Expr {
        let Some((path, far)) = sort.through.get(hops) else { return self.subject(place, &sort.subject) };
        let (mut select, there) = self.target(place, path, far);
        let value = Expr::from(select.expr(self.sort_value(&there, sort, hops + 1)).take());
        if sort.subject.is_text() { self.dialect.bytewise(value) } else { value }
    }
}

pub(super) fn order_by(select: &mut SelectStatement, key: &SortKey, from_end: bool) {
    let direction = if key.descending == from_end { Order::Asc } else { Order::Desc };
    // Saying where nulls go would keep the database from reading an index in order.
    if key.always_set {
        select.order_by_expr(key.value.clone(), direction);
    } else {
        let nulls = if from_end { NullOrdering::First } else { NullOrdering::Last };
        select.order_by_expr_with_nulls(key.value.clone(), direction, nulls);
    }
}

/// Selects each key but the last as `s0`, `s1` and so on, and keeps what lies between the page's positions.
pub(super) fn bound(select: &mut SelectStatement, keys: &[SortKey], page: &Page) {
    for (at, key) in keys.iter().enumerate().take(keys.len() - 1) {
        select.expr_as(key.value.clone(), format!("s{at}"));
    }
    select.and_where_option(page.after.as_ref().map(|position| beyond(keys, position, true)));
    select.and_where_option(page.before.as_ref().map(|position| beyond(keys, position, false)));
}

/// Holds for what comes later than `position`, or else earlier.
fn beyond(keys: &[SortKey], position: &[Option<Operand>], later: bool) -> Expr {
    let (Some((key, keys)), Some((value, position))) = (keys.split_first(), position.split_first()) else {
        return any(Vec::new());
    };
    let subject = || key.value.clone();
    let mut ways = Vec::new();
    match value {
        Some(value) => {
            ways.push(if key.descending == later { subject().lt(value) } else { subject().gt(value) });
            ways.extend((later && !key.always_set).then(|| subject().is_null()));
        }
        None => ways.extend((!later).then(|| subject().is_not_null())),
    }
    if !keys.is_empty() {
        let ties = value.as_ref().map_or_else(|| subject().is_null(), |value| subject().eq(value));
        ways.push(all(vec![ties, beyond(keys, position, later)]));
    }
    any(ways)
}
