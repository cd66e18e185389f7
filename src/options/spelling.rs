//! Messages and the view name options as `name=value`. Interfaces that take them otherwise have them rewritten.

use super::Entry;

/// The words after which a plain name, such as `alpha` or `restart`, stands for the option.
const VERBS: [&str; 4] = ["raise", "lower", "change", "set"];

/// `text` with each mention of an option replaced by what `spell` makes of its name. A value follows after a space.
///
/// ```
/// let spelled = hsspc::options::respell("raise memory_limit, or use inner=amg", |name| format!("--{name}"));
/// assert_eq!(spelled, "raise --memory_limit, or use --inner amg");
/// ```
pub fn respell(text: &str, spell: impl Fn(&str) -> String) -> String {
    let is_in_name = |letter: char| letter.is_ascii_lowercase() || letter == '_';
    let mut follows_verb = false;
    let respell_word = |word: &str| {
        let (opening, rest) = word.split_at(usize::from(word.starts_with('(')));
        let (name, tail) = rest.split_at(rest.find(|letter| !is_in_name(letter)).unwrap_or(rest.len()));
        let stands_alone = tail.trim_matches([',', ';', ':', '.', ')', ' ', '\n']).is_empty();
        let is_mention = tail.starts_with('=') || stands_alone && (follows_verb || name.contains('_'));
        let is_option = is_mention && Entry::named(name).is_ok();
        follows_verb = VERBS.contains(&name) || follows_verb && (is_option || name == "or");
        if is_option { format!("{opening}{}{}", spell(name), tail.replacen('=', " ", 1)) } else { word.into() }
    };
    text.split_inclusive([' ', '\n']).map(respell_word).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_options_are_rewritten() {
        for (text, expected) in [
            (
                "raise max_iterations or restart; the restart is short",
                "raise -max_iterations or -restart; the restart is short",
            ),
            ("need (definite=true)\nrecipe: alpha=1e-3", "need (-definite true)\nrecipe: -alpha 1e-3"),
            (
                "call set_matrix first, or set the order of kappa=1",
                "call set_matrix first, or set the order of kappa=1",
            ),
            ("cannot save in 'inner=amg' or in memory_limit.d/x", "cannot save in 'inner=amg' or in memory_limit.d/x"),
        ] {
            assert_eq!(super::respell(text, |name| format!("-{name}")), expected);
        }
    }
}
