// Runs one kernel of kernels.cu on the host, thread by thread, for the tests in emulator.rs.
//
// The argument names the kernel. Standard input has its arguments, each a letter for its type and
// then its bytes; an array's are preceded by their number. Standard output gets the arrays that the
// kernel may write. Every array is an allocation of its own, so the address sanitizer sees overruns.

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <tuple>
#include <type_traits>
#include <vector>

#define __global__
#define __device__
static struct { unsigned x; } blockIdx, blockDim{256}, threadIdx;

#include "kernels.cu"

struct Array { void *data; u64 bytes; bool is_output; };
static std::vector<Array> arrays;

static void require(bool holds, const char *otherwise) {
    if (holds) return;
    std::fprintf(stderr, "%s\n", otherwise);
    std::exit(1);
}

static void receive(void *data, u64 bytes) { require(std::fread(data, 1, bytes, stdin) == bytes, "input is cut short"); }

template <class T> constexpr char letter = 0;
template <> constexpr char letter<u64> = 'l';
template <> constexpr char letter<u32> = 'u';
template <> constexpr char letter<float> = 'f';
template <> constexpr char letter<const u32 *> = 'U';
template <> constexpr char letter<const float *> = 'F';
template <> constexpr char letter<float *> = 'W';

template <class T> T argument() {
    const int type = std::getchar();
    T value{};
    if (std::is_pointer_v<T> && type == '0') return value;
    require(type == letter<T>, "an argument is missing or has the wrong type");
    if constexpr (std::is_pointer_v<T>) {
        u64 bytes;
        receive(&bytes, sizeof bytes);
        arrays.push_back({std::malloc(bytes), bytes, type == 'W'});
        receive(arrays.back().data, bytes);
        value = static_cast<T>(arrays.back().data);
    } else {
        receive(&value, sizeof value);
    }
    return value;
}

template <class... Types> int run(void (*kernel)(Types...)) {
    // Braces fix the order of evaluation.
    const std::tuple<Types...> arguments{argument<Types>()...};
    require(std::getchar() == EOF, "there are too many arguments");
    // Backwards, so that a kernel which leant on the order of a CPU's loop would fail.
    for (blockIdx.x = (std::get<0>(arguments) + blockDim.x - 1) / blockDim.x; blockIdx.x-- > 0;)
        for (threadIdx.x = blockDim.x; threadIdx.x-- > 0;) std::apply(kernel, arguments);
    for (const Array &array : arrays)
        if (array.is_output) std::fwrite(array.data, 1, array.bytes, stdout);
    return 0;
}

// Looking for leaks would take longer than most kernels.
extern "C" const char *__asan_default_options() { return "detect_leaks=0"; }

int main(int count, char **words) {
    require(count == 2, "usage: emulator KERNEL");
#define OFFER(kernel) if (!std::strcmp(words[1], #kernel)) return run(kernel);
    OFFER(sum_rows) OFFER(round_rows) OFFER(activate) OFFER(activate_back)
    OFFER(descend) OFFER(pull_norm) OFFER(average) OFFER(clip_table)
    require(false, "there is no such kernel");
}
