//! `shogi eval` on PyTorch's own files.

mod common;

use common::{Printed, nnue_tools};
use nnue_testkit::{fixtures, walk};

#[test]
#[ignore = "needs NNUE_FIXTURES"]
fn both_weight_formats_give_pytorchs_logits() {
    let table = fixtures::text("shogi/expected.tsv");
    let column = |field: usize| {
        table
            .lines()
            .skip(1)
            .map(move |row| row.split('\t').nth(field).unwrap())
    };
    for net in ["shogi/lite.pt", "shogi/lite.safetensors"] {
        let command = nnue_tools()
            .args(["shogi", "eval", "--raw", "--input", "-", "--net"])
            .arg(fixtures::path(net));
        let printed = command
            .stdin(walk::lines(column(0)))
            .assert()
            .success()
            .out();
        assert_eq!(printed.lines().count(), 300);
        for (found, expected) in printed.lines().zip(column(2)) {
            assert!(
                (found.parse::<f64>().unwrap() - expected.parse::<f64>().unwrap()).abs() <= 1e-4,
                "{net}: {found}, not {expected}"
            );
        }
    }
}
