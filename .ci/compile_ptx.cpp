// Compiles CUDA source from standard input with NVRTC and the given options, as the trainer does when
// it starts, and prints the PTX. It needs no GPU. A warning is a failure.

#include <iostream>
#include <iterator>
#include <string>

#include <nvrtc.h>

int main(int count, char **words) {
    const std::string source(std::istreambuf_iterator<char>(std::cin), {});
    nvrtcProgram program;
    if (nvrtcCreateProgram(&program, source.c_str(), "kernels.cu", 0, nullptr, nullptr)) return 1;
    const nvrtcResult result = nvrtcCompileProgram(program, count - 1, words + 1);

    const auto text = [&](auto size_of, auto copy) {
        size_t size = 1;
        size_of(program, &size);
        std::string text(size, '\0');
        copy(program, text.data());
        return std::string(text.c_str());
    };
    const std::string log = text(nvrtcGetProgramLogSize, nvrtcGetProgramLog);
    std::cerr << log;
    if (result != NVRTC_SUCCESS || !log.empty()) return 1;
    std::cout << text(nvrtcGetPTXSize, nvrtcGetPTX);
}
