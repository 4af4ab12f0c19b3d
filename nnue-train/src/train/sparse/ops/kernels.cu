// The operations' CUDA kernels. NVRTC compiles this file when a run starts, so it includes nothing.
//
// No thread reads what another writes, and each sum has the order that it has on the CPU. So results
// do not depend on scheduling, and emulator.cpp can run the threads one after another.

typedef unsigned int u32;
typedef unsigned long long u64;

#define KERNEL extern "C" __global__ void

// The last block has spare threads, which each kernel sends home.
__device__ inline u64 thread_number() { return (u64)blockIdx.x * blockDim.x + threadIdx.x; }

// Lets NaN through, so that a run fails instead of going on with nonsense.
__device__ inline float clip(float value, float least, float greatest) {
    return value < least ? least : value > greatest ? greatest : value;
}

// A thread for each list and column. It adds the rows that the list names to the bias, or without
// one to what `sums` holds. Neighbouring threads read neighbouring floats.
KERNEL sum_rows(u64 threads, u32 columns, const float *rows, const u32 *starts, const u32 *items,
                const float *bias, float *sums) {
    const u64 at = thread_number();
    if (at >= threads) return;
    const u32 list = at / columns, column = at % columns;
    const u32 start = starts[list], end = starts[list + 1];
    if (!bias && start == end) return;
    float total = bias ? bias[column] : sums[at];
    for (u32 item = start; item < end; item++) total += rows[(u64)items[item] * columns + column];
    sums[at] = total;
}

// Simulates quantization: rounds to multiples of one over the scale, half to even, as simulation.rs does.
KERNEL round_rows(u64 threads, u32 columns, u32 neurons, float scale, float psqt_scale, float *rows) {
    const u64 at = thread_number();
    if (at >= threads) return;
    const float rounder = 3 << 22, own = at % columns < neurons ? scale : psqt_scale;
    rows[at] = (rows[at] * own + rounder - rounder) / own;
}

// As in gpu.rs.
enum Activation : u32 { IDENTITY, CLIP, CLIP_AND_SQUARE, PAIRS };

// A thread for each accumulator and each of its `width` outputs, which start at column `first`.
// Unless `levels` is 0, they are floored to multiples of one over it.
KERNEL activate(u64 threads, u32 columns, u32 first, u32 width, u32 activation, float ceiling, float gain,
                const float *sums, float levels, float slack, float *outputs) {
    const u64 at = thread_number();
    if (at >= threads) return;
    const u64 from = at / width * columns + first + at % width;
    const float value = sums[from], clipped = clip(value, 0.0f, ceiling);
    switch (activation) {
    case IDENTITY: outputs[at] = value; break;
    case CLIP: outputs[at] = clipped; break;
    case CLIP_AND_SQUARE: outputs[at] = clipped * clipped; break;
    case PAIRS: outputs[at] = clipped * clip(sums[from + width], 0.0f, ceiling) * gain; break;
    }
    if (levels != 0.0f) outputs[at] = floorf(outputs[at] * levels + slack) / levels;
}

// The gradient of a value, given that of its clipped form. It passes strictly between `low` and `high`.
__device__ inline float pass(float value, float low, float high, float slope) {
    return value > low && value < high ? slope : 0.0f;
}

// Adds to the accumulators' gradient, given that of the outputs of `activate`.
KERNEL activate_back(u64 threads, u32 columns, u32 first, u32 width, u32 activation, float ceiling, float gain,
                     const float *sums, float low, float high, const float *slopes, float *gradient) {
    const u64 at = thread_number();
    if (at >= threads) return;
    const u64 to = at / width * columns + first + at % width;
    const float value = sums[to], slope = slopes[at];
    switch (activation) {
    case IDENTITY: gradient[to] += slope; break;
    case CLIP: gradient[to] += pass(value, low, high, slope); break;
    case CLIP_AND_SQUARE: gradient[to] += pass(value, low, high, 2.0f * value * slope); break;
    case PAIRS:
        const float partner = sums[to + width];
        gradient[to] += pass(value, low, high, slope * gain * clip(partner, 0.0f, ceiling));
        gradient[to + width] += pass(partner, low, high, slope * gain * clip(value, 0.0f, ceiling));
        break;
    }
}

__device__ inline float flush(float moment, float negligible) {
    return fabsf(moment) < negligible ? 0.0f : moment;
}

// The formula of optimizer.rs, with a thread for each weight. `resting` may be null.
KERNEL descend(u64 threads, float gradient_scale, float variance_keep, float variance_gain, float keep,
               float push, float negligible, float decay, float rate, float root_gain, float epsilon,
               const float *gradient, const float *resting, float *variance, float *momentum, float *weights) {
    const u64 at = thread_number();
    if (at >= threads) return;
    const float slope = gradient[at] * gradient_scale;
    const float second = flush(variance_keep * variance[at] + variance_gain * slope * slope, negligible);
    const float first = flush(keep * momentum[at] + (1.0f - keep) * slope, negligible);
    const float direction = resting ? (1.0f + push) * first - push * resting[at] : first;
    variance[at] = second;
    momentum[at] = first;
    weights[at] = decay * weights[at] - rate * direction / (root_gain * sqrtf(second) + epsilon);
}

// Pulls rows towards length 1, with a thread for each. Only the head's few rows come here.
KERNEL pull_norm(u64 threads, u32 columns, float pull, float epsilon, float *weights) {
    const u64 at = thread_number();
    if (at >= threads) return;
    float *row = weights + at * columns, squares = 0.0f;
    for (u32 column = 0; column < columns; column++) squares += row[column] * row[column];
    const float factor = 1.0f - pull * (1.0f - 1.0f / (sqrtf(squares) + epsilon));
    for (u32 column = 0; column < columns; column++) row[column] *= factor;
}

// The weights and the slow weights both become their weighted mean.
KERNEL average(u64 threads, float fast_share, float *slow, float *weights) {
    const u64 at = thread_number();
    if (at >= threads) return;
    slow[at] = weights[at] = fast_share * weights[at] + (1.0f - fast_share) * slow[at];
}

// `bounds` has the least and the greatest value of each row's neurons. The other columns are PSQT.
KERNEL clip_table(u64 threads, u32 columns, u32 neurons, float psqt_least, float psqt_greatest,
                  const float *bounds, float *weights) {
    const u64 at = thread_number();
    if (at >= threads) return;
    const float *own = bounds + at / columns * 2;
    weights[at] = at % columns < neurons ? clip(weights[at], own[0], own[1])
                                         : clip(weights[at], psqt_least, psqt_greatest);
}
