//! The example that ends each command's help.

/// Command lines without the program's name. Each is shown by the command that it starts with.
pub(super) const EXAMPLES: &[&str] = &[
    "info sf17.1",
    "eval 'startpos moves e2e4 e7e5'",
    "eval --net my.nnue --input positions.epd --json",
    "bench --net sf19",
    "bench --net sf17.1 --input mine.walk --peer ./other-evaluator",
    "verify sf19",
    "walk search --output search.walk",
    "fetch sf17.1",
    "data convert games.pgn games.binpack",
    "data stats games.binpack",
    "data check games.binpack",
    "data filter games.binpack quiet.binpack --no-chance-skipping",
    "data shuffle a.binpack b.binpack --output mixed.bin --memory 4G",
    "data rescore games.binpack rescored.binpack --net sf17.1",
    "data generate games.binpack --depth 6 --positions 200k",
    "train games.binpack --budget 10m",
    "train games.binpack --arch sf17-small --max-epochs 10 --epoch-size 200k -o run",
    "train --resume-from-checkpoint run/last.safetensors --max-epochs 20",
    "uci --net sf17.1",
    "uci --record mine.walk go depth 12",
    "serialize run/last.safetensors my.nnue",
    "serialize sf17.1 in-place.nnue --align",
    "cross-check --checkpoint run/last.safetensors --net my.nnue --data games.binpack",
    "ftperm gather --net my.nnue --data games.binpack --positions 20k --split fit -o fit.npy",
    "ftperm find-perm --activations fit.npy -o my.perm",
    "ftperm eval-perm --activations judge.npy --perm my.perm",
    "shogi eval --net shogi.safetensors 'startpos moves 7g7f'",
    "shogi bench --net shogi.safetensors",
    "completions bash",
];

/// Gives each command below `parent` its examples. `path` is the words that lead there.
pub(super) fn with_examples(parent: clap::Command, path: &str) -> clap::Command {
    parent.mut_subcommands(|command| {
        let path = format!("{path}{} ", command.get_name());
        let own = EXAMPLES.iter().filter(|line| line.starts_with(&path));
        let lines: Vec<_> = own.map(|line| format!("  nnue-tools {line}")).collect();
        let title = match lines.len() {
            0 => return command,
            1 => "Example",
            _ => "Examples",
        };
        let notes = command.get_after_help().map(|notes| format!("{notes}\n\n"));
        let text = format!(
            "{}{title}:\n{}",
            notes.unwrap_or_default(),
            lines.join("\n")
        );
        with_examples(command.after_help(text), &path)
    })
}
