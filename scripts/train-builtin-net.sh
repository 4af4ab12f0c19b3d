#!/usr/bin/env bash
# Makes the built-in net from nothing but two official nets: FOLDER/100/run/last.nnue.
# usage: scripts/train-builtin-net.sh FOLDER [PERCENT]
# PERCENT shrinks every stage, for a trial. A second run in one FOLDER keeps the data that is
# finished, and trains from the start. See docs/builtin-net.md.
set -euo pipefail
percent=${2:-100}
folder=${1:?usage: scripts/train-builtin-net.sh FOLDER [PERCENT]}/$percent
million=$((percent * 10000))
tools=$(realpath "$(command -v "${NNUE_TOOLS:-nnue-tools}")")

# The player is chosen for speed. Every score is then replaced by the teacher's.
player=sf15.1 teacher=sf19
"$tools" fetch $player $teacher
mkdir -p "$folder"
cd "$folder"

data=()
# play SEED MILLIONS FLAG...: adds a file of self-play positions, labelled by the teacher.
play() {
    local file=seed-$1.binpack positions=$(($2 * million))
    data+=("$file")
    [[ ! -e $file ]] || return 0
    "$tools" data generate played.binpack --net $player --hash 1 --seed "$1" --positions $positions "${@:3}"
    "$tools" data rescore played.binpack -o "$file" --net $teacher
}

# A net this small gains more from many games than from good ones.
opening=(--random-plies 6 --eval-limit 1000 --max-plies 200)
for seed in {1..15}; do
    if ((seed % 2)); then
        play "$seed" 4 --depth 1 "${opening[@]}"
    else
        play "$seed" 1 --depth 2 "${opening[@]}"
    fi
done

# Such games are soon decided, so more start from their level middlegames and endgames.
"$tools" data convert seed-{2..14..2}.binpack - --to plain | awk '
    $1 == "fen" { fen = substr($0, 5) }
    $1 == "score" { score = $2 }
    $1 == "ply" && $2 >= 40 && $2 % 9 == 0 && score > -200 && score < 200 { print fen }' >level.fen
for seed in {101..106}; do
    play "$seed" 4 --depth 1 --book level.fen --eval-limit 700 --max-plies 40
done

# 64 is the widest accumulator whose file stays under 2 MB.
"$tools" train "${data[@]}" --default-root-dir run --overwrite --arch sf17-small --l1 64 \
    --max-epochs 80 --epoch-size $((10 * million)) --no-chance-skipping --validation-split 0.005 \
    --optimizer adamw --lr 1.5e-3 --weight-decay 0.05 --lr-schedule cosine --pow-exp 2 \
    --description "This net of nnue-tools was trained on self-play positions model-labelled by the Stockfish 19 net, nn-1a298aa575a0.nnue, from the Stockfish developers."
