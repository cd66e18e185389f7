//! Folders, archives and several right-hand sides.

use crate::program::Folder;
use crate::{assert_solution, with_saddle};

#[test]
fn a_folder_of_the_gallery_is_taken_as_it_is() {
    let folder = Folder::new("gallery-folders");
    let history =
        |system: &str| folder.json(&format!("solve {system} --method modified-hss-like"), 0)["iterations"].clone();
    for format in ["mtx", "mtx-gz", "petsc"] {
        folder.text(&format!("gallery mac size=4 dimension=2 --format {format} -o {format}"));
    }
    let named =
        history("mtx/K.mtx --rhs mtx/b.mtx --pressure mtx/pressure.txt --mass mtx/mass.mtx --schur mtx/schur.mtx");
    for format in ["mtx", "mtx-gz/", "petsc"] {
        assert_eq!(history(format), named, "{format}");
        assert!(folder.text(&format!("inspect {format} --method modified-hss-like")).contains("--schur given"));
    }
    folder.text("spectrum petsc");
    folder.text("tune petsc --methods shift --inners direct --alphas 1");
    assert!(folder.read("mtx-gz-solution.mtx").starts_with("%%") && folder.read("petsc-tune.svg").contains("winner"));
    assert!(folder.refusal("solve mtx -o mtx/b.mtx").contains("would be overwritten"));
    folder.write("mtx/K.bin", "");
    assert!(folder.refusal("solve mtx").contains("both K.mtx and K.bin"));
    assert!(folder.refusal("solve .").contains("has no K.mtx"));
}

#[test]
fn a_saved_folder_brings_its_declarations_and_yields_to_flags() {
    let folder = with_saddle("saved");
    let report = |flags: &str| folder.json(format!("solve . {flags}").trim(), 0);
    assert_eq!(report("")["pressures"], 1);
    folder.write("pressure.txt", "");
    assert!(report("")["pressures"] == 0 && !report("")["warnings"].to_string().contains("is empty"));
    assert_eq!(report("--pressure-range -1:")["pressures"], 1);

    folder.write("pressure.txt", "2\n");
    folder.write("options.txt", "# Saved\r\nmethod = hss # a remark\r\n\r\nalpha=0.25\r\n");
    assert!(report("")["method"] == "hss" && report("")["alpha"] == 0.25 && report("--alpha 2")["alpha"] == 2.0);
    let race = folder.json("tune . --methods shift --inners direct", 0);
    assert_eq!(race["trials"][1]["options"]["method"], "shift");
    folder.write("options.txt", "alpha=1\nmetod=hss\n");
    assert!(folder.refusal("solve .").contains("options.txt: line 2: "));
    folder.write("options.txt", "");

    let array = |columns, numbers| format!("%%MatrixMarket matrix array real general\n3 {columns}\n{numbers}");
    folder.write("components.txt", "0\n1\n0\n");
    folder.write("coordinates.mtx", array(2, "0\n0\n1\n0\n1\n1\n"));
    assert!(folder.text("inspect .").lines().any(|line| line.starts_with("coordinates:")));
    folder.write("null-space.mtx", array(2, "1\n0\n0\n0\n1\n0\n"));
    folder.write("near-null-space.mtx", array(1, "1\n1\n0\n"));
    let view = folder.text("inspect .");
    assert!(view.contains("0 of 2 declared vectors") && view.contains("near-null-space.mtx"), "{view}");
    assert!(view.lines().any(|line| line.starts_with("components:") && line.contains('2')), "{view}");
    folder.write("components.txt", "0\n1\n");
    assert!(folder.refusal("inspect .").contains("components.txt: it has 2 components"));
}

#[test]
fn several_right_hand_sides_give_as_many_solutions() {
    let folder = with_saddle("several");
    folder.write("real.csv", "first,second\n5,2\n7,0\n3,1\n");
    folder.write("complex.txt", "5i 2\n7i 0\n3i 1\n");
    let report = folder.json("solve K.mtx --rhs real.csv -o x.txt", 0);
    assert_eq!(report["columns"].as_array().unwrap().len(), 2);
    assert_solution(&folder.read("x.txt"), &[1.0, 1.0, 2.0, 0.0, 3.0, 0.0]);
    for (rhs, output) in
        ["real.csv", "complex.txt"].into_iter().flat_map(|rhs| ["x.txt", "x.mtx", "x.bin.gz"].map(|x| (rhs, x)))
    {
        folder.text(&format!("solve K.mtx --rhs {rhs} -o {output}"));
        assert_eq!(
            folder.json(&format!("solve K.mtx --rhs {rhs} --guess {output}"), 0)["iterations"],
            0,
            "{rhs} {output}"
        );
    }
    folder.text("solve K.mtx --rhs real.csv --rhs-column 2 -o x.txt");
    assert_solution(&folder.read("x.txt"), &[1.0, 0.0, 0.0]);
    assert!(folder.refusal("solve K.mtx --rhs real.csv --rhs-column 3").contains("real.csv gives 2"));
}

#[test]
fn a_variable_is_named_after_a_colon() {
    let folder = Folder::new("variables");
    folder.write("all.m", "K = [1 1 2; 2 2 2; 3 1 1; 3 2 1; 1 3 1; 2 3 1];\nload = [5 7 3]';\nlast = [3];\n");
    let report = folder.json("solve all.m:K --rhs all.m:load --pressure all.m:last --pressure-base 1 -o x.txt", 0);
    assert_eq!(report["pressures"], 1);
    assert_solution(&folder.read("x.txt"), &[1.0, 2.0, 3.0]);
    assert!(folder.refusal("solve all.m:K -o all.m").contains("would be overwritten"));
    assert!(folder.refusal("solve all.m:A").contains("there are: K, load, last"));
}

/// [A I; I A] with A = [4 1; 1 4], as PETSc writes its SBAIJ form with blocks of 2.
#[test]
fn a_triangle_that_its_file_does_not_explain_needs_its_storage() {
    let folder = Folder::new("triangles");
    let integers = [1_211_216, 4, 4, 12, 4, 4, 2, 2, 0, 1, 2, 3, 0, 1, 2, 3, 2, 3, 2, 3].map(i32::to_be_bytes);
    let values = [4.0, 1.0, 1.0, 0.0, 1.0, 4.0, 0.0, 1.0, 4.0, 1.0, 1.0, 4.0].map(f64::to_be_bytes);
    folder.write("blocks.bin", [integers.concat(), values.concat()].concat());
    folder.write("lower.txt", "1 1 4\n2 1 1\n2 2 4\n3 1 1\n3 3 4\n4 2 1\n4 3 1\n4 4 4\n");
    folder.write("b.txt", "9\n13\n17\n21\n");
    for file in ["blocks.bin", "lower.txt"] {
        assert!(folder.refusal(&format!("solve {file}")).contains("--storage symmetric"));
        for storage in ["symmetric", "hermitian"] {
            folder.text(&format!("solve {file} --rhs b.txt --storage {storage} -o x.txt"));
            assert_solution(&folder.read("x.txt"), &[1.0, 2.0, 3.0, 4.0]);
        }
    }
    folder.write("b.txt", "9\n13\n16\n19\n");
    folder.text("solve blocks.bin --rhs b.txt --storage general -o x.txt");
    assert_solution(&folder.read("x.txt"), &[1.0, 2.0, 3.0, 4.0]);
}
