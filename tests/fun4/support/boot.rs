//! A boot file from a short notation.

use super::escape;

/// One resource `Res`. Each item is `name: TYPE`, `a.x -> b.y` or `a.x := value`.
pub fn boot_file(items: &str) -> String {
    let request = |item: &str| {
        let connection = |from: &str, to: &str| {
            format!(r#"<Connection Source="{}" Destination="{to}"/>"#, escape(from))
        };
        let (action, subject) = match (item.split_once(" := "), item.split_once(" -> ")) {
            (Some((pin, value)), _) => ("WRITE", connection(value, pin)),
            (_, Some((from, to))) => ("CREATE", connection(from, to)),
            _ => {
                let (name, ty) = item.split_once(": ").unwrap();
                ("CREATE", format!(r#"<FB Name="{name}" Type="{ty}"/>"#))
            }
        };
        format!("Res;<Request ID=\"2\" Action=\"{action}\">{subject}</Request>\n")
    };
    let items = items.split([';', '\n']).map(str::trim).filter(|item| !item.is_empty());
    ";<Request ID=\"1\" Action=\"CREATE\"><FB Name=\"Res\" Type=\"EMB_RES\"/></Request>\n"
        .to_owned()
        + &items.map(request).collect::<String>()
        + "Res;<Request ID=\"3\" Action=\"START\"/>\n"
}
