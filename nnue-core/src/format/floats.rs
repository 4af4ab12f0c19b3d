//! Tensors that a file holds as floats, and that are quantized as they are read.

use super::Value;

/// Multiplies in `f32`, and rounds half away from zero.
pub(super) fn quantize<T: Value>(value: f32, factor: i16) -> Result<T, &'static str> {
    if !value.is_finite() {
        return Err("a float is infinite or not a number, so the description may be wrong");
    }
    let scaled = f64::from(value * f32::from(factor));
    T::try_from((scaled + 0.5_f64.copysign(scaled)) as i64)
        .map_err(|_| "a float is too large for its integer type at this qa or qb")
}
