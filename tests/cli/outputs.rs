//! No command overwrites or removes a file of the user's, unless it was named as the output.

use std::fs;
use std::os::unix::fs::symlink;

use crate::program::Folder;
use crate::{SADDLE, assert_solution, with_saddle};

#[test]
fn a_default_output_replaces_only_an_unchanged_one_of_its_kind() {
    let folder = with_saddle("defaults");
    for (command, output) in [
        ("solve K.mtx", "K-solution.mtx"),
        ("inspect K.mtx", "K-pattern.svg"),
        ("spectrum K.mtx", "K-spectrum.svg"),
        ("tune K.mtx --methods shift --inners direct --alphas 1", "K-tune.svg"),
        ("gallery stokes size=4", "stokes/K.mtx"),
    ] {
        folder.text(command);
        folder.text(command);
        folder.write(output, "mine");
        assert!(folder.refusal(command).contains(output) && folder.read(output) == "mine", "{command}");

        fs::remove_file(folder.path(output)).unwrap();
        symlink(folder.path("absent"), folder.path(output)).unwrap();
        assert!(folder.refusal(command).contains(output) && !folder.path("absent").exists(), "{command}");
    }
}

#[test]
fn the_gallery_leaves_no_part_of_another_system() {
    let folder = Folder::new("replaced");
    folder.text("gallery mac size=4 dimension=2 -o flow");
    folder.write("flow/notes.txt", "mine");
    fs::hard_link(folder.path("flow/K.mtx"), folder.path("kept.mtx")).unwrap();
    let kept = folder.read("kept.mtx");
    folder.text("gallery transport size=4 -o flow");
    assert!(!folder.path("flow/pressure.txt").exists() && !folder.path("flow/schur.mtx").exists());
    folder.text("gallery stokes size=4 --format petsc -o flow");
    assert_eq!(folder.json("solve flow", 0)["unknowns"], 66);

    folder.write("flow/coordinates.csv", "mine");
    assert!(folder.refusal("gallery kkt size=4 -o flow").contains("flow/coordinates.csv"));
    assert!(folder.path("flow/K.bin").exists() && !folder.path("flow/K.mtx").exists());
    assert_eq!(
        ["flow/notes.txt", "flow/coordinates.csv", "kept.mtx"].map(|name| folder.read(name)),
        ["mine", "mine", &kept]
    );
}

#[test]
fn a_named_output_is_no_input_under_any_name() {
    let folder = with_saddle("aliases");
    folder.write("guess", "0\n0\n0\n");
    fs::hard_link(folder.path("K.mtx"), folder.path("hard.svg")).unwrap();
    symlink("b.txt", folder.path("soft.svg")).unwrap();
    for flag in ["solve -o", "solve --plot", "inspect --plot", "spectrum --plot", "tune --plot"] {
        for name in ["hard.svg", "soft.svg"] {
            assert!(folder.refusal(&format!("{flag} {name} K.mtx --rhs b.txt")).contains("would be overwritten"));
        }
    }
    for flags in ["--guess guess --plot guess", "-o x.svg --plot ./x.svg"] {
        assert!(folder.refusal(&format!("solve K.mtx {flags}")).contains("would be overwritten"));
    }
    assert_eq!(["K.mtx", "b.txt", "guess"].map(|name| folder.read(name)), [SADDLE, "5\n7\n3\n", "0\n0\n0\n"]);

    fs::hard_link(folder.path("guess"), folder.path("backup")).unwrap();
    folder.text("solve K.mtx --rhs b.txt --guess guess -o guess --plot /dev/null");
    assert_solution(&folder.read("guess"), &[1.0, 2.0, 3.0]);
    assert_eq!(folder.read("backup"), "0\n0\n0\n");
}
