//! What a decoder gives as JSON, field by field.

use maud::{Markup, html};
use serde_json::Value;

/// In letters. A part of a firmware image has tens of thousands.
const LONGEST_VALUE: usize = 600;

pub fn render(value: &Value) -> Markup {
    let Value::Object(fields) = value else {
        return html! { code { (shortened(&plain(value))) } };
    };
    html! {
        dl.fields {
            @for (name, value) in fields {
                @match value {
                    Value::Array(items) if items.iter().any(Value::is_object) => {
                        div.group { dt { (name) " (" (items.len()) ")" } dd { (list(name, items)) } }
                    }
                    Value::Object(_) => div.group { dt { (name) } dd { (render(value)) } },
                    _ => div { dt { (name) } dd { (render(value)) } },
                }
            }
        }
    }
}

pub fn bytes(bytes: &[u8]) -> Markup {
    html! { p.bytes { code { (shortened(&hex::encode(bytes))) } } }
}

/// The long, even lists are tables.
fn list(name: &str, items: &[Value]) -> Markup {
    if !matches!(name, "samples" | "points") {
        return html! { @for item in items { div.item { (render(item)) } } };
    }
    let fullest = (items.iter().filter_map(Value::as_object)).max_by_key(|item| item.len());
    let columns = Vec::from_iter(fullest.into_iter().flat_map(|item| item.keys()));
    html! {
        div.scrolls tabindex="0" {
            table {
                thead { tr { @for column in &columns { th { (column) } } } }
                @for item in items {
                    tr { @for column in &columns { td { (plain(&item[column])) } } }
                }
            }
        }
    }
}

fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => eracall_text::one_line(text),
        _ => value.to_string(),
    }
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(LONGEST_VALUE) {
        Some((end, _)) => format!(
            "{}… ({} characters in all)",
            &text[..end],
            text.chars().count()
        ),
        None => text.into(),
    }
}
