//! What the names of fields and procedures suggest about their values.

const GENERIC_WORDS: [&str; 27] = [
    "get", "list", "all", "create", "add", "new", "update", "edit", "set", "delete", "remove", "find", "by",
    "id", "search", "my", "on", "data", "result", "row", "node", "edge", "item", "page", "record", "value",
    "input",
];

/// The words of `postId`, `post_ids` or `post.byId`, in lower case and in the singular.
pub fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut follows_lower_case = false;
    for char in name.chars() {
        if char.is_uppercase() && follows_lower_case {
            spaced.push(' ');
        }
        follows_lower_case = char.is_lowercase();
        spaced.push(if char.is_alphanumeric() { char.to_ascii_lowercase() } else { ' ' });
    }
    spaced.split_whitespace().map(singular).collect()
}

fn singular(word: &str) -> String {
    match (word.strip_suffix("ies"), word.strip_suffix('s')) {
        (Some(stem), _) => format!("{stem}y"),
        (None, Some(stem)) if !stem.ends_with(['s', 'u']) && stem.len() > 1 => stem.into(),
        _ => word.into(),
    }
}

/// The words that may name a kind of thing: `post` in `getPostById`.
pub fn nouns(name: &str) -> Vec<String> {
    words(name).into_iter().filter(|word| !GENERIC_WORDS.contains(&word.as_str())).collect()
}

/// Whether a field of this name probably refers to something that must exist.
pub fn is_identifier(name: &str) -> bool {
    const ENDINGS: [&str; 11] =
        ["id", "uuid", "slug", "key", "token", "cursor", "sku", "code", "handle", "ref", "username"];
    words(name).last().is_none_or(|last| ENDINGS.contains(&last.as_str()))
}

/// Whether a mutation of this name probably takes data away.
pub fn is_destructive(path: &str) -> bool {
    const VERBS: [&str; 10] =
        ["delete", "remove", "clear", "reset", "purge", "destroy", "drop", "wipe", "logout", "revoke"];
    words(path).iter().any(|word| VERBS.contains(&word.as_str()))
}
