//! Plain Rust, for any CPU. It is also the definition of each operation.

use core::array::from_fn;

use bytemuck::cast;

use super::{Simd, list_bits};

#[derive(Clone, Copy)]
pub(crate) struct Scalar;

type Vector = [i16; 4];

#[inline(always)]
fn each_i16(a: Vector, b: Vector, operation: impl Fn(i16, i16) -> i16) -> Vector {
    from_fn(|lane| operation(a[lane], b[lane]))
}

impl Simd for Scalar {
    type Vector = Vector;
    type Half = Self;

    const REGISTERS: usize = 8;

    #[inline(never)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn half(self) -> Self {
        self
    }

    #[inline(always)]
    fn splat_i16(self, value: i16) -> Vector {
        [value; 4]
    }

    #[inline(always)]
    fn splat_i32(self, value: i32) -> Vector {
        cast([value; 2])
    }

    #[inline(always)]
    unsafe fn load_widened(self, from: *const i8) -> [Vector; 2] {
        // SAFETY: the caller vouches for these eight bytes.
        unsafe { from.cast::<[[i8; 4]; 2]>().read() }.map(|half| half.map(i16::from))
    }

    #[inline(always)]
    fn add_i16(self, a: Vector, b: Vector) -> Vector {
        each_i16(a, b, i16::wrapping_add)
    }

    #[inline(always)]
    fn sub_i16(self, a: Vector, b: Vector) -> Vector {
        each_i16(a, b, i16::wrapping_sub)
    }

    #[inline(always)]
    fn min_i16(self, a: Vector, b: Vector) -> Vector {
        each_i16(a, b, i16::min)
    }

    #[inline(always)]
    fn max_i16(self, a: Vector, b: Vector) -> Vector {
        each_i16(a, b, i16::max)
    }

    #[inline(always)]
    fn mul_i16(self, a: Vector, b: Vector) -> Vector {
        each_i16(a, b, i16::wrapping_mul)
    }

    #[inline(always)]
    fn shift_left_i16(self, a: Vector, bits: i32) -> Vector {
        a.map(|lane| lane << bits)
    }

    #[inline(always)]
    fn shift_right_i16(self, a: Vector, bits: i32) -> Vector {
        a.map(|lane| lane >> bits)
    }

    #[inline(always)]
    fn add_i32(self, a: Vector, b: Vector) -> Vector {
        let (a, b): ([i32; 2], [i32; 2]) = (cast(a), cast(b));
        cast([a[0].wrapping_add(b[0]), a[1].wrapping_add(b[1])])
    }

    #[inline(always)]
    fn pack_u8(self, a: Vector, b: Vector) -> Vector {
        cast([a, b].map(|half| half.map(|lane| lane.clamp(0, 255) as u8)))
    }

    #[inline(always)]
    fn dot_i16(self, sums: Vector, a: Vector, b: Vector) -> Vector {
        let product = |lane: usize| i32::from(a[lane]) * i32::from(b[lane]);
        self.add_i32(
            sums,
            cast([
                product(0).wrapping_add(product(1)),
                product(2).wrapping_add(product(3)),
            ]),
        )
    }

    #[inline(always)]
    fn dot_i8(self, sums: Vector, inputs: Vector, weights: Vector) -> Vector {
        let (inputs, weights): ([u8; 8], [i8; 8]) = (cast(inputs), cast(weights));
        let product = |lane: usize| i32::from(inputs[lane]) * i32::from(weights[lane]);
        let four = |first: usize| {
            product(first) + product(first + 1) + product(first + 2) + product(first + 3)
        };
        self.add_i32(sums, cast([four(0), four(4)]))
    }

    #[inline(always)]
    unsafe fn list_positive_lanes(
        self,
        [a, b]: [Vector; 2],
        next: &mut Vector,
        to: *mut u16,
    ) -> usize {
        let lanes: [i32; 4] = cast([a, b]);
        let bits = (0..4).map(|lane| u32::from(lanes[lane] > 0) << lane).sum();
        // SAFETY: passed on to the caller.
        unsafe { list_bits(self, bits, next, to) }
    }
}
