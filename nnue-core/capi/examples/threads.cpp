// Evaluates a file of FENs on several threads, which share one net that is loaded from memory.
//
//   threads NET FENS    prints `psqt positional` for each line

#include <fstream>
#include <future>
#include <iostream>
#include <memory>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "nnue.h"

namespace {

constexpr std::size_t thread_count = 4;

using Network = std::unique_ptr<NnueNetwork, decltype(&nnue_network_free)>;
using Evaluator = std::unique_ptr<NnueEvaluator, decltype(&nnue_evaluator_free)>;

void check(NnueStatus status) {
    if (status != NNUE_STATUS_OK) throw std::runtime_error(nnue_last_error());
}

std::string read_file(const std::string &path) {
    std::ifstream file(path, std::ios::binary);
    if (!file) throw std::runtime_error("cannot open " + path);
    std::ostringstream contents;
    contents << file.rdbuf();
    return contents.str();
}

Network load(const std::string &bytes) {
    NnueNetwork *network;
    check(nnue_network_from_memory(bytes.data(), bytes.size(), nullptr, &network));
    return {network, nnue_network_free};
}

Evaluator make_evaluator(const Network &network, std::size_t max_plies) {
    NnueEvaluator *evaluator;
    check(nnue_evaluator_new(network.get(), max_plies, &evaluator));
    return {evaluator, nnue_evaluator_free};
}

void run(const std::string &net_path, const std::string &fen_path) {
    const Network network = load(read_file(net_path));
    std::vector<std::string> fens;
    std::istringstream lines(read_file(fen_path));
    for (std::string fen; std::getline(lines, fen);) fens.push_back(fen);

    std::vector<NnueEvaluation> results(fens.size());
    std::vector<std::future<void>> threads;
    for (std::size_t first = 0; first < thread_count; first++) {
        threads.push_back(std::async(std::launch::async, [&, first] {
            const Evaluator evaluator = make_evaluator(network, 0);
            for (std::size_t index = first; index < fens.size(); index += thread_count) {
                check(nnue_evaluator_reset_fen(evaluator.get(), fens[index].c_str()));
                check(nnue_evaluator_evaluate(evaluator.get(), &results[index], nullptr));
            }
        }));
    }
    for (auto &thread : threads) thread.get();
    for (const auto &result : results) std::cout << result.psqt << ' ' << result.positional << '\n';
}

} // namespace

int main(int argc, char **argv) try {
    if (argc != 3) throw std::runtime_error("usage: threads NET FENS");
    run(argv[1], argv[2]);
} catch (const std::exception &error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
}
