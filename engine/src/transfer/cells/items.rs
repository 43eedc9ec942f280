//! Splits a cell into the items of a list.

/// The signs that may stand between items, the strongest first. A column's separator is the
/// strongest that any of its cells has.
pub(crate) const SEPARATORS: [char; 4] = ['\n', '|', ';', ','];

/// Returns the separators that a cell has outside its quoted items, the strongest first.
pub(crate) fn separators_in(text: &str) -> Vec<char> {
    let mut outside = String::new();
    let mut rest = text;
    while !rest.is_empty() {
        if let Some((_, after)) = quoted_item(rest, &SEPARATORS) {
            rest = after;
        }
        let Some(end) = rest.find(SEPARATORS) else { break };
        outside.push_str(&rest[end..=end]);
        rest = &rest[end + 1..];
    }
    SEPARATORS.into_iter().filter(|separator| outside.contains(*separator)).collect()
}

/// Returns the items that are not empty. One in quotes may have the separator in it.
pub(super) fn split(text: &str, separator: char) -> Vec<String> {
    let mut items = Vec::new();
    let mut rest = text;
    while !rest.is_empty() {
        let (item, after) = quoted_item(rest, &[separator]).unwrap_or_else(|| {
            let (item, after) = rest.split_at(rest.find(separator).unwrap_or(rest.len()));
            (item.trim().to_owned(), after)
        });
        if !item.is_empty() {
            items.push(item);
        }
        rest = after.strip_prefix(separator).unwrap_or(after);
    }
    items
}

/// Reads the item in quotes that `text` begins with. What follows it must be the end or a separator.
fn quoted_item<'t>(text: &'t str, separators: &[char]) -> Option<(String, &'t str)> {
    let inside = text.trim_start_matches(' ').strip_prefix('"')?;
    let mut end = inside.find('"')?;
    while inside[end + 1..].starts_with('"') {
        end += 2 + inside[end + 2..].find('"')?;
    }
    let after = inside[end + 1..].trim_start_matches([' ', '\r']);
    let ends_item = after.is_empty() || after.starts_with(separators);
    ends_item.then(|| (inside[..end].replace("\"\"", "\""), after))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::testing::check;

    #[test]
    fn an_item_in_quotes_keeps_its_separators() {
        let cases = [
            (r#"rope,"paint, white",tar"#, "rope / paint, white / tar"),
            (r#" "a ""b"", c" , d"#, r#"a "b", c / d"#),
            (r#""Big" Joe, 5" disk"#, r#""Big" Joe / 5" disk"#),
            (r#""open, shut"#, r#""open / shut"#),
        ];
        check(&cases, |text| split(text, ',').join(" / "));
    }

    #[test]
    fn only_separators_outside_quotes_count() {
        let cases = [("a|b, c", "|,"), (r#"a,"b|c""#, ","), (r#""a, b""#, ""), (r#""a" b;c"#, ";")];
        check(&cases, |text| separators_in(text).into_iter().collect::<String>());
    }
}
