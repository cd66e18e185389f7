//! Pseudo-random probes that depend on the index alone, so that results repeat and do not change
//! with the number of threads or processes, and hashes.

use crate::Scalar;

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

pub(crate) fn hash_of_values<T: Scalar>(seed: u64, values: &[T]) -> u64 {
    hash(seed, values, |[v]| v.re().to_bits() ^ mix(v.im().to_bits()))
}

/// A hash of `items`, of which `word` makes one from each group of N.
pub(crate) fn hash<V: Copy + Default, const N: usize>(seed: u64, items: &[V], word: impl Fn([V; N]) -> u64) -> u64 {
    // Four independent chains hide the latency of the multiplication.
    let mut chains = [seed; 4];
    let (groups, odd) = items.as_chunks::<N>();
    let (rounds, rest) = groups.as_chunks::<4>();
    for round in rounds {
        for (chain, &group) in chains.iter_mut().zip(round) {
            *chain = (*chain ^ word(group)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
        }
    }
    let padded = std::array::from_fn(|k| odd.get(k).copied().unwrap_or_default());
    let words = chains.into_iter().chain(rest.iter().map(|&group| word(group))).chain([word(padded)]);
    words.fold(items.len() as u64, |hash, word| mix(hash ^ word))
}
