//! Pseudo-random probes that depend on the index alone, so that results repeat and do not change
//! with the number of threads or processes, and hashes.

use bytemuck::NoUninit;
use twox_hash::XxHash3_64;

/// Scrambles the bits of `key` (the finaliser of SplitMix64, by Steele, Lea and Flood).
#[inline]
pub(crate) fn mix(key: u64) -> u64 {
    let mut z = key.wrapping_add(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// Entry `index` of the probe numbered `seed`, uniform in [−1, 1).
#[inline]
pub(crate) fn uniform(seed: u64, index: u64) -> f64 {
    (mix(index ^ (seed << 48)) as i64 >> 11) as f64 / (1u64 << 52) as f64
}

/// The XXH3 hash of the bytes of `items`, on top of `seed`.
pub(crate) fn hash<V: NoUninit>(seed: u64, items: &[V]) -> u64 {
    XxHash3_64::oneshot_with_seed(seed, bytemuck::cast_slice(items))
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn no_two_changes_of_a_bit_cancel_in_a_hash() {
        for length in [12, 40] {
            let values = Vec::from_iter((0..length).map(|k| uniform(1, k).to_bits()));
            let mut hashes = HashSet::from([hash(0, &values)]);
            for (first, second) in (0..64 * 6).flat_map(|second| (0..second).map(move |first| (first, second))) {
                let mut changed = values.clone();
                [first, second].iter().for_each(|bit| changed[bit / 64] ^= 1 << (bit % 64));
                assert!(hashes.insert(hash(0, &changed)), "bits {first} and {second} of {length} values");
            }
        }
    }
}
