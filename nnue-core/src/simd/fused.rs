//! A fused multiply-add for CPUs without one. It has no branch, so it can be vectorized.

/// `a · b + c`, rounded once.
///
/// The product is exact in `f64`. The sum is then rounded *to odd* there, which keeps the rounding
/// to `f32` from being a second one (Boldo and Melquiond).
#[inline(always)]
pub(super) fn multiply_add(a: f32, b: f32, c: f32) -> f32 {
    let (product, addend) = (f64::from(a) * f64::from(b), f64::from(c));
    let sum = product + addend;
    // What the sum has lost, exactly. It is NaN if the sum is not finite, which then stays as it is.
    let taken = sum - product;
    let error = (product - (sum - taken)) + (addend - taken);
    let is_inexact = u64::from(error.abs() > 0.0);
    let overshot = (error.to_bits() ^ sum.to_bits()) >> 63 & is_inexact;
    f64::from_bits(sum.to_bits().wrapping_sub(overshot) | is_inexact) as f32
}

#[cfg(test)]
mod tests {
    extern crate std;

    use rand::{Rng, SeedableRng};

    use super::multiply_add;

    #[track_caller]
    fn check(a: f32, b: f32, c: f32) {
        let (ours, exact) = (multiply_add(a, b, c), a.mul_add(b, c));
        let same = ours.to_bits() == exact.to_bits() || ours.is_nan() && exact.is_nan();
        assert!(same, "{a:e} * {b:e} + {c:e} is {exact:e}, not {ours:e}");
    }

    #[test]
    fn ties_that_two_roundings_get_wrong() {
        // The product lies halfway between two floats, and `f64` loses the addend that decides.
        let a = 1.0 + 1.0 / 4096.0;
        let rounded_twice = (f64::from(a) * f64::from(a) + 1e-30) as f32;
        assert_ne!(rounded_twice.to_bits(), multiply_add(a, a, 1e-30).to_bits());
        for b in [a, -a, a + 2.0 / 4096.0] {
            for c in [1e-30, -1e-30, 0.0, f32::INFINITY, f32::from_bits(1)] {
                check(a, b, c);
            }
        }
    }

    #[test]
    fn any_bits() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..200_000 {
            let [a, b, c] = rng.random::<[u32; 3]>().map(f32::from_bits);
            check(a, b, c);
            check(a, b, -a * b);
        }
    }
}
