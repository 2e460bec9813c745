//! The C for arrays and strings, which someone will step through on a board.

use serde_json::json;

use super::{COMPILERS, outputs_with, program};
use crate::large_text::algorithms_in_c;
use crate::support::*;

const STRICT: &str = "-O2 -Werror";

/// The C function of the one algorithm of a project.
fn algorithm_in_c(project: &Project) -> String {
    let all = algorithms_in_c(project);
    let function = &all[all.find("static inline void alg_T_").unwrap()..];
    function[..function.find("\n}\n").unwrap() + 2].to_owned()
}

#[test]
fn arrays_read_as_they_are_written() {
    let project = program(
        "sorted: ARRAY[0..4] OF INT, j: INT, held: INT, last: DINT, middle: INT",
        "sorted := [30, 2, 40, 1, 0];
         FOR last := 1 TO 4 DO
             j := DINT_TO_INT(last);
             held := sorted[j];
             WHILE j > 0 DO
                 IF sorted[j - 1] <= held THEN EXIT; END_IF;
                 sorted[j] := sorted[j - 1];
                 j := j - 1;
             END_WHILE;
             sorted[j] := held;
         END_FOR;
         middle := sorted[sorted[j + 2] + 1];",
    );
    insta::assert_snapshot!(algorithm_in_c(&project));
    for compiler in COMPILERS {
        let data = outputs_with(&project, compiler, STRICT);
        assert_eq!([&data["sorted"], &data["middle"]], [&json!([0, 1, 2, 30, 40]), &json!(30)]);
    }
}

#[test]
fn strings_read_as_they_are_written() {
    let project = program(
        "name: STRING[8], label: STRING[20], wide: WSTRING[8], first: CHAR",
        r#"name := 'pump';
           label := CONCAT(name, ' (on)');
           IF LEFT(label, 4) = name THEN first := label[1]; END_IF;
           name := first;
           wide := "Größe";"#,
    );
    insta::assert_snapshot!(algorithm_in_c(&project));
    for compiler in COMPILERS {
        let data = outputs_with(&project, compiler, STRICT);
        assert_eq!([&data["label"], &data["name"], &data["wide"]], ["pump (on)", "p", "Größe"]);
    }
}

#[test]
fn an_index_that_wraps_into_the_bounds_selects_its_element() {
    let project = program(
        "all: ARRAY[250..255] OF INT, j: USINT, found: INT",
        "all[255] := 7; found := all[j - 1];",
    );
    assert_eq!(super::outputs(project)["found"], 7);
}
