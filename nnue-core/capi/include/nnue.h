// NNUE evaluation for C and C++. SPDX-License-Identifier: MIT OR Apache-2.0
// Generated from the Rust source by cbindgen; do not edit.
//
// Errors   A call that can fail returns an NnueStatus, and nnue_last_error() says why. After a
//          failure the handles are as they were, and outputs are not written, except that a
//          handle that could not be made is set to NULL.
// Pointers Every pointer is checked for NULL. Any other must be valid: a live handle, a string
//          that ends in a zero byte, or as many elements as the call says.
// Threads  An NnueNetwork never changes: any number of threads may use it at once. An
//          NnueEvaluator may be used by any thread, but by one at a time. Free a handle only
//          once no other thread is in a call with it.
// Squares  a1 is 0, b1 is 1 and h8 is 63.

#ifndef NNUE_H
#define NNUE_H

#include <stddef.h>
#include <stdint.h>

#ifdef _MSC_VER
#define NNUE_ALIGNED(n) __declspec(align(n))
#else
#define NNUE_ALIGNED(n) __attribute__((aligned(n)))
#endif

// The most moves that an evaluator can be made to hold.
#define NNUE_MAX_PLIES 65535

// The outcome of a call. Later versions may add codes; all but 0 are failures.
typedef enum NnueStatus {
  // Success.
  NNUE_STATUS_OK = 0,
  // A pointer that is needed was NULL.
  NNUE_STATUS_NULL_POINTER = 1,
  // A number is out of range, an option is not understood, or this CPU lacks the back end.
  NNUE_STATUS_BAD_ARGUMENT = 2,
  // The file could not be read.
  NNUE_STATUS_IO = 3,
  // The bytes are not a whole, supported net.
  NNUE_STATUS_BAD_NET = 4,
  // The position is malformed, or no net can evaluate it.
  NNUE_STATUS_BAD_POSITION = 5,
  // The move does not fit the board, the stack is full, or there is nothing to take back.
  NNUE_STATUS_BAD_MOVE = 6,
  // The system does not have the memory.
  NNUE_STATUS_OUT_OF_MEMORY = 7,
  // A bug in this library. Set the evaluator's position again before you go on.
  NNUE_STATUS_INTERNAL = 8,
} NnueStatus;

// What a pawn promotes to. Calls take it as an `int`.
typedef enum NnuePromotion {
  // The move is not a promotion.
  NNUE_PROMOTION_NONE = 0,
  // A knight.
  NNUE_PROMOTION_KNIGHT = 1,
  // A bishop.
  NNUE_PROMOTION_BISHOP = 2,
  // A rook.
  NNUE_PROMOTION_ROOK = 3,
  // A queen.
  NNUE_PROMOTION_QUEEN = 4,
} NnuePromotion;

// A side. Calls take it as an `int`.
typedef enum NnueColor {
  // White.
  NNUE_COLOR_WHITE = 0,
  // Black.
  NNUE_COLOR_BLACK = 1,
} NnueColor;

// Follows a search move by move. Make one for each thread.
typedef struct NnueEvaluator NnueEvaluator;

// A loaded net. Any number of threads may use it at once.
typedef struct NnueNetwork NnueNetwork;

// What a net says about a position, from the side to move's point of view.
typedef struct NnueEvaluation {
  // The raw output of the piece-square part; 0 for Stockfish 12's nets and bullet's.
  int32_t psqt;
  // The raw output of the dense layers.
  int32_t positional;
  // Both together in Stockfish's internal units: what a search uses.
  int32_t value;
} NnueEvaluation;

// An evaluation for printing.
typedef struct NnueScore {
  // The value in hundredths of a pawn, as the net's Stockfish release prints it.
  int32_t centipawns;
  // The value of one pawn in this position. Divide a search's score by it.
  double pawn_value;
} NnueScore;

// What a net's file cannot tell. Zero it, then set the fields you need.
typedef struct NnueOptions {
  // The instruction set, such as "avx2"; NULL for the fastest that the CPU has.
  const char *backend;
  // The shape of a bullet net, such as "hidden=256,mirrored"; NULL for a Stockfish net.
  const char *bullet;
  // The generation, "A" to "G"; NULL to recognise it.
  const char *generation;
  // The first layer's scale, 127 or 255; 0 for that of the net's release.
  int ft_scale;
  // Room for later options, so that the struct keeps its size. It must be zero.
  size_t reserved[8];
} NnueOptions;

// nnue-probe's sums for one position.
typedef struct NNUE_ALIGNED(64) NnueProbeAccumulator {
  // For White and for Black.
  int16_t accumulation[2][256];
  // Whether the sums are up to date.
  int computedAccumulation;
} NnueProbeAccumulator;

// nnue-probe's record of what a move changed.
typedef struct NnueProbeDirtyPiece {
  // How many pieces moved, came or went.
  int dirtyNum;
  // Those pieces.
  int pc[3];
  // Where each was, or 64.
  int from[3];
  // Where each is, or 64.
  int to[3];
} NnueProbeDirtyPiece;

// What an engine built on nnue-probe keeps for each ply, in that library's layout.
typedef struct NNUEdata {
  // The position's sums.
  struct NnueProbeAccumulator accumulator;
  // The move that led to it.
  struct NnueProbeDirtyPiece dirtyPiece;
} NNUEdata;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version, such as "0.1.0".
const char *nnue_version(void);

// Makes an evaluator at the starting position, with room for `max_plies` moves after the root.
enum NnueStatus nnue_evaluator_new(const struct NnueNetwork *network,
                                   size_t max_plies,
                                   struct NnueEvaluator **out);

// Frees an evaluator; NULL is ignored.
void nnue_evaluator_free(struct NnueEvaluator *evaluator);

// Starts again from a new root. Only the FEN's first two fields are read.
enum NnueStatus nnue_evaluator_reset_fen(struct NnueEvaluator *evaluator, const char *fen);

// Starts again from a new root. `roles` has six bitboards with both sides' pieces: pawns,
// knights, bishops, rooks, queens and kings. `black` has Black's pieces. Bit 0 is a1, and
// `side_to_move` is an `NnueColor`.
enum NnueStatus nnue_evaluator_reset_bitboards(struct NnueEvaluator *evaluator,
                                               const uint64_t *roles,
                                               uint64_t black,
                                               int side_to_move);

// Records a move, and computes nothing. Its legality is the engine's business.
// `promotion` is an `NnuePromotion`.
//
// En passant is recognised from the board. Castling is the king's move, either to its
// destination (e1 to g1) or onto its rook (e1 to h1); Chess960 needs the second form.
enum NnueStatus nnue_evaluator_push(struct NnueEvaluator *evaluator,
                                    int from,
                                    int to,
                                    int promotion);

// Records a move written as in UCI: "e2e4", "e7e8q", or "0000" for a null move.
enum NnueStatus nnue_evaluator_push_uci(struct NnueEvaluator *evaluator, const char *uci);

// Passes the turn.
enum NnueStatus nnue_evaluator_push_null(struct NnueEvaluator *evaluator);

// Takes back the last move or null move.
enum NnueStatus nnue_evaluator_pop(struct NnueEvaluator *evaluator);

// Evaluates the current position. `score` may be NULL, as it should be in a search.
enum NnueStatus nnue_evaluator_evaluate(struct NnueEvaluator *evaluator,
                                        struct NnueEvaluation *out,
                                        struct NnueScore *score);

// Loads a net from a file. `options` may be NULL. On Windows the path is UTF-8.
enum NnueStatus nnue_network_open(const char *path,
                                  const struct NnueOptions *options,
                                  struct NnueNetwork **out);

// Loads a net from `length` bytes at any alignment, which are not needed afterwards.
// `options` may be NULL.
enum NnueStatus nnue_network_from_memory(const void *bytes,
                                         size_t length,
                                         const struct NnueOptions *options,
                                         struct NnueNetwork **out);

// Frees the handle; NULL is ignored. Evaluators made from it keep the net alive and stay usable.
void nnue_network_free(struct NnueNetwork *network);

// The name of the instruction set in use, valid as long as the handle; "" for NULL.
const char *nnue_network_backend(const struct NnueNetwork *network);

// Evaluates one position from scratch. Only the FEN's first two fields are read.
// `score` may be NULL.
enum NnueStatus nnue_network_evaluate_fen(const struct NnueNetwork *network,
                                          const char *fen,
                                          struct NnueEvaluation *out,
                                          struct NnueScore *score);

// nnue-probe's call: loads the net that `nnue_evaluate` and `nnue_evaluate_fen` use.
//
// On failure it prints the cause to standard error, and keeps the net it had. Any thread may
// make nnue-probe's calls at any time.
void nnue_init(const char *path);

// nnue-probe's call: the value of a position for the side to move.
//
// On failure it returns 0, and the first time prints the cause to standard error.
int nnue_evaluate_fen(const char *fen);

// nnue-probe's call: as `nnue_evaluate_fen`, for a list of pieces and their squares.
//
// `player` is 0 for White and 1 for Black. Pieces 1 to 6 are White's king, queen, rook, bishop,
// knight and pawn, and 7 to 12 Black's. They may come in any order; piece 0 ends the list.
int nnue_evaluate(int player, const int *pieces, const int *squares);

// nnue-probe's call: as `nnue_evaluate`, with the data of this ply and the two before.
//
// The data is neither read nor written, and may be NULL: it has no room for a newer net's sums.
// Each thread updates its own sums instead, from the positions that it has evaluated before.
int nnue_evaluate_incremental(int player,
                              const int *pieces,
                              const int *squares,
                              struct NNUEdata **_plies);

// Why this thread's last failed call failed, in UTF-8; "" if none has. Never NULL.
//
// The text stays valid until another call fails on this thread, or the thread ends.
const char *nnue_last_error(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* NNUE_H */
