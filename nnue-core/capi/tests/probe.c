// An engine built on nnue-probe, which declares the calls itself and never sees nnue.h.
//
//   probe NET FENS    prints the value of each line, which all calls must agree on

#include <stdio.h>
#include <string.h>

void nnue_init(const char *eval_file);
int nnue_evaluate_fen(const char *fen);
int nnue_evaluate(int player, int *pieces, int *squares);
struct NNUEdata;
int nnue_evaluate_incremental(int player, int *pieces, int *squares, struct NNUEdata **plies);

static int evaluate_list(const char *fen, struct NNUEdata **plies) {
    static const char codes[] = " KQRBNPkqrbnp";
    int pieces[33], squares[33], count = 2, square = 56;
    for (; *fen != ' '; fen++) {
        if (*fen == '/') square -= 16;
        else if (*fen <= '8') square += *fen - '0';
        else {
            int index = *fen == 'K' ? 0 : *fen == 'k' ? 1 : count++;
            pieces[index] = strchr(codes, *fen) - codes;
            squares[index] = square++;
        }
    }
    pieces[count] = 0;
    if (plies) return nnue_evaluate_incremental(fen[1] == 'b', pieces, squares, plies);
    return nnue_evaluate(fen[1] == 'b', pieces, squares);
}

int main(int argc, char **argv) {
    FILE *fens = argc == 3 ? fopen(argv[2], "r") : NULL;
    if (!fens) return 2;
    nnue_init(argv[1]);
    for (char fen[256]; fgets(fen, sizeof fen, fens);) {
        int from_list = evaluate_list(fen, NULL), from_fen = nnue_evaluate_fen(fen);
        static long long ply[1152 / sizeof(long long)];
        struct NNUEdata *plies[3] = {(struct NNUEdata *)ply, NULL, NULL};
        if (evaluate_list(fen, plies) != from_fen) {
            fprintf(stderr, "the incremental call differs on %s", fen);
            return 1;
        }
        if (from_list != from_fen) {
            fprintf(stderr, "%d from the list, but %d from %s", from_list, from_fen, fen);
            return 1;
        }
        printf("%d\n", from_fen);
    }
    fclose(fens);
}
