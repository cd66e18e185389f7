//! The `hsspc` program, as a user runs it.
#![cfg(feature = "cli")]

mod files;
mod outputs;
mod papers;
mod program;

use program::Folder;

/// [2 0 1; 0 2 1; 1 1 0], for which (5, 7, 3) gives the solution (1, 2, 3).
const SADDLE: &str = "%%MatrixMarket matrix coordinate real symmetric\n3 3 4\n1 1 2\n2 2 2\n3 1 1\n3 2 1\n";

fn with_saddle(name: &str) -> Folder {
    let folder = Folder::new(name);
    folder.write("K.mtx", SADDLE);
    folder.write("b.txt", "5\n7\n3\n");
    folder
}

fn assert_solution(text: &str, expected: &[f64]) {
    let found: Vec<f64> = text.split_whitespace().map(|word| word.parse().unwrap()).collect();
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(|(x, y)| (x - y).abs() < 1e-6), "{text}");
}

#[test]
fn solve_reports_and_writes_the_solution() {
    let folder = with_saddle("solve");
    let report = folder.text("solve K.mtx --rhs b.txt --plot history.svg");
    for label in ["method:", "iterations:", "true residual:", "time:", "memory:"] {
        assert!(report.contains(label), "{report}");
    }
    let solution = folder.read("K-solution.mtx");
    assert_solution(
        solution.strip_prefix("%%MatrixMarket matrix array real general\n3 1\n").unwrap(),
        &[1.0, 2.0, 3.0],
    );
    assert!(folder.read("history.svg").contains("relative residual"));
    assert_eq!(folder.json("solve K.mtx --rhs b.txt --guess K-solution.mtx -o x.bin.gz", 0)["iterations"], 0);
    assert_eq!(folder.json("solve K.mtx --rhs b.txt --guess x.bin.gz", 0)["iterations"], 0);
}

#[test]
fn solve_takes_minres_and_an_absolute_tolerance() {
    let folder = with_saddle("minres");
    folder.text("solve K.mtx --rhs b.txt --solver minres -o x.txt");
    assert_solution(&folder.read("x.txt"), &[1.0, 2.0, 3.0]);
    assert_eq!(folder.json("solve K.mtx --rhs b.txt --absolute-tolerance 100", 0)["iterations"], 0);
}

#[test]
fn a_complex_right_hand_side_makes_the_system_complex() {
    let folder = with_saddle("complex");
    folder.write("b.mtx", "%%MatrixMarket matrix array complex general\n3 1\n0 5\n0 7\n0 3\n");
    folder.text("solve K.mtx --rhs b.mtx -o x.txt");
    assert_solution(&folder.read("x.txt"), &[0.0, 1.0, 0.0, 2.0, 0.0, 3.0]);
}

#[test]
fn a_bare_triangle_is_mirrored_on_request() {
    let folder = with_saddle("triangle");
    folder.write("lower.mtx", SADDLE.replace("symmetric", "general"));
    folder.text("solve K.mtx -o whole.txt");
    folder.text("solve lower.mtx --storage symmetric -o mirrored.txt");
    let whole: Vec<f64> = folder.read("whole.txt").lines().map(|line| line.parse().unwrap()).collect();
    assert_solution(&folder.read("mirrored.txt"), &whole);
}

#[test]
fn what_the_gallery_writes_is_solved_alike_in_every_format() {
    let folder = Folder::new("formats");
    for model in ["oseen,size=8", "oscillating-stokes,size=6"] {
        let steps =
            |system: &str| folder.json(&format!("solve {system} --method hss --alpha 0.5"), 0)["iterations"].clone();
        for (format, files) in [
            ("mtx", "K.mtx --rhs b.mtx --pressure pressure.txt"),
            ("mtx-gz", "K.mtx.gz --rhs b.mtx.gz --pressure pressure.txt"),
            ("petsc", "K.bin --rhs b.bin --pressure p.bin"),
        ] {
            folder.text(&format!("gallery {model} --format {format} -o ."));
            assert_eq!(steps(files), steps(&format!("gallery:{model}")), "{model} as {format}");
        }
    }
}

#[test]
fn every_model_is_solved_by_default() {
    let folder = Folder::new("models");
    for model in folder.json("gallery", 0)["problems"].as_array().unwrap() {
        let report = folder.json(&format!("solve gallery:{},size=4", model["name"].as_str().unwrap()), 0);
        assert!(report["residual"].as_f64().unwrap() <= 1e-8, "{report}");
    }
}

#[test]
fn pressures_are_declared_by_file_range_or_stride() {
    let folder = with_saddle("pressures");
    folder.write("p.txt", "2\n");
    folder.write("from-1.txt", "3\n");
    for (flag, count) in [
        ("--pressure p.txt", 1),
        ("--pressure from-1.txt --pressure-base 1", 1),
        ("--pressure-range 2:", 1),
        ("--pressure-range 2::3", 1),
        ("--pressure-range=-1:", 1),
        ("--no-pressure", 0),
    ] {
        assert_eq!(folder.json(&format!("solve K.mtx {flag}"), 0)["pressures"], count, "{flag}");
    }
}

#[test]
fn an_unconverged_solve_fails_and_says_why() {
    let report = Folder::new("unconverged").json("solve gallery:oseen --method hss --max-iterations 2", 1);
    assert_eq!((&report["converged"], &report["iterations"]), (&false.into(), &2.into()));
    assert!(report["error"].as_str().unwrap().contains("raise --max-iterations or --restart"));
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let folder = with_saddle("refusals");
    folder.write("cut.mtx", &SADDLE[..SADDLE.len() - 6]);
    folder.write("short.txt", "3\n");
    for (arguments, cause) in [
        ("solve absent.mtx", "cannot read absent.mtx"),
        ("solve cut.mtx", "cut.mtx: line 5: the file ends after 3 of 4 entries"),
        ("solve b.txt", "holds no matrix"),
        ("solve K.mtx --rhs short.txt", "has 1 entries, but the matrix has 3 rows"),
        ("solve K.mtx --pressure short.txt", "short.txt: "),
        ("solve K.mtx --pressure-range 2:9", "within 0:3"),
        ("solve K.mtx --pressure-range 2", "START:END"),
        ("solve K.mtx --method gss", "did you mean"),
        ("solve K.mtx --alpha -1", "option alpha"),
        ("solve K.mtx -o ./K.mtx", "would be overwritten"),
        ("solve K.mtx -o absent/x.mtx", "no folder absent"),
        ("inspect K.mtx --plot x.PDF", "end the name in .svg or .png"),
        ("tune K.mtx --inners direkt", "did you mean 'direct'"),
        ("gallery stokes size=3", "even size"),
        ("gallery stokes nu", "PARAMETER=VALUE"),
        ("gallery navier", "no problem 'navier'"),
    ] {
        let message = folder.refusal(arguments);
        assert!(message.contains(cause), "{arguments}: {message}");
    }
    assert_eq!(folder.read("K.mtx"), SADDLE);
}

#[test]
fn the_ranks_that_a_launcher_started_share_the_memory() {
    let folder = Folder::new("ranks");
    let solve = |ranks| folder.command("solve gallery:stokes").env("MPI_LOCALNRANKS", ranks).output().unwrap();
    assert!(solve("2").status.success());
    assert!(String::from_utf8_lossy(&solve("4000000000").stderr).contains("the memory limit leaves"));
}

#[test]
fn a_file_name_stays_text_in_svg_and_json() {
    const NAME: &str = "<b>&\"x\"\u{1b}.mtx";
    let folder = Folder::new("names");
    folder.write(NAME, SADDLE);
    assert_eq!(folder.json(&format!("inspect {NAME} --plot p.svg"), 0)["matrix"], NAME);
    assert!(folder.read("p.svg").contains("&lt;b&gt;&amp;&quot;x&quot;\u{fffd}.mtx"));
}

#[test]
fn inspect_finds_the_fields_the_boundary_and_the_null_space() {
    let folder = Folder::new("inspect");
    let report = folder.json("inspect gallery:stokes,size=8", 0);
    assert_eq!([&report["pressures"], &report["boundary_rows"], &report["null_vectors"]], [64, 64, 1]);
    assert!(folder.read("stokes-pattern.svg").contains("B: coupling"));
    folder.text("inspect gallery:stokes,size=4 --plot pattern.PNG");
    assert!(folder.bytes("pattern.PNG").starts_with(b"\x89PNG"));
}

#[test]
fn a_recipe_can_be_pasted_and_schur_also_takes_a_file() {
    let folder = Folder::new("paste");
    let history = |options: &str| folder.json(&format!("solve gallery:oseen,size=8 {options}"), 0)["history"].clone();
    for (options, choice) in
        [("--method modified-hss-like --inner amg", "--schur lsc"), ("--inner amg", "--system-inner amg")]
    {
        let view = folder.text(&format!("inspect gallery:oseen,size=8 {options}"));
        let recipe = view.lines().find_map(|line| line.strip_prefix("recipe:")).unwrap().trim();
        assert!(recipe.contains(choice), "{recipe}");
        assert_eq!(history(recipe), history(options));
    }

    folder.write("K.mtx", SADDLE);
    folder.write("Q.mtx", "%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 1\n");
    assert!(folder.text("solve K.mtx --method modified-hss-like --schur Q.mtx").contains("--schur given"));
}

#[test]
fn tune_searches_the_ranked_recipes_and_the_schur_approximations() {
    let report = Folder::new("recipes").json("tune gallery:stokes,size=6 --alphas 0.1", 0);
    let tried =
        |name: &str, value: &str| report["trials"].as_array().unwrap().iter().any(|t| t["options"][name] == value);
    assert!(tried("system_inner", "incomplete") && tried("velocity_inner", "amg") && tried("schur", "lsc"));
    assert!(report["trials"][1]["iterations"].is_number());
}

#[test]
fn tune_prints_options_that_repeat_its_winner() {
    let folder = Folder::new("tune");
    let report =
        folder.json("tune gallery:oseen,size=8 --methods hss,ghss --inners direct --alphas 0.1,1 --rtol 1e-6", 0);
    assert_eq!(report["trials"].as_array().unwrap().len(), 7);
    let options = report["winner"]["options"].as_object().unwrap();
    let flags: String = options.iter().map(|(name, value)| format!(" --{name} {}", value.as_str().unwrap())).collect();
    assert_eq!(
        folder.json(&format!("solve gallery:oseen,size=8{flags}"), 0)["iterations"],
        report["winner"]["iterations"]
    );
    assert!(report["c"].as_str().unwrap().contains(r#"hsspc_set_option(pc, "rtol", "1e-6");"#));
    assert!(report["petsc"].as_str().is_some_and(|line| line.starts_with("-pc_type hss") && !line.contains("rtol")));
    assert!(["ghss, direct", "auto: α", "winner: α"].iter().all(|name| folder.read("oseen-tune.svg").contains(name)));
}

/// The factorization would take minutes and gigabytes, so only an interrupted set-up lets the test end.
#[test]
fn tune_reports_each_trial_and_interrupts_a_set_up_at_its_time_limit() {
    let folder = Folder::new("time-limit");
    let report = folder.json("tune gallery:mac,size=40 --method shift --inner direct --time-limit 0.05", 1);
    assert_eq!(report["trials"].as_array().unwrap().len(), 1);
    assert!(
        report["error"].to_string().contains("abandoned") && report["warnings"].to_string().contains("--time-limit")
    );

    let text = folder.text("tune gallery:stokes,size=4 --methods hss --inners direct --alphas 0.1 --time-limit 1000");
    assert!(text.lines().any(|line| line.starts_with("trial 3:") && line.contains("--alpha 0.1")), "{text}");
}

#[test]
fn ritz_values_find_the_edge_of_the_spectrum() {
    let folder = Folder::new("spectrum");
    let command = "spectrum gallery:kronecker-oseen,size=8 --method lhss --alpha 1 --scaling none --inner direct";
    for (more, count) in [("", 192), (" --dense-limit 0 --ritz-values 60", 60)] {
        let report = folder.json(&format!("{command}{more}"), 0);
        assert_eq!(report["eigenvalues"].as_array().unwrap().len(), count);
        assert!((report["spectral_radius"].as_f64().unwrap() - 4.1978).abs() < 1e-3, "{}", report["spectral_radius"]);
    }
    assert!(folder.read("kronecker-oseen-spectrum.svg").contains("60 Ritz values"));
}

#[test]
fn the_null_vector_of_an_enclosed_flow_is_left_out_of_the_radius() {
    let folder = Folder::new("enclosed");
    let command = "spectrum gallery:stokes,size=4 --method hss --alpha 0.3 --inner direct";
    let [all, ritz] = ["", " --dense-limit 0 --ritz-values 30"].map(|more| folder.json(&format!("{command}{more}"), 0));
    assert!(all["zero_eigenvalues"] == 1 && all["eigenvalues"].as_array().unwrap().len() == all["unknowns"]);
    let [radius, estimate] = [all, ritz].map(|report| report["spectral_radius"].as_f64().unwrap());
    assert!(radius < 0.99 && (estimate - radius).abs() < 0.01, "{radius} {estimate}");
}

#[test]
fn interleaved_fields_are_drawn_apart() {
    let folder = Folder::new("interleaved");
    let node = |k: usize| format!("{0} {0} 2\n{0} {1} 1\n{1} {0} 1\n", 2 * k, 2 * k + 1);
    folder.write("K.txt", (0..400).map(node).collect::<String>());
    folder.text("inspect K.txt --pressure-range 1::2");
    let plot = folder.read("K-pattern.svg");
    let corners = |colour: &str| -> Vec<&str> {
        plot.lines().filter(|line| line.contains(colour)).filter_map(|line| line.split(" width").next()).collect()
    };
    let (velocities, coupling) = (corners("#0072B2"), corners("#D55E00"));
    assert!(velocities.len() > 50 && velocities.iter().all(|corner| !coupling.contains(corner)));
    assert!(plot.contains("sorted by field"));
}

#[test]
fn a_fault_in_the_arguments_is_json_too() {
    let folder = Folder::new("usage");
    for (arguments, cause) in [("solve", "<MATRIX>"), ("solve K.mtx --metod hss", "--method"), ("slove", "slove")] {
        let report = folder.json(arguments, 2);
        assert!(report["error"].as_str().unwrap().contains(cause) && report["warnings"].is_array(), "{report}");
    }
}
