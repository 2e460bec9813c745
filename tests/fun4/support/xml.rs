//! 4diac's XML from a short notation, so that a test shows its model in a few lines.

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;").replace('\n', "&#10;")
}

/// Splits `head(inside)` with any pair of brackets.
fn bracketed(item: &str, open: char) -> (&str, &str) {
    item.split_once(open).map_or((item, ""), |(head, rest)| (head.trim(), &rest[..rest.len() - 1]))
}

/// Splits at `separator`, except inside brackets.
fn items(text: &str, separator: char) -> Vec<&str> {
    let mut depth = 0;
    let parts = text.split(|character| {
        depth += i32::from("([{".contains(character)) - i32::from(")]}".contains(character));
        depth == 0 && (character == separator || character == '\n')
    });
    parts.map(str::trim).filter(|item| !item.is_empty()).collect()
}

fn attribute(name: &str, value: &str) -> String {
    if value.is_empty() {
        String::new()
    } else {
        format!(r#"<Attribute Name="{name}" Type="STRING" Value="{}"/>"#, escape(value))
    }
}

/// The inside of a network. Items stand on their own lines or between semicolons:
/// `name: TYPE(pin=value, ...)`, an event `a.x -> b.y {timing}`, data `a.x => b.y`, an adapter
/// `a.x <=> b.y`, a subapplication `name [in, out | data in | data out] { network }`, or XML.
pub fn network(text: &str) -> String {
    let mut blocks = String::new();
    let mut groups = [
        ("Adapter", " <=> ", String::new()),
        ("Event", " -> ", String::new()),
        ("Data", " => ", String::new()),
    ];
    for item in items(text, ';') {
        let (head, braced) = bracketed(item, '{');
        let group = groups.iter_mut().find(|(_, arrow, _)| head.contains(arrow));
        if item.starts_with('<') {
            blocks += &format!("{item}\n");
        } else if let Some((_, arrow, lines)) = group {
            let (source, destination) = head.split_once(*arrow).unwrap();
            let mark = if braced == "negated" {
                attribute("Negated", "true")
            } else {
                attribute("RTFM", braced)
            };
            let ending =
                if mark.is_empty() { "/>".to_owned() } else { format!(">{mark}</Connection>") };
            *lines +=
                &format!("<Connection Source=\"{source}\" Destination=\"{destination}\"{ending}\n");
        } else if head.contains(": ") && !head.contains('|') {
            let (name, ty) = item.split_once(": ").unwrap();
            let (ty, given) = bracketed(ty, '(');
            blocks += &format!(
                "<FB Name=\"{}\" Type=\"{ty}\">{}</FB>\n",
                escape(name),
                parameters(given)
            );
        } else {
            let (name, pins) = bracketed(head, '[');
            let (name, given) = bracketed(name, '(');
            blocks += &format!(
                "<SubApp Name=\"{name}\">{}\n{}</SubApp>\n",
                subapp(pins, braced),
                parameters(given)
            );
        }
    }
    let groups = groups.iter().filter(|(_, _, lines)| !lines.is_empty());
    blocks
        + &groups
            .map(|(kind, _, lines)| format!("<{kind}Connections>\n{lines}</{kind}Connections>\n"))
            .collect::<String>()
}

fn parameters(text: &str) -> String {
    let parameter = |item: &str| {
        let (name, value) = item.split_once('=').unwrap();
        format!(r#"<Parameter Name="{name}" Value="{}"/>"#, escape(value))
    };
    items(text, ',').into_iter().map(parameter).collect()
}

/// The inside of a subapplication or of its type.
pub fn subapp(pins: &str, inside: &str) -> String {
    let pins =
        interface(pins).replace("<Event", "<SubAppEvent").replace("</Event", "</SubAppEvent");
    format!(
        "<SubAppInterfaceList>{pins}</SubAppInterfaceList>\n<SubAppNetwork>\n{}</SubAppNetwork>",
        network(inside)
    )
}

pub fn application(name: &str, inside: &str) -> String {
    format!(
        "<Application Name=\"{name}\"><SubAppNetwork>\n{}</SubAppNetwork></Application>\n",
        network(inside)
    )
}

pub fn device(name: &str, resources: &[(&str, &str)]) -> String {
    let resource = |(name, inside): &(&str, &str)| {
        format!(
            "<Resource Name=\"{name}\" Type=\"EMB_RES\"><FBNetwork>\n{}</FBNetwork></Resource>\n",
            network(inside)
        )
    };
    format!(
        "<Device Name=\"{name}\" Type=\"FORTE_PC\">\n{}</Device>\n",
        resources.iter().map(resource).collect::<String>()
    )
}

pub fn mapping(from: &str, to: &str) -> String {
    format!("<Mapping From=\"{from}\" To=\"{to}\"/>\n")
}

pub fn system(inside: &str) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<System Name=\"Test\">\n{inside}</System>\n"
    )
}

/// `name: TYPE := initial, ...`, where the type may be followed by an array size in braces.
pub fn variables(text: &str) -> String {
    let variable = |item: &str| {
        let (name, rest) = item.split_once(": ").unwrap();
        let (ty, initial) = rest.split_once(" := ").unwrap_or((rest, ""));
        let (ty, size) = bracketed(ty, '{');
        format!(
            "<VarDeclaration Name=\"{}\" Type=\"{ty}\" ArraySize=\"{size}\" InitialValue=\"{}\"/>\n",
            escape(name),
            escape(initial)
        )
    };
    items(text, ',').into_iter().map(variable).collect()
}

/// `event inputs | event outputs | inputs | outputs | in-outs | plugs | sockets`. An event is
/// `NAME(with, ...){attribute=value; ...}`.
fn interface(text: &str) -> String {
    let event = |item: &str| {
        let (head, attributes) = bracketed(item, '{');
        let (name, with) = bracketed(head, '(');
        let with: String =
            items(with, ',').iter().map(|pin| format!("<With Var=\"{pin}\"/>")).collect();
        let attributes: String = items(attributes, ';')
            .iter()
            .map(|each| each.split_once('=').unwrap())
            .map(|(name, value)| attribute(name, value))
            .collect();
        format!("<Event Name=\"{name}\" Type=\"Event\">{with}{attributes}</Event>\n")
    };
    let tags =
        ["EventInputs", "EventOutputs", "InputVars", "OutputVars", "InOutVars", "Plugs", "Sockets"];
    let group = |(text, tag): (&str, &str)| {
        let inside = match tag {
            "EventInputs" | "EventOutputs" => items(text, ',').into_iter().map(event).collect(),
            "Plugs" | "Sockets" => variables(text).replace("VarDeclaration", "AdapterDeclaration"),
            _ => variables(text),
        };
        format!("<{tag}>\n{inside}</{tag}>")
    };
    text.split('|').zip(tags).map(group).collect()
}

/// A type file. Without a body it is a service block.
pub struct Type {
    name: String,
    root: (&'static str, &'static str),
    head: String,
    body: (&'static str, String),
}

impl Type {
    fn new(name: &str, root: (&'static str, &'static str), head: String) -> Self {
        Self { name: name.to_owned(), root, head, body: ("SimpleFB", String::new()) }
    }

    pub fn block(name: &str, pins: &str) -> Self {
        Self::new(
            name,
            ("FBType", "fbt"),
            format!("<InterfaceList>{}</InterfaceList>\n", interface(pins)),
        )
    }

    pub fn adapter(name: &str, pins: &str) -> Self {
        Self { root: ("AdapterType", "adp"), ..Self::block(name, pins) }
    }

    pub fn subapp(name: &str, pins: &str, inside: &str) -> Self {
        Self::new(name, ("SubAppType", "sub"), subapp(pins, inside))
    }

    pub fn data(name: &str, xml: &str) -> Self {
        Self::new(name, ("DataType", "dtp"), xml.to_owned())
    }

    pub fn structure(name: &str, members: &str) -> Self {
        Self::data(name, &format!("<StructuredType>{}</StructuredType>", variables(members)))
    }

    pub fn constants(name: &str, members: &str) -> Self {
        Self::new(
            name,
            ("GlobalConstants", "gcf"),
            format!("<GlobalConstants>{}</GlobalConstants>", variables(members)),
        )
    }

    pub fn function(name: &str, pins: &str, text: &str) -> Self {
        let body = format!("<FunctionBody><ST><![CDATA[{text}]]></ST></FunctionBody>");
        Self { root: ("Function", "fct"), ..Self::block(name, pins) }.beside(&body)
    }

    /// Adds XML beside the interface.
    pub fn beside(mut self, xml: &str) -> Self {
        self.head += xml;
        self
    }

    pub fn package(self, name: &str, imports: &[&str]) -> Self {
        let imports: String =
            imports.iter().map(|import| format!("<Import declaration=\"{import}\"/>")).collect();
        self.beside(&format!("<CompilerInfo packageName=\"{name}\">{imports}</CompilerInfo>"))
    }

    /// Adds XML to the body.
    pub fn inside(mut self, xml: &str) -> Self {
        self.body.1 += xml;
        self
    }

    pub fn variables(self, text: &str) -> Self {
        self.inside(&format!("<InternalVars>{}</InternalVars>\n", variables(text)))
    }

    pub fn algorithm(self, name: &str, text: &str) -> Self {
        self.inside(&format!(
            "<Algorithm Name=\"{name}\"><ST><![CDATA[{text}]]></ST></Algorithm>\n"
        ))
    }

    /// States are `NAME(algorithm>output, ...)`, and transitions `FROM TO condition`.
    pub fn ecc(mut self, states: &str, transitions: &str) -> Self {
        let state = |item: &str| {
            let (name, actions) = bracketed(item, '(');
            let action = |(algorithm, output)| {
                format!("<ECAction Algorithm=\"{algorithm}\" Output=\"{output}\"/>")
            };
            let actions: String = items(actions, ',')
                .iter()
                .map(|each| action(each.split_once('>').unwrap()))
                .collect();
            format!("<ECState Name=\"{name}\">{actions}</ECState>\n")
        };
        let transition = |item: &str| {
            let words: Vec<&str> = item.splitn(3, ' ').collect();
            format!(
                "<ECTransition Source=\"{}\" Destination=\"{}\" Condition=\"{}\"/>\n",
                words[0],
                words[1],
                escape(words[2])
            )
        };
        let inside: String = items(states, ';')
            .into_iter()
            .map(state)
            .chain(items(transitions, ';').into_iter().map(transition))
            .collect();
        self.body.0 = "BasicFB";
        self.inside(&format!("<ECC>\n{inside}</ECC>\n"))
    }

    pub fn network(mut self, text: &str) -> Self {
        self.body = ("FBNetwork", network(text));
        self
    }

    pub fn file(&self) -> (String, String) {
        let (Self { name, root: (root, extension), head, .. }, (tag, inside)) = (self, &self.body);
        let body =
            if inside.is_empty() { String::new() } else { format!("<{tag}>\n{inside}</{tag}>\n") };
        (
            format!("{name}.{extension}"),
            format!("<{root} Name=\"{name}\">\n{head}{body}</{root}>\n"),
        )
    }
}

/// A service block whose one output is a source.
pub fn sensor() -> Type {
    Type::block("SENSOR", " | IND")
}

/// A block that hands on an event with a value.
pub fn pass(ty: &str) -> Type {
    Type::block(&format!("PASS_{ty}"), &format!("REQ(IN) | CNF(OUT) | IN: {ty} | OUT: {ty}"))
        .algorithm("REQ", "OUT := IN;")
}
