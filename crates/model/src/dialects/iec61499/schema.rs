//! The elements and XML attributes that the readers understand, or know to carry no behaviour.
//!
//! The names are those of IEC 61499-2, and those that the 4diac IDE, FBDK and EcoStruxure add. A
//! reader that learns a new name must list it here, since [`super::conformance`] refuses the rest.

use crate::annotations::kinds::Annotation;

/// What one kind of element may hold.
pub(crate) struct Shape {
    /// The XML attributes that the reader takes.
    pub attributes: &'static [&'static str],
    pub children: &'static [Child],
    /// The annotations that the reader takes from this element.
    pub annotations: &'static [Annotation],
    pub text: Text,
}

/// Child elements that mean the same, or are alternatives to each other.
pub(crate) struct Child {
    pub names: &'static [&'static str],
    /// What such a child may hold. `None` if the reader refuses or ignores the child as a whole,
    /// whatever is inside it.
    pub shape: Option<&'static Shape>,
    /// Whether the reader takes only one child of these names.
    pub is_single: bool,
}

/// What text directly inside an element means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Text {
    /// It is source code.
    Code,
    /// It is most likely code or a value that belongs somewhere else.
    Misplaced,
    /// It means nothing.
    Stray,
}

/// Elements that only document or draw. They may stand anywhere, and hold anything.
pub(crate) const INERT_ELEMENTS: &[&str] = &[
    "Identification",
    "VersionInfo",
    "Compiler",
    "ASN1Tag",
    "OriginalSource",
    "Documentation",
    "PinComment",
    "AttributeDeclaration",
    "FBTypeName",
    "ResourceTypeName",
    "AvoidsNodes",
    "Points",
    "BezierPoints",
    "Frame",
];

/// Whether an XML attribute only documents, draws or identifies its element.
pub(crate) fn is_inert_attribute(name: &str) -> bool {
    let is_drawing =
        matches!(name, "x" | "y" | "dx1" | "dx2" | "dy" | "width" | "height" | "locked");
    is_drawing
        || matches!(name, "Comment" | "ID" | "UID" | "GUID" | "Namespace" | "Format")
        || name.starts_with("xml")
        || name.starts_with("xsi:")
}

const fn shape(attributes: &'static [&'static str], children: &'static [Child]) -> Shape {
    Shape { attributes, children, annotations: &[], text: Text::Stray }
}

/// The shape of an element that has XML attributes and no children.
const fn leaf(attributes: &'static [&'static str]) -> Shape {
    Shape { text: Text::Misplaced, ..shape(attributes, &[]) }
}

const fn many(names: &'static [&'static str], shape: &'static Shape) -> Child {
    Child { names, shape: Some(shape), is_single: false }
}

const fn one(names: &'static [&'static str], shape: &'static Shape) -> Child {
    Child { names, shape: Some(shape), is_single: true }
}

const fn unread(names: &'static [&'static str]) -> Child {
    Child { names, shape: None, is_single: false }
}

/// The two names that the element of a network can have.
pub(crate) const NETWORKS: &[&str] = &["SubAppNetwork", "FBNetwork"];
/// The two names that the element of an interface can have.
pub(crate) const INTERFACES: &[&str] = &["InterfaceList", "SubAppInterfaceList"];
/// The elements that hold the code of an algorithm.
pub(crate) const LANGUAGES: &[&str] = &["ST", "Other", "FBD", "LD", "IL"];

static COMPILER_INFO: Shape =
    shape(&["packageName", "header", "classdef"], &[many(&["Import"], &leaf(&["declaration"]))]);
static PARAMETER: Shape = leaf(&["Name", "Value"]);
static VARIABLE: Shape = leaf(&["Name", "Type", "ArraySize", "InitialValue"]);
static VARIABLES: Shape = shape(&[], &[many(&["VarDeclaration"], &VARIABLE)]);

// Interfaces

static EVENT: Shape = Shape {
    annotations: &[Annotation::Timing, Annotation::ExecutionTime, Annotation::Emits],
    ..shape(&["Name", "Type"], &[many(&["With"], &leaf(&["Var"]))])
};
static EVENTS: Shape = shape(&[], &[many(&["Event", "SubAppEvent"], &EVENT)]);
static ADAPTER: Shape = shape(&["Name", "Type"], &[many(&["Parameter"], &PARAMETER)]);
static INTERFACE: Shape = shape(
    &[],
    &[
        many(&["EventInputs", "EventOutputs", "SubAppEventInputs", "SubAppEventOutputs"], &EVENTS),
        many(&["InputVars", "OutputVars", "InOutVars"], &VARIABLES),
        many(&["Plugs", "Sockets"], &shape(&[], &[many(&["AdapterDeclaration"], &ADAPTER)])),
        many(&["AdapterOutputs", "AdapterInputs"], &shape(&[], &[many(&["Adapter"], &ADAPTER)])),
    ],
);

// Networks

static BLOCK: Shape = Shape {
    annotations: &[Annotation::Timing],
    ..shape(&["Name", "Type"], &[many(&["Parameter"], &PARAMETER)])
};
static SUBAPP: Shape = Shape {
    annotations: &[Annotation::Timing],
    ..shape(
        &["Name", "Type"],
        &[many(&["Parameter"], &PARAMETER), one(INTERFACES, &INTERFACE), one(NETWORKS, &NETWORK)],
    )
};
static CONNECTION: Shape = Shape {
    annotations: &[Annotation::Timing, Annotation::Negated],
    ..leaf(&["Source", "Destination"])
};
static NETWORK: Shape = shape(
    &[],
    &[
        many(&["FB"], &BLOCK),
        many(&["SubApp"], &SUBAPP),
        many(
            &["EventConnections", "DataConnections", "AdapterConnections"],
            &shape(&[], &[many(&["Connection"], &CONNECTION)]),
        ),
        many(&["Group"], &shape(&["Name"], &[])),
        unread(&["Comment"]),
        // EcoStruxure keeps here where the pins of the interface are drawn.
        many(&["Input", "Output"], &shape(&["Name", "Type"], &[])),
    ],
);

// The bodies of block types

static CODE: Shape = Shape { text: Text::Code, ..shape(&["Text", "Language"], &[]) };
static METHOD: Shape = Shape { children: &[one(LANGUAGES, &CODE)], ..leaf(&["Name"]) };
static ALGORITHM: Shape = Shape {
    children: &[one(LANGUAGES, &CODE)],
    annotations: &[Annotation::ExecutionTime],
    ..leaf(&["Name"])
};
static INTERNAL_VARIABLES: Shape =
    shape(&[], &[many(&["VarDeclaration"], &VARIABLE), many(&["FB"], &INTERNAL_BLOCK)]);
static INTERNAL_BLOCK: Shape = shape(&["Name", "Type"], &[many(&["Parameter"], &PARAMETER)]);
static STATE: Shape =
    Shape { children: &[many(&["ECAction"], &leaf(&["Algorithm", "Output"]))], ..leaf(&["Name"]) };
static ECC: Shape = shape(
    &[],
    &[
        many(&["ECState"], &STATE),
        many(&["ECTransition"], &leaf(&["Source", "Destination", "Condition"])),
    ],
);
static BASIC: Shape = shape(
    &[],
    &[
        many(&["InternalVars"], &INTERNAL_VARIABLES),
        many(&["InternalConstVars"], &VARIABLES),
        many(&["Algorithm"], &ALGORITHM),
        many(&["Method"], &METHOD),
        one(&["ECC"], &ECC),
    ],
);
static SIMPLE: Shape = shape(
    &[],
    &[
        many(&["InternalVars"], &INTERNAL_VARIABLES),
        many(&["InternalConstVars"], &VARIABLES),
        many(&["Algorithm"], &ALGORITHM),
        many(&["Method"], &METHOD),
        many(&["ECState"], &STATE),
    ],
);
static PRIMITIVE: Shape = shape(&["Event", "Interface", "Parameters"], &[]);
static TRANSACTION: Shape = shape(
    &["TestResult"],
    &[one(&["InputPrimitive"], &PRIMITIVE), many(&["OutputPrimitive"], &PRIMITIVE)],
);
static SEQUENCE: Shape = shape(
    &["Name", "TestResult", "StartState", "ServiceSequenceType"],
    &[many(&["ServiceTransaction"], &TRANSACTION)],
);
static SERVICE: Shape =
    shape(&["LeftInterface", "RightInterface"], &[many(&["ServiceSequence"], &SEQUENCE)]);

// Data types

static SUBRANGE: Shape = leaf(&["LowerLimit", "UpperLimit"]);
static STRUCTURE: Shape =
    shape(&[], &[many(&["VarDeclaration", "SubrangeVarDeclaration"], &VARIABLE)]);
static ENUMERATION: Shape =
    shape(&["InitialValue", "InitialValues"], &[many(&["EnumeratedValue"], &leaf(&["Name"]))]);
static DERIVED: Shape =
    shape(&["BaseType", "InitialValue", "InitialValues"], &[many(&["Subrange"], &SUBRANGE)]);

// Systems

static RESOURCE: Shape =
    shape(&["Name", "Type"], &[many(&["Parameter"], &PARAMETER), one(NETWORKS, &NETWORK)]);
static DEVICE: Shape = shape(
    &["Name", "Type"],
    &[many(&["Parameter"], &PARAMETER), many(&["Resource"], &RESOURCE), one(NETWORKS, &NETWORK)],
);

// The roots of files

static SYSTEM: Shape = shape(
    &["Name"],
    &[
        many(&["CompilerInfo"], &COMPILER_INFO),
        many(&["Application"], &shape(&["Name"], &[one(NETWORKS, &NETWORK)])),
        many(&["Device"], &DEVICE),
        many(&["Mapping"], &leaf(&["From", "To"])),
        many(&["Segment"], &shape(&["Name", "Type"], &[many(&["Parameter"], &PARAMETER)])),
        many(
            &["Link"],
            &shape(&["CommResource", "SegmentName"], &[many(&["Parameter"], &PARAMETER)]),
        ),
    ],
);
static BLOCK_TYPE: Shape = shape(
    &["Name"],
    &[
        many(&["CompilerInfo"], &COMPILER_INFO),
        one(INTERFACES, &INTERFACE),
        one(&["BasicFB"], &BASIC),
        one(&["SimpleFB"], &SIMPLE),
        one(&["FBNetwork"], &NETWORK),
        many(&["Service"], &SERVICE),
    ],
);
static FUNCTION: Shape = shape(
    &["Name"],
    &[
        many(&["CompilerInfo"], &COMPILER_INFO),
        one(INTERFACES, &INTERFACE),
        one(&["FunctionBody"], &METHOD),
        unread(&["Service"]),
    ],
);
static ADAPTER_TYPE: Shape = shape(
    &["Name"],
    &[many(&["CompilerInfo"], &COMPILER_INFO), one(INTERFACES, &INTERFACE), unread(&["Service"])],
);
static SUBAPP_TYPE: Shape = shape(
    &["Name"],
    &[
        many(&["CompilerInfo"], &COMPILER_INFO),
        one(INTERFACES, &INTERFACE),
        one(NETWORKS, &NETWORK),
        unread(&["Service"]),
    ],
);
static DATA_TYPE: Shape = shape(
    &["Name"],
    &[
        many(&["CompilerInfo"], &COMPILER_INFO),
        one(&["StructuredType"], &STRUCTURE),
        one(&["EnumeratedType"], &ENUMERATION),
        one(&["ArrayType", "SubrangeType", "DirectlyDerivedType"], &DERIVED),
    ],
);
static CONSTANTS: Shape = shape(
    &["Name"],
    &[many(&["CompilerInfo"], &COMPILER_INFO), many(&["GlobalConstants"], &VARIABLES)],
);
// A connection to a variable of a resource type or a device type is refused, so nothing reads one.
static RESOURCE_TYPE: Shape = shape(
    &["Name"],
    &[
        many(&["CompilerInfo"], &COMPILER_INFO),
        many(&["VarDeclaration"], &VARIABLE),
        one(NETWORKS, &NETWORK),
    ],
);
static DEVICE_TYPE: Shape = shape(
    &["Name"],
    &[
        many(&["CompilerInfo"], &COMPILER_INFO),
        many(&["VarDeclaration"], &VARIABLE),
        many(&["Resource"], &RESOURCE),
        one(NETWORKS, &NETWORK),
    ],
);
static REQUEST: Shape =
    shape(&["Action"], &[one(&["FB"], &BLOCK), one(&["Connection"], &CONNECTION)]);

impl Shape {
    /// The shape of a file's root element, or of a request in a boot file.
    pub fn of_root(name: &str) -> Option<&'static Self> {
        Some(match name {
            "System" => &SYSTEM,
            "FBType" => &BLOCK_TYPE,
            "Function" => &FUNCTION,
            "AdapterType" => &ADAPTER_TYPE,
            "SubAppType" => &SUBAPP_TYPE,
            "DataType" => &DATA_TYPE,
            "GlobalConstants" => &CONSTANTS,
            "ResourceType" => &RESOURCE_TYPE,
            "DeviceType" => &DEVICE_TYPE,
            "Request" => &REQUEST,
            _ => return None,
        })
    }

    /// Whether the single children exclude each other, as the bodies of a block type do. An
    /// interface stands beside a body, and excludes only another interface.
    pub fn are_rivals(first: &Child, second: &Child) -> bool {
        (first.names == INTERFACES) == (second.names == INTERFACES)
    }
}
