// What nnue.h promises about errors, options and lifetimes.
//
//   contract NET OTHER_NET BULLET_NET BULLET_SHAPE

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "nnue.h"

#define EXPECT(condition)                                                                          \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "line %d: %s\nlast error: %s\n", __LINE__, #condition, nnue_last_error()); \
            exit(1);                                                                               \
        }                                                                                          \
    } while (0)
#define SAYS(words) (strstr(nnue_last_error(), words) != NULL)
#define OK(call) EXPECT((call) == NNUE_STATUS_OK)
#define FAILS(call, status, words) EXPECT((call) == NNUE_STATUS_##status && SAYS(words))

static const char *const FEN = "4k3/1P6/8/8/8/8/8/4K2R w K - 0 1";
static const uint64_t ROLES[6] = {1ULL << 49, 0, 0, 1ULL << 7, 0, 1ULL << 4 | 1ULL << 60};

static NnueEvaluation fresh(const NnueNetwork *network, const char *fen) {
    NnueEvaluation evaluation;
    OK(nnue_network_evaluate_fen(network, fen, &evaluation, NULL));
    return evaluation;
}

static int is_at(NnueEvaluator *evaluator, NnueEvaluation expected) {
    NnueEvaluation actual;
    OK(nnue_evaluator_evaluate(evaluator, &actual, NULL));
    return !memcmp(&actual, &expected, sizeof actual);
}

static void loading(const char *net, const char *bullet_net, const char *shape) {
    NnueNetwork *network = (NnueNetwork *)net;
    FAILS(nnue_network_open("missing.nnue", NULL, &network), IO, "missing.nnue");
    EXPECT(network == NULL);
    FAILS(nnue_network_open(".", NULL, &network), BAD_NET, "folder");
    FAILS(nnue_network_from_memory("<!DOCTYPE html>", 15, NULL, &network), BAD_NET, "HTML");
    FAILS(nnue_network_from_memory("", 0, NULL, &network), BAD_NET, "empty");
    FAILS(nnue_network_from_memory("", -1, NULL, &network), BAD_ARGUMENT, "`length`");
    FAILS(nnue_network_open(net, &(NnueOptions){.backend = "mmx"}, &network), BAD_ARGUMENT, "scalar");
    FAILS(nnue_network_open(net, &(NnueOptions){.ft_scale = 3}, &network), BAD_ARGUMENT, "ft_scale");
    FAILS(nnue_network_open(net, &(NnueOptions){.reserved[7] = 1}, &network), BAD_ARGUMENT, "`reserved`");
    FAILS(nnue_network_open(net, &(NnueOptions){.generation = "A"}, &network), BAD_NET, "generation");

    OK(nnue_network_open(net, &(NnueOptions){.backend = "scalar"}, &network));
    EXPECT(!strcmp(nnue_network_backend(network), "scalar"));
    NnueEvaluation usual = fresh(network, FEN);
    nnue_network_free(network);
    OK(nnue_network_open(net, &(NnueOptions){.ft_scale = 255}, &network));
    EXPECT(fresh(network, FEN).positional != usual.positional);
    nnue_network_free(network);

    NnueEvaluation evaluation;
    NnueScore score;
    OK(nnue_network_open(bullet_net, &(NnueOptions){.bullet = shape}, &network));
    OK(nnue_network_evaluate_fen(network, FEN, &evaluation, &score));
    EXPECT(evaluation.value != 0 && score.centipawns == evaluation.value && score.pawn_value == 100);
    nnue_network_free(network);
}

static void null_pointers(const char *net, NnueNetwork *network, NnueEvaluator *evaluator) {
    NnueNetwork *no_network;
    NnueEvaluator *no_evaluator;
    NnueEvaluation out;
    FAILS(nnue_network_open(NULL, NULL, &no_network), NULL_POINTER, "`path`");
    FAILS(nnue_network_open(net, NULL, NULL), NULL_POINTER, "`out`");
    FAILS(nnue_network_from_memory(NULL, 1, NULL, &no_network), NULL_POINTER, "`bytes`");
    FAILS(nnue_network_from_memory("", 1, NULL, NULL), NULL_POINTER, "`out`");
    FAILS(nnue_network_evaluate_fen(NULL, FEN, &out, NULL), NULL_POINTER, "`network`");
    FAILS(nnue_network_evaluate_fen(network, NULL, &out, NULL), NULL_POINTER, "`fen`");
    FAILS(nnue_network_evaluate_fen(network, FEN, NULL, NULL), NULL_POINTER, "`out`");
    FAILS(nnue_evaluator_new(NULL, 1, &no_evaluator), NULL_POINTER, "`network`");
    FAILS(nnue_evaluator_new(network, 1, NULL), NULL_POINTER, "`out`");
    FAILS(nnue_evaluator_reset_fen(NULL, FEN), NULL_POINTER, "`evaluator`");
    FAILS(nnue_evaluator_reset_fen(evaluator, NULL), NULL_POINTER, "`fen`");
    FAILS(nnue_evaluator_reset_bitboards(NULL, ROLES, 0, 0), NULL_POINTER, "`evaluator`");
    FAILS(nnue_evaluator_reset_bitboards(evaluator, NULL, 0, 0), NULL_POINTER, "`roles`");
    FAILS(nnue_evaluator_push(NULL, 12, 28, 0), NULL_POINTER, "`evaluator`");
    FAILS(nnue_evaluator_push_uci(NULL, "e2e4"), NULL_POINTER, "`evaluator`");
    FAILS(nnue_evaluator_push_uci(evaluator, NULL), NULL_POINTER, "`uci`");
    FAILS(nnue_evaluator_push_null(NULL), NULL_POINTER, "`evaluator`");
    FAILS(nnue_evaluator_pop(NULL), NULL_POINTER, "`evaluator`");
    FAILS(nnue_evaluator_evaluate(NULL, &out, NULL), NULL_POINTER, "`evaluator`");
    FAILS(nnue_evaluator_evaluate(evaluator, NULL, NULL), NULL_POINTER, "`out`");
    EXPECT(!*nnue_network_backend(NULL));
    nnue_network_free(NULL);
    nnue_evaluator_free(NULL);
}

// The evaluator has room for two plies.
static void moves(NnueNetwork *network, NnueEvaluator *evaluator) {
    OK(nnue_evaluator_reset_bitboards(evaluator, ROLES, 1ULL << 60, NNUE_COLOR_WHITE));
    FAILS(nnue_evaluator_reset_bitboards(evaluator, ROLES, 0, 0), BAD_POSITION, "2 kings");
    FAILS(nnue_evaluator_reset_bitboards(evaluator, ROLES, 1ULL << 60, -1), BAD_ARGUMENT, "side");
    FAILS(nnue_evaluator_reset_fen(evaluator, "8/8 w"), BAD_POSITION, "2 ranks");
    FAILS(nnue_evaluator_reset_fen(evaluator, "\xff"), BAD_POSITION, "FEN");
    FAILS(nnue_evaluator_pop(evaluator), BAD_MOVE, "take back");
    FAILS(nnue_evaluator_push(evaluator, 0, 8, 0), BAD_MOVE, "no piece on a1");
    FAILS(nnue_evaluator_push(evaluator, 4, 256 + 5, 0), BAD_ARGUMENT, "261 is not a square");
    FAILS(nnue_evaluator_push(evaluator, 49, 57, 5), BAD_ARGUMENT, "promotion");
    FAILS(nnue_evaluator_push_uci(evaluator, "O-O"), BAD_MOVE, "O-O");
    FAILS(nnue_evaluator_push_uci(evaluator, "h1h2p"), BAD_MOVE, "h1h2p");
    FAILS(nnue_evaluator_push_uci(evaluator, "b7b8k"), BAD_MOVE, "b7b8k");
    FAILS(nnue_evaluator_push_uci(evaluator, "a1a2"), BAD_MOVE, "no piece on a1");
    EXPECT(is_at(evaluator, fresh(network, FEN)));

    OK(nnue_evaluator_push_uci(evaluator, "b7b8n"));
    EXPECT(is_at(evaluator, fresh(network, "1N2k3/8/8/8/8/8/8/4K2R b")));
    OK(nnue_evaluator_pop(evaluator));
    OK(nnue_evaluator_push(evaluator, 49, 57, NNUE_PROMOTION_ROOK));
    EXPECT(is_at(evaluator, fresh(network, "1R2k3/8/8/8/8/8/8/4K2R b")));
    OK(nnue_evaluator_pop(evaluator));
    OK(nnue_evaluator_push_uci(evaluator, "e1g1"));
    OK(nnue_evaluator_push_uci(evaluator, "0000"));
    FAILS(nnue_evaluator_push_null(evaluator), BAD_MOVE, "at most 2 plies");
    EXPECT(is_at(evaluator, fresh(network, "4k3/1P6/8/8/8/8/8/5RK1 w")));
}

static void probe(const char *net, const char *other_net, int value) {
    EXPECT(nnue_evaluate_fen(FEN) == 0 && SAYS("nnue_init"));
    nnue_init(other_net);
    EXPECT(nnue_evaluate_fen(FEN) != value);
    nnue_init(net);
    EXPECT(nnue_evaluate_fen(FEN) == value);
    nnue_init(NULL);
    nnue_init("missing.nnue");
    EXPECT(SAYS("missing.nnue") && nnue_evaluate_fen(FEN) == value);

    const int pieces[] = {6, 3, 7, 1, 0}, squares[] = {49, 7, 60, 4};
    EXPECT(nnue_evaluate(0, pieces, squares) == value);
    EXPECT(nnue_evaluate(2, pieces, squares) == 0 && SAYS("side"));
    EXPECT(nnue_evaluate(0, (int[]){1, 13, 7, 0}, squares) == 0 && SAYS("13 is not a piece"));
    EXPECT(nnue_evaluate(0, pieces, (int[]){49, 7, 64, 4}) == 0 && SAYS("64 is not a square"));
    EXPECT(nnue_evaluate(0, NULL, squares) == 0 && SAYS("`pieces`"));
    EXPECT(nnue_evaluate(0, pieces, NULL) == 0 && SAYS("`squares`"));
    EXPECT(nnue_evaluate_fen(NULL) == 0 && SAYS("`fen`"));
}

static void probe_layout(void) {
    EXPECT(sizeof(NNUEdata) == 1152 && __alignof__(NNUEdata) == 64);
    EXPECT(offsetof(NNUEdata, accumulator.computedAccumulation) == 1024);
    EXPECT(offsetof(NNUEdata, dirtyPiece.dirtyNum) == 1088 && offsetof(NNUEdata, dirtyPiece.pc) == 1092);
    EXPECT(offsetof(NNUEdata, dirtyPiece.from) == 1104 && offsetof(NNUEdata, dirtyPiece.to) == 1116);
}

int main(int argc, char **argv) {
    EXPECT(argc == 5 && !*nnue_last_error() && strchr(nnue_version(), '.'));
    loading(argv[1], argv[3], argv[4]);
    probe_layout();

    NnueNetwork *network;
    NnueEvaluator *evaluator;
    OK(nnue_network_open(argv[1], NULL, &network));
    FAILS(nnue_evaluator_new(network, -1, &evaluator), BAD_ARGUMENT, "`max_plies`");
    OK(nnue_evaluator_new(network, 2, &evaluator));
    null_pointers(argv[1], network, evaluator);
    moves(network, evaluator);

    NnueEvaluation expected = fresh(network, FEN);
    nnue_network_free(network);
    OK(nnue_evaluator_reset_fen(evaluator, FEN));
    EXPECT(is_at(evaluator, expected));
    nnue_evaluator_free(evaluator);

    probe(argv[1], argv[2], expected.value);
}
