//! How much memory a set-up may take.

use std::path::Path;
use std::sync::OnceLock;

use procfs_core::process::{MountInfo, MountInfos};
use procfs_core::{FromRead, ProcessCGroups};

use super::MEBIBYTE;
use crate::{Error, ErrorKind, Result};

/// The variables in which the launchers of Open MPI, MPICH and Intel MPI, MVAPICH, Cray's PALS, IBM's JSM and Slurm
/// give the number of ranks on a node.
const LOCAL_SIZES: [&str; 7] = [
    "OMPI_COMM_WORLD_LOCAL_SIZE",
    "MPI_LOCALNRANKS",
    "MV2_COMM_WORLD_LOCAL_SIZE",
    "PALS_LOCAL_SIZE",
    "PMI_LOCAL_SIZE",
    "JSM_NAMESPACE_LOCAL_SIZE",
    "SLURM_STEP_TASKS_PER_NODE",
];

/// The bytes that a set-up may take: `mebibytes`, or else 80% of what the machine or the job has, shared among the
/// ranks on the node. The solver's communicator has `ranks` of them.
///
/// The rest are counted by the launcher. MPI could count them only in a collective call on all ranks of the job, and
/// those outside the solver's communicator would never enter it.
pub(crate) fn limit(mebibytes: Option<f64>, ranks: usize) -> usize {
    static NODE: OnceLock<(Option<u64>, usize)> = OnceLock::new();
    if let Some(given) = mebibytes {
        return (given * MEBIBYTE as f64) as usize;
    }
    let &(bytes, launched) = NODE.get_or_init(|| {
        let counts = LOCAL_SIZES.iter().filter_map(|name| most_tasks(&std::env::var(name).ok()?));
        (capacity(Path::new("/")), counts.max().unwrap_or(1))
    });
    bytes.and_then(|bytes| usize::try_from(bytes / 5 * 4).ok()).map_or(usize::MAX, |bytes| bytes / ranks.max(launched))
}

/// Slurm lists the tasks of all nodes, as in `48(x2),32`.
fn most_tasks(list: &str) -> Option<usize> {
    list.split(',').filter_map(|nodes| nodes.split('(').next()?.parse().ok()).max()
}

/// The least of the installed memory and the limits of this process's cgroups, in the file system below `root`.
fn capacity(root: &Path) -> Option<u64> {
    let memory = std::fs::read_to_string(root.join("proc/meminfo")).unwrap_or_default();
    let installed = memory.split_whitespace().nth(1).and_then(|total| total.parse::<u64>().ok()?.checked_mul(1024));
    let groups = ProcessCGroups::from_file(root.join("proc/self/cgroup")).ok();
    let mounts = MountInfos::from_file(root.join("proc/self/mountinfo")).ok();
    let limits = mounts.iter().flatten().filter_map(|mount| cgroup_limit(root, mount, groups.as_ref()?));
    limits.chain(installed).min()
}

/// The least limit of the process's cgroup and of its ancestors, if this is the `mount` of a memory controller.
fn cgroup_limit(root: &Path, mount: &MountInfo, groups: &ProcessCGroups) -> Option<u64> {
    let (group, files): (_, &[&str]) = match mount.fs_type.as_str() {
        "cgroup2" => (groups.0.iter().find(|group| group.hierarchy == 0)?, &["memory.max", "memory.high"]),
        "cgroup" if mount.super_options.contains_key("memory") => {
            let controls_memory = |controllers: &[String]| controllers.iter().any(|name| name == "memory");
            (groups.0.iter().find(|group| controls_memory(&group.controllers))?, &["memory.limit_in_bytes"])
        }
        _ => return None,
    };
    // A container mounts only its own part of the hierarchy.
    let own = Path::new(&group.pathname).strip_prefix(&mount.root).ok()?;
    let top = root.join(mount.mount_point.strip_prefix("/").ok()?);
    let paths =
        own.ancestors().map(|group| top.join(group)).flat_map(|group| files.iter().map(move |file| group.join(file)));
    paths.filter_map(|path| std::fs::read_to_string(path).ok()?.trim().parse().ok()).min()
}

/// Refuses `what` if it needs more than the `available` bytes that the memory limit leaves.
pub(crate) fn check_limit(what: &str, needed: usize, available: usize) -> Result<()> {
    if needed <= available {
        return Ok(());
    }
    Err(Error::new(
        ErrorKind::OutOfMemory,
        format!(
            "{what} needs about {} MiB but the memory limit leaves {} MiB; raise memory_limit",
            needed.div_ceil(MEBIBYTE),
            available / MEBIBYTE
        ),
    ))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    const VERSION_1: &str = "40 36 0:36 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n";
    const VERSION_2: &str = "46 36 0:42 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n";

    /// The capacity of a machine of 1 MiB with these cgroups, mounts and files below `/sys/fs/cgroup`.
    fn capacity_with(groups: &str, mounts: &str, limits: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let write = |path: &str, text: &str| {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, text)).unwrap();
        };
        write("proc/meminfo", "MemTotal:       1024 kB\nMemFree:         512 kB\n");
        write("proc/self/cgroup", groups);
        write("proc/self/mountinfo", &format!("27 1 8:1 / / rw - ext4 /dev/sda1 rw\n{mounts}"));
        limits.iter().for_each(|(file, limit)| write(&format!("sys/fs/cgroup/{file}"), &format!("{limit}\n")));
        capacity(root.path())
    }

    #[test]
    fn the_least_limit_of_the_own_cgroup_and_its_ancestors_holds() {
        let job = [("job/memory.max", "5000"), ("job/step/memory.max", "max"), ("other/memory.max", "10")];
        assert_eq!(capacity_with("0::/job/step\n", VERSION_2, &job), Some(5000));
        assert_eq!(capacity_with("0::/\n", VERSION_2, &job), Some(1 << 20));
        assert_eq!(capacity_with("0::/\n", VERSION_2, &[("memory.max", "700"), ("memory.high", "600")]), Some(600));

        let job = [
            ("memory/memory.limit_in_bytes", "9223372036854771712"),
            ("memory/job/memory.limit_in_bytes", "5000"),
            ("memory/job/step/memory.limit_in_bytes", "4000"),
            ("memory/other/memory.limit_in_bytes", "10"),
        ];
        let hybrid = format!("{VERSION_1}{}", VERSION_2.replace("cgroup rw", "cgroup/unified rw"));
        assert_eq!(capacity_with("5:cpu:/other\n4:memory:/job/step\n0::/\n", &hybrid, &job), Some(4000));
        assert_eq!(capacity_with("4:cpuset,memory:/job/idle\n", VERSION_1, &job), Some(5000));
    }

    #[test]
    fn a_container_sees_its_cgroup_at_the_top_of_the_mount() {
        let mount = VERSION_1.replace("0:36 /", "0:36 /docker/1f");
        let limit = [("memory/memory.limit_in_bytes", "3000")];
        assert_eq!(capacity_with("4:memory:/docker/1f\n", &mount, &limit), Some(3000));
        assert_eq!(capacity_with("", "", &limit), Some(1 << 20));
    }

    #[test]
    fn the_fullest_node_of_a_list_counts() {
        assert_eq!(["8", "32,48(x2)", "", "0"].map(most_tasks), [Some(8), Some(48), None, Some(0)]);
    }
}
