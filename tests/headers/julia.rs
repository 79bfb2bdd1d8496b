//! The Julia package's constants. Its keywords and results come from the tables among them.

/// A whole number that a header defines, with the first line of its comment.
struct Constant<'a> {
    name: &'a str,
    value: i64,
    comment: &'a str,
}

fn constants(header: &str) -> Vec<Constant<'_>> {
    let (mut found, mut comment) = (Vec::new(), "");
    let mut lines = header.lines();
    while let Some(line) = lines.next() {
        if line == "/**" {
            comment = lines.next().unwrap().trim_start_matches(" * ");
        } else if let Some((name, value)) =
            line.strip_prefix("#define ").and_then(|rest| rest.split_once(' '))
        {
            found.extend(value.parse().map(|value| Constant { name, value, comment }));
        }
    }
    found
}

/// A named tuple of the constants whose comment starts with `kind`, without their `prefix`.
fn table(name: &str, header: &str, kind: &str, prefix: &str) -> String {
    let row = |constant: &Constant| {
        let key = constant.name.strip_prefix(prefix).unwrap().to_lowercase();
        // `global` is a reserved word. Python has the same name for it.
        let key = if key == "global" { "global_search" } else { &key };
        format!("    {key} = {},\n", constant.name)
    };
    let rows: String =
        constants(header).iter().filter(|one| one.comment.starts_with(kind)).map(row).collect();
    format!("\nconst {name} = (\n{rows})\n")
}

/// The text of constants.jl, from the headers of the protocol, the solver and the minimiser.
pub fn text([krylov, solver, minimizer]: &[String; 3]) -> String {
    let both = &format!("{solver}{minimizer}");
    let line = |one: &Constant| format!("const {} = {}\n", one.name, one.value);
    let numbers: String = constants(&format!("{krylov}{both}")).iter().map(line).collect();
    let ext = "TRLIB_EXT_";
    [
        numbers,
        table("STATUSES", both, "Status", ext),
        table("SOLVER_OPTIONS", solver, "Option:", ext),
        table("SOLVER_RESULTS", solver, "Result:", ext),
        table("MINIMIZER_OPTIONS", minimizer, "Option:", ext),
        table("MINIMIZER_RESULTS", minimizer, "Result:", ext),
        table("FLAGS", both, "Result: 1 if", ext),
        table("NORMS", minimizer, "Norm:", "TRLIB_EXT_NORM_"),
        table("CAUSES", minimizer, "Cause:", "TRLIB_EXT_CAUSE_"),
    ]
    .concat()
}
