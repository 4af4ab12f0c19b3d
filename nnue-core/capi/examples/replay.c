// Replays search trees, as an engine's make and unmake would.
//
//   replay NET WALK              prints `psqt positional` for each evaluation
//   replay NET WALK REPETITIONS  prints the median time of an evaluation
//
// Each line of WALK is a FEN, or `FEN | e2e4 = 0000 = < <`: moves, null moves, `<` to take one
// back and `=` to evaluate. For a bullet net, put its description in the variable BULLET.

#define _POSIX_C_SOURCE 200809L

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "nnue.h"

enum { RESET, PLAY, PASS, TAKE_BACK, EVALUATE };
enum { MAX_PLIES = 256, MAX_REPETITIONS = 1000 };

typedef struct {
    uint8_t kind, from, to, promotion;
} Step;

typedef struct {
    Step *steps;
    char **fens; // one for each RESET
    size_t step_count, fen_count, evaluations;
} Walk;

static void fail(const char *what, const char *detail) {
    fprintf(stderr, "error: %s%s\n", what, detail);
    exit(1);
}

static void check(NnueStatus status) {
    if (status != NNUE_STATUS_OK) fail(nnue_last_error(), "");
}

// Makes room for one more element.
static void *grown(void *array, size_t count, size_t size) {
    if (count & (count - 1)) return array;
    array = realloc(array, (2 * count + 1) * size);
    if (!array) fail("out of memory", "");
    return array;
}

static void add_step(Walk *walk, Step step) {
    walk->steps = grown(walk->steps, walk->step_count, sizeof step);
    walk->steps[walk->step_count++] = step;
    walk->evaluations += step.kind == EVALUATE;
}

static Step parse_step(const char *token) {
    static const char promotions[] = "nbrq";
    if (!strcmp(token, "=")) return (Step){.kind = EVALUATE};
    if (!strcmp(token, "<")) return (Step){.kind = TAKE_BACK};
    if (!strcmp(token, "0000")) return (Step){.kind = PASS};
    if (strlen(token) < 4 || !strchr(promotions, token[4])) fail("not a move: ", token);
    return (Step){
        .kind = PLAY,
        .from = token[0] - 'a' + 8 * (token[1] - '1'),
        .to = token[2] - 'a' + 8 * (token[3] - '1'),
        .promotion = token[4] ? NNUE_PROMOTION_KNIGHT + (strchr(promotions, token[4]) - promotions)
                              : NNUE_PROMOTION_NONE,
    };
}

static Walk read_walk(const char *path) {
    FILE *file = fopen(path, "r");
    if (!file) fail("cannot open ", path);
    Walk walk = {0};
    char *line = NULL;
    for (size_t size = 0; getline(&line, &size, file) > 0;) {
        char *bar = strchr(line, '|');
        walk.fens = grown(walk.fens, walk.fen_count, sizeof(char *));
        walk.fens[walk.fen_count++] = strndup(line, strcspn(line, "|"));
        add_step(&walk, (Step){.kind = RESET});
        if (!bar) add_step(&walk, (Step){.kind = EVALUATE});
        for (char *token = bar ? strtok(bar + 1, " \r\n") : NULL; token; token = strtok(NULL, " \r\n"))
            add_step(&walk, parse_step(token));
    }
    free(line);
    fclose(file);
    return walk;
}

static int64_t replay(NnueEvaluator *evaluator, const Walk *walk, FILE *output) {
    int64_t checksum = 0;
    char **fen = walk->fens;
    for (const Step *step = walk->steps, *end = step + walk->step_count; step < end; step++) {
        NnueEvaluation evaluation;
        switch (step->kind) {
        case RESET: check(nnue_evaluator_reset_fen(evaluator, *fen++)); break;
        case PLAY: check(nnue_evaluator_push(evaluator, step->from, step->to, step->promotion)); break;
        case PASS: check(nnue_evaluator_push_null(evaluator)); break;
        case TAKE_BACK: check(nnue_evaluator_pop(evaluator)); break;
        case EVALUATE:
            check(nnue_evaluator_evaluate(evaluator, &evaluation, NULL));
            checksum += (int64_t)evaluation.psqt + evaluation.positional;
            if (output) fprintf(output, "%" PRId32 " %" PRId32 "\n", evaluation.psqt, evaluation.positional);
        }
    }
    return checksum;
}

static double nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1e9 + now.tv_nsec;
}

static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void benchmark(NnueEvaluator *evaluator, const Walk *walk, int repetitions) {
    if (repetitions < 1 || repetitions > MAX_REPETITIONS) fail("REPETITIONS goes from 1 to 1000", "");
    double times[MAX_REPETITIONS];
    int64_t checksum = 0;
    for (int pass = 0; pass < repetitions; pass++) {
        double start = nanoseconds();
        checksum = replay(evaluator, walk, NULL);
        times[pass] = (nanoseconds() - start) / walk->evaluations;
    }
    qsort(times, repetitions, sizeof *times, ascending);
    printf("ns_per_eval %.1f checksum %" PRId64 "\n", times[repetitions / 2], checksum);
}

int main(int argc, char **argv) {
    if (argc != 3 && argc != 4) fail("usage: replay NET WALK [REPETITIONS]", "");
    NnueNetwork *network;
    NnueEvaluator *evaluator;
    check(nnue_network_open(argv[1], &(NnueOptions){.bullet = getenv("BULLET")}, &network));
    check(nnue_evaluator_new(network, MAX_PLIES, &evaluator));
    Walk walk = read_walk(argv[2]);

    if (argc == 4) benchmark(evaluator, &walk, atoi(argv[3]));
    else replay(evaluator, &walk, stdout);

    while (walk.fen_count) free(walk.fens[--walk.fen_count]);
    free(walk.fens);
    free(walk.steps);
    nnue_evaluator_free(evaluator);
    nnue_network_free(network);
}
